//! For tests that follow a workbench script.

use pepita::device::{Error, ErrorKind};
use pepita::time::{self, Duration};
use pepita::{println, thread};

pub const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// Sleeps until a time of the script.
#[track_caller]
pub fn at(millis: u64) {
    let left = ms(millis).checked_sub(time::uptime());
    thread::sleep(left.expect("the test is behind its script"));
}

/// Checks the kind of an error, and prints it for `expect`.
#[track_caller]
pub fn fails<T>(result: Result<T, Error>, kind: ErrorKind) {
    let Err(error) = result else { panic!("no error, instead of {kind:?}") };
    println!("{error}");
    assert_eq!(error.kind(), kind);
}
