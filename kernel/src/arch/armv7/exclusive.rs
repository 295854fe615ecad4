//! The fast paths of mutexes and semaphores: one LDREX/STREX pair each.
//!
//! Each returns whether it changed the word. It may fail for no reason, as when
//! an interrupt comes between the two, so callers fall back to a slow path that
//! handles every case. One core sees its own accesses in order, so there the only
//! barrier needed is the one that each block is to the compiler. With more, a DMB
//! follows each taking and precedes each giving.

use core::arch::asm;
use core::sync::atomic::{AtomicU32, Ordering, fence};

pub use crate::arch::ordering::{ACQUIRE, RELEASE, change};

#[inline(always)]
fn barrier(ordering: Ordering) {
    if ordering != Ordering::Relaxed {
        fence(ordering);
    }
}

/// Loads `word` into `{value}`, and runs the given instructions, which may branch to
/// `{fail}`. Then stores `$stored`, and returns false from the function unless that worked.
macro_rules! update {
    ($word:expr, [$($step:literal),*], $stored:literal $(, $name:ident = $input:expr)*) => {{
        // SAFETY: an atomic access to an atomic.
        unsafe {
            asm!(
                "ldrex {value}, [{word}]",
                $($step,)*
                concat!("strex {lost}, ", $stored, ", [{word}]"),
                "cmp {lost}, #0",
                "bne {fail}",
                word = in(reg) $word,
                $($name = in(reg) $input,)*
                value = out(reg) _,
                lost = out(reg) _,
                fail = label { return false },
                options(nostack),
            );
        }
    }};
}

/// Stores `new` if both the word and `veto` are zero.
#[inline(always)]
pub fn claim(word: &AtomicU32, new: u32, veto: u32) -> bool {
    update!(word, ["orrs {value}, {value}, {veto}", "bne {fail}"], "{new}", new = new, veto = veto);
    barrier(ACQUIRE);
    true
}

/// Stores zero if bit 0 is clear.
#[inline(always)]
pub fn clear_unless_odd(word: &AtomicU32) -> bool {
    barrier(RELEASE);
    update!(word, ["ands {value}, {value}, #1", "bne {fail}"], "{value}");
    true
}

/// Subtracts one if the word, as a signed number, is positive.
#[inline(always)]
pub fn decrement(word: &AtomicU32) -> bool {
    update!(word, ["subs {value}, {value}, #1", "blt {fail}"], "{value}");
    barrier(ACQUIRE);
    true
}

/// Adds one if bit 31 of the sum is clear.
#[inline(always)]
pub fn increment(word: &AtomicU32) -> bool {
    barrier(RELEASE);
    update!(word, ["adds {value}, {value}, #1", "bmi {fail}"], "{value}");
    true
}
