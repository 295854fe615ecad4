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

use super::process::{Member, Process};
use crate::unix::{Errno, Result};

#[derive(Clone, Copy, PartialEq)]
pub struct Signal(u32);
pub struct Info;
pub struct ProcessSignals;
pub struct ThreadSignals;

impl Signal {
    pub const HUP: Self = Self(1);
    pub const CHLD: Self = Self(17);
    pub const CONT: Self = Self(18);
    pub fn new(_: u32) -> Result<Self> { Err(Errno::ENOSYS) }
    pub fn number(self) -> u32 { self.0 }
}

impl Info {
    pub fn from_kernel(_: Signal) -> Self { Self }
    pub fn of_child(_: Signal, _: i32, _: i32, _: u64) -> Self { Self }
    pub fn to_user(&self) -> [u32; 32] { [0; _] }
}

impl ProcessSignals {
    pub fn new() -> Result<Self> { Err(Errno::ENOSYS) }
    pub fn for_child(&self) -> Result<Self> { Err(Errno::ENOSYS) }
    pub fn join(&self, _: &triomphe::Arc<Member>) -> Result { Err(Errno::ENOSYS) }
    pub fn leave(&self, _: &Member) {}
    pub fn kill_threads(&self) {}
    pub fn is_stopped(&self) -> bool { false }
    pub fn reaps_children(&self) -> bool { false }
}

impl ThreadSignals {
    pub fn new() -> Self { Self }
    pub fn for_child(&self, _: bool) -> Self { Self }
}

pub fn send(_: &Process, _: Info) -> Result { Err(Errno::ENOSYS) }
pub fn send_to_group(_: i32, _: Info) -> Result { Err(Errno::ENOSYS) }
pub fn tell_parent(_: &Process, _: Info) {}
pub fn kill(_: &Process) {}
pub fn is_killed(_: &Task) -> bool { false }
pub fn reset_for_exec(_: &mut Task) {}
