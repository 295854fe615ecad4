//! Processes: ARM Linux programs in USER mode, and the system calls that they make.
//!
//! | module | job |
//! |---|---|
//! | `task` | one thread of a process, and the loop that runs it: start here |
//! | `calls`, `arguments` | the table of system calls, and how registers become their arguments |
//! | `memory` | address spaces, and the pages of files |
//! | `process`, `exec` | a process from `fork` to `wait`, and loading a program |
//! | `signal`, `report` | signals, and what is said of a fault that kills |
//! | `policy`, `time` | `nice` and `SCHED_FIFO`; clocks, sleeps and timers |
//! | `tree`, `proc`, `files` | paths, `/proc`, and the calls on descriptors |
//! | `events` | `epoll`, and the descriptors for counters, timers, signals and processes |
//! | `ipc` | System V's shared memory, semaphores and message queues |
//! | `terminal` | the console as a session's terminal: job control, and `termios` |
//! | `devices` | pins, I2C and SPI |
//!
//! Three rules hold throughout:
//!
//! - **Nothing is done to a thread from outside.** It is interrupted, and then takes its signal or
//!   ends by returning, so every destructor runs.
//! - **No input of a process makes a panic,** and a full heap is `ENOMEM`.
//! - **No page is faulted in under a mutex that a linked thread may want.**

mod absent;
mod arguments;
mod calls;
#[cfg(has = "gpio")]
mod devices;
mod events;
pub mod exec;
pub mod files;
mod ipc;
mod memory;
pub mod policy;
mod proc;
pub mod process;
mod report;
pub mod signal;
mod task;
pub mod terminal;
mod time;
mod tree;
