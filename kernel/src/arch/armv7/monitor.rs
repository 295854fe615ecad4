//! The steps of `exclusive`, without their barriers: one LDREX/STREX pair each.

use core::arch::asm;
use core::sync::atomic::AtomicU32;

/// Goes to `{fail}` unless the STREX that answered in r3 has stored. CBZ cannot reach far, and
/// takes only a low register.
#[cfg(thumb)]
macro_rules! unless_stored_fail {
    () => {
        "cbz r3, 2f; b {fail}; 2:"
    };
}
#[cfg(not(thumb))]
macro_rules! unless_stored_fail {
    () => {
        "cmp r3, #0; bne {fail}"
    };
}

/// Loads `word` into `{value}`, and runs the given instructions, which may branch to
/// `{fail}`. Then stores `{value}`, and returns false from the function unless that worked.
macro_rules! update {
    ($word:expr, [$($step:literal),*] $(, $name:ident = $input:expr)*) => {{
        // SAFETY: an atomic access to an atomic.
        unsafe {
            asm!(
                "ldrex {value}, [{word}]",
                $($step,)*
                "strex r3, {value}, [{word}]",
                unless_stored_fail!(),
                word = in(reg) $word,
                $($name = in(reg) $input,)*
                value = out(reg) _,
                fail = label { return false },
                out("r3") _,
                options(nostack),
            );
        }
    }};
}

#[inline(always)]
pub fn claim(word: &AtomicU32, new: u32, veto: u32) -> bool {
    // One scratch register serves twice, so that `pthread_mutex_lock` saves none.
    // SAFETY: an atomic access to an atomic.
    unsafe {
        asm!(
            "ldrex r3, [{word}]",
            "orrs r3, r3, {veto}",
            "bne {fail}",
            "strex r3, {new}, [{word}]",
            unless_stored_fail!(),
            word = in(reg) word,
            new = in(reg) new,
            veto = in(reg) veto,
            fail = label { return false },
            out("r3") _,
            options(nostack),
        );
    }
    true
}

/// The first half of a pair, for a step that Rust does in between.
#[inline(always)]
pub fn load(word: &AtomicU32) -> u32 {
    let value;
    // SAFETY: an atomic access to an atomic.
    unsafe { asm!("ldrex {}, [{}]", out(reg) value, in(reg) word, options(nostack)) };
    value
}

/// The second half.
#[inline(always)]
pub fn store(word: &AtomicU32, value: u32) -> bool {
    // SAFETY: an atomic access to an atomic.
    unsafe {
        asm!(
            "strex r3, {value}, [{word}]",
            unless_stored_fail!(),
            word = in(reg) word,
            value = in(reg) value,
            fail = label { return false },
            out("r3") _,
            options(nostack),
        );
    }
    true
}

#[inline(always)]
pub fn clear_unless_odd(word: &AtomicU32) -> bool {
    update!(word, ["ands {value}, {value}, #1", "bne {fail}"]);
    true
}

#[inline(always)]
pub fn clear_if(word: &AtomicU32, old: u32) -> bool {
    update!(word, ["subs {value}, {value}, {old}", "bne {fail}"], old = old);
    true
}

#[inline(always)]
pub fn decrement(word: &AtomicU32) -> bool {
    update!(word, ["subs {value}, {value}, #1", "blt {fail}"]);
    true
}

#[inline(always)]
pub fn increment(word: &AtomicU32) -> bool {
    update!(word, ["adds {value}, {value}, #1", "bmi {fail}"]);
    true
}
