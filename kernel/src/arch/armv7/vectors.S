// Exceptions. An interrupt or a fault saves a frame: r0-r12, lr, pc and CPSR.

.section .text.vectors, "ax"
.balign 32
.type vectors, %function
vectors:
    b       unexpected                  // reset
    b       undefined
.if {LINUX}
    b       .Lsystem_call
.else
    b       unexpected                  // supervisor call
.endif
    b       prefetch_abort
    b       data_abort
    b       unexpected                  // hypervisor trap

// The frame goes on the stack of whatever was running, so that a preempted
// thread carries it along. Handlers run in SVC mode on the interrupt stack,
// and a more urgent interrupt may nest.
//
// It begins in the table itself. Only FIQ would come after it, and that stays masked.
interrupt:
    .cfi_startproc
    .cfi_register pc, lr
    sub     lr, lr, #4
.if {LINUX}
    mrs     sp, spsr                    // this mode has no other use for its sp
    tst     sp, #PSR_PRIVILEGED
    beq     .Luser_interrupt
.endif
    srsdb   sp!, #MODE_SVC
    .cfi_def_cfa_offset 8
    saved_at -8, pc
    cpsie   a, #MODE_SVC                // or the next thread inherits masked bus errors
    push    {{r0-r12, lr}}
    .cfi_def_cfa_offset 64
    saved_at -64, r0, r1, r2, r3, r4, r5, r6, r7, r8, r9, r10, r11, r12, lr
    mrc     p15, 0, r4, c13, c0, 4      // TPIDRPRW: this `Core`
    mov     r5, sp
    .cfi_def_cfa_register r5
    ldmib   r4, {{r6, r9, r10, sp}}     // its nesting, GIC, handlers and interrupt stack

    // Floating point off: a handler that uses it traps, and the registers are saved then.
    vmrs    r7, fpexc
    rsbs    r0, r6, #1
    bls     .Lnested
    vmsr    fpexc, r6
.Lenter:
    str     r0, [r4, #{CORE_NESTING}]
    str     r5, [sp, #-8]!              // for backtraces: a handler that never returns loses r5
    .cfi_escape 0x0f, 5, 0x7d, 0, 0x06, 0x23, 64    // the caller's sp is [sp] + 64

    // From here to the write of GIC_END, the GIC holds back this interrupt and all
    // that are no more urgent, so a handler never runs inside itself.
    ldr     r8, [r9, #{GIC_ACKNOWLEDGE}]
.if {GIC_IN_SOFTWARE}
    blx     r8                          // a board without a GIC has functions in its place
    mov     r8, r0
.endif
.if {CORES} == 1 && {GIC_IN_SOFTWARE} == 0 && {COUNTS_INTERRUPTS} == 0
    // No other core's number is beside it. If it went away before we asked, the number is too
    // large, and the GIC ignores its end.
    cmp     r8, #{INTERRUPT_COUNT}
    add     r0, r10, r8, lsl #{HANDLER_SHIFT}
    ldmlo   r0, {{r0, r1}}              // a `Handler`: its data, and its function if any
    cpsie   i
    rsbslo  r2, r1, #0
    blxlo   r1
.else
    ubfx    r0, r8, #0, #{GIC_ID_BITS}
    cmp     r0, #{INTERRUPT_COUNT}
    bhs     .Lhandled                   // it went away before we asked
.if {CORES} > 1
    // A branch does not hold back later loads. They must not pass the acknowledgement, or
    // the handler could miss what another core wrote before it raised or ended this interrupt.
    dmb
.endif
.if {COUNTS_INTERRUPTS}
    movw    r1, #:lower16:{counts}
    movt    r1, #:upper16:{counts}
    add     r1, r1, r0, lsl #2
2:  ldrex   r2, [r1]                    // the cores' timers share a number
    add     r2, r2, #1
    strex   r3, r2, [r1]
    cmp     r3, #0
    bne     2b
.endif
    add     r0, r10, r0, lsl #{HANDLER_SHIFT}
    ldm     r0, {{r0, r1}}
    cpsie   i
    cmp     r1, #0
    blxne   r1
.endif
    cpsid   i
    // This also completes any TLB or cache work of the thread's, before it can move to another core.
    dsb                                 // the device drops its line, or this comes again
.if {GIC_IN_SOFTWARE}
    mov     r0, r8
    ldr     r1, [r9, #{GIC_END}]
    blx     r1
.else
    str     r8, [r9, #{GIC_END}]
.endif

.Lhandled:
    .cfi_def_cfa r5, 64
    ldrd    r0, r1, [r4, #{CORE_SWITCH_DUE}]    // and `fpu_borrowed`, which is the sign bit
    orrs    r0, r0, r1
    bne     .Lfinish
    vmsr    fpexc, r7
    str     r6, [r4, #{CORE_NESTING}]
.Lresume:
    mov     sp, r5
    clrex                               // an interrupted LDREX/STREX pair starts again
    pop     {{r0-r12, lr}}
    .cfi_def_cfa sp, 8
    rfeia   sp!
    .cfi_def_cfa r5, 64

.Lnested:
    mov     r0, #0
    vmsr    fpexc, r0
    add     r0, r6, #1
    bic     sp, r5, #7
    b       .Lenter

// A handler has used floating point: this one, or one that it interrupted.
.Lreturn_fpu:
    cmp     r6, #0
    streq   r6, [r4, #{CORE_FPU_BORROWED}]
    vmrs    r0, fpexc
    tst     r0, #FPEXC_ENABLE
    beq     1f
    bl      {return_fpu}
    b       1f

.Lfinish:
    bmi     .Lreturn_fpu
1:  vmsr    fpexc, r7
    str     r6, [r4, #{CORE_NESTING}]
    cmp     r6, #0
    bne     .Lresume                    // only the outermost interrupt switches
    str     r6, [r4, #{CORE_SWITCH_DUE}]
    bic     sp, r5, #7
    bl      {preempt}
    b       .Lresume
    .cfi_endproc

unexpected:
.if {PANIC_TEXT}
    sub     lr, lr, #4
    srsdb   sp!, #MODE_ABT
    cpsid   if, #MODE_ABT
    push    {{r0-r12, lr}}
    mov     r1, #{UNEXPECTED}
    b       .Lfault
.else                                   // with no report, every fault is the same
.if {LINUX}
    b       1f
.endif
prefetch_abort:
    if_from_user .Luser_prefetch_abort
data_abort:
    if_from_user .Luser_data_abort
1:  cpsid   if, #MODE_ABT
    bl      {end_without_text}
.endif

// With floating point off, assume that this was a floating-point instruction:
// fetch the registers and run it again. Any other comes straight back.
undefined:
    if_from_user .Luser_undefined
    push    {{r0-r3, r12, lr}}
    mrs     r0, spsr
    tst     r0, #PSR_THUMB
    subeq   lr, lr, #4
    subne   lr, lr, #2
    str     lr, [sp, #20]
    vmrs    r0, fpexc
    tst     r0, #FPEXC_ENABLE
    bne     .Lundefined
    mov     r0, #FPEXC_ENABLE
    vmsr    fpexc, r0
    bl      {claim_fpu}
    clrex
    ldm     sp!, {{r0-r3, r12, pc}}^
.Lundefined:
.if {PANIC_TEXT} == 0
    b       unexpected
.else
    pop     {{r0-r3, r12, lr}}
    srsdb   sp!, #MODE_ABT
    cps     #MODE_ABT
    push    {{r0-r12, lr}}
    mov     r1, #{UNDEFINED}
    b       .Lfault

prefetch_abort:
    if_from_user .Luser_prefetch_abort
    sub     lr, lr, #4
    srsdb   sp!, #MODE_ABT
    push    {{r0-r12, lr}}
    mov     r1, #{PREFETCH_ABORT}
    b       .Lfault

data_abort:
    if_from_user .Luser_data_abort
    sub     lr, lr, #8
    srsdb   sp!, #MODE_ABT
    push    {{r0-r12, lr}}
    mov     r1, #{DATA_ABORT}

// The report runs in abort mode, on a stack that no overflow has touched.
.Lfault:
    cps     #MODE_SVC
    mov     r2, sp
    mov     r3, lr
    cps     #MODE_ABT
    str     r2, [sp, #(15 * 4)]         // in place of the CPSR
    str     r3, [sp, #(13 * 4)]         // the lr of the code that faulted
    mov     r0, sp
    bl      {fault}
.endif
.size vectors, . - vectors
