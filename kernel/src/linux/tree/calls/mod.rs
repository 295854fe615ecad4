//! The system calls that take a path, or work on what a descriptor names.
//!
//! Each old call is a newer one with some arguments filled in.

mod attributes;
mod extended;
mod folders;
mod names;
mod open;
mod room;
mod status;

pub use attributes::*;
pub use extended::*;
pub use folders::*;
pub use names::*;
pub use open::*;
pub use room::*;
pub use status::*;

use super::walk::with_path;
use super::{Place, Viewer, opening};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::{AT_EMPTY_PATH, AT_SYMLINK_NOFOLLOW};

/// The flags that most calls take.
const LOOKUP: u32 = AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW;

fn find(task: &Task, folder: i32, path: Pointer, flags: u32) -> Result<Place> {
    with_path(task, path, |path| Viewer::of(task).find(folder, path, flags))
}

/// What a descriptor names, even if it was opened with `O_PATH`.
fn named_by(task: &Task, descriptor: i32) -> Result<Place> {
    opening::place_of(task.process.descriptors.get(descriptor)?)
}

/// The same, unless it was.
fn opened_as(task: &Task, descriptor: i32) -> Result<Place> {
    opening::place_of(task.process.descriptors.usable(descriptor)?)
}

fn allow_only(known: u32, flags: u32) -> Result {
    if flags & !known == 0 { Ok(()) } else { Err(Errno::EINVAL) }
}
