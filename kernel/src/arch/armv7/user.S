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
    vmrs    r2, fpexc
    mrc     p15, 0, r3, c13, c0, 2      // TPIDRURW, which USER code may write
    push    {{r2-r11, lr}}
    vmsr    fpexc, r1
    mov     r1, #{USER_DOMAINS}
    mcr     p15, 0, r1, c3, c0, 0       // DACR; the return below puts all this in force
    ldr     r1, [r0, #USER_SAVED + 4]
    mcr     p15, 0, r1, c13, c0, 2
    str     sp, [r0, #USER_SAVED]
    add     sp, r0, #USER_SAVED
    mov     lr, r0
    ldmia   lr, {{r0-lr}}^
    clrex
    rfedb   sp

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
    ldrne   lr, [sp, #-8]
    bne     unexpected
    sub     lr, sp, #USER_SAVED
    stmia   lr, {{r0-lr}}^
    mov     r0, #{SYSTEM_CALL}

1:  mrc     p15, 0, r1, c13, c0, 2
    str     r1, [sp, #4]
    ldr     sp, [sp]
    mov     r1, #{DOMAINS}
    mcr     p15, 0, r1, c3, c0, 0       // DACR
    pop     {{r2-r11, lr}}
    vmsr    fpexc, r2
    mcr     p15, 0, r3, c13, c0, 2
    clrex
    isb
    bx      lr
.size pepita_run_user, . - pepita_run_user
.endif
