//! Clocks, sleeps and timers.
//!
//! | module | job |
//! |---|---|
//! | `forms` | the structures in which programs give times |
//! | `clocks`, `discipline`, `sleep` | reading and setting the clocks, and waiting for them |
//! | `timers`, `timer_calls` | a process's timers: `alarm`, `setitimer` and `timer_create` |
//! | `service`, `load` | the thread that rings them, and samples the load |
//!
//! Inside the kernel a time is a number of nanoseconds. One too large for that is never.

pub mod clocks;
pub mod discipline;
mod forms;
pub mod load;
mod service;
pub mod sleep;
pub mod timer_calls;
pub mod timers;

pub use forms::{Time, Timespec32, Timespec64, Timeval, ticks};
pub use service::{begin, wake_service};
pub use sleep::{Until, deadline, sleep};
pub use timer_calls::limit_cpu;
pub use timers::{Timers, cancel_timers};
