//! The files of `/proc`.
