//! The tree of files that processes see.
