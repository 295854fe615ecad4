// Into USER mode, and back. To its caller that is one function call, which returns at the
// next exception: see user.rs.
//
// Meanwhile SVC's sp points just past the pc and the CPSR of the `Registers`, so every entry
// stores them in place. An interrupt is not handled here. It stays pending, and is taken
// as any other once the caller unmasks.

.if {LINUX}
// With lr at the instruction to go on from.
.macro leave_user_mode trap
    srsdb   sp, #MODE_SVC
    cpsie   a, #MODE_SVC
    sub     lr, sp, #USER_SAVED
    stmia   lr, {{r0-lr}}^
    mov     r0, #\trap
.endm

.equ USER_SAVED,    17 * 4

.section .text.pepita_run_user, "ax"
.balign 4
.global pepita_run_user
.type pepita_run_user, %function
pepita_run_user:                        // r0 = the `Registers`, r1 = FPEXC
.if {CORES} > 1
    mrc     p15, 0, r3, c13, c0, 2      // TPIDRURW, which USER code may write
.endif
    push    {{r3-r11, lr}}
    vmrs    r2, fpexc
    vmsr    fpexc, r1
    mov     r1, #{USER_DOMAINS}
    mcr     p15, 0, r1, c3, c0, 0       // DACR; the return below puts all this in force
    ldr     r1, [r0, #USER_SAVED + 8]
    mcr     p15, 0, r1, c13, c0, 2
    mov     r3, sp
    add     sp, r0, #USER_SAVED
    stmia   sp, {{r2, r3}}
    ldmia   r0, {{r0-lr}}^
    clrex
    rfedb   sp

.Lkernel_call:
    ldr     lr, [sp, #-8]
    b       unexpected

.Luser_undefined:
    leave_user_mode {UNDEFINED}
    b       1f
.Luser_prefetch_abort:
    sub     lr, lr, #4
    leave_user_mode {PREFETCH_ABORT}
    b       1f
.Luser_data_abort:
    sub     lr, lr, #8
    leave_user_mode {DATA_ABORT}
    b       1f
.Luser_interrupt:
    leave_user_mode {INTERRUPT}
    b       1f

.Lsystem_call:
    srsdb   sp, #MODE_SVC               // below sp, so harmless if it was the kernel's
    mrs     lr, spsr
    tst     lr, #PSR_PRIVILEGED
    bne     .Lkernel_call
    sub     lr, sp, #USER_SAVED
    stmia   lr, {{r0-lr}}^
    mov     r0, #{SYSTEM_CALL}

1:  mrc     p15, 0, r1, c13, c0, 2
    str     r1, [sp, #8]
    ldmia   sp, {{r2, sp}}
    vmsr    fpexc, r2
    mov     r1, #{DOMAINS}
    mcr     p15, 0, r1, c3, c0, 0       // DACR
.if {CORES} > 1
    ldr     r3, [sp]
    mcr     p15, 0, r3, c13, c0, 2
.endif
    isb
    pop     {{r3-r11, pc}}
.size pepita_run_user, . - pepita_run_user
.endif
