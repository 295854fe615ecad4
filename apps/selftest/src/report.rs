//! What a check can find, and how that is printed.

use alloc::string::{String, ToString};
use core::fmt;
use pepita::{print, println};

const NAME_WIDTH: usize = 11;

pub type Check = fn() -> Outcome;
pub type Outcome = Result<Finding, Failure>;

pub enum Finding {
    Passed(String),
    /// It could not be shown, one way or the other.
    Skipped(String),
    /// Only the owner can tell.
    Look(String),
}

pub struct Failure(pub String);

impl<E: core::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

/// Fails the check, with a message, unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::report::Failure(alloc::format!($($message)+)));
        }
    };
}
pub(crate) use require;

/// Says something on a check's line, and leaves the next line for its verdict.
pub fn tell(words: impl fmt::Display) {
    println!("{words}");
    indent();
}

pub fn indent() {
    print!("{:NAME_WIDTH$}", "");
}

#[derive(Default)]
pub struct Report {
    passed: u32,
    failed: u32,
    skipped: u32,
    to_look_at: u32,
}

impl Report {
    pub fn run(&mut self, name: &str, check: Check) {
        // The name goes first, so that a hang shows where it is.
        print!("{name:<NAME_WIDTH$}");
        let (count, verdict, detail) = match check() {
            Ok(Finding::Passed(detail)) => (&mut self.passed, "ok", detail),
            Ok(Finding::Skipped(detail)) => (&mut self.skipped, "skipped", detail),
            Ok(Finding::Look(detail)) => (&mut self.to_look_at, "look", detail),
            Err(Failure(detail)) => (&mut self.failed, "FAILED", detail),
        };
        *count += 1;
        println!("{verdict:<8}{detail}");
    }

    pub fn has_failures(&self) -> bool {
        self.failed > 0
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { passed, failed, skipped, to_look_at } = self;
        write!(
            out,
            "{passed} ok, {failed} failed, {skipped} skipped, {to_look_at} for you to judge"
        )
    }
}
