//! How an application ends, and how it starts Linux programs: see [`Command`].
//!
//! An application ends when its `main` returns or any of its threads calls [`exit`]. Its
//! other threads stop with it, and no destructors run. When every application
//! has ended, the system halts with the first status that was not zero.
//! With `on_crash = "reboot"`, the first such status restarts the board at once.
//!
//! While other applications go on, the kernel does this, in this order, for Rust and for C:
//!
//! | what | becomes of it |
//! |---|---|
//! | Threads, and a timer's callback in progress | They stop, each once it is out of the kernel. A lock that one holds stays locked. A print whose `Display` waits is cut short. |
//! | Interrupt handlers and timers | They are removed, with those that its handlers attached or started. |
//! | Pins, buses, devices, files, sockets, queues and named semaphores | They are released or closed. Names stay until they are unlinked. |
//! | Processes that it started, and their descendants | They are killed. |
//! | Thread slots, and the stacks of C | They are used again. |
//! | The stacks of Rust | They stay, since a static may lead to a pinned value there. Each slot gets another from the heap, 64 KB by default; if the heap is full, the slot stays taken. |
//! | Heap blocks | They stay taken, since other applications may point into them. |
//! | Shell commands | One in Rust goes on working. One in C says that its application has ended. |
//!
//! The system's own end can take seconds, while sockets and files are finished. So threads,
//! handlers and timers stop first, and outputs take their safe levels as soon as the serial ports
//! are empty. A running watchdog allows 16 s for that end, or for as long as a peer takes data,
//! and has its own timeout again after it.

#[cfg(not(all(feature = "linux", target_os = "none")))]
mod absent;
mod child;
mod command;
mod error;
#[cfg(all(feature = "linux", target_os = "none"))]
mod service;
mod status;
mod stdio;
#[cfg(all(feature = "linux", target_os = "none"))]
pub(crate) mod supervisor;

pub use child::{Child, Output};
pub use command::Command;
pub use error::{Error, ErrorKind, Result};
pub use status::ExitStatus;
pub use stdio::{ChildStderr, ChildStdin, ChildStdout, Stdio};

#[cfg(not(all(feature = "linux", target_os = "none")))]
use absent as service;
use core::fmt::Debug;

/// Ends the calling thread's application with `status`.
///
/// ```no_run
/// pepita::process::exit(2);
/// ```
#[track_caller]
pub fn exit(status: i32) -> ! {
    crate::system::ending::exit(status)
}

/// What `main` may return.
pub trait Termination {
    /// The application's exit status.
    fn status(self) -> i32;
}

impl Termination for () {
    fn status(self) -> i32 {
        0
    }
}

impl Termination for i32 {
    fn status(self) -> i32 {
        self
    }
}

/// An error is printed, and gives status 1.
impl<T: Termination, E: Debug> Termination for core::result::Result<T, E> {
    fn status(self) -> i32 {
        self.map_or_else(
            |error| {
                crate::println!("Error: {error:?}");
                1
            },
            T::status,
        )
    }
}

/// Stable Rust has no name for `!` as a type, other than what `fn() -> !` returns.
mod never {
    pub trait Function {
        type Output;
    }

    impl<T> Function for fn() -> T {
        type Output = T;
    }

    pub type Never = <fn() -> ! as Function>::Output;
}

/// For `fn main() -> !`.
impl Termination for never::Never {
    fn status(self) -> i32 {
        self
    }
}
