//! Why a kernel call did not do what was asked.

use crate::config::CORES;
use core::fmt;

/// The error of threads, locks, queues and interrupts.
///
/// ```
/// use pepita::{Error, sync::Semaphore};
///
/// let empty = Semaphore::new(0);
/// assert_eq!(empty.try_acquire(), Err(Error::WouldBlock));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A `try_*` call would have had to wait.
    WouldBlock = 1, // which leaves zero, the cheapest to store and test, for `Ok(())`
    /// The time of a `*_timeout` call ran out.
    TimedOut,
    /// The kernel ended the wait, to stop or signal the thread.
    Interrupted,
    /// Every thread slot is in use.
    TooManyThreads,
    /// The heap has no room for a stack.
    OutOfMemory,
    /// A thread's closure and result do not fit in half a default stack.
    ClosureTooLarge,
    /// The thread has ended.
    NoSuchThread,
    /// The priority is out of range.
    InvalidPriority,
    /// The board has no interrupt with this number.
    NoSuchInterrupt,
    /// The interrupt already has a handler.
    InterruptInUse,
    /// None of the cores that were named runs threads.
    NoSuchCore,
    /// Only core 0 can change this interrupt, and a handler or a critical section cannot go there.
    WrongCore,
}

impl Error {
    pub(crate) const fn message(self) -> &'static str {
        match self {
            Self::WouldBlock => "the call would have to wait",
            Self::TimedOut => "timed out",
            Self::Interrupted => "the wait was interrupted",
            Self::TooManyThreads => {
                "too many threads: join some, or raise max_threads in config.toml"
            }
            Self::OutOfMemory => "no memory for the stack: lower its stack_size",
            Self::ClosureTooLarge => "the thread's closure or result is too large: put it in a Box",
            Self::NoSuchThread => "the thread has ended",
            Self::InvalidPriority => "no such priority: threads have 0 to 31, interrupts 0 to 14",
            Self::NoSuchInterrupt => "the board has no such interrupt",
            Self::InterruptInUse => "the interrupt already has a handler",
            Self::NoSuchCore => "no such core: they count from 0, and config.toml has their number",
            Self::WrongCore if CORES == 1 => "",
            Self::WrongCore => "only core 0 can change interrupts 0 to 31: let a thread do it",
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.message())
    }
}

impl core::error::Error for Error {}

/// Makes an error of a type with a `message`. `Debug` prints that too, since it is what `unwrap`
/// and a failed `main` show.
macro_rules! prints_its_message {
    ($error:ty) => {
        impl core::fmt::Display for $error {
            fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                formatter.write_str(self.message())
            }
        }

        impl core::fmt::Debug for $error {
            fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                core::fmt::Display::fmt(self, formatter)
            }
        }

        impl core::error::Error for $error {}
    };
}

/// Defines the `Error` of a module that has an `ErrorKind`, with a constant for each cause.
macro_rules! errors {
    ($($name:ident $kind:ident $message:literal)*) => {
        /// Why a call failed. `{}` and `{:?}` both print the cause and, where there is one, the fix.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub struct Error {
            kind: ErrorKind,
            message: &'static str,
        }

        impl Error {
            $(pub(crate) const $name: Self = Self { kind: ErrorKind::$kind, message: $message };)*

            /// Which kind it is.
            pub fn kind(&self) -> ErrorKind {
                self.kind
            }

            pub(crate) fn message(&self) -> &'static str {
                self.message
            }
        }

        crate::error::prints_its_message!(Error);
    };
}

pub(crate) use {errors, prints_its_message};
