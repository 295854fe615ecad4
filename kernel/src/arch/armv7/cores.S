// The last steps of a core that is not the first. It comes from `_start`.
//
// The others have their caches on, so it touches no data until its own are.

.if {CORES} > 1
.thumb
.section .text.pepita_join, "ax"
.balign 4
.type pepita_join, %function
pepita_join:                            // r1 = its number, r0 = 0
    mov     r2, #{TABLE_SPLIT}
    mcr     p15, 0, r2, c2, c0, 2       // TTBCR
    isb
    load_address r2, {translation_table}
    orr     r2, r2, #{TABLE_ATTRIBUTES}
    mcr     p15, 0, r2, c2, c0, 0       // TTBR0
.if {LINUX}
    mcr     p15, 0, r2, c2, c0, 1       // TTBR1
    mcr     p15, 0, r0, c13, c0, 1      // CONTEXTIDR
.endif
    mov     r2, #{DOMAINS}
    mcr     p15, 0, r2, c3, c0, 0       // DACR
    dsb                                 // the invalidations of `boot.S` are complete,
    isb                                 // and these registers in force, before the first walk
    load_address r2, SCTLR_RESERVED | {SCTLR_RUNNING}
    mcr     p15, 0, r2, c1, c0, 0       // SCTLR
    isb

    load_address r5, .Lboot_stacks
    add     r5, r5, r1, lsl #12
    set_stacks
    b       {join}
.size pepita_join, . - pepita_join
.arm

.section .bss.boot_stacks, "aw", %nobits
.balign 8
.Lboot_stacks:
    .space  ({CORES} - 1) << 12
.endif
