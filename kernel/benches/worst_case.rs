//@ timeout = 900
//@ config = "app.worst_case.priority = 31"
//! Instructions from an interrupt to the most urgent thread, while others keep the kernel busy.
#![no_std]

extern crate alloc;

#[path = "support/cycles.rs"]
mod cycles;
#[path = "support/latency.rs"]
mod latency;
#[path = "support/load.rs"]
mod load;
#[path = "../tests/support/soc_timer.rs"]
mod soc_timer;

use alloc::vec::Vec;
use pepita::println;

const SAMPLES: usize = 100_000;
const THREADS: [usize; 2] = [8, 127];
const BUCKET: u16 = 100;

pub fn main() {
    cycles::restart();
    latency::listen();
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
    assert!(most <= latency::BOUND, "{most} instructions");
}

fn measure(threads: usize, at_least: usize) -> Vec<u16> {
    let load = load::start(threads - 1);
    let samples = latency::samples(at_least, load::has_done_everything);
    load.stop();
    samples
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
