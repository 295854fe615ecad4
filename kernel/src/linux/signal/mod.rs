//! Signals: sending them, and what a thread does about them.

use super::memory::Refusal;
use super::task::{Restart, Task};
use crate::arch::user::Abort;

/// Takes the signals that are due, and returns whether a handler is to run.
///
/// With `interrupted`, a system call has failed with `EINTR` and its arguments are still in the
/// registers. Before the first handler's frame is made, either r0 gets the error or the pc steps
/// back to the call.
pub fn attend(_: &mut Task, _interrupted: Option<Restart>) -> bool {
    false
}

pub fn on_undefined(task: &mut Task) {
    task.has_ended = true;
}

/// `refusal` is the address space's answer, if the abort was about a page.
pub fn on_abort(task: &mut Task, _: Abort, _refusal: Option<Refusal>) {
    task.has_ended = true;
}
