// Enters an image as the Raspberry Pi's firmware does: from the secure state at
// address 0 to non-secure HYP mode, with the instruction cache and the virtual
// timer on. The other cores wait for an address in their last mailbox.
// The test runner defines image_start.

.arm
.arch_extension sec
.arch_extension virt

.equ MODE_MONITOR, 0x16
.equ MODE_HYP_MASKED, 0x1da
.equ SCR_NON_SECURE_WITH_HYP, 0x131
.equ NSACR_FLOATING_POINT, 3 << 10
.equ SCTLR_INSTRUCTION_CACHE, 1 << 12
.equ START_MAILBOXES, 0x400000cc

.text
.global _start
_start:
    ldr     r0, =NSACR_FLOATING_POINT
    mcr     p15, 0, r0, c1, c1, 2       // NSACR
    mov     r0, #1
    mcr     p15, 0, r0, c14, c3, 1      // CNTV_CTL
    cps     #MODE_MONITOR
    ldr     r0, =SCR_NON_SECURE_WITH_HYP
    mcr     p15, 0, r0, c1, c1, 0       // SCR
    isb
    mrc     p15, 0, r0, c1, c0, 0
    orr     r0, r0, #SCTLR_INSTRUCTION_CACHE
    mcr     p15, 0, r0, c1, c0, 0       // SCTLR
    ldr     r0, =MODE_HYP_MASKED
    msr     spsr_cxsf, r0
    adr     lr, .Lnon_secure
    movs    pc, lr

.Lnon_secure:
    mrc     p15, 0, r0, c0, c0, 5       // MPIDR
    ands    r0, r0, #3
    ldreq   pc, =image_start
    ldr     r1, =START_MAILBOXES
    add     r1, r1, r0, lsl #4
1:  wfe
    ldr     r2, [r1]
    cmp     r2, #0
    beq     1b
    str     r2, [r1]
    bx      r2
.ltorg
