// The context switch. It is a plain call, so it saves only what a callee must.
// Flags and scratch registers of a preempted thread are in its interrupt frame.

.section .text.pepita_switch, "ax"
.balign 4
.global pepita_switch
.type pepita_switch, %function
pepita_switch:                          // r0 = from, r1 = to: two `Context`s
    .cfi_startproc
    push    {{r4-r11, lr}}
    .cfi_def_cfa_offset 36
    saved_at -36, r4, r5, r6, r7, r8, r9, r10, r11, lr
    str     sp, [r0, #12]
    ldm     r1, {{r1-r3, sp}}
    vmsr    fpexc, r1
.if {HAS_TLS}
    mcr     p15, 0, r2, c13, c0, 3      // TPIDRURO
.endif
    mcr     p15, 0, r3, c14, c3, 0      // CNTV_TVAL: the slice starts to run down
    pop     {{r4-r11, pc}}
    .cfi_endproc
.size pepita_switch, . - pepita_switch

// Where the first switch to a thread returns. r4 is its entry function.
.section .text.pepita_first_run, "ax"
.balign 4
.global pepita_first_run
.type pepita_first_run, %function
pepita_first_run:
    .cfi_startproc
    .cfi_undefined lr
    mov     r0, sp
    mov     r11, #0                     // no caller, for debuggers
    blx     r4                          // never returns; a backtrace ends here
    .cfi_endproc
.size pepita_first_run, . - pepita_first_run

// GDB ends a backtrace where the stack moves down, unless the function has this name.
.section .text.__morestack, "ax"
.balign 4
.global __morestack
.type __morestack, %function
__morestack:                            // r0 = argument, r1 = function, r2 = stack
    .cfi_startproc
    push    {{r7, r11, lr}}             // both frame pointers, for backtraces
    .cfi_def_cfa_offset 12
    saved_at -12, r7, r11, lr
    mov     r11, sp
    str     r11, [r2, #-8]!             // as `vectors.S` does
    mov     sp, r2
    .cfi_escape 0x0f, 5, 0x7d, 0, 0x06, 0x23, 12    // the caller's sp is [sp] + 12
    blx     r1
    mov     sp, r11
    .cfi_def_cfa sp, 12
    pop     {{r7, r11, pc}}
    .cfi_endproc
.size __morestack, . - __morestack

// Thumb, so that a tail call from Rust needs no thunk.
.thumb
.section .text.pepita_save_fpu, "ax"
.balign 4
.global pepita_save_fpu
.type pepita_save_fpu, %function
pepita_save_fpu:                        // r0 = an `FpuState`
    vstmia  r0!, {{d0-d15}}
    vstmia  r0!, {{d16-d31}}
    vmrs    r1, fpscr
    str     r1, [r0]
    bx      lr
.size pepita_save_fpu, . - pepita_save_fpu

.section .text.pepita_load_fpu, "ax"
.balign 4
.global pepita_load_fpu
.type pepita_load_fpu, %function
pepita_load_fpu:
    vldmia  r0!, {{d0-d15}}
    vldmia  r0!, {{d16-d31}}
    ldr     r1, [r0]
    vmsr    fpscr, r1
    bx      lr
.size pepita_load_fpu, . - pepita_load_fpu
.arm

// Where a switch to a diverted thread returns. r4 is where its own switch frame
// is, and r5 the function to call first.
.section .text.pepita_detour, "ax"
.balign 4
.global pepita_detour
.type pepita_detour, %function
pepita_detour:
    .cfi_startproc
    .cfi_def_cfa r4, 36
    saved_at -36, r4, r5, r6, r7, r8, r9, r10, r11, lr
    bic     sp, r4, #7
    blx     r5
    mov     sp, r4
    pop     {{r4-r11, pc}}
    .cfi_endproc
.size pepita_detour, . - pepita_detour

.section .text.pepita_capture, "ax"
.balign 4
.global pepita_capture
.type pepita_capture, %function
pepita_capture:                         // r0 = a `Frame`
    stmia   r0!, {{r0-r12, lr}}
    str     lr, [r0]
    str     sp, [r0, #4]
    bx      lr
.size pepita_capture, . - pepita_capture
