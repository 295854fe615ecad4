//! The fast paths of mutexes and semaphores: one LDREX/STREX pair each.
//!
//! Each returns whether it changed the word. It may fail for no reason, as when
//! an interrupt comes between the two, so callers fall back to a slow path that
//! handles every case. One core sees its own accesses in order, so the only
//! barrier needed is the one that each block is to the compiler.

use core::arch::asm;
use core::sync::atomic::AtomicU32;

/// Stores `value` if both the word and `veto` are zero.
#[inline(always)]
pub fn claim(word: &AtomicU32, value: u32, veto: u32) -> bool {
    let failed: u32;
    // SAFETY: an atomic access to an atomic.
    unsafe {
        asm!(
            "ldrex {failed}, [{word}]",
            "orrs {failed}, {failed}, {veto}",
            "strexeq {failed}, {value}, [{word}]",
            word = in(reg) word,
            value = in(reg) value,
            veto = in(reg) veto,
            failed = out(reg) failed,
            options(nostack),
        );
    }
    failed == 0
}

/// Stores zero if bit 0 is clear.
#[inline(always)]
pub fn clear_unless_odd(word: &AtomicU32) -> bool {
    let failed: u32;
    // SAFETY: an atomic access to an atomic.
    unsafe {
        asm!(
            "ldrex {odd}, [{word}]",
            "ands {odd}, {odd}, #1",
            "mov {failed}, #1",
            "strexeq {failed}, {odd}, [{word}]",
            word = in(reg) word,
            odd = out(reg) _,
            failed = out(reg) failed,
            options(nostack),
        );
    }
    failed == 0
}

/// Subtracts one if the word, as a signed number, is positive.
#[inline(always)]
pub fn decrement(word: &AtomicU32) -> bool {
    let failed: u32;
    // SAFETY: an atomic access to an atomic.
    unsafe {
        asm!(
            "mov {failed}, #1",
            "ldrex {count}, [{word}]",
            "subs {count}, {count}, #1",
            "strexge {failed}, {count}, [{word}]",
            word = in(reg) word,
            count = out(reg) _,
            failed = out(reg) failed,
            options(nostack),
        );
    }
    failed == 0
}

/// Adds one if bit 31 of the sum is clear.
#[inline(always)]
pub fn increment(word: &AtomicU32) -> bool {
    let failed: u32;
    // SAFETY: an atomic access to an atomic.
    unsafe {
        asm!(
            "ldrex {count}, [{word}]",
            "add {count}, {count}, #1",
            "ands {failed}, {count}, #(1 << 31)",
            "strexeq {failed}, {count}, [{word}]",
            word = in(reg) word,
            count = out(reg) _,
            failed = out(reg) failed,
            options(nostack),
        );
    }
    failed == 0
}
