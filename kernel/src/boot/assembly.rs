//! Gives the assembly in `arch` the names and the constants of the rooms that it enters.

use crate::arch::exceptions::{self, Vector};
use crate::arch::{Frame, mmu};
use crate::sched::{self, Core};
use crate::system::{cores, crash, irq};
use crate::{board, config};
use core::mem::offset_of;

// `vectors.S` loads neighbours with one instruction.
const _: () = assert!(
    offset_of!(Core, nesting) == 4
        && offset_of!(Core, controller) == 8
        && offset_of!(Core, handlers) == 12
        && offset_of!(Core, interrupt_stack) == 16
        && offset_of!(Core, fpu_borrowed) == offset_of!(Core, switch_due) + 4
);

// One block, so that the files share the names in registers.S.
core::arch::global_asm!(
    ".arm",
    include_str!("../arch/armv7/registers.S"),
    include_str!("../arch/armv7/boot.S"),
    include_str!("../arch/armv7/cores.S"),
    include_str!("../arch/armv7/vectors.S"),
    include_str!("../arch/armv7/switch.S"),
    include_str!("../arch/armv7/user.S"),
    start = sym super::start,
    join = sym cores::join,
    CORES = const config::CORES,
    translation_table = sym mmu::TABLE,
    TABLE_ATTRIBUTES = const mmu::CACHED_WALKS,
    TABLE_SPLIT = const mmu::SPLIT,
    LINUX = const config::LINUX as u32,
    HDMI = const cfg!(feature = "hdmi") as u32,
    HAS_TLS = const config::UNIX as u32,
    USER_DOMAINS = const mmu::DOMAINS_IN_USER_MODE,
    DOMAINS = const mmu::DOMAINS,
    SCTLR_RUNNING = const mmu::RUNNING,
    preempt = sym sched::preempt_interrupted,
    claim_fpu = sym sched::fpu::claim,
    return_fpu = sym sched::fpu::give_back,
    fault = sym fault,
    end_without_text = sym crash::end_without_text,
    PANIC_TEXT = const config::PANIC_TEXT as u32,
    CORE_NESTING = const offset_of!(Core, nesting),
    CORE_SWITCH_DUE = const offset_of!(Core, switch_due),
    CORE_FPU_BORROWED = const offset_of!(Core, fpu_borrowed),
    GIC_ACKNOWLEDGE = const board::PROTOCOL.acknowledge,
    GIC_END = const board::PROTOCOL.end,
    GIC_ID_BITS = const board::PROTOCOL.id_bits,
    COUNTS_INTERRUPTS = const config::SHELL as u32,
    counts = sym irq::COUNTS,
    GIC_IN_SOFTWARE = const board::PROTOCOL.in_software as u32,
    INTERRUPT_COUNT = const board::INTERRUPT_COUNT,
    HANDLER_SHIFT = const size_of::<irq::Handler>().ilog2(),
    UNDEFINED = const Vector::Undefined as u32,
    PREFETCH_ABORT = const Vector::PrefetchAbort as u32,
    DATA_ABORT = const Vector::DataAbort as u32,
    SYSTEM_CALL = const Vector::SystemCall as u32,
    INTERRUPT = const Vector::Interrupt as u32,
    UNEXPECTED = const Vector::Unexpected as u32,
);

extern "C" fn fault(frame: &Frame, vector: Vector) -> ! {
    crash::fault(exceptions::fault_of(vector), frame)
}
