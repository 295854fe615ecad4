//! Descriptors and all that they can name, with Linux's results and error numbers.
//!
//! | module | job |
//! |---|---|
//! | `application`, `table` | an application's descriptors and working directory |
//! | `description`, `tether` | one opening of a file, which several descriptors may share; a weak hold on it |
//! | `file` | the one trait of all that can be opened |
//! | `wait`, `poll` | how a call blocks, for one file or for any of several |
//! | `tree` | paths and mounts: the card, and `/dev` |
//! | `pipe`, `socket`, `terminal` | the other kinds of file |
//! | `fifo`, `quota` | the pipes of processes, and limits on what processes hold together |
//! | `mqueue` | message queues |
//! | `locks` | record locks |
//! | `mapping` | files and zeros as memory |
//!
//! Two rules hold throughout:
//!
//! - **The caller has a `Shield` up.** A signal, a cancellation or the application's end then
//!   makes a wait fail with `EINTR`, and the call lets go of all that it holds before the thread
//!   sees to that. The caller may repeat it.
//! - **A full heap is `ENOMEM`**, never a panic: see `fallible`.

mod application;
mod description;
mod errno;
#[allow(unsafe_code, reason = "stable Rust has no fallible `Box`")]
pub mod fallible;
#[cfg(feature = "linux")]
pub mod fifo;
pub mod file;
pub mod locks;
pub mod mapping;
#[cfg(target_os = "none")]
pub mod mqueue;
pub mod pipe;
pub mod poll;
#[cfg(feature = "linux")]
pub mod quota;
pub mod socket;
mod table;
pub mod terminal;
#[cfg(feature = "linux")]
#[allow(unsafe_code, reason = "a weak reference")]
pub mod tether;
pub mod tree;
pub mod wait;

pub use application::Application;
pub use description::{Description, Flags};
pub use errno::{Errno, Result};
pub use fallible::zeros;
pub use file::{Control, Events, Kind, Stat};
pub use table::{MAX_DESCRIPTORS, Table};
pub use wait::Call;

/// What only processes need is left out of other images.
const HAS_PROCESSES: bool = cfg!(any(feature = "linux", test));
