//! Keeps a thread from being stopped or suspended while it is inside the kernel.

use super::control::propagate;
use super::lock::{Locked, current, in_handler, locked};
use super::thread::{Holds, Pending};
use crate::Error;
use core::marker::PhantomData;

/// While one is up, requests to stop or suspend the thread wait in its PCB.
/// Handlers cannot be stopped, so there it does nothing.
pub struct Shield(PhantomData<*const ()>);

impl Shield {
    pub fn raise() -> Self {
        if !in_handler() {
            locked(|_| current().shields.update(|shields| shields + 1));
        }
        Self(PhantomData)
    }

    /// Takes back a shield that was passed to `mem::forget`.
    ///
    /// # Safety
    /// The running thread forgot one, and has not taken it back yet.
    pub unsafe fn recover() -> Self {
        Self(PhantomData)
    }
}

impl Drop for Shield {
    fn drop(&mut self) {
        if !in_handler() && !locked(lower) {
            stop_running_thread();
        }
    }
}

/// Lowers a shield, unless the thread has to stop instead.
fn lower(kernel: Locked) -> bool {
    let thread = current();
    if thread.shields.get() == 1 {
        if thread.is_stopping() {
            return false;
        }
        if thread.pending.replace(Pending::empty()).contains(Pending::SUSPEND) {
            kernel.hold(thread, Holds::SUSPENDED);
        }
    }
    thread.shields.update(|shields| shields - 1);
    kernel.reschedule();
    true
}

#[cold]
fn stop_running_thread() -> ! {
    let thread = current();
    propagate(locked(|kernel| kernel.cancel_wait(thread, Error::Interrupted)));
    locked(|kernel| kernel.stop_running())
}
