// Exceptions. An interrupt or a fault saves a `Frame`: r0-r12, lr, pc and CPSR.

.section .text.vectors, "ax"
.balign 32
.type vectors, %function
vectors:
    b       unexpected                  // reset
    b       undefined
    b       unexpected                  // supervisor call
    b       prefetch_abort
    b       data_abort
    b       unexpected                  // hypervisor trap
    b       interrupt
                                        // FIQ, which stays masked
unexpected:
    sub     lr, lr, #4
    srsdb   sp!, #MODE_ABT
    cpsid   if, #MODE_ABT
    push    {{r0-r12, lr}}
    mov     r1, #{UNEXPECTED}
    b       .Lfault

// The frame goes on the stack of whatever was running, so that a preempted
// thread carries it along. Handlers run in SVC mode on the interrupt stack,
// and a more urgent interrupt may nest.
interrupt:
    sub     lr, lr, #4
    srsdb   sp!, #MODE_SVC
    cpsie   a, #MODE_SVC                // or the next thread inherits masked bus errors
    push    {{r0-r12, lr}}
    mrc     p15, 0, r4, c13, c0, 4      // TPIDRPRW: this core
    mov     r5, sp
    ldr     r6, [r4, #{CORE_NESTING}]
    add     r0, r6, #1
    str     r0, [r4, #{CORE_NESTING}]
    cmp     r6, #0
    ldreq   sp, [r4, #{CORE_INTERRUPT_STACK}]
    bic     sp, sp, #7

    // Floating point off: a handler that uses it traps, and the registers are saved then.
    vmrs    r7, fpexc
    mov     r0, #0
    vmsr    fpexc, r0
    bl      {dispatch}                  // r0 = 1 if another thread should run
    vmrs    r1, fpexc
    tst     r1, #FPEXC_ENABLE
    blne    {return_fpu}                // hands r0 through
    vmsr    fpexc, r7

    str     r6, [r4, #{CORE_NESTING}]
    bic     sp, r5, #7
    cmp     r0, r6                      // only the outermost interrupt switches
    bls     1f
    bl      {preempt}
1:  mov     sp, r5
    clrex                               // an interrupted LDREX/STREX pair starts again
    pop     {{r0-r12, lr}}
    rfeia   sp!

// With floating point off, assume that this was a floating-point instruction:
// fetch the registers and run it again. Any other comes straight back.
undefined:
    push    {{r0-r3, r12, lr}}
    mrs     r0, spsr
    tst     r0, #PSR_THUMB
    subeq   lr, lr, #4
    subne   lr, lr, #2
    str     lr, [sp, #20]
    vmrs    r0, fpexc
    tst     r0, #FPEXC_ENABLE
    bne     1f
    mov     r0, #FPEXC_ENABLE
    vmsr    fpexc, r0
    bl      {claim_fpu}
    clrex
    ldm     sp!, {{r0-r3, r12, pc}}^
1:  pop     {{r0-r3, r12, lr}}
    srsdb   sp!, #MODE_ABT
    cps     #MODE_ABT
    push    {{r0-r12, lr}}
    mov     r1, #{UNDEFINED}
    b       .Lfault

prefetch_abort:
    sub     lr, lr, #4
    srsdb   sp!, #MODE_ABT
    push    {{r0-r12, lr}}
    mov     r1, #{PREFETCH_ABORT}
    b       .Lfault

data_abort:
    sub     lr, lr, #8
    srsdb   sp!, #MODE_ABT
    push    {{r0-r12, lr}}
    mov     r1, #{DATA_ABORT}

// The report runs in abort mode, on a stack that no overflow has touched.
.Lfault:
    cps     #MODE_SVC
    mov     r2, lr
    cps     #MODE_ABT
    str     r2, [sp, #(13 * 4)]         // the lr of the code that faulted
    mov     r0, sp
    b       {fault}
.size vectors, . - vectors
