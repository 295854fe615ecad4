//! One copy of the steps that fast paths inline, for all the paths that are not fast.
//! A call costs a few instructions, and a copy up to 200 bytes.

use super::cores::kept;
use super::lock::{Locked, current};
use super::ready::Ready;
use super::record;
use super::scheduler::Scheduler;
use super::thread::{Holds, ThreadRef};
use super::wait::{Forever, Limit};
use super::wait_queue::WaitQueue;

impl Ready {
    #[inline(never)]
    pub(super) fn push_back_shared(&self, thread: ThreadRef) {
        self.push_back(thread);
    }

    #[inline(never)]
    pub(super) fn remove_shared(&self, thread: ThreadRef) {
        self.remove(thread);
    }
}

impl Scheduler {
    /// As `hold`.
    #[inline(never)]
    pub(super) fn hold_shared(&self, thread: ThreadRef, reason: Holds) {
        kept::reach(thread);
        record::held(thread);
        if thread.holds.replace(thread.holds.get() | reason).is_empty() {
            self.ready.remove_shared(thread);
        }
    }

    /// As `release`.
    #[inline(always)]
    pub(super) fn release_shared(&self, thread: ThreadRef, reason: Holds) {
        kept::reach(thread);
        if thread.holds.replace(thread.holds.get().difference(reason)) == reason {
            record::ready(thread);
            self.ready.push_back_shared(thread);
        }
    }

    #[inline(never)]
    pub fn wake_first_shared(&self, queue: &WaitQueue) -> Option<ThreadRef> {
        let thread = queue.first()?;
        queue.remove(thread);
        thread.queue.set(None);
        thread.outcome.set(Ok(()));
        self.release_shared(thread, Holds::ASLEEP);
        Some(thread)
    }
}

impl Locked<'_> {
    #[inline(never)]
    pub fn reschedule_shared(self) {
        self.reschedule();
    }

    #[inline(never)]
    pub fn free_slot_shared(self, thread: ThreadRef) {
        self.free_slot(thread);
    }

    /// As `wait` with no limit, for a caller that knows it is a thread.
    pub fn wait_shared(self, queue: &WaitQueue) {
        // SAFETY: we borrow the queue until `sleep` returns, when the wait is over.
        unsafe { self.enqueue_shared(current(), queue) };
        let _ = Forever.sleep_shared(self);
    }
}
