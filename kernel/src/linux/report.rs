//! What is said of a fault that kills a process.
