//@ pinned = true
//@ timeout = 20
//@ config = "kernel.quantum_ms = 1"
//! An idle system takes no interrupts: a long sleep runs no more instructions
//! than a short one.
#![no_std]

#[path = "support/sleep_cost.rs"]
mod sleep_cost;

use pepita::time::Duration;
use pepita::{println, thread};
use sleep_cost::instructions_to_sleep;

pub fn main() {
    // The first sleep also sets up the alarm.
    thread::sleep(Duration::from_millis(10));
    let short = instructions_to_sleep(Duration::from_micros(100));
    // With several cores, even a sleep takes the emulator some time.
    let seconds = if thread::available_parallelism().get() == 1 { 3600 } else { 5 };
    let long = instructions_to_sleep(Duration::from_secs(seconds));
    println!("{short} and {long} instructions");
    assert!(short > 50, "the counter does not count");
    assert!(long < short + 20);
}
