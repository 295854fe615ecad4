// The vDSO: a shared library of one page, by which a process reads the clocks in USER mode.
// The kernel only copies it. Its addresses count from `pepita_vdso`.

.equ ET_DYN, 3
.equ EM_ARM, 40
.equ EF_ARM_EABI_5, 0x05000000
.equ PT_LOAD, 1
.equ PT_DYNAMIC, 2
.equ PF_X, 1
.equ PF_R, 4
.equ DT_HASH, 4
.equ DT_STRTAB, 5
.equ DT_SYMTAB, 6
.equ DT_STRSZ, 10
.equ DT_SYMENT, 11
.equ DT_SONAME, 14
.equ DT_VERSYM, 0x6ffffff0
.equ DT_VERDEF, 0x6ffffffc
.equ DT_VERDEFNUM, 0x6ffffffd
.equ VER_FLG_BASE, 1
.equ GLOBAL_FUNCTION, 0x12

.macro vdso_segment kind, start, end, flags, alignment
    .word   \kind, \start - pepita_vdso, \start - pepita_vdso, \start - pepita_vdso
    .word   \end - \start, \end - \start, \flags, \alignment
.endm

.macro vdso_symbol name, start, end
    .word   \name - .Lvdso_strings, \start - pepita_vdso, \end - \start
    .short  GLOBAL_FUNCTION, 1          // any section but 0 says that it is defined
.endm

// `hash` is ELF's, of the name.
.macro vdso_version flags, number, name, hash, next
0:  .short  1, \flags, \number, 1       // its format, and at the end its count of names
    .word   \hash, 1f - 0b, \next
1:  .word   \name - .Lvdso_strings, 0
.endm

// r0 = the clock, r1 = a `timespec`. It gives what the system call would, which it makes
// for any other clock, and for a time that does not fit.
.macro vdso_clock_gettime call
    push    {{r4-r7, lr}}
    adr     r12, .Lvdso_data
    mov     r2, #0                      // r2 and r3: the clock's time at boot
    mov     r3, #0
    cmp     r0, #{MONOTONIC}
    bne     2f

1:  ldm     r12, {{r4-r7}}
    isb                                 // or the counter may be read ahead of earlier instructions
    mrrc    p15, 0, r12, lr, c14        // CNTPCT; the virtual count may differ between cores
    subs    r4, r12, r4
    sbc     r5, lr, r5
    umull   r12, lr, r4, r6             // add the ticks times the rate, as `clock::now` has it
    umaal   r2, lr, r4, r7
    add     r3, r3, lr
    umlal   r2, r3, r5, r6
    mlas    r3, r5, r7, r3
    bmi     3f

    // The high word counts 4 seconds and a fraction, and the low one about a second in each
    // of its top two bits' steps. That falls short by under 3 s, so the rest fits a word.
    ldrd    r6, r7, .Lvdso_constants
    umull   r12, r4, r3, r6
    add     r4, r4, r2, lsr #30
    adds    r4, r4, r3, lsl #2
    lsr     r5, r3, #30
    adc     r5, r5, #0
    mls     r2, r4, r7, r2
    udiv    r12, r2, r7
    mls     r6, r12, r7, r2
    adds    r4, r4, r12
    adc     r5, r5, #0
.if \call == {WIDE_CALL}
    mov     r7, #0
    stm     r1, {{r4-r7}}
.else
    orrs    r5, r5, r4, lsr #31
    bne     3f
    stm     r1, {{r4, r6}}
.endif
    mov     r0, #0
    pop     {{r4-r7, pc}}

2:  cmp     r0, #32
    bhs     3f
    mov     r4, #1
    lsl     r4, r4, r0
    tst     r4, #{STEADY_CLOCKS}
    bne     1b
    tst     r4, #{DATE_CLOCKS}
    addne   r4, r12, #{DATE_AT_BOOT} - {BOOT_COUNT}
    ldrexdne r2, r3, [r4]               // in one access, since the date may be being set
    bne     1b
3:  movw    r7, #\call
    svc     #0
    pop     {{r4-r7, pc}}
.endm

.pushsection .rodata.pepita_vdso, "a"
.arm
.arch_extension idiv
.balign 8
.global pepita_vdso
pepita_vdso:
    .ascii  "\177ELF"
    .byte   1, 1, 1                     // 32 bits, little-endian, version 1
    .org    pepita_vdso + 16
    .short  ET_DYN, EM_ARM
    .word   1, 0, .Lvdso_segments - pepita_vdso, 0, EF_ARM_EABI_5
    .short  .Lvdso_segments - pepita_vdso, 32, 2, 40, 0, 0  // two segments, and no sections
.Lvdso_segments:
    vdso_segment PT_LOAD, pepita_vdso, .Lvdso_data, PF_R | PF_X, 4096
    vdso_segment PT_DYNAMIC, .Lvdso_dynamic, .Lvdso_hash, PF_R, 4
.Lvdso_dynamic:
    .word   DT_HASH, .Lvdso_hash - pepita_vdso
    .word   DT_STRTAB, .Lvdso_strings - pepita_vdso
    .word   DT_STRSZ, .Lvdso_strings_end - .Lvdso_strings
    .word   DT_SYMTAB, .Lvdso_symbols - pepita_vdso
    .word   DT_SYMENT, 16
    .word   DT_SONAME, .Lvdso_name - .Lvdso_strings
    .word   DT_VERSYM, .Lvdso_symbols_versions - pepita_vdso
    .word   DT_VERDEF, .Lvdso_versions - pepita_vdso
    .word   DT_VERDEFNUM, 2
    .word   0, 0
.Lvdso_hash:
    .word   1, 3                        // one bucket for the three symbols
    .word   1
    .word   0, 2, 0
.Lvdso_symbols:
    .word   0, 0, 0, 0
    vdso_symbol .Lvdso_wide_name, .Lvdso_wide, .Lvdso_constants
    vdso_symbol .Lvdso_narrow_name, .Lvdso_narrow, .Lvdso_end
.Lvdso_versions:                        // Go takes it for granted that there are some
    vdso_version VER_FLG_BASE, 1, .Lvdso_name, 0x0deebfa1, .Lvdso_version-.Lvdso_versions
.Lvdso_version:
    vdso_version 0, 2, .Lvdso_version_name, 0x03ae75f6, 0
.Lvdso_symbols_versions:
    .short  0, 2, 2
.Lvdso_strings:
    .byte   0
.Lvdso_name:
    .asciz  "linux-vdso.so.1"
.Lvdso_version_name:
    .asciz  "LINUX_2.6"
.Lvdso_wide_name:
    .asciz  "__vdso_clock_gettime64"
.Lvdso_narrow_name:
    .asciz  "__vdso_clock_gettime"
.Lvdso_strings_end:

.balign 4
.Lvdso_wide:
    vdso_clock_gettime {WIDE_CALL}
.Lvdso_constants:
    .word   {FRACTION}, {SECOND}
.Lvdso_narrow:
    vdso_clock_gettime {NARROW_CALL}
.Lvdso_end:
    .org    pepita_vdso + {BOOT_COUNT}
.Lvdso_data:
.popsection
