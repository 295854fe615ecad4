//! What a sleep costs, by the PMU.

use core::arch::asm;
use pepita::thread;
use pepita::time::Duration;

pub fn instructions_to_sleep(duration: Duration) -> u32 {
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
