// Copying, filling, comparing and measuring runs of bytes, for Rust and C alike.
//
// Every access is aligned, so these work with the MMU off and on a device's memory. A load may
// take in the rest of a word that the run touches; a store never does. They leave alone the
// floating-point registers, which a handler would have to borrow, and the frame pointers.
//
// `lsls` moves two bits of a length into the flags: the greater into C, the lesser into N.

.cfi_sections .debug_frame

.macro entry names:vararg
    .irp    name, \names
    .global \name
    .type   \name, %function
\name:
    .endr
.endm

// `libc/bytes.c` jumps to the second name.
.macro standard_entry name
    entry   \name
    .global __pepita_\name
__pepita_\name:
.endm

.macro begin_routine name
    .section .text.\name, "ax"
    .balign 4
    .cfi_startproc
.endm

// With r0, which is the result.
.macro enter_copy
    push    {{r0, r4-r6, r8-r10, lr}}
    .cfi_def_cfa_offset 32
    .set    .Lplace, -28
    .irp    register, r4, r5, r6, r8, r9, r10, lr
    .cfi_offset \register, .Lplace
    .set    .Lplace, .Lplace + 4
    .endr
.endm

.macro leave_copy condition
    pop\condition {{r0, r4-r6, r8-r10, pc}}
.endm

// To r0, from r1, r2 bytes. It loads before it stores, so `memmove` can copy downwards with it.
begin_routine memcpy
entry __aeabi_memcpy4, __aeabi_memcpy8
    enter_copy
.Lcopy_aligned:
    subs    r2, r2, #32
    blo     2f
1:  ldm     r1!, {{r3-r6, r8-r10, r12}}
    stm     r0!, {{r3-r6, r8-r10, r12}}
    subs    r2, r2, #32
    bhs     1b
2:  lsls    r12, r2, #28                // 16 and 8
    ldmcs   r1!, {{r3-r6}}
    stmcs   r0!, {{r3-r6}}
    ldmmi   r1!, {{r3, r4}}
    stmmi   r0!, {{r3, r4}}
    lsls    r12, r2, #30                // 4, and Z if no bytes follow
    ldrcs   r3, [r1], #4
    strcs   r3, [r0], #4
    leave_copy eq
    lsls    r12, r2, #31                // 2 and 1
    ldrhcs  r3, [r1], #2
    strhcs  r3, [r0], #2
    ldrbmi  r3, [r1]
    strbmi  r3, [r0]
    leave_copy
    .cfi_endproc
.size __aeabi_memcpy4, . - __aeabi_memcpy4

    .cfi_startproc
standard_entry memcpy
entry __aeabi_memcpy
    enter_copy
    orr     r3, r0, r1
    tst     r3, #3
    beq     .Lcopy_aligned
    cmp     r2, #8
    blo     5f
1:  tst     r0, #3
    ldrbne  r3, [r1], #1
    strbne  r3, [r0], #1
    subne   r2, r2, #1
    bne     1b
    ands    r10, r1, #3
    beq     .Lcopy_aligned

    // Each word is the end of one of the source's, which waits in r3, and r10 bits of the next.
    bic     r1, r1, #3
    lsl     r10, r10, #3
    rsb     lr, r10, #32
    ldr     r3, [r1], #4
    lsr     r3, r3, r10
    subs    r2, r2, #16
    blo     3f
2:  ldm     r1!, {{r5, r6, r8, r9}}
    orr     r3, r3, r5, lsl lr
    lsr     r4, r5, r10
    orr     r4, r4, r6, lsl lr
    lsr     r5, r6, r10
    orr     r5, r5, r8, lsl lr
    lsr     r6, r8, r10
    orr     r6, r6, r9, lsl lr
    stm     r0!, {{r3-r6}}
    lsr     r3, r9, r10
    subs    r2, r2, #16
    bhs     2b
3:  adds    r2, r2, #16 - 4
4:  ldrhs   r5, [r1], #4
    orrhs   r3, r3, r5, lsl lr
    strhs   r3, [r0], #4
    lsrhs   r3, r5, r10
    subshs  r2, r2, #4
    bhs     4b
    add     r2, r2, #4
    sub     r1, r1, lr, lsr #3          // back to the first byte that is not copied

5:  subs    r2, r2, #1
    ldrbhs  r3, [r1], #1
    strbhs  r3, [r0], #1
    bhi     5b
    leave_copy
    .cfi_endproc
.size memcpy, . - memcpy

// The same, where the two may overlap. Upwards it copies from the end.
begin_routine memmove
standard_entry memmove
entry __aeabi_memmove, __aeabi_memmove4, __aeabi_memmove8
    sub     r3, r0, r1
    cmp     r3, r2
    bhs     __aeabi_memcpy
    enter_copy
    add     r0, r0, r2
    add     r1, r1, r2
    cmp     r2, #4
    blo     6f
1:  tst     r0, #3
    ldrbne  r3, [r1, #-1]!
    strbne  r3, [r0, #-1]!
    subne   r2, r2, #1
    bne     1b
    ands    r10, r1, #3
    bne     4f

2:  subs    r2, r2, #32
    ldmdbhs r1!, {{r3-r6, r8-r10, r12}}
    stmdbhs r0!, {{r3-r6, r8-r10, r12}}
    bhs     2b
    add     r2, r2, #32
3:  subs    r2, r2, #4
    ldrhs   r3, [r1, #-4]!
    strhs   r3, [r0, #-4]!
    bhs     3b
    add     r2, r2, #4
    b       6f

4:  lsl     r10, r10, #3                // as in `memcpy`, mirrored
    rsb     lr, r10, #32
    bic     r1, r1, #3
    ldr     r4, [r1]
    subs    r2, r2, #4
5:  lslhs   r3, r4, lr
    ldrhs   r4, [r1, #-4]!
    orrhs   r3, r3, r4, lsr r10
    strhs   r3, [r0, #-4]!
    subshs  r2, r2, #4
    bhs     5b
    add     r2, r2, #4
    add     r1, r1, r10, lsr #3

6:  subs    r2, r2, #1
    ldrbhs  r3, [r1, #-1]!
    strbhs  r3, [r0, #-1]!
    bhi     6b
    leave_copy
    .cfi_endproc
.size memmove, . - memmove

// At r0, r1 bytes of r2. C has the last two the other way round.
.macro enter_fill
    push    {{r0, lr}}
    .cfi_def_cfa_offset 8
    .cfi_offset lr, -4
.endm

begin_routine memset
entry __aeabi_memclr4, __aeabi_memclr8
    enter_fill
    mov     r2, #0
.Lfill_aligned:
    mov     r3, r2
    mov     r12, r2
    mov     lr, r2
    subs    r1, r1, #64
    blo     2f
1:  .rept   4
    stm     r0!, {{r2, r3, r12, lr}}
    .endr
    subs    r1, r1, #64
    bhs     1b
2:  lsls    r1, r1, #27                 // 32 and 16
    stmcs   r0!, {{r2, r3, r12, lr}}
    stmcs   r0!, {{r2, r3, r12, lr}}
    stmmi   r0!, {{r2, r3, r12, lr}}
    lsls    r1, r1, #2                  // 8 and 4
    stmcs   r0!, {{r2, r3}}
    strmi   r2, [r0], #4
    lsls    r1, r1, #2                  // 2 and 1
    strhcs  r2, [r0], #2
    strbmi  r2, [r0]
    pop     {{r0, pc}}
    .cfi_endproc
.size __aeabi_memclr4, . - __aeabi_memclr4

    .cfi_startproc
entry __aeabi_memclr
    enter_fill
    mov     r2, #0
    b       1f
    .cfi_endproc

    .cfi_startproc
entry __aeabi_memset, __aeabi_memset4, __aeabi_memset8
    mov     r3, r1
    mov     r1, r2
    mov     r2, r3
standard_entry memset
    enter_fill
    uxtb    r3, r1
    mov     r1, r2
    orr     r2, r3, r3, lsl #8
    orr     r2, r2, r2, lsl #16
1:  tst     r0, #3
    beq     .Lfill_aligned
    subs    r1, r1, #1
    strbhs  r2, [r0], #1
    bhi     1b
    pop     {{r0, pc}}
    .cfi_endproc
.size memset, . - memset

// Gives the difference of the first two bytes that differ.
begin_routine memcmp
standard_entry memcmp
entry bcmp
    orr     r3, r0, r1
    tst     r3, #3
    bne     3f
1:  subs    r2, r2, #4
    blo     2f
    ldr     r3, [r0], #4
    ldr     r12, [r1], #4
    cmp     r3, r12
    beq     1b
    sub     r0, r0, #4
    sub     r1, r1, #4
2:  add     r2, r2, #4
3:  subs    r2, r2, #1
    blo     4f
    ldrb    r3, [r0], #1
    ldrb    r12, [r1], #1
    subs    r3, r3, r12
    beq     3b
    mov     r0, r3
    bx      lr
4:  mov     r0, #0
    bx      lr
    .cfi_endproc
.size memcmp, . - memcmp

// `uqsub8` from ones leaves a 1 for each byte that is 0, and 0 for any other.
begin_routine strlen
standard_entry strlen
    bic     r1, r0, #3
    ldr     r2, [r1], #4
    movw    r12, #0x0101
    movt    r12, #0x0101
    uqsub8  r2, r12, r2
    and     r3, r0, #3
    lsl     r3, r3, #3
    lsr     r2, r2, r3                  // what comes before the string does not count
    lsls    r2, r2, r3
    bne     2f
1:  ldr     r2, [r1], #4
    uqsub8  r2, r12, r2
    cmp     r2, #0
    beq     1b
2:  rev     r2, r2
    clz     r2, r2
    sub     r1, r1, #4
    add     r1, r1, r2, lsr #3
    sub     r0, r1, r0
    bx      lr
    .cfi_endproc
.size strlen, . - strlen
