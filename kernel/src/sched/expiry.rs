//! Deadlines, without a tick.
//!
//! Any number of waits may end at one instant, and a handler that woke them all
//! would hold up the most urgent thread. So the alarm starts a kernel thread, at the
//! priority of the most urgent waiter whose time is up. It wakes them one by one, and
//! its priority falls with theirs.
//!
//! If that waiter is the next to run, and no equal of it has a deadline, the alarm wakes it at
//! once, and the kernel thread tidies up behind it. That is for one core: with more, it would
//! wake a second core for each sleep.

use super::calendar::HAS_DATES;
use super::control::propagate;
use super::cores::MANY;
use super::lock::{Locked, Protected, current, locked};
use super::scheduler::{KernelThread, Scheduler};
use super::thread::{Holds, Priority, ThreadRef};
use super::timeouts::NEVER;
use super::wait::{Forever, Limit};
use super::{begin, clock, record};
use crate::Error;
use crate::arch::{self, timer};
use core::cell::Cell;
use core::time::Duration;

/// A limit in nanoseconds since boot.
#[derive(Clone, Copy)]
pub struct Deadline(pub u64);

impl Deadline {
    /// One that is too far away to count becomes never.
    pub fn after(timeout: Duration) -> Self {
        Self(clock::now().saturating_add(clock::nanos(timeout)))
    }

    pub const NEVER: Self = Self(NEVER);
}

impl Limit for Deadline {
    #[inline(always)]
    fn begin(self, kernel: Locked) -> Result<(), Error> {
        Forever.begin(kernel)?;
        if self.0 <= clock::now() { Err(Error::TimedOut) } else { Ok(()) }
    }

    #[inline(never)]
    fn sleep(self, kernel: Locked) -> Result<(), Error> {
        kernel.pause_while_queued();
        self.sleep_shared(kernel)
    }

    /// Its callers have only just taken the lock, so it needs no pause first.
    #[inline(never)]
    fn sleep_shared(self, kernel: Locked) -> Result<(), Error> {
        if ALARM.get(kernel).handler.get().is_none() {
            start(kernel);
        }
        arm(kernel, current(), self.0);
        let outcome = Forever.sleep(kernel);
        // The switch joins the end of another thread's hold to the start of ours, so part them.
        // SAFETY: whoever blocks expects others to have had the lock.
        unsafe { kernel.admit_others() };
        kernel.disarm_after_wait(current());
        kernel.run_delayed_diversion();
        outcome
    }
}

type Refile = fn(Locked, ThreadRef);

struct Alarm {
    deadline: Cell<u64>,
    /// Each core has a timer. The one that last set the alarm rings it.
    core: Cell<usize>,
    /// Set by the first timed wait, so that other images lack this file's code.
    handler: Cell<Option<fn(Locked)>>,
    refile: Cell<Option<Refile>>,
}

static ALARM: Protected<Alarm> = Protected::new(Alarm {
    deadline: Cell::new(0),
    core: Cell::new(0),
    handler: Cell::new(None),
    refile: Cell::new(None),
});

impl Scheduler {
    /// Whether the expiry thread has started. An image with no timed wait knows that it has not.
    #[inline(always)]
    pub(super) fn may_have_expiry(&self) -> bool {
        // SAFETY: the scheduler is reached only under the lock.
        cfg!(test) || ALARM.get(unsafe { Locked::assume() }).handler.get().is_some()
    }
}

#[cold]
fn start(kernel: Locked) {
    ALARM.get(kernel).deadline.set(NEVER);
    ALARM.get(kernel).handler.set(Some(answer_alarm));
    ALARM.get(kernel).refile.set(Some(refile));
    let expiry = kernel.kernel_thread(KernelThread::Expiry);
    expiry.fifo.set(true);
    // SAFETY: its stack is mapped, and this is its only start.
    unsafe { kernel.prepare(expiry, expiry.stack_top.get(), expire_forever) };
}

/// The handler of the alarm timer.
pub fn on_alarm() {
    locked(|kernel| {
        if MANY && ALARM.get(kernel).core.get() != arch::core_index() {
            timer::set_alarm(None);
        } else if let Some(handler) = ALARM.get(kernel).handler.get() {
            handler(kernel);
            kernel.reschedule_shared();
            kernel.postpone_signals();
        }
    });
}

fn arm(kernel: Locked, thread: ThreadRef, deadline: u64) {
    kernel.arm_timeout(thread, deadline);
    ring_by(kernel, deadline);
}

fn ring_by(kernel: Locked, deadline: u64) {
    if deadline < ALARM.get(kernel).deadline.get() {
        set_alarm(kernel, deadline);
    }
}

/// Lets the deadline of `thread`, if it has one, follow a change of its priority.
#[inline(always)]
pub(super) fn follow_priority(thread: ThreadRef) {
    locked(|kernel| {
        if let Some(refile) = ALARM.get(kernel).refile.get() {
            refile(kernel, thread);
        }
    });
}

fn refile(kernel: Locked, thread: ThreadRef) {
    if let Some(deadline) = kernel.refile_timeout(thread) {
        ring_by(kernel, deadline);
    }
}

impl Locked<'_> {
    /// Takes interrupts between joining a queue and setting a deadline, which are both long.
    #[inline(always)]
    pub(super) fn pause_while_queued(self) {
        // SAFETY: a queued thread expects others to have the lock, and to wake it at any time.
        unsafe { self.admit_others() };
    }

    /// Drops the deadline of `thread`. The alarm may then ring once for nothing.
    pub(super) fn disarm(self, thread: ThreadRef) {
        if HAS_DATES {
            thread.awaits_date.set(false);
        }
        self.disarm_timeout(thread);
    }

    /// The same, and moves the alarm if it was for that.
    #[inline(always)]
    fn disarm_after_wait(self, thread: ThreadRef) {
        if HAS_DATES {
            thread.awaits_date.set(false);
        }
        if !thread.has_expired.get()
            && self.disarm_timeout(thread) == Some(ALARM.get(self).deadline.get())
        {
            // SAFETY: whoever blocks expects others to have had the lock.
            unsafe { self.admit_others() };
            // If the expiry thread is ready, it sets the alarm when it has done.
            if !self.kernel_thread(KernelThread::Expiry).is_ready() {
                set_alarm(self, self.timeouts.earliest());
            }
        }
    }

    /// Gives `thread` another deadline, if it still has one.
    pub(super) fn move_deadline(self, thread: ThreadRef, deadline: Deadline) {
        if let Some(level) = thread.timeout_level.get().filter(|_| !thread.has_expired.get()) {
            self.timeouts.set(thread.slot(), level, deadline.0);
            ring_by(self, deadline.0);
        }
    }
}

fn set_alarm(kernel: Locked, deadline: u64) {
    ALARM.get(kernel).deadline.set(deadline);
    if MANY {
        ALARM.get(kernel).core.set(arch::core_index());
    }
    timer::set_alarm((deadline != NEVER).then(|| clock::count_at(deadline)));
}

/// Beside it is the next deadline that a thread of its priority could hold up.
fn most_urgent_due(kernel: Locked) -> (Option<ThreadRef>, u64) {
    let (due, next) = kernel.timeouts.most_urgent_due(clock::now());
    (due.map(super::thread), next)
}

/// Under a thread that is more urgent than every deadline, it does not even look who is due.
/// So that thread sees one short interrupt, however many deadlines pass.
fn answer_alarm(kernel: Locked) {
    let level = kernel.timeouts.most_urgent_level();
    let ahead = if MANY { current() } else { kernel.ready.first() };
    if level < ahead.priority() {
        raise_expiry(kernel, level, true);
        set_alarm(kernel, NEVER);
    } else {
        plan(kernel);
    }
}

/// Wakes the most urgent thread that is due, or puts the expiry thread ahead of everything that
/// it would be ahead of. The expiry thread will itself find the deadlines at and below its priority.
fn plan(kernel: Locked) {
    let (due, next) = most_urgent_due(kernel);
    set_alarm(kernel, next);
    let Some(due) = due else { return };
    // Its deadline may not have followed a change of its priority yet.
    let filed = due.timeout_level.get().unwrap_or(Priority::MIN);
    let wakes_now = !MANY
        && filed == due.priority()
        && filed > kernel.ready.first().priority()
        && kernel.timeouts.has_one_at(filed)
        && !due.has_expired.get()
        && kernel.time_out_quickly(due);
    raise_expiry(kernel, due.priority().max(filed), !wakes_now);
}

fn raise_expiry(kernel: Locked, priority: Priority, overtakes: bool) {
    let expiry = kernel.kernel_thread(KernelThread::Expiry);
    if expiry.is_ready() && priority < expiry.priority() {
        return;
    }
    kernel.hold(expiry, Holds::DORMANT);
    expiry.priority.set(priority);
    expiry.holds.set(Holds::empty());
    record::ready(expiry);
    kernel.ready.push_expiry(expiry, overtakes);
}

extern "C" fn expire_forever(_: usize) -> ! {
    // SAFETY: this is a thread's entry.
    unsafe { begin() };
    loop {
        let (due, level) = locked(|kernel| (most_urgent_due(kernel).0, current().priority()));
        // If a more urgent deadline has come meanwhile, this one can wait for a later round.
        let is_overtaken = || locked(|_| current().priority() > level);
        if let Some(due) = due {
            if is_overtaken() {
                continue;
            }
            propagate(locked(|kernel| {
                // Between the two holds it may have woken, and be in another wait.
                let is_still_due = due.timeout_level.get().is_some()
                    && kernel.timeouts.of(due.slot()) <= clock::now();
                let ends_wait = is_still_due && !due.has_expired.replace(true);
                let owner = ends_wait.then(|| kernel.cancel_wait(due, Error::TimedOut))?;
                kernel.postpone_signals();
                owner
            }));
            if is_overtaken() {
                continue;
            }
            // Leaving a queue and dropping a deadline are both long, so each has its own hold.
            locked(|kernel| {
                kernel.postpone_signals();
                due.has_expired.get().then(|| kernel.disarm_timeout(due))
            });
        }
        locked(|kernel| {
            kernel.hold(current(), Holds::DORMANT);
            plan(kernel);
            kernel.reschedule_shared();
        });
    }
}
