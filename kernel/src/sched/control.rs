//! Suspending, resuming and changing the priority of a thread.

use super::cores::kept;
use super::lock::{Locked, core, current, in_handler, locked};
use super::shield::Shield;
use super::thread::{Holds, Pending, Priority, Thread, ThreadRef};
use crate::Error;

/// Carries a change of priority along a chain of mutex owners, one for each
/// hold of the lock.
pub(super) fn propagate(mut next: Option<ThreadRef>) {
    while let Some(thread) = next {
        next = locked(|kernel| {
            let next = kernel.refresh(thread, current());
            kernel.reschedule_shared();
            next
        });
        super::deadline::follow_priority(thread);
    }
}

impl Locked<'_> {
    /// What [`set_floor`](Self::set_floor) was last given.
    #[cfg(feature = "async")]
    pub fn floor(self) -> Priority {
        current().floor.get()
    }

    /// Makes the running thread at least as urgent as `floor`.
    pub fn set_floor(self, floor: Priority) {
        let thread = current();
        thread.floor.set(floor);
        // It runs, so it waits for no mutex and the chain ends with it.
        let _ = self.refresh(thread, thread);
    }

    /// Leaves `request` with `thread`, and ends its wait if that allows it. Returns
    /// the thread to refresh.
    #[must_use]
    pub(super) fn request(self, thread: ThreadRef, request: Pending) -> Option<ThreadRef> {
        kept::reach(thread);
        thread.ask(request);
        let ends_wait = thread.interrupted_by.get().contains(request);
        ends_wait.then(|| self.cancel_wait(thread, Error::Interrupted))?
    }

    #[inline(always)]
    pub fn suspend(self, thread: ThreadRef) {
        let core = core();
        if thread == core.current() && core.nesting.get() | u32::from(thread.shields.get()) == 0 {
            // It is running, so this is its only hold.
            thread.holds.set(Holds::SUSPENDED);
            self.switch(core, thread, self.ready.successor(thread));
        } else {
            self.suspend_other_or_later(thread);
        }
    }

    #[inline(never)]
    fn suspend_other_or_later(self, thread: ThreadRef) {
        if thread.shields.get() == 0 {
            self.hold(thread, Holds::SUSPENDED);
            self.reschedule();
        } else {
            thread.ask(Pending::SUSPEND);
        }
    }

    #[inline(always)]
    pub fn resume(self, thread: ThreadRef) {
        kept::reach(thread);
        if thread.holds.get() != Holds::SUSPENDED {
            // It is not suspended yet, or something else holds it too: no queue changes.
            thread.take_request(Pending::SUSPEND);
            return thread.holds.update(|holds| holds.difference(Holds::SUSPENDED));
        }
        self.release(thread, Holds::SUSPENDED);
        self.reschedule();
    }
}

impl Thread {
    /// Fails unless the thread that had `id` still runs in this slot.
    #[inline(always)]
    pub fn check(&self, _: Locked, id: u64) -> Result<(), Error> {
        if self.id.get() == id && self.is_running() { Ok(()) } else { Err(Error::NoSuchThread) }
    }

    pub fn set_base_priority(&'static self, id: u64, priority: Priority) -> Result<(), Error> {
        let _shield = Shield::raise();
        let set_floor = |kernel: Locked, floor| {
            if !in_handler() {
                kernel.set_floor(floor);
            }
        };
        locked(|kernel| {
            self.check(kernel, id)?;
            // Walk the chain as urgently as the threads in it.
            set_floor(kernel, self.priority().max(priority));
            self.base.set(priority);
            Ok(())
        })?;
        propagate(Some(self));
        locked(|kernel| {
            set_floor(kernel, Priority::MIN);
            kernel.reschedule_shared();
        });
        Ok(())
    }
}
