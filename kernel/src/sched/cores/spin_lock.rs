//! The part of the kernel lock that keeps other cores out.
//!
//! A core holds it exactly while a `Hold` masks its interrupts, through switches
//! too. So only the outermost hold takes it, and no holder is ever preempted.
//! Taking it has a DMB after, and giving it up a DMB before: everything that the
//! lock guards is ordered by those two. That includes device registers, which are mapped
//! as shareable, and a thread's stack and saved registers when it moves to another core.

use super::dispatch;
use crate::arch;
use crate::sched::lock::{Locked, core};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use spin::mutex::SpinMutex;

static LOCK: SpinMutex<()> = SpinMutex::new(());
/// Its holder is making a last report, and will never give it up. It guards no data.
static FROZEN: AtomicBool = AtomicBool::new(false);

/// # Safety
/// Interrupts are masked, the MMU is on, and this core does not hold it.
pub unsafe fn take_quietly() {
    loop {
        if let Some(guard) = LOCK.try_lock() {
            core::mem::forget(guard);
            core().holds_lock.set(true);
            return;
        }
        // Reading keeps the cache line shared until there is a chance.
        while LOCK.is_locked() {
            park_if_frozen();
            arch::pause();
        }
    }
}

/// Stops this core for good if another is making a last report.
#[inline(always)]
pub fn park_if_frozen() {
    if FROZEN.load(Relaxed) {
        dispatch::park();
    }
}

/// Also does what other cores have asked of the running thread, which may switch.
///
/// # Safety
/// As for [`take_quietly`], and an interrupt could have come just before.
#[inline(never)]
pub unsafe fn take() {
    // SAFETY: the caller's promise, after which the lock is held.
    unsafe {
        take_quietly();
        dispatch::attend(Locked::assume());
    }
}

/// # Safety
/// This core holds it, and uses nothing that it guards until it does again.
#[inline(never)]
pub unsafe fn release() {
    // SAFETY: the caller's promise.
    unsafe {
        let cores = dispatch::cores_to_signal(Locked::assume());
        core().holds_lock.set(false);
        LOCK.force_unlock();
        dispatch::signal(cores);
    }
}

/// Takes it for good, and stops the other cores. If another came first, stops this one.
///
/// # Safety
/// Interrupts are masked for good.
pub unsafe fn freeze() {
    // Until the others run there is no one to keep out, and perhaps no MMU to do it with.
    let others = dispatch::online().bits() & !(1 << arch::core_index());
    if others != 0 {
        if !core().holds_lock.get() {
            // SAFETY: the caller's promise, and the test above.
            unsafe { take_quietly() };
        }
        FROZEN.store(true, Relaxed);
        // The signal's barriers bring them the news.
        dispatch::signal(others);
    }
}
