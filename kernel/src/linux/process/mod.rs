//! A process, from `fork` to `wait`.

use super::policy::Share;
use super::task::Task;

pub struct Process {}

/// What others see of one thread.
pub struct Member {
    pub share: Share,
}

/// The first thing that a new thread does.
pub fn begin(_: &mut Task) {}

/// The last, once `has_ended` is set. The task is dropped afterwards.
pub fn finish(_: &mut Task) {}
