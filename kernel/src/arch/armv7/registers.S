// Names for the register fields that the assembly uses. These files are Rust
// format strings: a register list has double braces, and single braces hold a
// name from mod.rs.

.arm
.arch_extension virt
.fpu neon-vfpv4
.cfi_sections .debug_frame              // for backtraces; not in the image

.equ MODE_MASK,         0x1f
.equ MODE_SVC,          0x13
.equ MODE_ABT,          0x17
.equ MODE_HYP,          0x1a
.equ MODE_UND,          0x1b
.equ PSR_THUMB,         1 << 5
.equ PSR_ALL_MASKED,    7 << 6          // FIQ, IRQ and asynchronous aborts

.equ SCTLR_RESERVED,    0x00c50078      // bits that must be written as one
.equ SCTLR_ALIGNMENT,   1 << 1
.equ SCTLR_DATA_CACHE,  1 << 2
.equ ACTLR_SMP,         1 << 6
.equ MPIDR_CORE,        3
.equ CPACR_FPU,         0xf << 20       // full access to coprocessors 10 and 11
.equ FPEXC_ENABLE,      1 << 30
.equ HCPTR_NO_TRAPS,    0x33ff          // only its reserved bits
.equ CNTHCTL_PL1_ACCESS, 3              // to the physical counter and timer
.equ CNTKCTL_USER_READS, 3              // of both counters
.equ TEECR_DENY_USER,   1
.equ PSR_PRIVILEGED,    0xf             // some of these are set in every mode but USER

.equ DATA_ABORT_VECTOR, 0x10
.equ CACHE_LINE,        64
.equ TRAP_STACK_SIZE,   512

.macro load_address register, value
    movw    \register, #:lower16:(\value)
    movt    \register, #:upper16:(\value)
.endm

// In an image with processes: goes to `label` if the exception came from USER mode.
.macro if_from_user label
.if {LINUX}
    push    {{r0}}
    mrs     r0, spsr
    tst     r0, #PSR_PRIVILEGED
    pop     {{r0}}
    beq     \label
.endif
.endm

// Tells a debugger that `registers` lie in order from `offset` below the caller's sp.
.macro saved_at offset, registers:vararg
    .set    .Lslot, \offset
    .irp    register, \registers
    .cfi_offset \register, .Lslot
    .set    .Lslot, .Lslot + 4
    .endr
.endm
