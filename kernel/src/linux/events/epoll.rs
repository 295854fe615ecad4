//! `epoll`: waiting for any of a standing set of descriptors.

use super::interests::{Event, Interests, Key};
use super::nesting;
use crate::linux::arguments::Pointer;
use crate::linux::signal::{self, Set};
use crate::linux::task::Task;
use crate::linux::time::{self, Timespec64};
use crate::sched::{Deadline, Watchers};
use crate::threads::sync::KernelMutex;
use crate::unix::file::{Closing, File};
use crate::unix::wait::{self, Wait, Waiter};
use crate::unix::{Errno, Events, Result, Stat};
use core::any::Any;
use core::time::Duration;
use linux_raw_sys::general::*;

struct Epoll {
    /// Only processes take it, so its holder may write to their memory.
    interests: KernelMutex<Interests>,
    changed: Watchers,
}

impl Epoll {
    fn address(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }
}

impl File for Epoll {
    fn read_at(&self, _: &mut [u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn write_at(&self, _: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        waiter.watch(&self.changed, "any of a set");
        if self.interests.lock_forever().has_any(waiter) { Events::READ } else { Events::empty() }
    }

    fn stat(&self) -> Result<Stat> {
        super::stat()
    }

    fn close(&self, _: Closing) -> Result {
        nesting::forget(self.address());
        Ok(())
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

pub fn epoll_create(task: &mut Task, size: i32) -> Result<i32> {
    if size > 0 { epoll_create1(task, 0) } else { Err(Errno::EINVAL) }
}

pub fn epoll_create1(task: &mut Task, flags: u32) -> Result<i32> {
    if flags & !EPOLL_CLOEXEC != 0 {
        return Err(Errno::EINVAL);
    }
    let interests = KernelMutex::new(Interests::default());
    super::add(task, Epoll { interests, changed: Watchers::new() }, flags)
}

pub fn epoll_ctl(
    task: &mut Task,
    set: i32,
    operation: u32,
    descriptor: i32,
    event: Pointer<Event>,
) -> Result {
    let wanted = (operation != EPOLL_CTL_DEL).then(|| event.read(task)).transpose()?;
    let (set, member) =
        (task.process.descriptors.usable(set)?, task.process.descriptors.usable(descriptor)?);
    // A stored file is always ready.
    if member.file.has_position() {
        return Err(Errno::EPERM);
    }
    let epoll = super::inside::<Epoll>(&set)?;
    let is_exclusive = wanted.is_some_and(|it| it.events & EPOLLEXCLUSIVE != 0);
    let is_set = super::inside::<Epoll>(&member).is_ok();
    if set.serial == member.serial || is_exclusive && (is_set || operation == EPOLL_CTL_MOD) {
        return Err(Errno::EINVAL);
    }
    let link = member.downcast().map(|inner: &Epoll| [epoll.address(), inner.address()]);
    let (key, interests) = (Key(descriptor, member.tether()?), || epoll.interests.lock_forever());
    match (operation, wanted, link) {
        (EPOLL_CTL_ADD, Some(wanted), None) => interests().add(key, wanted)?,
        (EPOLL_CTL_ADD, Some(wanted), Some(link)) => {
            nesting::link(link, || interests().add(key, wanted))?
        }
        (EPOLL_CTL_MOD, Some(wanted), _) => interests().modify(key, wanted)?,
        (EPOLL_CTL_DEL, ..) => {
            interests().remove(key)?;
            link.into_iter().for_each(nesting::unlink);
        }
        _ => return Err(Errno::EINVAL),
    }
    epoll.changed.wake_all();
    Ok(())
}

fn wait(
    task: &Task,
    set: i32,
    events: Pointer<Event>,
    most: i32,
    deadline: Deadline,
) -> Result<usize> {
    let most = usize::try_from(most).ok().filter(|&most| most > 0).ok_or(Errno::EINVAL)?;
    let description = task.process.descriptors.usable(set)?;
    let epoll = super::inside::<Epoll>(&description)?;
    let outcome = wait::repeat(&mut |waiter| {
        waiter.give_up_at(deadline);
        waiter.watch(&epoll.changed, "any of a set");
        let give = |number, event: &Event| events.at(number).write(task, event);
        let count = epoll.interests.lock_forever().report(waiter, most, give)?;
        if count > 0 { Ok(count) } else { Err(Errno::EAGAIN) }
    });
    if outcome == Err(Errno::EAGAIN) { Ok(0) } else { outcome }
}

pub fn epoll_wait(
    task: &mut Task,
    set: i32,
    events: Pointer<Event>,
    most: i32,
    millis: i32,
) -> Result<usize> {
    epoll_pwait(task, set, events, most, millis, Pointer::new(0), 0)
}

pub fn epoll_pwait(
    task: &mut Task,
    set: i32,
    events: Pointer<Event>,
    most: i32,
    millis: i32,
    mask: Pointer<Set>,
    size: usize,
) -> Result<usize> {
    let deadline = task.call.deadline(millis.try_into().ok().map(Duration::from_millis));
    signal::with_mask(task, mask, size, |task| wait(task, set, events, most, deadline))
}

pub fn epoll_pwait2(
    task: &mut Task,
    set: i32,
    events: Pointer<Event>,
    most: i32,
    timeout: Pointer<Timespec64>,
    mask: Pointer<Set>,
    size: usize,
) -> Result<usize> {
    let deadline = time::deadline(task, timeout)?;
    signal::with_mask(task, mask, size, |task| wait(task, set, events, most, deadline))
}
