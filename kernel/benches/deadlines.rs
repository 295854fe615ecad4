//@ timeout = 900
//@ config = "app.deadlines.priority = 31"
//! Instructions from the end of a period to having read the clock, while others keep the kernel busy.
#![no_std]

extern crate alloc;

#[path = "support/load.rs"]
mod load;

use pepita::println;
use pepita::time::{Duration, Periodic};

const SAMPLES: u32 = 10_000;
const THREADS: [usize; 2] = [8, 127];
/// A prime, so that the samples land all over the load's work.
const PERIOD: Duration = Duration::from_nanos(5_003);
const MOST_MEAN: u128 = 650;
const BOUND: u128 = 1_000;

pub fn main() {
    let figures = THREADS.map(|threads| {
        let (mean, most) = measure(threads);
        println!("bench mean lateness with {threads} threads {mean}");
        println!("bench most lateness with {threads} threads {most}");
        (mean, most)
    });
    assert!(figures.iter().all(|&(mean, most)| mean <= MOST_MEAN && most <= BOUND));
}

fn measure(threads: usize) -> (u128, u128) {
    let load = load::start(threads - 1);
    let (mut total, mut samples) = (Duration::ZERO, 0);
    let mut pace = Periodic::new(PERIOD);
    while samples < SAMPLES || !load::has_done_everything() {
        pace.wait();
        (total, samples) = (total + pace.lateness(), samples + 1);
    }
    assert_eq!(pace.missed(), 0);
    load.stop();
    ((total / samples).as_nanos(), pace.most_lateness().as_nanos())
}
