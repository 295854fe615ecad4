//! The PMU's cycle counter. On the emulator's deterministic clock it counts instructions.
//!
//! In a trace, `cargo xtask bench` takes [`restart`] for the start of a row, and each
//! pair of calls to [`now`] for a stretch that is measured.

use core::arch::asm;

const PMCR_ENABLE: u32 = 1 << 0;
const PMCR_RESET_CYCLES: u32 = 1 << 2;
const CYCLE_COUNTER: u32 = 1 << 31;

/// Counts from zero.
pub fn restart() {
    // SAFETY: nothing else uses the PMU.
    unsafe {
        asm!(
            "mcr p15, 0, {counters}, c9, c12, 1", // PMCNTENSET
            "mcr p15, 0, {control}, c9, c12, 0",  // PMCR
            "isb",
            counters = in(reg) CYCLE_COUNTER,
            control = in(reg) PMCR_ENABLE | PMCR_RESET_CYCLES,
            options(nostack, preserves_flags),
        );
    }
}

#[inline(always)]
pub fn now() -> u32 {
    let cycles;
    // SAFETY: it only reads PMCCNTR. Without `nomem`, no work moves across it.
    unsafe {
        asm!("mrc p15, 0, {}, c9, c13, 0", out(reg) cycles, options(nostack, preserves_flags))
    }
    cycles
}
