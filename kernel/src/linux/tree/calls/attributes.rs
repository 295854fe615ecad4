//! Changing a file's mode, owner, times and length.

use super::{LOOKUP, allow_only, find, opened_as};
use crate::fs::Drive;
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::files::storage;
use crate::linux::task::Task;
use crate::linux::tree::node::{Change, Time};
use crate::linux::tree::program::Claim;
use crate::linux::tree::{Place, card, opening};
use crate::unix::{Errno, Kind, Result};
use linux_raw_sys::general::*;

pub fn set_mode(task: &mut Task, path: Pointer, mode: u32) -> Result {
    set_mode_at(task, AT_FDCWD, path, mode)
}

pub fn set_mode_at(task: &mut Task, folder: i32, path: Pointer, mode: u32) -> Result {
    set_mode_with(task, folder, path, mode, 0)
}

pub fn set_mode_with(task: &mut Task, folder: i32, path: Pointer, mode: u32, flags: u32) -> Result {
    allow_only(LOOKUP, flags)?;
    match find(task, folder, path, flags)? {
        link if link.kind() == Kind::Link => Err(Errno::EOPNOTSUPP),
        place => place.change(Change::Mode(mode)),
    }
}

pub fn set_mode_of(task: &mut Task, descriptor: i32, mode: u32) -> Result {
    opened_as(task, descriptor)?.change(Change::Mode(mode))
}

/// The calls have two widths, and the greatest number of each means no change.
fn owner<Id>(user: u32, group: u32) -> Change {
    let same = u32::MAX >> (u32::BITS - u8::BITS * size_of::<Id>() as u32);
    let [user, group] = [user, group].map(|id| Some(id & same).filter(|&id| id != same));
    Change::Owner { user, group }
}

pub fn set_owner<Id, const FLAGS: u32>(
    task: &mut Task,
    path: Pointer,
    user: u32,
    group: u32,
) -> Result {
    find(task, AT_FDCWD, path, FLAGS)?.change(owner::<Id>(user, group))
}

pub fn set_owner_of<Id>(task: &mut Task, descriptor: i32, user: u32, group: u32) -> Result {
    opened_as(task, descriptor)?.change(owner::<Id>(user, group))
}

pub fn set_owner_at(
    task: &mut Task,
    folder: i32,
    path: Pointer,
    user: u32,
    group: u32,
    flags: u32,
) -> Result {
    allow_only(LOOKUP, flags)?;
    find(task, folder, path, flags)?.change(owner::<u32>(user, group))
}

/// `utimes`.
pub fn set_micros(task: &mut Task, path: Pointer, times: Pointer<[[i32; 2]; 2]>) -> Result {
    set_micros_at(task, AT_FDCWD, path, times)
}

/// `futimesat`.
pub fn set_micros_at(
    task: &mut Task,
    folder: i32,
    path: Pointer,
    times: Pointer<[[i32; 2]; 2]>,
) -> Result {
    const NANOS_A_MICRO: u32 = 1000;
    // No multiple of it is one of the special values.
    let widen = |[seconds, micros]: [i32; 2]| {
        (seconds.into(), micros.cast_unsigned().saturating_mul(NANOS_A_MICRO))
    };
    set_times(task, folder, path, times.read_unless_null(task)?.map(|it| it.map(widen)), 0)
}

/// `utimensat`, in either width.
pub fn set_nanos_at<T: Copy + Into<i64> + Plain>(
    task: &mut Task,
    folder: i32,
    path: Pointer,
    times: Pointer<[[T; 2]; 2]>,
    flags: u32,
) -> Result {
    // C libraries leave the upper half of wide nanoseconds as padding.
    let widen = |[seconds, nanos]: [T; 2]| (seconds.into(), nanos.into() as u32);
    set_times(task, folder, path, times.read_unless_null(task)?.map(|it| it.map(widen)), flags)
}

fn set_times(
    task: &Task,
    folder: i32,
    path: Pointer,
    times: Option<[(i64, u32); 2]>,
    flags: u32,
) -> Result {
    const NANOS_A_SECOND: u32 = 1_000_000_000;
    let now = Time::now();
    let [accessed, modified] = times.unwrap_or([(0, UTIME_NOW); 2]).map(|time| match time {
        (_, UTIME_NOW) => Ok(Some(now)),
        (_, UTIME_OMIT) => Ok(None),
        (seconds, nanos @ ..NANOS_A_SECOND) => Ok(Some(Time { seconds, nanos })),
        _ => Err(Errno::EINVAL),
    });
    if let (Ok(None), Ok(None)) = (accessed, modified) {
        return Ok(());
    }
    let place = match path.is_null() && folder != AT_FDCWD {
        true => allow_only(0, flags).and_then(|()| opened_as(task, folder)),
        false => allow_only(LOOKUP, flags).and_then(|()| find(task, folder, path, flags)),
    };
    place?.change(Change::Times { accessed: accessed?, modified: modified? })
}

pub fn truncate(task: &mut Task, path: Pointer, length: i32) -> Result {
    truncate_wide(task, path, length.into())
}

pub fn truncate_wide(task: &mut Task, path: Pointer, length: i64) -> Result {
    let length = u64::try_from(length).map_err(|_| Errno::EINVAL)?;
    let place = find(task, AT_FDCWD, path, 0)?;
    match place.kind() {
        Kind::Regular => check_growth(task, &place, length)?,
        Kind::Directory => return Err(Errno::EISDIR),
        _ => return Err(Errno::EINVAL),
    }
    let _claim = Claim::to_write(&place)?;
    place.change(Change::Length(length))
}

pub fn truncate_descriptor(task: &mut Task, descriptor: i32, length: i32) -> Result {
    truncate_descriptor_wide(task, descriptor, length.into())
}

pub fn truncate_descriptor_wide(task: &mut Task, descriptor: i32, length: i64) -> Result {
    let length = u64::try_from(length).map_err(|_| Errno::EINVAL)?;
    let description = task.process.descriptors.usable(descriptor)?;
    match opening::origin_of(&description) {
        Some(place) if place.kind() == Kind::Regular => check_growth(task, place, length)?,
        _ => return Err(Errno::EINVAL),
    }
    description.set_length(length)
}

fn check_growth(task: &mut Task, place: &Place, length: u64) -> Result {
    if length > place.status()?.length { storage::check_length(task, length) } else { Ok(()) }
}

/// It cannot fail, but the console tells of what is lost.
pub fn sync(_: &mut Task) -> Result {
    Drive::ALL.into_iter().for_each(|drive| _ = card::sync(drive));
    Ok(())
}

/// `syncfs`.
pub fn sync_mount_of(task: &mut Task, descriptor: i32) -> Result {
    let place = opened_as(task, descriptor)?;
    place.mount().drive().map_or(Ok(()), card::sync)
}
