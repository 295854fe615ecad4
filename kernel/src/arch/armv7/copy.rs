//! Copying short messages, for which `memcpy` spends most of its time on tests.

use core::arch::asm;

/// Goes by 16 bytes if `doubtful`, the address that may be unaligned, is aligned; then by
/// words, which the core allows at any address; then by bytes.
///
/// # Safety
/// As for `copy_nonoverlapping`, and the address other than `doubtful` is word-aligned.
#[inline(always)]
pub unsafe fn copy(from: *const u8, to: *mut u8, length: usize, doubtful: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        asm!(
            "tst r4, #3",
            "bne 4f",
            "subs {left}, {left}, #16",
            "blo 3f",
            "2: ldm {from}!, {{r4, r5, r12, lr}}",
            "stm {to}!, {{r4, r5, r12, lr}}",
            "subs {left}, {left}, #16",
            "bhs 2b",
            "3: adds {left}, {left}, #16",
            "beq 7f",
            "4: subs {left}, {left}, #4",
            "ldrhs r4, [{from}], #4",
            "strhs r4, [{to}], #4",
            "bhs 4b",
            "adds {left}, {left}, #4",
            "beq 7f",
            "6: ldrb r4, [{from}], #1",
            "strb r4, [{to}], #1",
            "subs {left}, {left}, #1",
            "bne 6b",
            "7:",
            from = inout(reg) from => _,
            to = inout(reg) to => _,
            left = inout(reg) length => _,
            inout("r4") doubtful => _,
            out("r5") _, out("r12") _, out("lr") _,
            options(nostack),
        );
    }
}
