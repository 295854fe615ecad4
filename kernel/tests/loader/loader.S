// Enters an image the way a careless boot loader might. It runs at any address.
// The test runner defines image_start, image_end, make_dirty and leave_hyp.

.arm
.arch_extension virt

.equ MODE_SVC_MASKED, 0x1d3             // SVC, with aborts, IRQ and FIQ masked
.equ CNTHCTL_PL1_ACCESS, 3
.equ HCR_PENDING_ABORT, 1 << 8 | 1 << 5  // VA and AMO
.equ TIMER_ENABLE, 1
.equ JUNK, 0xa5a5a5a5
.equ JUNK_VECTORS, 0xdead0000
.equ DIRTY_BYTES, 16 << 20

.equ GICD, 0x01c81000
.equ GICD_CTLR, 0x000
.equ GICD_ISENABLER, 0x100
.equ GICD_ISPENDR, 0x200
.equ GICD_IPRIORITYR, 0x400
.equ GICD_ITARGETSR, 0x800
.equ GICD_SGIR, 0xf00
.equ GICC, 0x01c82000
.equ GICC_CTLR, 0x00
.equ GICC_PMR, 0x04
.equ GICC_IAR, 0x0c
.equ INTERRUPTS, 160
.equ SGI_TO_SELF, 2 << 24
.equ ACTIVE_SGI, 7
.equ PENDING_SGI, 1
.equ UART0_INTERRUPT, 32

// Stores `value` in `bytes` bytes of the distributor, whose address is in r4.
.macro fill_gicd register, bytes, value
    add     r0, r4, #\register
    add     r1, r0, #\bytes
    ldr     r2, =\value
1:  str     r2, [r0], #4
    cmp     r0, r1
    blo     1b
.endm

.text
.global _start
_start:
    cpsid   aif
    ldr     r0, =leave_hyp
    cmp     r0, #0
    beq     .Lin_entry_mode

    // Open what only HYP mode can open, as a loader that leaves it must.
    ldr     r0, =make_dirty
    cmp     r0, #0
    movne   r0, #HCR_PENDING_ABORT
    mcr     p15, 4, r0, c1, c1, 0       // HCR: no traps, but perhaps a bus error
    mov     r0, #0
    mcr     p15, 4, r0, c1, c1, 2       // HCPTR: floating point allowed
    mcrr    p15, 4, r0, r0, c14         // CNTVOFF
    mov     r0, #CNTHCTL_PL1_ACCESS
    mcr     p15, 4, r0, c14, c1, 0      // CNTHCTL
    ldr     r0, =MODE_SVC_MASKED
    msr     spsr_cxsf, r0
    adr     r0, .Lin_entry_mode
    msr     elr_hyp, r0
    eret

.Lin_entry_mode:
    ldr     r0, =make_dirty
    cmp     r0, #0
    ldreq   pc, =image_start

    // RAM, from the image's last byte on.
    ldr     r0, =image_end
    add     r1, r0, #DIRTY_BYTES
    ldr     r2, =JUNK
    mov     r3, r2
2:  tst     r0, #7
    strbne  r2, [r0], #1
    bne     2b
3:  strd    r2, r3, [r0], #8
    cmp     r0, r1
    blo     3b

    // The GIC: on, with everything enabled and aimed at this core.
    ldr     r4, =GICD
    ldr     r5, =GICC
    fill_gicd GICD_IPRIORITYR, INTERRUPTS, 0x80808080
    fill_gicd GICD_ITARGETSR, INTERRUPTS, 0x01010101
    fill_gicd GICD_ISENABLER, INTERRUPTS/8, 0xffffffff
    mov     r0, #0xff
    str     r0, [r5, #GICC_PMR]
    mov     r0, #1
    str     r0, [r5, #GICC_CTLR]
    str     r0, [r4, #GICD_CTLR]

    // Two interrupts are taken and never ended, the second at the top priority.
    ldr     r0, =SGI_TO_SELF | ACTIVE_SGI
    str     r0, [r4, #GICD_SGIR]
    ldr     r0, [r5, #GICC_IAR]
    mov     r0, #0
    strb    r0, [r4, #GICD_IPRIORITYR + UART0_INTERRUPT]
    mov     r0, #1 << (UART0_INTERRUPT % 32)
    str     r0, [r4, #GICD_ISPENDR + UART0_INTERRUPT / 32 * 4]
    ldr     r0, [r5, #GICC_IAR]

    // More are pending behind them.
    fill_gicd GICD_ISPENDR, INTERRUPTS/8, 0xffffffff
    ldr     r0, =SGI_TO_SELF | PENDING_SGI
    str     r0, [r4, #GICD_SGIR]

    // Both generic timers are due.
    mov     r0, #0
    mov     r1, #TIMER_ENABLE
    mcrr    p15, 2, r0, r0, c14         // CNTP_CVAL
    mcr     p15, 0, r1, c14, c2, 1      // CNTP_CTL
    mcrr    p15, 3, r0, r0, c14         // CNTV_CVAL
    mcr     p15, 0, r1, c14, c3, 1      // CNTV_CTL

    // The registers, loaded from the junk in RAM.
    ldr     r0, =JUNK_VECTORS
    mcr     p15, 0, r0, c12, c0, 0      // VBAR
    ldr     r0, =JUNK
    mcr     p15, 0, r0, c13, c0, 2      // TPIDRURW
    mcr     p15, 0, r0, c13, c0, 3      // TPIDRURO
    mcr     p15, 0, r0, c13, c0, 4      // TPIDRPRW
    mov     sp, r0
    ldr     r0, =image_end
    add     r0, r0, #3
    bic     r0, r0, #3
    ldm     r0, {r0-r12, lr}
    ldr     pc, =image_start
.ltorg
