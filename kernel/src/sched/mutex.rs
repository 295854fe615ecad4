//! Locking and unlocking. Without contention, each is one atomic step.

use super::control::propagate;
use super::cores::KEEPS;
use super::inherit::RawMutex;
use super::lock::{Hold, Locked, current, locked, rough_nesting};
use super::record;
use super::shield::Shield;
use super::thread::Priority;
use super::wait::Limit;
use crate::Error;
use crate::arch::atomic::Ordering::Relaxed;
use crate::arch::exclusive;

impl RawMutex {
    #[inline(always)]
    #[track_caller]
    pub fn lock(&self, limit: impl Limit) -> Result<(), Error> {
        if self.lock_fast() { Ok(()) } else { self.lock_slow(limit) }
    }

    /// May fail though the mutex is free, and always does in a handler.
    #[inline(always)]
    pub fn lock_fast(&self) -> bool {
        let (tag, nesting) = (current().tag(), rough_nesting());
        record::take(exclusive::claim(&self.state, tag, nesting), tag, self)
    }

    #[inline(never)]
    #[track_caller]
    pub fn lock_slow(&self, limit: impl Limit) -> Result<(), Error> {
        // A kept core must not wait for the kernel lock just because an interrupt came.
        while KEEPS && self.state.load(Relaxed) == 0 && rough_nesting() == 0 {
            if self.lock_fast() {
                return Ok(());
            }
        }
        loop {
            // A chain that is half walked must not be left so.
            let shield = Shield::raise();
            let hold = Hold::take();
            let kernel = hold.kernel();
            kernel.assert_thread();
            if kernel.take_or_contend(current(), self) {
                return Ok(());
            }
            limit.begin(kernel)?;
            // SAFETY: we borrow the mutex until `sleep` returns, when the wait is over.
            let owner = unsafe { kernel.enqueue_on_mutex(current(), self) };
            kernel.declare_wait(limit.on_cycle());
            drop(hold);
            propagate(owner);

            let hold = Hold::take();
            let kernel = hold.kernel();
            let refused = kernel.refuses_wait(limit.on_cycle());
            // Something may have been asked of us meanwhile. A thread that is queued and
            // not asleep has no deadline, so leave the queue before we see to it.
            let kept_shield = shield.lower_if_quiet(kernel).err();
            let withdrawn = kept_shield.is_some() && current().queue.get().is_some();
            let owner = match (withdrawn, refused) {
                (true, _) => kernel.cancel_wait(current(), Error::Interrupted),
                (_, true) => kernel.cancel_wait(current(), Error::WouldBlock),
                _ => None,
            };
            let outcome = limit.sleep_shared(kernel);
            drop(hold);
            // Spelt out, so that an image with no requests and no detector has neither call.
            if owner.is_some() {
                propagate(owner);
            }
            if let Some(shield) = kept_shield {
                drop(shield);
            }
            if !withdrawn {
                return outcome;
            }
        }
    }

    /// # Safety
    /// The running thread owns the mutex.
    #[inline(always)]
    pub unsafe fn unlock(&self) {
        record::give(self);
        if !exclusive::clear_unless_odd(&self.state) {
            self.unlock_slow();
        }
    }

    /// Unlocks it if the running thread owns it and no one waits. It may fail even so,
    /// and always does in a trace, which must show the unlocking before it happens.
    #[inline(always)]
    pub fn unlock_fast(&self) -> bool {
        !crate::config::observes!(trace) && exclusive::clear_if(&self.state, current().tag())
    }

    #[inline(never)]
    fn unlock_slow(&self) {
        while KEEPS && self.state.load(Relaxed).is_multiple_of(2) {
            if exclusive::clear_unless_odd(&self.state) {
                return;
            }
        }
        locked(|kernel| kernel.hand_over(current(), self));
        propagate(Some(current()));
    }

    /// Unlocks, and leaves its `ceiling`, without switching: for a thread that is about to sleep.
    /// Others have the lock meanwhile, so call `run_delayed_diversion` after the sleep.
    ///
    /// # Safety
    /// The running thread owns the mutex.
    pub unsafe fn unlock_before_sleep(&self, kernel: Locked, ceiling: Option<Priority>) {
        kernel.pause_while_queued();
        record::give(self);
        kernel.hand_over(current(), self);
        if let Some(ceiling) = ceiling {
            current().loans.count(ceiling, -1);
        }
        kernel.pause_while_queued();
        // It waits for no mutex, so the chain ends with it.
        let _ = kernel.refresh(current(), current());
    }
}
