// From the loader's jump to the first Rust function.
//
// The loader may leave us in HYP, in non-secure SVC or in secure SVC, with the
// caches on or off. Nothing here reads memory before the caches are dealt with.

// With r0 = 0 and r5 at the top of the core's boot stack. Once threads run, that serves
// the floating-point trap and faults.
.macro set_stacks
    cps     #MODE_UND
    mov     sp, r5
    sub     r5, r5, #TRAP_STACK_SIZE
    cps     #MODE_ABT
    mov     sp, r5
    cps     #MODE_SVC
    mov     sp, r5
    mov     r11, r0
.endm

// Every core starts here. This sends all but the first to `label`, with their number in r1.
.macro unless_first_core label
.if {CORES} > 1
    mrc     p15, 0, r1, c0, c0, 5       // MPIDR
    ands    r1, r1, #MPIDR_CORE
    bne     \label
.endif
.endm

.section .text.boot, "ax"
.balign 4
.global _start
.type _start, %function
_start:
    cpsid   aif
    setend  le
    adr     r6, _start
    blx     .Lfind_mode                 // the rest is Thumb, which is smaller
.org _start + DATA_ABORT_VECTOR         // for the moment that VBAR points at `_start`
    subs    pc, lr, #8

.thumb
.Lfind_mode:
.if {HDMI}
    mov     r7, r2                      // the device tree, for `start`
.endif
    movs    r0, #0
    // MMU and caches off. Until the MMU is on, silicon faults on an unaligned
    // access; the alignment check makes that so everywhere.
    load_address r4, SCTLR_RESERVED | SCTLR_ALIGNMENT

    mrs     r1, cpsr
.if {CORES} > 1
    mcr     p15, 0, r1, c13, c0, 3      // TPIDRURO, for `entered_in_hyp`
.endif
    and     r1, r1, #MODE_MASK
    cmp     r1, #MODE_HYP
    bne     .Lsupervisor

    // Only an exception return leaves HYP. First undo whatever it traps or fakes.
    mcr     p15, 4, r0, c1, c1, 0       // HCR
    mcr     p15, 4, r0, c1, c1, 3       // HSTR
    movw    r1, #HCPTR_NO_TRAPS
    mcr     p15, 4, r1, c1, c1, 2       // HCPTR
    movs    r1, #CNTHCTL_PL1_ACCESS
    mcr     p15, 4, r1, c14, c1, 0      // CNTHCTL
    mcr     p15, 4, r0, c14, c2, 1      // CNTHP_CTL: its timer off
    mcrr    p15, 4, r0, r0, c14         // CNTVOFF
    mrc     p15, 0, r1, c0, c0, 5       // MPIDR, as SVC is to read it
    mcr     p15, 4, r1, c0, c0, 5       // VMPIDR
    mcr     p15, 0, r4, c1, c0, 0       // SCTLR
    movw    r1, #(MODE_SVC | PSR_THUMB | PSR_ALL_MASKED)
    msr     spsr_cxsf, r1
    adr     r1, .Lsupervisor
    msr     elr_hyp, r1
    eret

.Lsupervisor:
    cps     #MODE_SVC

    // After U-Boot's `go` the caches are on, and this code may be in L2 alone. Once
    // they are off it is fetched from RAM, so clean as much as runs before the flush.
    mrc     p15, 0, r1, c1, c0, 0
    tst     r1, #SCTLR_DATA_CACHE
    beq     .Lcaches_off
    mov     r1, r6
    adr     r2, .Lflushed
0:  mcr     p15, 0, r1, c7, c10, 1      // DCCMVAC
    adds    r1, #CACHE_LINE
    cmp     r1, r2
    blo     0b
    dsb
.Lcaches_off:
    mcr     p15, 0, r4, c1, c0, 0       // SCTLR

    // A bus error of the loader's stays pending while it is masked. Take it and
    // go on, as Linux does; any later one is ours, and is reported.
    mcr     p15, 0, r6, c12, c0, 0      // VBAR
    isb
    cpsie   a
    isb
    load_address r1, vectors
    mcr     p15, 0, r1, c12, c0, 0      // VBAR

    // A Cortex-A7 caches nothing, and must do no cache or TLB work, without ACTLR.SMP.
    mrc     p15, 0, r1, c1, c0, 1
    tst     r1, #ACTLR_SMP
    itt     eq
    orreq   r1, r1, #ACTLR_SMP
    mcreq   p15, 0, r1, c1, c0, 1
    isb

    unless_first_core .Lflushed

    // Until the MMU is on we write around the caches, so no level of them may
    // keep a line of our memory. By address, that costs far less than all of L2.
    load_address r5, __boot_stack_top
1:  mcr     p15, 0, r6, c7, c14, 1      // DCCIMVAC
    adds    r6, #CACHE_LINE
    cmp     r6, r5
    blo     1b
    dsb
    isb                                 // what follows was perhaps fetched too early
.Lflushed:

    // Invalidate this core's L1 data cache, by set and way.
    mcr     p15, 2, r0, c0, c0, 0       // CSSELR: L1 data
    isb
    mrc     p15, 1, r1, c0, c0, 0       // CCSIDR
    ubfx    r2, r1, #13, #15            // the last set
    lsls    r2, r2, #6                  // times the line size
2:  mcr     p15, 0, r2, c7, c6, 2       // DCISW
    adds    r2, r2, #(1 << 30)          // four ways, in the top two bits
    bcc     2b
    subs    r2, r2, #CACHE_LINE
    bcs     2b
    mcr     p15, 0, r0, c7, c5, 0       // ICIALLU, which takes the branch predictor too
    mcr     p15, 0, r0, c8, c7, 0       // TLBIALL

.if {LINUX}
    // USER code may read the counters, and use nothing else that the loader allowed.
    mov     r1, #CNTKCTL_USER_READS
    mcr     p15, 0, r1, c14, c1, 0      // CNTKCTL
    mcr     p15, 0, r0, c9, c14, 0      // PMUSERENR
    mov     r1, #TEECR_DENY_USER
    mcr     p14, 6, r1, c0, c0, 0       // TEECR: no switch saves ThumbEE's register
.endif

    // Floating point is allowed, but off until a thread first uses it.
    mov     r1, #CPACR_FPU
    mcr     p15, 0, r1, c1, c0, 2       // CPACR
    dsb
    isb
    vmsr    fpexc, r0

    unless_first_core pepita_join

    // Move data, then constants, from their packed places up to their own pages.
    adr     r4, .Lpacked_sections
    bl      .Lmove_section
    bl      .Lmove_section

    ldm     r4, {{r4, r6}}
    movs    r1, #0
    movs    r2, #0
    movs    r3, #0
3:  stmia   r4!, {{r0-r3}}              // zero .bss
    stmia   r4!, {{r0-r3}}
    cmp     r4, r6
    blo     3b

    set_stacks
.if {HDMI}
    mov     r0, r7
.endif
    bl      {start}

// Copies backwards, since source and destination may overlap.
.Lmove_section:
    ldmia   r4!, {{r1-r3}}              // source, destination, its end
    subs    r3, r3, r2
4:  subs    r3, r3, #4
    it      lo
    bxlo    lr
    ldr     r6, [r1, r3]
    str     r6, [r2, r3]
    b       4b

.balign 4
.Lpacked_sections:
    .word   __data_packed, __data_start, __data_end
    .word   __rodata_packed, __rodata_start, __rodata_end
    .word   __bss_start, __bss_end
.size _start, . - _start
.arm
