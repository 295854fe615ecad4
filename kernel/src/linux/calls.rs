//! The table of system calls.

use super::arguments::SystemCall;
use super::task::Task;
use super::*;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::*;

/// The register that has the call's number.
const NUMBER: usize = 7;

macro_rules! calls {
    ($($($number:ident)|+ => $function:expr,)*) => {
        /// Makes the call that the registers ask for.
        #[inline(always)]
        #[allow(non_upper_case_globals, reason = "they are Linux's names")]
        pub fn dispatch(task: &mut Task) -> Result<usize> {
            match task.registers.r[NUMBER] as u32 {
                $($($number)|+ => apart(task, |task| $function.make(task)),)*
                number => unknown(task, number),
            }
        }
    };
}

/// Keeps a call's frame off the stack while others run.
#[inline(never)]
fn apart(task: &mut Task, call: impl FnOnce(&mut Task) -> Result<usize>) -> Result<usize> {
    call(task)
}

calls! {
    // Processes.

    // Memory.

    // Signals.

    // Time.

    // Descriptors.

    // Paths.

    // Scheduling.
    __NR_sched_yield => policy::give_way,
}

#[cold]
fn unknown(_: &Task, _number: u32) -> Result<usize> {
    Err(Errno::ENOSYS)
}
