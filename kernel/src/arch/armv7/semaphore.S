// `sem_wait` and `sem_post` where no thread waits or wakes: the steps of `exclusive.rs`, with
// its barriers. Any other case goes on in Rust, with r0 as it came.
//
// STREX gives 0 if it stored, and else 1. Times r0, that is the result or still the semaphore.

.arm
.cfi_sections .debug_frame

.section .text.sem_wait, "ax"
.balign 4
.global sem_wait
.type sem_wait, %function
sem_wait:
    .cfi_startproc
    mrc     p15, 0, r2, c13, c0, 3      // TPIDRURO: this thread's `Gate`
    ldr     r2, [r2, #{GATE_STEP}]
    ldrex   r1, [r0]
    adds    r1, r1, r2
    strexge r2, r1, [r0]
    mulsge  r0, r2, r0
.if {CORES} > 1
    dmb
.endif
    bxeq    lr
    ldr     pc, ={wait}
    .cfi_endproc
    .ltorg
.size sem_wait, . - sem_wait

.section .text.sem_post, "ax"
.balign 4
.global sem_post
.type sem_post, %function
sem_post:
    .cfi_startproc
.if {CORES} > 1
    dmb
.endif
    ldrex   r1, [r0]
    adds    r1, r1, #1
    strexpl r2, r1, [r0]
    mulspl  r0, r2, r0
    bxeq    lr
    ldr     pc, ={post}
    .cfi_endproc
    .ltorg
.size sem_post, . - sem_post
