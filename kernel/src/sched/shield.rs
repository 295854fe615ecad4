//! Keeps a thread from being stopped, suspended or diverted while it is inside the kernel.

use super::divert::CAN_DIVERT;
use super::lock::{Locked, current, in_handler, locked};
use super::thread::{Holds, Pending};
use core::marker::PhantomData;

/// While one is up, requests to stop, suspend or divert the thread wait in its PCB.
/// Handlers cannot be stopped, so there it does nothing.
pub struct Shield(PhantomData<*const ()>);

impl Shield {
    #[inline(never)]
    pub fn raise() -> Self {
        if !in_handler() {
            locked(|_| current().shields.update(|shields| shields + 1));
        }
        Self(PhantomData)
    }

    /// The same for a thread that has the lock.
    pub fn raise_held(_: Locked) -> Self {
        current().shields.update(|shields| shields + 1);
        Self(PhantomData)
    }

    /// Drops it for a thread that has the lock, and switches only if a request waits.
    pub(super) fn lower_held(self, kernel: Locked) {
        if let Err(shield) = self.lower_if_quiet(kernel) {
            core::mem::forget(shield);
            lower(kernel);
        }
    }

    /// Takes back a shield that was passed to `mem::forget`.
    ///
    /// # Safety
    /// The running thread forgot one, and has not taken it back yet.
    pub unsafe fn recover() -> Self {
        Self(PhantomData)
    }

    /// Lowers it without letting go of the lock, unless that would set off a request.
    pub(super) fn lower_if_quiet(self, _: Locked) -> Result<(), Self> {
        let thread = current();
        if thread.is_asked(Pending::CANCEL.complement()) && thread.shields.get() == 1 {
            return Err(self);
        }
        thread.shields.update(|shields| shields - 1);
        core::mem::forget(self);
        Ok(())
    }
}

impl Drop for Shield {
    fn drop(&mut self) {
        if !in_handler() {
            locked(lower);
        }
    }
}

/// Lowering the last one does what has been asked of the thread.
fn lower(kernel: Locked) {
    let thread = current();
    if thread.shields.replace(thread.shields.get() - 1) == 1 {
        if thread.is_stopping() {
            kernel.stop_running();
        }
        if thread.is_asked(Pending::SUSPEND) {
            thread.take_request(Pending::SUSPEND);
            kernel.hold_shared(thread, Holds::SUSPENDED);
        }
        if CAN_DIVERT && thread.pending.get().contains(Pending::DIVERT) {
            // A thread that was just suspended is diverted when it resumes.
            kernel.reschedule_shared();
            kernel.run_diversion();
        }
    }
    kernel.reschedule_shared();
}
