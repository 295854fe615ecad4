//! Descriptors that stand for events, so that one call can wait for any kind.
//!
//! | module | job |
//! |---|---|
//! | `epoll`, `interests`, `nesting` | waiting for any of a standing set of descriptors |
//! | `counter`, `timer` | `eventfd` and `timerfd` |
//! | `signals`, `process` | `signalfd`, and `pidfd` for the end of a process |

pub mod counter;
pub mod epoll;
mod interests;
mod nesting;
pub mod process;
pub mod signals;
pub mod timer;

use super::files::creation_flags;
use super::task::Task;
use crate::unix::file::{self, File, Home};
use crate::unix::{Description, Errno, Flags, Kind, Result, Stat};

/// `flags` may be `O_NONBLOCK` and `O_CLOEXEC`, which each of these calls has under its own names.
fn add(task: &Task, file: impl File + 'static, flags: u32) -> Result<i32> {
    let flags = creation_flags(flags)? | Flags::READ_WRITE;
    task.process.descriptors.add(file::boxed(file)?, flags)
}

/// The file, if it is a `T`.
fn inside<T: 'static>(description: &Description) -> Result<&T> {
    description.downcast().ok_or(Errno::EINVAL)
}

/// As on Linux, they are all one nameless file.
fn stat() -> Result<Stat> {
    Ok(Stat::plain(Kind::Device, Home::Memory, 0))
}

/// Reads the count that `take` gives, if `buffer` has room for one.
fn read_count(buffer: &mut [u8], take: impl FnOnce() -> Result<u64>) -> Result<usize> {
    let place = buffer.first_chunk_mut().ok_or(Errno::EINVAL)?;
    *place = take()?.to_ne_bytes();
    Ok(size_of::<u64>())
}
