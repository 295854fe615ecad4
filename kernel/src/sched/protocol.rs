//! What C's mutexes need beside inheritance: to do without it, and ceilings.

use super::inherit::RawMutex;
use super::lock::{Locked, current, locked};
use super::thread::{Priority, ThreadRef};

impl RawMutex {
    /// Locks it if it is free. Unlike `lock_fast`, it never fails for no reason.
    pub fn try_lock(&self) -> bool {
        self.lock_fast()
            || locked(|kernel| {
                kernel.assert_thread();
                kernel.take_or_contend(current(), self)
            })
    }

    /// From now on, its waiters lend the owner nothing.
    pub fn withhold_loans(&self, _: Locked) {
        self.withholds.set(true);
    }

    pub fn first_waiter(&self, _: Locked) -> Option<ThreadRef> {
        self.waiters.first()
    }
}

impl Locked<'_> {
    /// Keeps the running thread at `ceiling` or above, until `leave_ceiling`.
    pub fn enter_ceiling(self, ceiling: Priority) {
        self.count_ceiling(ceiling, 1);
    }

    /// Follow it with `reschedule`.
    pub fn leave_ceiling(self, ceiling: Priority) {
        self.count_ceiling(ceiling, -1);
    }

    fn count_ceiling(self, ceiling: Priority, change: i16) {
        self.assert_thread();
        let thread = current();
        thread.loans.count(ceiling, change);
        // It runs, so it waits for no mutex and the chain ends with it.
        let _ = self.refresh(thread, thread);
    }
}
