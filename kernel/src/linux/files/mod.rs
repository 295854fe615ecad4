//! The system calls on descriptors.
