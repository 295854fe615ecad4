//! Copying short messages, for which `memcpy` spends most of its time on tests.

use core::arch::asm;

/// Goes by 16 bytes if `$doubtful`, the address that may be unaligned, is aligned; then by
/// words, which the core allows at any address; then by bytes. The usual way comes last,
/// so that it ends without a jump.
macro_rules! copy {
    ($(#[$attribute:meta])* $name:ident, $doubtful:literal) => {
        $(#[$attribute])*
        #[inline(always)]
        pub unsafe fn $name(from: *const u8, to: *mut u8, length: usize) {
            // SAFETY: the caller's promise.
            unsafe {
                asm!(
                    concat!("tst ", $doubtful, ", #3"),
                    "beq 6f",
                    "2: subs {left}, {left}, #4",
                    "ldrhs r12, [{from}], #4",
                    "strhs r12, [{to}], #4",
                    "bhs 2b",
                    "adds {left}, {left}, #4",
                    "3: beq 7f",
                    "ldrb r12, [{from}], #1",
                    "strb r12, [{to}], #1",
                    "subs {left}, {left}, #1",
                    "b 3b",
                    "5: adds {left}, {left}, #16",
                    "b 2b",
                    "6: subs {left}, {left}, #16",
                    "blo 5b",
                    "ldm {from}!, {{r4, r5, r12, lr}}",
                    "stm {to}!, {{r4, r5, r12, lr}}",
                    "bne 6b",
                    "7:",
                    from = inout(reg) from => _,
                    to = inout(reg) to => _,
                    left = inout(reg) length => _,
                    out("r4") _, out("r5") _, out("r12") _, out("lr") _,
                    options(nostack),
                );
            }
        }
    };
}

copy! {
    /// # Safety
    /// As for `copy_nonoverlapping`, and `to` is word-aligned.
    copy_to_aligned, "{from}"
}

copy! {
    /// # Safety
    /// As for `copy_nonoverlapping`, and `from` is word-aligned.
    copy_from_aligned, "{to}"
}
