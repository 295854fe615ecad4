//! Blocking signals, and waiting for them.

use super::{Set, Signal, UserInfo};
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::task::{Restart, Task};
use crate::linux::time::{self, Time};
use crate::sched::Forever;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::{SIG_BLOCK, SIG_SETMASK, SIG_UNBLOCK};

/// What the calls from when there were 32 signals can name.
const FIRST_32: Set = Set { bits: u32::MAX as u64 };

pub fn check_size(size: usize) -> Result {
    if size == size_of::<Set>() { Ok(()) } else { Err(Errno::EINVAL) }
}

pub(super) fn set_mask(task: &Task, mask: Set) {
    task.process.signals.lock().set_mask(&task.member, mask);
}

pub fn is_blocked_or_ignored(task: &Task, signal: Signal) -> bool {
    (task.member.signals.mask() | task.process.signals.lock().actions.ignored).contains(signal)
}

/// Changes only what is in `reach`. Returns the mask as it was.
fn change(task: &Task, how: u32, given: Option<Set>, reach: Set) -> Result<Set> {
    let old = task.member.signals.mask();
    if let Some(given) = given {
        let new = match how {
            SIG_BLOCK => old | given,
            SIG_UNBLOCK => old - given,
            SIG_SETMASK => (old - reach) | given,
            _ => return Err(Errno::EINVAL),
        };
        set_mask(task, new);
    }
    Ok(old)
}

pub fn rt_sigprocmask(
    task: &mut Task,
    how: u32,
    new: Pointer<Set>,
    old: Pointer<Set>,
    size: usize,
) -> Result {
    check_size(size)?;
    old.write_unless_null(task, &change(task, how, new.read_unless_null(task)?, Set::ALL)?)
}

pub fn sigprocmask(task: &mut Task, how: u32, new: Pointer<u32>, old: Pointer<u32>) -> Result {
    let given = new.read_unless_null(task)?.map(|low| Set { bits: low.into() });
    old.write_unless_null(task, &(change(task, how, given, FIRST_32)?.bits as u32))
}

pub fn rt_sigpending(task: &mut Task, set: Pointer, size: usize) -> Result {
    let pending = task.process.signals.pending_for(&task.member);
    let blocked = pending & task.member.signals.mask();
    task.space.write(set.address(), blocked.as_bytes().get(..size).ok_or(Errno::EINVAL)?)
}

pub fn sigpending(task: &mut Task, set: Pointer) -> Result {
    rt_sigpending(task, set, size_of::<u32>())
}

/// Makes `call` with the mask at `set`, unless that is null. A handler that interrupts it starts
/// from that mask too, and returns to the earlier one.
pub fn with_mask<T>(
    task: &mut Task,
    set: Pointer<Set>,
    size: usize,
    call: impl FnOnce(&mut Task) -> Result<T>,
) -> Result<T> {
    let mask = (!set.is_null()).then(|| check_size(size).and_then(|()| set.read(task)));
    under(task, mask.transpose()?, call)
}

fn under<T>(
    task: &mut Task,
    mask: Option<Set>,
    call: impl FnOnce(&mut Task) -> Result<T>,
) -> Result<T> {
    task.restart = Restart::Never;
    let old = mask.map(|_| task.member.signals.mask());
    mask.inspect(|&mask| set_mask(task, mask));
    let outcome = call(task);
    match (old, &outcome) {
        (Some(_), Err(Errno::EINTR)) => task.member.signals.own.lock().saved_mask = old,
        (Some(old), _) => set_mask(task, old),
        (None, _) => {}
    }
    outcome
}

pub fn pause(task: &mut Task) -> Result {
    task.restart = Restart::Never;
    time::sleep(Forever)
}

pub fn rt_sigsuspend(task: &mut Task, set: Pointer<Set>, size: usize) -> Result {
    check_size(size)?;
    under(task, Some(set.read(task)?), pause)
}

pub fn sigsuspend(task: &mut Task, _unused: usize, _also: usize, mask: u32) -> Result {
    under(task, Some(Set { bits: mask.into() }), pause)
}

pub fn rt_sigtimedwait<T: Time>(
    task: &mut Task,
    set: Pointer<Set>,
    info: Pointer<UserInfo>,
    timeout: Pointer<T>,
    size: usize,
) -> Result<u32> {
    check_size(size)?;
    task.restart = Restart::Never;
    let (wanted, deadline) = (set.read(task)? - Set::FIXED, time::deadline(task, timeout)?);
    let take_or_await = |awaited| {
        let mut state = task.process.signals.lock();
        let taken = state.take(&task.member, wanted);
        state.receiver(task.member.tid)?.awaited =
            if taken.is_some() { Set::EMPTY } else { awaited };
        // It may have been asked to take more than one.
        state.offer(state.shared.pending & wanted);
        taken
    };
    let taken = match take_or_await(wanted) {
        Some(taken) => taken,
        None => {
            let slept = time::sleep(deadline);
            take_or_await(Set::EMPTY).ok_or(slept.err().unwrap_or(Errno::EAGAIN))?
        }
    };
    info.write_unless_null(task, &taken.to_user()).map(|()| taken.signal.number())
}
