//! Terminals as processes know them. `unix` edits the lines, and here are the jobs.

use super::process::Process;
use super::task::Task;
use crate::unix::file::File;
use crate::unix::{Errno, Result};
use alloc::boxed::Box;

pub use crate::unix::terminal::console::open as console;

/// Opens `/dev/ttySn`, or with `None` the caller's `/dev/tty`.
pub fn open(_: &Task, line: Option<usize>, _takes_control: bool) -> Result<Box<dyn File>> {
    if line == Some(0) { console() } else { Err(Errno::ENXIO) }
}

pub fn attach(_: &Process) {}

pub fn leave(_: &Process) {}
