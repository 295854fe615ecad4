//! Ends the timed waits that begin on the kept core, with its own timer. So they depend neither on
//! the kernel lock nor on a core being free for the expiry thread.
//!
//! The handler ends them itself, the most urgent first. The alarm is silent for those that are
//! less urgent than the running thread, and rings when that is no longer so.

use super::kept::{self, KEEPS, KEPT};
use super::kept_deadlines::{Deadlines, Filing};
use super::{dispatch, spin_lock};
use crate::Error;
use crate::arch::timer;
use crate::sched::clock;
use crate::sched::control::propagate;
use crate::sched::lock::{Hold, Locked, Protected, core, current, locked};
use crate::sched::scheduler::THREAD_COUNT;
use crate::sched::thread::{Levels, Priority, Thread, ThreadRef};
use crate::sched::timeouts::NEVER;
use crate::sched::wait::{Forever, Limit};
use core::cell::Cell;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A count that has passed.
const AT_ONCE: u64 = 0;

/// The local lock guards it.
#[repr(C)]
struct Alarm {
    /// The priorities that may have a deadline before the timer's.
    unwatched: Cell<Levels>,
    deadlines: Deadlines,
}

static ALARM: Protected<Alarm> =
    Protected::new(Alarm { unwatched: Cell::new(0), deadlines: Deadlines::new() });

/// By slot: it may have a deadline here. Only a thread sets its own, so other cores can tell
/// without the local lock that it has none.
static FILED: [AtomicBool; THREAD_COUNT] = [const { AtomicBool::new(false) }; _];
/// Some thread has one.
static IN_USE: AtomicBool = AtomicBool::new(false);

/// Sleeps until the queued thread's wait ends, on the kept core.
#[inline(never)]
pub fn sleep(kernel: Locked, deadline: u64) -> Result<(), Error> {
    let (thread, is_local) = (current(), kernel.is_local());
    file(kernel, thread, Filing { deadline, level: thread.priority(), is_local });
    // One that waits for a mutex has lowered its shield, and must not stop with a loan out.
    if thread.wanted.get().is_none() {
        kernel.pause_while_queued();
    }
    let outcome = Forever.sleep(kernel);
    // SAFETY: whoever blocks expects others to have had the lock, and gets the kind that it had.
    unsafe { spin_lock::admit_others(is_local) };
    disarm(kernel, thread);
    thread.awaits_date.set(false);
    kernel.run_delayed_diversion();
    outcome
}

#[inline(never)]
fn file(kernel: Locked, thread: ThreadRef, filing: Filing) {
    let alarm = ALARM.get(kernel);
    alarm.deadlines.insert(thread, filing);
    alarm.unwatched.set(alarm.unwatched.get() | filing.level.bit());
    FILED[thread.slot()].store(true, Relaxed);
    IN_USE.store(alarm.deadlines.levels() != 0, Relaxed);
}

#[inline(never)]
fn unfile(kernel: Locked, thread: &Thread) {
    let deadlines = &ALARM.get(kernel).deadlines;
    deadlines.remove(thread);
    FILED[thread.slot()].store(false, Relaxed);
    IN_USE.store(deadlines.levels() != 0, Relaxed);
}

/// Whether `thread` may have a deadline here. If so, the hold reaches the kept core from now on.
#[inline(always)]
fn is_filed(kernel: Locked, thread: &Thread) -> bool {
    let is_filed = KEEPS && FILED[thread.slot()].load(Relaxed);
    if is_filed {
        kernel.reach_kept_core();
    }
    is_filed
}

#[inline(always)]
pub fn deadline_of(kernel: Locked, thread: &Thread) -> Option<u64> {
    let filing = is_filed(kernel, thread).then(|| ALARM.get(kernel).deadlines.of(thread))?;
    filing.map(|filing| filing.deadline)
}

/// Drops the deadline of `thread`, if it is here. The alarm may then ring once for nothing.
#[inline(always)]
pub fn disarm(kernel: Locked, thread: &Thread) {
    if is_filed(kernel, thread) {
        unfile(kernel, thread);
    }
}

/// If `thread` has a deadline here, files it or `another` anew, after a change of priority or affinity.
#[inline(always)]
pub fn refile(kernel: Locked, thread: ThreadRef, another: Option<u64>) {
    if is_filed(kernel, thread)
        && let Some(filing) = ALARM.get(kernel).deadlines.of(thread)
    {
        unfile(kernel, thread);
        let deadline = another.unwrap_or(filing.deadline);
        // No thread of the kept core may hold up one that has left it.
        let level = if thread.place().is_kept() { thread.priority() } else { Priority::MAX };
        file(kernel, thread, Filing { deadline, level, ..filing });
        if !kept::is_here() {
            dispatch::summon_to_attend(KEPT);
        }
    }
}

/// It needs no lock, but only under the local one does the answer last.
#[inline(always)]
pub(super) fn has_deadlines() -> bool {
    KEEPS && IN_USE.load(Relaxed)
}

/// Call it on the kept core whenever its thread or that one's priority may have changed.
#[inline(always)]
pub(super) fn review(kernel: Locked) {
    let alarm = ALARM.get(kernel);
    let watched = alarm.deadlines.levels() & dispatch::levels_to_watch(kernel);
    if alarm.unwatched.get() & watched != 0 {
        timer::move_alarm(AT_ONCE);
    }
    timer::enable_alarm(watched != 0);
}

/// The handler of the kept core's alarm timer. It ends one wait, or else sets the alarm. Until it
/// has done that the alarm goes on ringing, so it can leave off at any step.
#[inline(never)]
pub fn on_alarm() -> Option<()> {
    let (now, mut next) = (clock::now(), NEVER);
    let mut levels = step(|kernel| {
        let watched = ALARM.get(kernel).deadlines.levels() & dispatch::levels_to_watch(kernel);
        ALARM.get(kernel).unwatched.set(!watched);
        timer::move_alarm(AT_ONCE);
        watched
    })?;
    while levels != 0 {
        let level = Priority::highest_of_some(levels);
        let (thread, deadline) = earliest_at(level)?;
        if deadline <= now {
            return expire(thread, deadline);
        }
        (next, levels) = (next.min(deadline), levels & !level.bit());
    }
    let count = clock::count_at(next);
    step(|kernel| (timer::move_alarm(count), review(kernel)).0)
}

/// A thread that another interrupt has woken waits for this handler, and so for no further step.
/// Between two steps another core may change anything.
#[inline(always)]
fn step<T>(work: impl FnOnce(Locked) -> T) -> Option<T> {
    if core().switch_due.get() != 0 {
        return None;
    }
    let hold = Hold::take_local();
    let outcome = work(hold.kernel());
    hold.end();
    Some(outcome)
}

/// It takes a step for each.
#[inline(always)]
fn earliest_at(level: Priority) -> Option<(ThreadRef, u64)> {
    let (mut earliest, mut next) = (None::<(ThreadRef, u64)>, None);
    loop {
        next = step(|kernel| {
            let deadlines = &ALARM.get(kernel).deadlines;
            let thread = next.or(deadlines.first_at(level))?;
            let deadline = deadlines.of(thread).filter(|it| it.level == level)?.deadline;
            if earliest.is_none_or(|(_, earliest)| deadline <= earliest) {
                earliest = Some((thread, deadline));
            }
            (deadline != NEVER).then(|| deadlines.after(thread))
        })??;
        if next.is_none() {
            return earliest;
        }
    }
}

#[inline(always)]
fn expire(due: ThreadRef, deadline: u64) -> Option<()> {
    let filing =
        |kernel: Locked| ALARM.get(kernel).deadlines.of(due).filter(|it| it.deadline == deadline);
    let has_ended = step(|kernel| {
        let is_enough = filing(kernel)?.is_local && kernel.may_wake(due);
        if is_enough {
            kernel.time_out_plain_wait(due);
        }
        Some(is_enough)
    })??;
    if !has_ended {
        propagate(locked(|kernel| {
            filing(kernel).and_then(|_| kernel.cancel_wait(due, Error::TimedOut))
        }));
    }
    step(|kernel| filing(kernel).map(|_| unfile(kernel, due)));
    core().switch_due.set(1);
    Some(())
}
