//! The part of the kernel lock that keeps other cores out.
//!
//! A core holds it exactly while a `Hold` masks its interrupts, through switches
//! too. So only the outermost hold takes it, and no holder is ever preempted.
//! Taking it has a DMB after, and giving it up a DMB before: everything that the
//! lock guards is ordered by those two. That includes device registers, which are mapped
//! as shareable, and a thread's stack and saved registers when it moves to another core.
//!
//! Cores that wait get it by rank, and in turn within one: first those in a device's handler, then
//! those that answer a timer or another core, then threads. A core keeps its place if it gives the
//! lock up with an interrupt pending, and a handler that readies a thread keeps it for the switch.
//! So a device's interrupt waits for one hold: that of its own core, or else one of another's.
//!
//! A core takes interrupts while it waits, which a ticket would not allow: if its turn comes
//! meanwhile, the others soon pass it over. `OWNER` alone keeps them apart, so the rest needs no
//! barrier.

use super::kept::{self, KEEPS, LOCAL};
use super::{MANY, dispatch, kept_alarm};
use crate::arch::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use crate::arch::{self, exclusive};
use crate::sched::lock::{Locked, core, current};

/// The address of the holder's `Core`, or zero.
static OWNER: AtomicU32 = AtomicU32::new(0);
/// A byte for each [`Rank`], with a bit for each core that waits.
static WAITING: AtomicU32 = AtomicU32::new(0);
/// Times a core's bit, it is that core's in every rank.
const EVERY_RANK: u32 = 0x0101_0101;
/// For each rank, the bit of the last core to get it.
static SERVED: [AtomicU32; size_of::<u32>()] = [const { AtomicU32::new(0) }; _];
/// Its holder is making a last report, and will never give it up. It guards no data.
static FROZEN: AtomicBool = AtomicBool::new(false);

/// How often a waiter looks at the free lock before it passes over the core whose turn it is.
const PATIENCE: u32 = 16;
/// The same if that core is in a device's handler, and will ask again once that has ended.
const PATIENCE_WITH_A_HANDLER: u32 = 64;

/// Who asks for the lock.
#[derive(Clone, Copy, PartialEq)]
pub enum Asker {
    /// A thread or a handler that had interrupts open.
    Interruptible,
    /// The end of an interrupt.
    Preempting,
    /// A core's boot, or a last report.
    Masked,
}

#[derive(Clone, Copy)]
enum Rank {
    Thread,
    Kernel,
    /// Its interrupt has had to wait for its own hold.
    Interrupted,
    Device,
}

impl Rank {
    /// This core's bit in `WAITING`.
    #[inline(always)]
    fn mark(self) -> u32 {
        core().bit.get() << (u8::BITS * self as u32)
    }
}

#[inline(always)]
fn mark_of(asker: Asker) -> u32 {
    let rank = match core().handler_depth() {
        0 if asker == Asker::Interruptible => Rank::Thread,
        // The timers' handlers are the least urgent, and so never run inside another.
        depth if depth <= core().is_in_timer.get().into() => Rank::Kernel,
        _ => Rank::Device,
    };
    rank.mark()
}

/// Runs the handler of one of a core's timers, which does not rank as a device's.
#[inline(always)]
pub fn as_timer(handler: impl FnOnce()) {
    if !MANY {
        return handler();
    }
    core().is_in_timer.set(true);
    handler();
    core().is_in_timer.set(false);
}

/// For a holder that has left a switch to the end of its handler.
#[inline(never)]
pub fn keep_place() {
    if core().handler_depth() > 0 {
        WAITING.fetch_or(mark_of(Asker::Interruptible), Relaxed);
    }
}

/// Of the `cores`, the first after `last`, going round.
#[inline(always)]
pub(super) fn next_in_turn(cores: u32, last: u32) -> u32 {
    let later = cores & !(last << 1).wrapping_sub(1);
    let round = if later == 0 { cores } else { later };
    round & round.wrapping_neg()
}

#[inline(always)]
pub(super) fn own_name() -> u32 {
    arch::core_pointer().addr() as u32
}

/// It fails if another core waits.
#[inline(always)]
fn try_take() -> bool {
    exclusive::claim(&OWNER, own_name(), WAITING.load(Relaxed))
}

/// What a waiting core finds at the lock.
enum Look {
    Taken,
    /// It is free, and the core whose turn it is has yet to take it.
    Unclaimed,
    /// It is held, or its turn has just been passed on.
    Moving,
}

/// Takes it if it is free and this core's turn.
#[inline(always)]
fn take_in_turn(waiting: u32, looks: u32) -> Look {
    if OWNER.load(Relaxed) != 0 {
        return Look::Moving;
    }
    let rank = (waiting | 1).ilog2() / u8::BITS;
    let is_impatient =
        looks >= if rank == Rank::Device as u32 { PATIENCE_WITH_A_HANDLER } else { PATIENCE };
    let served = &SERVED[rank as usize];
    let next = next_in_turn(waiting >> (rank * u8::BITS), served.load(Relaxed));
    let has_it = next == core().bit.get() && exclusive::claim(&OWNER, own_name(), 0);
    if has_it || is_impatient {
        served.store(next, Relaxed);
        // A place that was kept for a switch stays so through the rest of the handler.
        if !has_it || core().switch_due.get() == 0 || core().nesting.get() == 0 || kept::is_here() {
            WAITING.fetch_and(!(next * EVERY_RANK), Relaxed);
        }
    }
    match (has_it, is_impatient) {
        (true, _) => Look::Taken,
        (false, false) => Look::Unclaimed,
        (false, true) => Look::Moving,
    }
}

#[cold]
#[inline(never)]
unsafe fn wait_for_turn(asker: Asker) {
    let mut looks = 0;
    loop {
        // An interrupt may have moved the thread to another core.
        let (mark, waiting) = (mark_of(asker), WAITING.load(Relaxed));
        if waiting & (core().bit.get() * EVERY_RANK) < mark {
            WAITING.fetch_or(mark, Relaxed);
            continue;
        }
        match take_in_turn(waiting, looks) {
            Look::Taken => return,
            Look::Unclaimed => looks += 1,
            Look::Moving => looks = 0,
        }
        park_if_frozen();
        arch::pause();
        if asker != Asker::Masked {
            // SAFETY: the caller had them open, or is about to open them, and has done nothing.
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
pub unsafe fn take() {
    #[inline(never)]
    unsafe fn answer() {
        // SAFETY: the caller's promise, and the lock is held at each look.
        unsafe {
            let kernel = Locked::assume();
            while dispatch::is_to_attend(kernel) {
                let ticket = current().place().ticket();
                dispatch::attend(kernel);
                if ticket == current().place().ticket() && !kernel.is_local() {
                    return;
                }
                // It has been switched out. Without a gap, the caller's work would add to the
                // hold that switched back.
                release();
                arch::admit_interrupts();
                take_quietly(Asker::Interruptible);
            }
        }
    }
    // SAFETY: the caller's promise.
    unsafe {
        take_quietly(Asker::Interruptible);
        if dispatch::summoned() != 0 {
            answer();
        }
    }
}

/// A local hold if that will do, and else the kernel lock.
///
/// # Safety
/// As for [`take`].
#[inline(always)]
pub unsafe fn take_locally() {
    #[inline(never)]
    unsafe fn take_whole() {
        // SAFETY: the caller's promise.
        unsafe {
            take();
            // It may only have had a summons to answer.
            kept::narrow(Locked::assume());
        }
    }
    // SAFETY: the caller's promise.
    unsafe {
        if !kept::try_take(true) {
            take_whole();
        }
    }
}

/// # Safety
/// This core has a hold, and uses nothing that it guards until it has one again.
#[inline(always)]
pub unsafe fn release() {
    // SAFETY: the caller's promise.
    unsafe {
        let kernel = Locked::assume();
        if kernel.is_local() { LOCAL.release() } else { release_whole(kernel) }
    }
}

/// # Safety
/// As for [`release`], and the hold is not local.
#[inline(always)]
pub(super) unsafe fn release_whole(kernel: Locked) {
    #[inline(never)]
    unsafe fn and_signal(kernel: Locked) {
        if kept::is_here() {
            kept_alarm::review(kernel);
        } else if arch::pending_exceptions() != 0 {
            WAITING.fetch_or(Rank::Interrupted.mark(), Relaxed);
        }
        // SAFETY: the caller's promise.
        let cores = unsafe { dispatch::cores_to_signal(kernel) };
        OWNER.store(0, exclusive::RELEASE);
        if cores != 0 {
            dispatch::signal(cores as u8);
        }
    }
    if dispatch::news(kernel) | arch::pending_exceptions() != 0 || kept::is_here() {
        // SAFETY: the caller's promise.
        unsafe { and_signal(kernel) };
    } else {
        OWNER.store(0, exclusive::RELEASE);
    }
}

/// Ends this core's hold, takes interrupts, and begins another.
///
/// # Safety
/// As for [`release`].
#[inline(never)]
pub unsafe fn admit_others(locally: bool) {
    // SAFETY: the caller's promise.
    unsafe {
        release();
        arch::admit_interrupts();
        if KEEPS && locally { take_locally() } else { take() }
    }
}

/// Masks interrupts, and takes it unless they were masked already. Returns the old mask.
#[inline(always)]
pub fn begin_hold(locally: bool) -> u32 {
    let saved = arch::mask_interrupts();
    if !arch::was_masked(saved) {
        // SAFETY: it is the outermost hold.
        unsafe { if KEEPS && locally { take_locally() } else { take() } };
    }
    saved
}

/// # Safety
/// `saved` is from the innermost [`begin_hold`], whose hold ends here.
#[inline(always)]
pub unsafe fn end_hold(saved: u32) {
    // SAFETY: the caller's promise.
    unsafe {
        if !arch::was_masked(saved) {
            release();
        }
        arch::restore_interrupts(saved);
    }
}

#[inline(never)]
pub fn begin_hold_shared() -> u32 {
    begin_hold(false)
}

/// # Safety
/// As for [`end_hold`].
#[inline(never)]
pub unsafe fn end_hold_shared(saved: u32) {
    // SAFETY: the caller's promise.
    unsafe { end_hold(saved) }
}

/// Takes it for good, and stops the other cores. If another came first, stops this one.
///
/// # Safety
/// Interrupts are masked for good.
pub unsafe fn freeze() {
    // Until the others run there is no one to keep out, and perhaps no MMU to do it with.
    let others = dispatch::online().bits() & !(1 << arch::core_index());
    if others != 0 {
        if KEEPS && LOCAL.is_taken_here() {
            // SAFETY: the report uses nothing before it has the kernel lock.
            unsafe { LOCAL.release() };
        }
        if OWNER.load(Relaxed) != own_name() {
            // SAFETY: the caller's promise, and the test above.
            unsafe { take_quietly(Asker::Masked) };
        }
        FROZEN.store(true, Relaxed);
        // The signal's barriers bring them the news.
        dispatch::signal(others);
    }
}
