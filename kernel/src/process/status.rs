//! How a process ended.

use core::fmt;

/// The part of Linux's status that names the signal. The exit code is in the byte above.
const SIGNAL: i32 = 0x7f;
/// What shells add to a signal's number.
const KILLED: i32 = 128;

/// How a process ended: with a code of its own, or by a signal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ExitStatus(pub(super) i32);

impl ExitStatus {
    /// Whether it exited with 0.
    pub fn success(&self) -> bool {
        self.code() == Some(0)
    }

    /// What it gave to `exit`, from 0 to 255. `None` if a signal killed it.
    pub fn code(&self) -> Option<i32> {
        self.signal().is_none().then_some(self.0 >> 8)
    }

    /// Linux's number for the signal that killed it.
    pub fn signal(&self) -> Option<i32> {
        Some(self.0 & SIGNAL).filter(|&signal| signal != 0)
    }
}

/// Its code, or 128 plus the signal's number.
impl super::Termination for ExitStatus {
    fn status(self) -> i32 {
        self.signal().map_or(self.0 >> 8, |signal| KILLED + signal)
    }
}

impl fmt::Display for ExitStatus {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.signal() {
            Some(signal) => write!(formatter, "signal: {signal}"),
            None => write!(formatter, "exit status: {}", self.0 >> 8),
        }
    }
}

impl fmt::Debug for ExitStatus {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
