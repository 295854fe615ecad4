//@ timeout = 900
//@ config = "app.worst_case.priority = 31"
//! Instructions from an interrupt to the most urgent thread, while others keep the kernel busy.
//!
//! The arguments are the number of samples, then each number of threads to try.
#![no_std]

extern crate alloc;

#[path = "support/load.rs"]
mod load;
#[path = "../../tests/support/soc_timer.rs"]
mod soc_timer;

use alloc::vec;
use core::arch::asm;
use pepita::sync::Semaphore;
use pepita::{env, interrupt, println};

/// Longer than this is a failure.
const MOST_INSTRUCTIONS: usize = 10_000;

static RUNG: Semaphore = Semaphore::new(0);

pub fn main() {
    let mut numbers = env::args().skip(1).map(|text| text.parse::<usize>().unwrap());
    let samples = numbers.next().expect("arguments: SAMPLES THREADS...");
    start_counting();
    interrupt::attach(soc_timer::INTERRUPT, interrupt::MAX_PRIORITY, || {
        soc_timer::acknowledge();
        RUNG.release();
    })
    .unwrap();
    numbers.for_each(|threads| measure(threads, samples));
}

fn measure(threads: usize, samples: usize) {
    let mut counts = vec![0u32; MOST_INSTRUCTIONS];
    let mut random = load::Random::new();
    let load = load::start(threads - 1);
    let mut taken = 0;
    while taken < samples || !load::has_done_everything() {
        // Long enough to be asleep by then, and to land anywhere in the load's work.
        counts[sample(10 + random.below(64))] += 1;
        taken += 1;
    }
    load.stop();
    for (instructions, count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
        println!("latency {threads} {instructions} {count}");
    }
}

/// The count starts a few instructions before the timer does, so it errs on the long side.
fn sample(ticks: u32) -> usize {
    let due = instructions().wrapping_add(ticks * 1000 / 24);
    soc_timer::start(ticks);
    RUNG.acquire();
    instructions().wrapping_sub(due) as usize
}

fn start_counting() {
    const CYCLE_COUNTER: u32 = 1 << 31;
    const ENABLE: u32 = 1;
    // SAFETY: the kernel does not use the performance counters.
    unsafe {
        asm!("mcr p15, 0, {}, c9, c12, 1", in(reg) CYCLE_COUNTER); // PMCNTENSET
        asm!("mcr p15, 0, {}, c9, c12, 0", in(reg) ENABLE); // PMCR
    }
}

/// On the deterministic clock a cycle, an instruction and a nanosecond are the same.
#[inline(always)]
fn instructions() -> u32 {
    let count;
    // SAFETY: it only reads PMCCNTR.
    unsafe { asm!("mrc p15, 0, {}, c9, c13, 0", out(reg) count) };
    count
}
