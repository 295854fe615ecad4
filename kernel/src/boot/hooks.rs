//! Where each of the calls in [`Hooks`] goes.

use super::halt;
use crate::fs;
use crate::sched::{Above, Hooks, Locked, ThreadRef};
use crate::system::{crash, trace};

impl Hooks for Above {
    #[inline(always)]
    fn misuse(message: &str) -> ! {
        crash::misuse(message)
    }

    #[inline(always)]
    fn deadlock(kernel: Locked, heading: &str) -> ! {
        crash::deadlock(kernel, heading)
    }

    #[inline(always)]
    fn trace_switch(kernel: Locked, next: ThreadRef) {
        trace::switch(kernel, next);
    }

    #[cfg(feature = "crates-c")]
    unsafe fn adopt_thread() {
        // SAFETY: the caller's promise.
        unsafe { crate::posix::crates::adopt_thread() };
    }

    #[inline(always)]
    fn flush_application() {
        halt::flush_application();
    }

    #[inline(always)]
    fn wind_down(status: i32) -> i32 {
        halt::wind_down(status)
    }

    #[cfg(feature = "update")]
    fn stays_for_updates(status: i32) -> bool {
        crate::update::outlives_applications(status)
    }

    #[cfg(feature = "update")]
    fn settle(status: i32) -> i32 {
        halt::settle(status)
    }

    #[inline(always)]
    fn salvage() {
        fs::after_crash();
    }
}
