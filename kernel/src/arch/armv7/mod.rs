//! ARMv7-A, as the Cortex-A7 implements it.

pub mod cache;
mod context;
#[cfg(feature = "posix")]
mod copy;
mod cpu;
mod exceptions;
pub mod fpu;
pub mod mmu;
pub mod monitor;
mod psci;
pub mod timer;

pub use context::*;
#[cfg(feature = "posix")]
pub use copy::*;
pub use cpu::*;
pub use psci::*;

use super::Layout;
use crate::irq;
use crate::sched::Core;
use core::mem::offset_of;

// `vectors.S` loads neighbours with one instruction.
const _: () = assert!(
    offset_of!(Core, nesting) == 4
        && offset_of!(Core, interrupt_stack) == 8
        && offset_of!(Core, controller) == 12
        && offset_of!(Core, handlers) == 16
        && offset_of!(Core, fpu_borrowed) == offset_of!(Core, switch_due) + 4
);

// One block, so that the files share the names in registers.S.
core::arch::global_asm!(
    ".arm",
    include_str!("registers.S"),
    include_str!("boot.S"),
    include_str!("cores.S"),
    include_str!("vectors.S"),
    include_str!("switch.S"),
    start = sym crate::boot::start,
    join = sym crate::cores::join,
    CORES = const crate::config::CORES,
    translation_table = sym mmu::TABLE,
    TABLE_ATTRIBUTES = const mmu::CACHED_WALKS,
    DOMAINS = const mmu::DOMAINS,
    SCTLR_RUNNING = const mmu::RUNNING,
    preempt = sym crate::sched::preempt_interrupted,
    claim_fpu = sym crate::sched::fpu::claim,
    return_fpu = sym crate::sched::fpu::give_back,
    fault = sym exceptions::fault,
    end_without_text = sym crate::crash::end_without_text,
    PANIC_TEXT = const crate::config::PANIC_TEXT as u32,
    CORE_NESTING = const offset_of!(Core, nesting),
    CORE_SWITCH_DUE = const offset_of!(Core, switch_due),
    CORE_FPU_BORROWED = const offset_of!(Core, fpu_borrowed),
    GIC_ACKNOWLEDGE = const irq::CONTROLLER.acknowledge,
    GIC_END = const irq::CONTROLLER.end,
    GIC_ID_BITS = const irq::CONTROLLER.id_bits,
    COUNTS_INTERRUPTS = const crate::config::SHELL as u32,
    counts = sym irq::COUNTS,
    GIC_IN_SOFTWARE = const irq::CONTROLLER.in_software as u32,
    INTERRUPT_COUNT = const irq::COUNT,
    HANDLER_SHIFT = const size_of::<irq::Handler>().ilog2(),
    UNDEFINED = const exceptions::Vector::Undefined as u32,
    PREFETCH_ABORT = const exceptions::Vector::PrefetchAbort as u32,
    DATA_ABORT = const exceptions::Vector::DataAbort as u32,
    UNEXPECTED = const exceptions::Vector::Unexpected as u32,
);

#[cfg(feature = "files")]
core::arch::global_asm!(".arm", include_str!("divide.S"));

#[inline(always)]
pub fn layout() -> Layout {
    unsafe extern "C" {
        static __load_address: u8;
        static __rodata_start: u8;
        static __data_start: u8;
        static __image_page_tables: u8;
        static __stack_slots: u8;
        static __free_ram: u8;
        static __ram_end: u8;
        static __stack_guard: u8;
    }
    Layout {
        code: &raw const __load_address as usize,
        constants: &raw const __rodata_start as usize,
        data: &raw const __data_start as usize,
        image_page_tables: &raw const __image_page_tables as usize,
        stack_slots: &raw const __stack_slots as usize,
        free_ram: &raw const __free_ram as usize,
        ram_end: &raw const __ram_end as usize,
        stack_guard: &raw const __stack_guard as usize,
    }
}

/// What `cargo xtask` wrote into the image, to tell it from other builds.
#[inline(always)]
pub fn build_id() -> usize {
    unsafe extern "C" {
        safe static __build_id: usize;
    }
    __build_id
}
