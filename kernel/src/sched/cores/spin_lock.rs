//! The part of the kernel lock that keeps other cores out.
//!
//! A core holds it exactly while a `Hold` masks its interrupts, through switches
//! too. So only the outermost hold takes it, and no holder is ever preempted.
//! Taking it has a DMB after, and giving it up a DMB before: everything that the
//! lock guards is ordered by those two. That includes device registers, which are mapped
//! as shareable, and a thread's stack and saved registers when it moves to another core.
//!
//! Cores that wait get it in turn, and those that answer an interrupt before the others. A core
//! takes interrupts while it waits, which a ticket would not allow: if its turn comes meanwhile,
//! the others soon pass it over. `OWNER` alone keeps them apart, so the rest needs no barrier.

use super::dispatch;
use crate::arch::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use crate::arch::{self, exclusive};
use crate::sched::lock::{Locked, core};

/// The address of the holder's `Core`, or zero.
static OWNER: AtomicU32 = AtomicU32::new(0);
/// A bit for each core that waits, and `URGENT` bits higher for those that answer an interrupt.
static WAITING: AtomicU32 = AtomicU32::new(0);
const URGENT: u32 = 8;
/// The bit of the last plain waiter to get it, and that of the last urgent one.
static SERVED: [AtomicU32; 2] = [const { AtomicU32::new(0) }; _];
/// Its holder is making a last report, and will never give it up. It guards no data.
static FROZEN: AtomicBool = AtomicBool::new(false);

/// How often a waiter looks at the free lock before it passes over the core whose turn it is.
const PATIENCE: u32 = 16;

/// Who asks for the lock.
#[derive(Clone, Copy, PartialEq)]
pub enum Asker {
    /// A thread or a handler that had interrupts open.
    Interruptible,
    /// The end of an interrupt, a core's boot, or a last report.
    Masked,
}

/// Of the `cores`, the first after `last`, going round.
#[inline(always)]
pub(super) fn next_in_turn(cores: u32, last: u32) -> u32 {
    let later = cores & !(last << 1).wrapping_sub(1);
    let round = if later == 0 { cores } else { later };
    round & round.wrapping_neg()
}

#[inline(always)]
fn change_waiting(next: impl Fn(u32) -> u32) {
    let _ = WAITING.fetch_update(Relaxed, Relaxed, |waiting| Some(next(waiting)));
}

#[inline(always)]
fn own_name() -> u32 {
    arch::core_pointer().addr() as u32
}

/// It fails if another core waits.
#[inline(always)]
fn try_take() -> bool {
    exclusive::claim(&OWNER, own_name(), WAITING.load(Relaxed))
}

#[cold]
#[inline(never)]
unsafe fn wait_for_turn(asker: Asker) {
    let mut looks = 0;
    loop {
        // An interrupt may have moved the thread to another core.
        let (own, waiting) = (core().bit.get(), WAITING.load(Relaxed));
        let is_urgent = asker == Asker::Masked || core().nesting.get() != 0;
        let mark = if is_urgent { own << URGENT } else { own };
        if waiting & mark == 0 {
            change_waiting(|waiting| waiting | mark);
            continue;
        }
        if OWNER.load(Relaxed) == 0 {
            let urgent = waiting >> URGENT;
            let served = &SERVED[usize::from(urgent != 0)];
            let next =
                next_in_turn(if urgent != 0 { urgent } else { waiting }, served.load(Relaxed));
            let has_it = next == own && exclusive::claim(&OWNER, own_name(), 0);
            looks += 1;
            if has_it || looks > PATIENCE {
                change_waiting(|waiting| waiting & !(next | next << URGENT));
                served.store(next, Relaxed);
                looks = 0;
            }
            if has_it {
                return;
            }
        } else {
            looks = 0;
        }
        park_if_frozen();
        arch::pause();
        if asker == Asker::Interruptible {
            // SAFETY: the caller had them open, and has done nothing since.
            unsafe { arch::admit_interrupts() };
        }
    }
}

/// # Safety
/// Interrupts are masked, the MMU is on, and this core does not hold it.
#[inline(always)]
pub unsafe fn take_quietly(asker: Asker) {
    if !try_take() {
        // SAFETY: the caller's promise.
        unsafe { wait_for_turn(asker) };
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
#[inline(always)]
pub unsafe fn take(asker: Asker) {
    // SAFETY: the caller's promise, after which the lock is held.
    let kernel = unsafe {
        take_quietly(asker);
        Locked::assume()
    };
    if dispatch::is_to_attend(kernel) {
        dispatch::attend(kernel);
    }
}

/// # Safety
/// This core holds it, and uses nothing that it guards until it does again.
#[inline(always)]
pub unsafe fn release() {
    // SAFETY: the caller's promise.
    let kernel = unsafe { Locked::assume() };
    if dispatch::has_news(kernel) {
        release_and_signal(kernel);
    } else {
        OWNER.store(0, exclusive::RELEASE);
    }
}

#[inline(never)]
fn release_and_signal(kernel: Locked) {
    let cores = dispatch::cores_to_signal(kernel);
    OWNER.store(0, exclusive::RELEASE);
    if cores != 0 {
        dispatch::signal(cores as u8);
    }
}

/// Masks interrupts, and takes it unless they were masked already. Returns the old mask.
#[inline(never)]
pub fn begin_hold() -> u32 {
    let saved = arch::mask_interrupts();
    if !arch::was_masked(saved) {
        // SAFETY: it is the outermost hold.
        unsafe { take(Asker::Interruptible) };
    }
    saved
}

/// # Safety
/// `saved` is from the innermost [`begin_hold`], whose hold ends here.
#[inline(never)]
pub unsafe fn end_hold(saved: u32) {
    // SAFETY: the caller's promise.
    unsafe {
        if !arch::was_masked(saved) {
            release();
        }
        arch::restore_interrupts(saved);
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
        if OWNER.load(Relaxed) != own_name() {
            // SAFETY: the caller's promise, and the test above.
            unsafe { take_quietly(Asker::Masked) };
        }
        FROZEN.store(true, Relaxed);
        // The signal's barriers bring them the news.
        dispatch::signal(others);
    }
}
