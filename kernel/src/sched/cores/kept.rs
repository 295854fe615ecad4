//! The core that `real_time_core` keeps for real-time threads. Without one, none of this is in
//! the image.
//!
//! It has a second lock, the *local* one, which guards its ready queue, its deadlines, its threads
//! and the semaphores that they wait for. Under a local hold it sleeps, wakes and switches, and
//! never waits for what the other cores do in the kernel.
//!
//! The kernel lock still reaches everything. Another core that holds it adds the local lock when
//! it first touches one of these things, and keeps both to the end of its hold. The kept core need
//! not: whoever else could have the local lock has the kernel's. A local hold never waits for the
//! kernel lock, but lets go first, so the two cannot deadlock.
//!
//! A switch passes on either kind of hold. A thread that left with the whole and is given a local
//! one widens it.

use super::dispatch;
use super::local_lock::LocalLock;
use super::spin_lock;
use crate::config::{KEPT_CORE, observes};
use crate::sched::lock::{Locked, core, current};
use crate::sched::thread::Thread;

/// The kept core's bit, or zero.
pub(super) const KEPT: u32 = KEPT_CORE as u32;
/// Whether the image keeps a core.
pub const KEEPS: bool = KEPT != 0;

pub(super) static LOCAL: LocalLock = LocalLock::new();

/// Whether it is one of `cores`.
#[inline(always)]
#[allow(clippy::bad_bit_mask, reason = "most images keep none")]
pub(super) fn is_among(cores: u32) -> bool {
    cores & KEPT != 0
}

/// Whether this is the kept core. Call it with interrupts masked.
#[inline(always)]
pub fn is_here() -> bool {
    KEEPS && core().bit.get() == KEPT
}

#[inline(always)]
fn has_local_holds() -> bool {
    // These two observers use the kernel's state at every switch and slice.
    is_here() && !observes!(trace_scheduler) && !observes!(shuffle)
}

/// Takes a local hold, if this is the kept core and it has not been summoned.
///
/// # Safety
/// Interrupts are masked, and this core has no hold.
#[inline(always)]
pub unsafe fn try_take(may_be_in_handler: bool) -> bool {
    if !has_local_holds() {
        return false;
    }
    LOCAL.take();
    // A handler neither attends nor switches.
    let suffices = may_be_in_handler && core().nesting.get() != 0
        || !is_among(dispatch::summoned()) && current().place().is_kept();
    if !suffices {
        // SAFETY: nothing has used it.
        unsafe { LOCAL.release() };
    }
    suffices
}

/// For a core that has answered its summons, and has only to switch.
///
/// # Safety
/// The caller expects a local hold from here on.
#[inline(always)]
pub(super) unsafe fn narrow(kernel: Locked) {
    if has_local_holds() && current().place().is_kept() {
        LOCAL.take();
        // SAFETY: the caller's promise.
        unsafe { spin_lock::release_whole(kernel) };
    }
}

/// Call it under the lock, before using what the scheduler knows of another thread.
#[inline(always)]
pub fn reach(thread: &Thread) {
    if KEEPS && !is_here() && thread.place().is_guarded.get() {
        // SAFETY: the scheduler's state is used only under the lock.
        unsafe { Locked::assume() }.reach_kept_core();
    }
}

impl Locked<'_> {
    /// Whether this hold covers only what is the kept core's.
    #[inline(always)]
    pub fn is_local(self) -> bool {
        KEEPS && LOCAL.is_taken_here()
    }

    /// Makes this hold cover what is the kept core's too. Returns whether it did already.
    #[inline(never)]
    pub fn reach_kept_core(self) -> bool {
        let had_it = is_here() || dispatch::note_reach(self);
        if !had_it {
            LOCAL.visit();
        }
        had_it
    }

    /// For a wait in a queue that the local lock guards: the kept core may now touch this thread.
    pub fn join_kept_queue(self) {
        current().place().is_guarded.set(true);
    }

    /// Whether this hold may wake `thread`, which waits in a queue that the local lock guards.
    #[inline(always)]
    pub fn may_wake(self, thread: &Thread) -> bool {
        thread.place().is_kept() || !self.is_local()
    }

    /// Trades a local hold for the kernel lock. Interrupts and others get in between.
    #[inline(always)]
    pub fn widen(self) {
        #[inline(never)]
        fn trade() {
            // SAFETY: a hold is local only if interrupts were open before it, or after a switch,
            // and the caller expects others to have had the lock.
            unsafe {
                LOCAL.release();
                spin_lock::take();
            }
        }
        if self.is_local() {
            trade();
        }
    }
}
