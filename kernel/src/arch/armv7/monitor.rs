//! The steps of `exclusive`, without their barriers: one LDREX/STREX pair each.

use core::arch::asm;
use core::sync::atomic::AtomicU32;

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

#[inline(always)]
pub fn claim(word: &AtomicU32, new: u32, veto: u32) -> bool {
    update!(word, ["orrs {value}, {value}, {veto}", "bne {fail}"], "{new}", new = new, veto = veto);
    true
}

#[inline(always)]
pub fn clear_unless_odd(word: &AtomicU32) -> bool {
    update!(word, ["ands {value}, {value}, #1", "bne {fail}"], "{value}");
    true
}

#[inline(always)]
pub fn decrement(word: &AtomicU32) -> bool {
    update!(word, ["subs {value}, {value}, #1", "blt {fail}"], "{value}");
    true
}

#[inline(always)]
pub fn increment(word: &AtomicU32) -> bool {
    update!(word, ["adds {value}, {value}, #1", "bmi {fail}"], "{value}");
    true
}
