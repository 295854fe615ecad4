//! How long each thread and application has run. A handler's time counts for the
//! thread that it interrupted.
//!
//! A thread takes the timer's count from its total when it gets the CPU, and adds
//! the count when it leaves. So a switch has nothing else to store.

use super::clock;
use super::lock::{Locked, Protected, locked};
use super::thread::Thread;
use crate::arch::timer;
use crate::config::{MAX_THREADS, SHELL, UNIX};
use core::cell::Cell;

const COUNTED: bool = UNIX || SHELL;

/// A thread's total, in an image that counts.
pub(super) type Ticks = [Cell<u64>; COUNTED as usize];

/// By application: the ticks of its threads whose slots have been taken again.
static SETTLED: Protected<[Cell<u64>; MAX_THREADS]> = Protected::new([const { Cell::new(0) }; _]);
/// No thread has had a slot from this one on.
static SLOTS_USED: Protected<Cell<usize>> = Protected::new(Cell::new(0));

#[inline(always)]
pub(super) fn switch(leaver: &Thread, next: &Thread) {
    if let (Some(leaver), Some(next)) = (leaver.cpu_ticks.first(), next.cpu_ticks.first()) {
        let count = timer::rough_count();
        leaver.update(|ticks| ticks.wrapping_add(count));
        next.update(|ticks| ticks.wrapping_sub(count));
    }
}

/// Empties the total of a free slot into that of the application that last had it.
#[inline(always)]
pub(super) fn settle(kernel: Locked, thread: &Thread) {
    if let Some(ticks) = thread.cpu_ticks.first() {
        settled(kernel, thread.app.get()).update(|total| total + ticks.take());
        SLOTS_USED.get(kernel).update(|used| used.max(thread.slot() + 1));
    }
}

fn settled<'hold>(kernel: Locked<'hold>, app: u16) -> &'hold Cell<u64> {
    &SETTLED.get(kernel)[usize::from(app) % MAX_THREADS]
}

fn ticks(kernel: Locked, thread: &Thread) -> u64 {
    let running = if kernel.is_on_a_core(thread) { timer::count() } else { 0 };
    thread.cpu_ticks.first().map_or(0, |ticks| ticks.get().wrapping_add(running))
}

/// In nanoseconds.
pub fn of_thread(kernel: Locked, thread: &Thread) -> u64 {
    clock::nanos_in(ticks(kernel, thread))
}

/// In nanoseconds since boot.
pub fn of_idle_core(core: usize) -> u64 {
    locked(|kernel| {
        // The first switch credited the idle thread with the whole count, the loader's part too.
        let before_boot = clock::nanos_in(timer::count()).saturating_sub(clock::now());
        of_thread(kernel, super::scheduler::idle_thread(core)).saturating_sub(before_boot)
    })
}

/// The mean of the cores.
pub fn of_idling() -> u64 {
    let cores = super::cores::online();
    cores.cores().map(of_idle_core).sum::<u64>() / u64::from(cores.bits().count_ones())
}

/// In nanoseconds, with the threads that have ended.
pub fn of_application(app: u16) -> u64 {
    loop {
        let (before, used) =
            locked(|kernel| (settled(kernel, app).get(), SLOTS_USED.get(kernel).get()));
        let in_slots = (0..used).map(super::thread).map(|thread| {
            locked(|kernel| if thread.app.get() == app { ticks(kernel, thread) } else { 0 })
        });
        let total = before + in_slots.sum::<u64>();
        // A slot that was settled meanwhile may have been missed.
        if locked(|kernel| settled(kernel, app).get()) == before {
            return clock::nanos_in(total);
        }
    }
}
