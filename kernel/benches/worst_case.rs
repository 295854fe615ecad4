//@ timeout = 900
//@ config = "app.worst_case.priority = 31"
//! Instructions from an interrupt to the most urgent thread, while others keep the kernel busy.
#![no_std]

extern crate alloc;

#[path = "support/cycles.rs"]
mod cycles;
#[path = "support/load.rs"]
mod load;
#[path = "../tests/support/soc_timer.rs"]
mod soc_timer;

use alloc::vec::Vec;
use pepita::sync::Semaphore;
use pepita::{interrupt, println};

const SAMPLES: usize = 100_000;
const THREADS: [usize; 2] = [8, 127];
/// No sample may take longer.
const BOUND: u16 = 500;
const BUCKET: u16 = 100;

static RUNG: Semaphore = Semaphore::new(0);

pub fn main() {
    cycles::restart();
    interrupt::attach(soc_timer::INTERRUPT, interrupt::MAX_PRIORITY, || {
        soc_timer::acknowledge();
        RUNG.release();
    })
    .unwrap();
    // Just enough for each part of the load to have its turn.
    measure(THREADS[1], 0);
    println!("traced under load");
    let mut most = 0;
    for threads in THREADS {
        let mut samples = measure(threads, SAMPLES);
        samples.sort_unstable();
        report(threads, &samples);
        most = most.max(samples[samples.len() - 1]);
    }
    assert!(most <= BOUND, "{most} instructions");
}

fn measure(threads: usize, at_least: usize) -> Vec<u16> {
    let mut samples = Vec::with_capacity(at_least);
    let mut random = load::Random::new();
    let load = load::start(threads - 1);
    while samples.len() < at_least || !load::has_done_everything() {
        // Long enough to be asleep by then, and to land anywhere in the load's work.
        samples.push(sample(10 + random.below(64)).try_into().unwrap());
    }
    load.stop();
    samples
}

/// The count starts a few instructions before the timer does, so it errs on the long side.
fn sample(ticks: u32) -> u32 {
    let due = cycles::now().wrapping_add(ticks * 1000 / 24);
    soc_timer::start(ticks);
    RUNG.acquire();
    cycles::now().wrapping_sub(due)
}

/// `sorted` has every sample.
fn report(threads: usize, sorted: &[u16]) {
    let (least, most) = (sorted[0], sorted[sorted.len() - 1]);
    for (name, value) in [("least", least), ("median", sorted[sorted.len() / 2]), ("most", most)] {
        println!("bench {name} latency with {threads} threads {value}");
    }
    println!("note: Instructions from an interrupt to the most urgent of {threads} threads");
    for low in (least / BUCKET * BUCKET..=most).step_by(BUCKET.into()) {
        let below = |limit| sorted.partition_point(|&sample| sample < limit);
        let count = below(low + BUCKET) - below(low);
        // One mark for each doubling, or the rare cases would not show.
        let bar = "#".repeat((2 * count).checked_ilog2().unwrap_or(0) as usize);
        println!("note: {low:6} to {:4} {count:7}  {bar}", low + BUCKET - 1);
    }
    println!("note:");
}
