//! How long each thread and application has run. A handler's time counts for the
//! thread that it interrupted.
//!
//! A thread takes the timer's count from its total when it gets the CPU, and adds
//! the count when it leaves. So a switch has nothing else to store.

use super::clock;
use super::lock::{Locked, Protected, locked};
use super::thread::Thread;
use crate::arch::timer;
use crate::config::{MAX_THREADS, UNIX, USAGE};
use core::cell::Cell;

const COUNTED: bool = UNIX || USAGE;

/// A slot's part. Its total goes on from thread to thread while they are of one application.
pub(super) struct Totals {
    all: Cell<u64>,
    of_earlier_threads: Cell<u64>,
}

/// Only in an image that counts.
pub(super) type Ticks = [Totals; COUNTED as usize];

impl Totals {
    pub const fn new() -> Self {
        Self { all: Cell::new(0), of_earlier_threads: Cell::new(0) }
    }
}

/// By application: the ticks of the slots that it has lost to others.
static SETTLED: Protected<[Cell<u64>; MAX_THREADS]> = Protected::new([const { Cell::new(0) }; _]);

#[inline(always)]
pub(super) fn switch(leaver: &Thread, next: &Thread) {
    if let (Some(leaver), Some(next)) = (leaver.cpu_ticks.first(), next.cpu_ticks.first()) {
        let count = timer::rough_count();
        leaver.all.update(|ticks| ticks.wrapping_add(count));
        next.all.update(|ticks| ticks.wrapping_sub(count));
    }
}

/// Starts the clock of a new thread of `app`, while its slot still names the last one's.
#[inline(always)]
pub(super) fn restart(kernel: Locked, thread: &Thread, app: u16) {
    #[cold]
    #[inline(never)]
    fn settle(kernel: Locked, totals: &Totals, app: u16) {
        let ticks = totals.all.take();
        settled(kernel, app).inspect(|total| total.set(total.get() + ticks));
    }
    if let Some(totals) = thread.cpu_ticks.first() {
        if thread.app.get() != app {
            settle(kernel, totals, thread.app.get());
        }
        totals.of_earlier_threads.set(totals.all.get());
    }
}

/// `None` for the threads of no application.
fn settled<'hold>(kernel: Locked<'hold>, app: u16) -> Option<&'hold Cell<u64>> {
    SETTLED.get(kernel).get(usize::from(app))
}

fn ticks_of_slot(kernel: Locked, thread: &Thread) -> u64 {
    let running = if kernel.is_on_a_core(thread) { timer::count() } else { 0 };
    thread.cpu_ticks.first().map_or(0, |totals| totals.all.get().wrapping_add(running))
}

/// In nanoseconds.
pub fn of_thread(kernel: Locked, thread: &Thread) -> u64 {
    let earlier = thread.cpu_ticks.first().map_or(0, |totals| totals.of_earlier_threads.get());
    clock::nanos_in(ticks_of_slot(kernel, thread) - earlier)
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
        let before = locked(|kernel| settled(kernel, app).map_or(0, Cell::get));
        // Slots are first taken in their order.
        let in_slots = (0..MAX_THREADS).map(super::thread).map_while(|thread| {
            locked(|kernel| {
                let is_its = thread.app.get() == app;
                thread.was_claimed().then(|| if is_its { ticks_of_slot(kernel, thread) } else { 0 })
            })
        });
        let total = before + in_slots.sum::<u64>();
        // A slot that was settled meanwhile may have been missed.
        if locked(|kernel| settled(kernel, app).map_or(0, Cell::get)) == before {
            return clock::nanos_in(total);
        }
    }
}
