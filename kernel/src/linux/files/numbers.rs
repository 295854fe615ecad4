//! The calls that give descriptors out and take them back.

use super::{creation_flags, pipe_ends};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::{Description, Errno, Flags, Result};
use linux_raw_sys::general::O_CLOEXEC;
use triomphe::Arc;

// From `<linux/close_range.h>`.
const CLOSE_RANGE_UNSHARE: u32 = 2;
const CLOSE_RANGE_CLOEXEC: u32 = 4;

pub fn close(task: &mut Task, descriptor: i32) -> Result {
    task.recent.forget();
    match task.process.descriptors.close(task.process.pid, descriptor) {
        // A signal has only cut a socket's lingering short. The call must not be made again.
        Err(Errno::EINTR) => Ok(()),
        outcome => outcome,
    }
}

/// No two processes share a table, so there is never one to unshare.
pub fn close_range(task: &mut Task, first: usize, last: usize, flags: u32) -> Result {
    if first > last || flags & !(CLOSE_RANGE_UNSHARE | CLOSE_RANGE_CLOEXEC) != 0 {
        return Err(Errno::EINVAL);
    }
    task.recent.forget();
    let descriptors = &task.process.descriptors;
    for descriptor in descriptors.within(first..=last) {
        match flags & CLOSE_RANGE_CLOEXEC {
            0 => _ = descriptors.close(task.process.pid, descriptor),
            _ => _ = descriptors.closes_on_exec(descriptor, Some(true)),
        }
    }
    Ok(())
}

pub fn dup(task: &mut Task, descriptor: i32) -> Result<i32> {
    let descriptors = &task.process.descriptors;
    descriptors.insert(descriptors.get(descriptor)?, 0, false)
}

pub fn dup2(task: &mut Task, descriptor: i32, target: i32) -> Result<i32> {
    match descriptor == target {
        true => task.process.descriptors.get(descriptor).map(|_| target),
        false => dup3(task, descriptor, target, 0),
    }
}

pub fn dup3(task: &mut Task, descriptor: i32, target: i32, flags: u32) -> Result<i32> {
    if descriptor == target || flags & !O_CLOEXEC != 0 {
        return Err(Errno::EINVAL);
    }
    task.recent.forget();
    let descriptors = &task.process.descriptors;
    descriptors.replace(task.process.pid, target, descriptors.get(descriptor)?, flags != 0)?;
    Ok(target)
}

pub fn pipe(task: &mut Task, place: Pointer<[i32; 2]>) -> Result {
    pipe2(task, place, 0)
}

pub fn pipe2(task: &mut Task, place: Pointer<[i32; 2]>, flags: u32) -> Result {
    let flags = creation_flags(flags)?;
    give_pair(task, pipe_ends(flags)?, flags, place)
}

/// Gives both descriptors to the process, or neither.
pub(super) fn give_pair(
    task: &Task,
    [first, second]: [Arc<Description>; 2],
    flags: Flags,
    place: Pointer<[i32; 2]>,
) -> Result {
    let descriptors = &task.process.descriptors;
    let add = |end| descriptors.insert(end, 0, flags.contains(Flags::CLOSE_ON_EXEC));
    let take_back = |descriptor| _ = descriptors.close(task.process.pid, descriptor);
    let first = add(first)?;
    let second = add(second).inspect_err(|_| take_back(first))?;
    place
        .write(task, &[first, second])
        .inspect_err(|_| [first, second].into_iter().for_each(take_back))
}
