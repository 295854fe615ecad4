//! The API that is the same on every board: threads, locks and time, safe over the scheduler.

pub mod app;
pub mod cleanup;
pub mod sync;
#[cfg(feature = "async")]
pub mod task;
pub mod thread;
pub mod time;
pub mod usage;

pub use cleanup::Cleanup;
