//! Samples the instructions from an interrupt to the return from the caller's wait.

use super::{cycles, load, soc_timer};
use alloc::vec::Vec;
use pepita::interrupt;
use pepita::sync::Semaphore;

/// No sample may take longer.
pub const BOUND: u16 = 1_000;

static RUNG: Semaphore = Semaphore::new(0);

pub fn listen() {
    interrupt::attach(soc_timer::INTERRUPT, interrupt::MAX_PRIORITY, || {
        soc_timer::acknowledge();
        RUNG.release();
    })
    .unwrap();
}

pub fn samples(at_least: usize, is_enough: impl Fn() -> bool) -> Vec<u16> {
    let mut samples = Vec::with_capacity(at_least);
    let mut random = load::Random::new();
    while samples.len() < at_least || !is_enough() {
        // Long enough to be asleep by then, and to land anywhere in the load's work.
        samples.push(sample(10 + random.below(64)).try_into().unwrap());
    }
    samples
}

/// The count starts a few instructions before the timer does, so it errs on the long side.
fn sample(ticks: u32) -> u32 {
    let due = cycles::now().wrapping_add(ticks * 1000 / 24);
    soc_timer::start(ticks);
    RUNG.acquire();
    cycles::now().wrapping_sub(due)
}
