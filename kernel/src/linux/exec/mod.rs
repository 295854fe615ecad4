//! Loading a program.
