// Division of 64-bit numbers, in place of the compiler's, which does not know that this
// core can divide. The FAT code divides offsets all the time, and most fit in 32 bits.

.section .text.__aeabi_uldivmod, "ax"
.arch_extension idiv
.global __aeabi_uldivmod
.type __aeabi_uldivmod, %function
.p2align 2
__aeabi_uldivmod:                       // r1:r0 over r3:r2 gives r1:r0, and leaves r3:r2
    .cfi_startproc
    orrs    r12, r1, r3
    bne     1f
    udiv    r12, r0, r2
    mls     r2, r12, r2, r0
    mov     r0, r12
    bx      lr
1:  push    {{r4, lr}}
    .cfi_def_cfa_offset 8
    .cfi_offset r4, -8
    .cfi_offset lr, -4
    sub     sp, sp, #16
    .cfi_def_cfa_offset 24
    add     r4, sp, #8                  // the third argument: where the remainder goes
    str     r4, [sp]
    bl      __udivmoddi4
    ldrd    r2, r3, [sp, #8]
    add     sp, sp, #16
    .cfi_def_cfa_offset 8
    pop     {{r4, pc}}
    .cfi_endproc
.size __aeabi_uldivmod, . - __aeabi_uldivmod
