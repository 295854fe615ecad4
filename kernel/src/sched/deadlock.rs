//! Finds a cycle of waits as it closes, and notices when nothing can wake any thread.
//!
//! A thread that waits without limit for a mutex or a join first joins the queue, and then
//! follows the chain of threads that it waits for. Of those in a cycle, the last to join
//! sees all the others. It takes one step for each hold of the lock, so the chain may change
//! meanwhile. But a waiting thread neither gains nor releases anything: if no such wait began
//! and none was cut short during the walk, each link that it saw was there at the start.

use super::cores::{self, MANY};
use super::lock::{Locked, current};
use super::scheduler::{Scheduler, THREAD_COUNT};
use super::thread::ThreadRef;
use super::wait::Limit;
use super::wait_queue::WaitQueue;
use super::{Above, Hooks};
use crate::Error;
use crate::config::settings;

/// What a wait does if it closes a cycle.
#[derive(Clone, Copy, PartialEq)]
pub enum OnCycle {
    /// It can end in another way, and so is no part of one.
    Wait,
    Report,
    /// It ends with [`Error::WouldBlock`].
    Refuse,
}

impl Scheduler {
    /// Makes every walk that is under way untrustworthy.
    #[inline(always)]
    pub(super) fn disturb_walks(&self) {
        if settings().detect_deadlocks {
            self.changes.update(|changes| changes.wrapping_add(1));
        }
    }
}

impl Locked<'_> {
    /// Call it in the hold in which the running thread is queued on a mutex or a join.
    #[inline(always)]
    pub(super) fn declare_wait(self, on_cycle: OnCycle) {
        if settings().detect_deadlocks {
            current().waits_endlessly.set(on_cycle != OnCycle::Wait);
            self.disturb_walks();
        }
    }

    /// Whether the running thread's wait must be refused. Others have the lock meanwhile.
    #[inline(always)]
    pub(super) fn refuses_wait(self, on_cycle: OnCycle) -> bool {
        let closes =
            settings().detect_deadlocks && on_cycle != OnCycle::Wait && self.closes_cycle();
        if closes && on_cycle == OnCycle::Report {
            Above::deadlock(self, "\ndeadlock\n");
        }
        closes
    }

    #[inline(never)]
    fn closes_cycle(self) -> bool {
        'walk: loop {
            let (changes, mut thread) = (self.changes.get(), current());
            // The chain may lead into a cycle that is another thread's to report.
            for _ in 0..THREAD_COUNT {
                let Some(next) = self.blocker(thread) else { break };
                if next == current() {
                    if changes == self.changes.get() {
                        return true;
                    }
                    continue 'walk;
                }
                if !next.waits_endlessly.get() {
                    break;
                }
                thread = next;
                // SAFETY: whoever blocks expects others to have had the lock.
                unsafe { self.admit_others() };
            }
            return false;
        }
    }

    /// Blocks until `thread`, which is running, has ended.
    #[inline(always)]
    #[track_caller]
    pub fn wait_for_end(self, thread: ThreadRef, limit: impl Limit) -> Result<(), Error> {
        self.wait_after(&thread.joiners, limit, || {
            self.declare_wait(limit.on_cycle());
            // Only a thread that waits can be in a cycle. A signal ends a C thread's join, so
            // its handler never finds it still in the queue.
            if thread.queue.get().is_some() {
                self.refuses_wait(limit.on_cycle());
            }
        })
    }

    /// Counts what may wake a thread at any time: an application's interrupt handlers, and
    /// the waits that a device ends.
    #[inline(always)]
    pub fn count_wakers(self, change: i32) {
        if settings().detect_deadlocks {
            self.wakers.update(|wakers| wakers + change);
        }
    }

    /// As `wait`, for one that a driver's handler ends and that may have no deadline.
    #[inline(always)]
    #[track_caller]
    pub fn wait_for_device(self, queue: &WaitQueue, limit: impl Limit) -> Result<(), Error> {
        self.as_waker(|| self.wait(queue, limit))
    }

    /// Runs `wait`, which something outside the system may end at any time.
    #[inline(always)]
    pub fn as_waker<T>(self, wait: impl FnOnce() -> T) -> T {
        if !settings().detect_deadlocks {
            return wait();
        }
        let thread = current();
        thread.is_waker.set(true);
        self.count_wakers(1);
        let outcome = wait();
        self.forget_waker(thread);
        outcome
    }

    /// Also for a thread that may never return from such a wait: it is stopped or diverted.
    #[inline(always)]
    pub(super) fn forget_waker(self, thread: ThreadRef) {
        if settings().detect_deadlocks {
            self.count_wakers(-i32::from(thread.is_waker.take()));
        }
    }

    /// For the idle thread, which runs only while its core has nothing else.
    #[inline(always)]
    pub(super) fn report_if_stuck(self) {
        if self.wakers.get() == 0
            && (self.timeouts.is_empty() || self.has_new_routine())
            && (!MANY || cores::is_stuck(self))
            && (self.timeouts.is_empty() || self.has_only_routine_deadlines())
        {
            Above::deadlock(self, "\ndeadlock: all blocked\n");
        }
    }
}
