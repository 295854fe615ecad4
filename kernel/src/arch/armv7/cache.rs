//! Data cache maintenance by address, to the point where devices see memory.
//!
//! Each operation reaches every core's cache and the shared L2.

use crate::arch::CACHE_LINE;
use aarch32_cpu::asm::dsb;
use core::arch::asm;
use core::ops::Range;

#[inline(always)]
fn each_line(addresses: Range<usize>, operation: impl Fn(usize)) {
    // A status read from a device must come before the lines are dropped.
    dsb();
    let mut line = addresses.start & !(CACHE_LINE - 1);
    while line < addresses.end {
        operation(line);
        line += CACHE_LINE;
    }
    dsb();
}

/// Writes changed lines to memory, and waits for that.
pub fn clean(addresses: Range<usize>) {
    each_line(addresses, |line| {
        // SAFETY: DCCMVAC changes nothing that a core can see.
        unsafe {
            asm!("mcr p15, 0, {}, c7, c10, 1", in(reg) line, options(nostack, preserves_flags))
        }
    });
}

/// Drops lines, so that the next read comes from memory.
///
/// # Safety
/// The caller owns the whole of each line, and any bytes are valid there.
pub unsafe fn invalidate(addresses: Range<usize>) {
    each_line(addresses, |line| {
        // SAFETY: DCIMVAC, with the caller's promise.
        unsafe {
            asm!("mcr p15, 0, {}, c7, c6, 1", in(reg) line, options(nostack, preserves_flags))
        }
    });
}
