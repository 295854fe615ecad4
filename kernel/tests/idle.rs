//@ timeout = 20
//@ config = "kernel.quantum_ms = 1"
//! An idle system takes no interrupts: a long sleep runs no more instructions
//! than a short one.
#![no_std]

use core::arch::asm;
use pepita::time::Duration;
use pepita::{println, thread};

fn instructions_to_sleep(duration: Duration) -> u32 {
    const INSTRUCTIONS_EXECUTED: u32 = 0x08;
    const ENABLE_AND_RESET: u32 = 0b11;
    let count;
    // SAFETY: the kernel does not use the performance counters.
    unsafe {
        asm!("mcr p15, 0, {}, c9, c12, 5", in(reg) 0); // PMSELR
        asm!("mcr p15, 0, {}, c9, c13, 1", in(reg) INSTRUCTIONS_EXECUTED); // PMXEVTYPER
        asm!("mcr p15, 0, {}, c9, c12, 1", in(reg) 1); // PMCNTENSET
        asm!("mcr p15, 0, {}, c9, c12, 0", in(reg) ENABLE_AND_RESET); // PMCR
        thread::sleep(duration);
        asm!("mrc p15, 0, {}, c9, c13, 2", out(reg) count); // PMXEVCNTR
    }
    count
}

pub fn main() {
    // The first sleep also sets up the alarm.
    thread::sleep(Duration::from_millis(10));
    let short = instructions_to_sleep(Duration::from_micros(100));
    let long = instructions_to_sleep(Duration::from_secs(3600));
    println!("{short} and {long} instructions");
    assert!(short > 50, "the counter does not count");
    assert!(long < short + 20);
}
