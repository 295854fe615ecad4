//! Ending the waits whose time is up, without a tick.
//!
//! Any number of waits may end at one instant, and a handler that woke them all
//! would hold up the most urgent thread. So the alarm starts a kernel thread, at the
//! priority of the most urgent waiter whose time is up. It wakes them one by one, and
//! its priority falls with theirs.
//!
//! If that waiter is the next to run, and no equal of it has a deadline, the alarm wakes it at
//! once, and the kernel thread tidies up behind it. That is for one core: with more, it would
//! wake a second core for each sleep.

use super::control::propagate;
use super::cores::MANY;
use super::lock::{Locked, Protected, current, locked};
use super::scheduler::KernelThread;
use super::thread::{Holds, Priority, ThreadRef};
use super::{begin, clock};
use crate::Error;
use core::cell::Cell;

/// The alarm has rung since the expiry thread looked who is due.
static HAS_RUNG: Protected<Cell<bool>> = Protected::new(Cell::new(false));

/// The most urgent deadline that had come at one moment. It may have been dropped since.
#[derive(Clone, Copy)]
struct Due {
    thread: ThreadRef,
    /// The priority that it was filed under.
    level: Priority,
    deadline: u64,
}

impl Due {
    /// Also sets the alarm for the more urgent deadlines. The expiry thread will find the others.
    #[inline(always)]
    fn find(kernel: Locked) -> Option<Self> {
        let (slot, next) = kernel.timeouts.most_urgent_due(clock::now());
        kernel.alarm().set(next);
        let (thread, deadline) = (super::thread(slot?), kernel.timeouts.of(slot?));
        Some(Self { thread, level: thread.timeout_level.get()?, deadline })
    }

    #[inline(always)]
    fn is_to_end_wait(&self, kernel: Locked) -> bool {
        !self.thread.has_expired.get() && kernel.timeouts.of(self.thread.slot()) == self.deadline
    }

    /// Wakes the thread, or puts the expiry thread ahead of everything that it would be ahead of.
    fn hasten(&self, kernel: Locked) {
        let wakes_now = !MANY
            && self.level == self.thread.priority()
            && self.level > kernel.ready.most_urgent_level()
            && kernel.timeouts.has_one_at(self.level)
            && self.is_to_end_wait(kernel)
            && kernel.time_out_quickly(self.thread);
        // Its deadline may not have followed a change of its priority yet. Below that level, the
        // expiry thread would leave the level's other deadlines waiting, with no alarm for them.
        raise_expiry(kernel, self.thread.priority().max(self.level), !wakes_now);
        kernel.reschedule_shared();
    }
}

fn raise_expiry(kernel: Locked, priority: Priority, overtakes: bool) {
    let expiry = kernel.kernel_thread(KernelThread::Expiry);
    if expiry.is_ready() && priority < expiry.priority() {
        return;
    }
    kernel.hold(expiry, Holds::DORMANT);
    expiry.priority.set(priority);
    kernel.release_expiry(expiry, overtakes);
}

/// A thread that another interrupt wakes meanwhile waits for this handler, so it has two steps.
/// With several cores it is no handler, but part of another hold.
pub(super) fn answer_alarm() {
    if MANY {
        locked(|kernel| {
            HAS_RUNG.get(kernel).set(true);
            defer(kernel, kernel.timeouts.most_urgent_level());
        });
    } else if let Some(due) = unless_deferred(Due::find).flatten() {
        unless_deferred(|kernel| due.hasten(kernel));
    }
}

/// One step of the handler. Under a thread that is more urgent than every deadline, it leaves all
/// to the expiry thread. So that thread sees one short interrupt, however many deadlines pass.
#[inline(always)]
fn unless_deferred<T>(step: impl FnOnce(Locked) -> T) -> Option<T> {
    locked(|kernel| {
        HAS_RUNG.get(kernel).set(true);
        let level = kernel.timeouts.most_urgent_level();
        if level < kernel.ready.most_urgent_level() {
            defer(kernel, level);
            return None;
        }
        Some(step(kernel))
    })
}

#[inline(always)]
fn defer(kernel: Locked, level: Priority) {
    kernel.alarm().clear();
    raise_expiry(kernel, level, true);
}

/// Call it once, before the first deadline is set.
pub(super) fn start(kernel: Locked) {
    kernel.alarm().clear();
    let expiry = kernel.kernel_thread(KernelThread::Expiry);
    expiry.fifo.set(true);
    // SAFETY: its stack is mapped, and this is its only start.
    unsafe { kernel.prepare(expiry, expiry.stack_top.get(), expire_forever) };
}

extern "C" fn expire_forever(_: usize) -> ! {
    // SAFETY: this is a thread's entry.
    unsafe { begin() };
    loop {
        expire_one();
    }
}

/// Each of its steps is long, and so has a hold of its own.
#[inline(always)]
fn expire_one() -> Option<()> {
    let due = locked(|kernel| {
        HAS_RUNG.get(kernel).set(false);
        let due = Due::find(kernel);
        match due {
            Some(due) if due.level <= current().priority() => return Some(due),
            // It has only just come, and the alarm has moved past it without being answered.
            Some(due) => raise_expiry(kernel, due.level, true),
            None => kernel.hold_shared(current(), Holds::DORMANT),
        }
        kernel.reschedule_shared();
        due
    })?;
    unless_rung(|kernel| {
        kernel.hold_shared(current(), Holds::DORMANT);
        due.hasten(kernel);
    })?;
    propagate(unless_rung(|kernel| {
        let owner = due.is_to_end_wait(kernel).then(|| {
            due.thread.has_expired.set(true);
            kernel.cancel_wait(due.thread, Error::TimedOut)
        })?;
        kernel.postpone_signals();
        owner
    })?);
    unless_rung(|kernel| {
        kernel.postpone_signals();
        if due.thread.has_expired.get() {
            kernel.disarm_timeout(due.thread);
        }
    })
}

/// One step of the thread, unless a more urgent deadline may have come.
#[inline(always)]
fn unless_rung<T>(step: impl FnOnce(Locked) -> T) -> Option<T> {
    locked(|kernel| (!HAS_RUNG.get(kernel).get()).then(|| step(kernel)))
}
