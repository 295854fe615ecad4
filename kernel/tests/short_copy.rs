//! An LDM or STM of one register, as LLVM may emit for a short copy, runs. Data like it stays.
#![no_std]

use core::arch::asm;

pub fn main() {
    let (source, mut target) = ([0x1234_5678_u32], [0_u32]);
    let (mut from, mut to) = (source.as_ptr(), target.as_mut_ptr());
    let data: u32;
    // SAFETY: it copies one word between the arrays. No assembler writes these two instructions.
    unsafe {
        asm!(
            ".inst.w 0xe8b01000", // ldmia.w r0!, {r12}
            ".inst.w 0xe8a11000", // stmia.w r1!, {r12}
            "ldr r2, 2f",
            "b 3f",
            ".balign 4",
            "2: .word 0x1000e8b0",
            "3:",
            inout("r0") from, inout("r1") to, out("r2") data, out("r12") _,
        );
    }
    assert_eq!(target, source);
    assert_eq!((from, to), (source.as_ptr_range().end, target.as_mut_ptr_range().end));
    assert_eq!(data, 0x1000_e8b0);
}
