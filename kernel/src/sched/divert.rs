//! Makes a thread call a function before it goes on: how C's signal handlers run.
//!
//! A thread that could be stopped can also be diverted, so the same shields
//! protect the kernel. One that is switched out gets a detour in front of its
//! saved context, and one that is shielded calls the function as its last shield
//! comes down. So no fast path has a test for signals.

use super::control::propagate;
use super::lock::{Hold, Locked, Protected, current};
use super::shield::Shield;
use super::thread::{Pending, Thread, ThreadRef};
use crate::arch::{self, FpuState, SwitchFrame, fpu};
use core::cell::Cell;

pub(super) const CAN_DIVERT: bool = cfg!(feature = "posix");

/// Set by the first diversion, so that other images lack this file's code.
static RUN: Protected<Cell<Option<extern "C" fn()>>> = Protected::new(Cell::new(None));
static WORK: Protected<Cell<Work>> = Protected::new(Cell::new(|shield| shield));

/// Starts and ends under a shield, or a burst of diversions would nest until the stack is full.
type Work = fn(Shield) -> Shield;

/// What is left to do after a request, once the lock is free.
#[must_use]
pub struct Aftermath(Option<ThreadRef>);

impl Aftermath {
    /// For two requests to one thread, of which at most one ends its wait.
    pub fn and(self, other: Option<Self>) -> Self {
        Self(self.0.or(other.and_then(|other| other.0)))
    }

    /// Lets go of `hold`. Dropping `shield` then lets the thread run, if it is more urgent.
    pub fn finish(self, hold: Hold, _shield: &Shield) {
        drop(hold);
        propagate(self.0);
    }
}

impl Locked<'_> {
    /// Has `thread` call `work`, the same for all, as soon as it runs unshielded.
    /// A `Divertible` wait ends for it; any other is waited out.
    ///
    /// # Safety
    /// `frame` is the thread's alone, and the caller is a thread with a shield up.
    pub unsafe fn divert(
        self,
        thread: ThreadRef,
        frame: &'static SwitchFrame,
        work: Work,
    ) -> Aftermath {
        RUN.get(self).set(Some(run));
        WORK.get(self).set(work);
        if !thread.is_shielded() && !thread.is_to_divert() && !self.summon_if_elsewhere(thread) {
            // SAFETY: it has no shield, so it is not the caller, and no other core has it.
            unsafe { arch::detour(&thread.context, frame, run) };
        }
        Aftermath(self.request(thread, Pending::DIVERT))
    }

    /// Ends the `Cancellable` wait of `thread`, and each later one.
    pub fn request_cancel(self, thread: ThreadRef) -> Aftermath {
        Aftermath(self.request(thread, Pending::CANCEL))
    }

    /// Undoes [`request_cancel`](Self::request_cancel) for the running thread.
    #[inline(always)]
    pub fn withdraw_cancel(self) {
        current().take_request(Pending::CANCEL);
    }

    /// For one that came while the thread was queued and not yet asleep.
    #[inline(always)]
    pub fn run_delayed_diversion(self) {
        let thread = current();
        if thread.is_to_divert() && !thread.is_shielded() {
            self.run_diversion();
        }
    }

    pub(super) fn run_diversion(self) {
        self.widen();
        if let Some(run) = RUN.get(self).get() {
            run();
        }
    }
}

impl Thread {
    /// A thread may ask this of itself without the lock.
    #[inline(always)]
    pub fn is_to_cancel(&self) -> bool {
        self.pending.get().contains(Pending::CANCEL)
    }

    pub(super) fn is_to_divert(&self) -> bool {
        CAN_DIVERT && self.pending.get().contains(Pending::DIVERT)
    }

    pub fn is_shielded(&self) -> bool {
        self.shields.get() > 0
    }
}

/// Entered and left with the lock held. Beneath it may be a wait that has ended
/// and is not yet returned from, or code that an interrupt stopped anywhere.
extern "C" fn run() {
    // SAFETY: it is used only while interrupts are masked.
    let kernel = unsafe { Locked::assume() };
    kernel.widen();
    let (thread, work) = (current(), WORK.get(kernel).get());
    if thread.queue.get().is_some() {
        return; // `work` may wait too, so it comes after this wait
    }
    kernel.disarm(thread);
    kernel.forget_waker(thread);
    let (outcome, note, floating_point) =
        (thread.outcome.get(), thread.note.get(), FpuState::new());
    let mut shield = Shield::raise_held(kernel);
    // SAFETY: a thread's first use enables the FPU.
    unsafe { fpu::save(&floating_point) };
    while !thread.is_stopping() && thread.take_request(Pending::DIVERT) {
        thread.interrupted_by.set(Pending::empty());
        // SAFETY: whoever switched away or lowered the shield expects others to have had the lock.
        unsafe {
            kernel.let_go();
            arch::unmask_interrupts();
            // Beneath may be an unlocking whose loan has ended, and `work` may never return to it.
            propagate(Some(thread));
            shield = work(shield);
            arch::remask_interrupts();
            Locked::seize();
        }
    }
    // SAFETY: as for saving it.
    unsafe { fpu::load(&floating_point) };
    thread.outcome.set(outcome);
    thread.note.set(note);
    shield.lower_held(kernel);
}
