//! Checks Pepita and its applications: tests, figures and conformance.

pub mod bench;
pub mod conformance;
mod debian_linux;
pub mod testing;
