//! The waiter's side of a timed wait: setting a deadline, moving it and dropping it.

use super::calendar::HAS_DATES;
use super::cores::{self, MANY, kept, kept_alarm};
use super::lock::{Locked, Protected, current, locked};
use super::scheduler::{KernelThread, Scheduler};
use super::thread::ThreadRef;
use super::timeouts::NEVER;
use super::wait::{Forever, Limit};
use super::{clock, expiry};
use crate::Error;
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
    fn is_local(self) -> bool {
        true
    }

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
        if kept::is_here() {
            return kept_alarm::sleep(kernel, self.0);
        }
        if ON_ALARM.get(kernel).get().is_none() {
            start(kernel);
        }
        kernel.arm_timeout(current(), self.0);
        // One that waits for a mutex has lowered its shield, and must not stop with a loan out.
        if current().wanted.get().is_none() {
            kernel.pause_while_queued();
        }
        kernel.alarm().ring_by(self.0);
        let outcome = Forever.sleep(kernel);
        // The switch joins the end of another thread's hold to the start of ours, so part them.
        // SAFETY: whoever blocks expects others to have had the lock.
        unsafe { kernel.admit_others() };
        kernel.disarm_after_wait(current());
        kernel.run_delayed_diversion();
        outcome
    }
}

/// Set by the first timed wait, so that other images lack the code.
type Hook<F> = Protected<Cell<Option<F>>>;
static ON_ALARM: Hook<fn()> = Protected::new(Cell::new(None));
static REFILE: Hook<fn(Locked, ThreadRef)> = Protected::new(Cell::new(None));

#[cold]
fn start(kernel: Locked) {
    ON_ALARM.get(kernel).set(Some(expiry::answer_alarm));
    REFILE.get(kernel).set(Some(refile));
    expiry::start(kernel);
}

impl Scheduler {
    /// Whether the expiry thread has started. An image with no timed wait knows that it has not.
    #[inline(always)]
    pub(super) fn may_have_expiry(&self) -> bool {
        // SAFETY: the scheduler is reached only under the lock.
        cfg!(test) || ON_ALARM.get(unsafe { Locked::assume() }).get().is_some()
    }
}

/// The handler of the alarm timer.
pub fn on_alarm() {
    if kept::is_here() {
        kept_alarm::on_alarm();
    } else if MANY {
        cores::bell::on_alarm();
    } else {
        answer_alarm();
    }
}

#[inline(always)]
pub(super) fn answer_alarm() {
    if let Some(answer) = locked(|kernel| ON_ALARM.get(kernel).get()) {
        answer();
    }
}

/// Lets the deadline of `thread`, if it has one, follow a change of its priority.
#[inline(always)]
pub(super) fn follow_priority(thread: ThreadRef) {
    locked(|kernel| {
        kept_alarm::refile(kernel, thread, None);
        if let Some(refile) = REFILE.get(kernel).get() {
            refile(kernel, thread);
        }
    });
}

fn refile(kernel: Locked, thread: ThreadRef) {
    if let Some(deadline) = kernel.refile_timeout(thread) {
        kernel.alarm().ring_by(deadline);
    }
}

impl Locked<'_> {
    /// Takes interrupts between the long steps from joining a queue to sleeping.
    #[inline(always)]
    pub(super) fn pause_while_queued(self) {
        // SAFETY: a queued thread expects others to have the lock, and to wake it at any time.
        unsafe { self.admit_others() };
    }

    /// Drops the deadline of `thread`, and returns it. The alarm may then ring once for nothing.
    #[inline(always)]
    pub(super) fn disarm(self, thread: ThreadRef) -> Option<u64> {
        forget_date(thread);
        kept_alarm::disarm(self, thread);
        self.disarm_timeout(thread)
    }

    /// The same, and moves the alarm if it was for that. One that has expired is left to the
    /// expiry thread.
    #[inline(always)]
    fn disarm_after_wait(self, thread: ThreadRef) {
        if thread.has_expired.get() {
            forget_date(thread);
        } else if self.disarm(thread) == Some(self.alarm().deadline()) {
            // SAFETY: whoever blocks expects others to have had the lock.
            unsafe { self.admit_others() };
            // If the expiry thread is ready, it sets the alarm when it has done.
            if !self.kernel_thread(KernelThread::Expiry).is_ready() {
                self.alarm().set(self.timeouts.earliest());
            }
        }
    }

    /// Gives `thread` another deadline, if it still has one.
    pub(super) fn move_deadline(self, thread: ThreadRef, deadline: Deadline) {
        kept_alarm::refile(self, thread, Some(deadline.0));
        if let Some(level) = thread.timeout_level.get().filter(|_| !thread.has_expired.get()) {
            self.timeouts.set(thread.slot(), level, deadline.0);
            self.alarm().ring_by(deadline.0);
        }
    }
}

#[inline(always)]
fn forget_date(thread: ThreadRef) {
    if HAS_DATES {
        thread.awaits_date.set(false);
    }
}
