//! The interrupt mask, sleep, and the pointer to this core's state.

use crate::arch::CpuStatus;
use crate::config::CORES;
use aarch32_cpu::asm;
use aarch32_cpu::register::cpsr::ProcessorMode;
use aarch32_cpu::register::{Cpsr, Mpidr, Tpidrprw, Tpidruro};
use core::arch::asm;

// None of the masking blocks says `nomem`: the compiler must keep memory
// accesses on their own side of them.

/// Masks IRQs and returns what [`restore_interrupts`] needs.
#[inline(always)]
pub fn mask_interrupts() -> u32 {
    let cpsr;
    // SAFETY: masking interrupts breaks no invariant.
    unsafe { asm!("mrs {}, cpsr", "cpsid i", out(reg) cpsr, options(nostack, preserves_flags)) };
    cpsr
}

/// Whether IRQs were masked already when [`mask_interrupts`] returned `cpsr`.
#[inline(always)]
pub fn was_masked(cpsr: u32) -> bool {
    Cpsr::new_with_raw_value(cpsr).i()
}

/// # Safety
/// `cpsr` came from the innermost [`mask_interrupts`] that is still in force.
#[inline(always)]
pub unsafe fn restore_interrupts(cpsr: u32) {
    // SAFETY: the caller's promise; the mode is the one that we are in.
    unsafe { asm!("msr cpsr_c, {}", in(reg) cpsr, options(nostack, preserves_flags)) }
}

/// # Safety
/// Nothing relies on interrupts being masked.
#[inline(always)]
pub unsafe fn unmask_interrupts() {
    // SAFETY: the caller's promise.
    unsafe { asm!("cpsie i", options(nostack, preserves_flags)) }
}

#[inline(always)]
pub fn remask_interrupts() {
    // SAFETY: masking interrupts breaks no invariant.
    unsafe { asm!("cpsid i", options(nostack, preserves_flags)) }
}

/// Takes the interrupts that are pending, and masks again.
///
/// # Safety
/// Nothing relies on interrupts staying masked.
#[inline(always)]
pub unsafe fn admit_interrupts() {
    // SAFETY: the caller's promise. Without the ISB the core need not notice the gap.
    unsafe { asm!("cpsie i", "isb", "cpsid i", options(nostack, preserves_flags)) }
}

/// The ISR: not zero if an exception is pending, even a masked one.
#[inline(always)]
pub fn pending_exceptions() -> u32 {
    let status;
    // SAFETY: it only reads a register.
    unsafe {
        asm!("mrc p15, 0, {}, c12, c1, 0", out(reg) status, options(nostack, preserves_flags))
    };
    status
}

/// After unmasking, makes sure that the core has noticed.
#[inline(always)]
pub fn synchronise() {
    asm::isb();
}

/// Sleeps until an interrupt is pending, even a masked one.
#[inline(always)]
pub fn wait_for_interrupt() {
    asm::dsb();
    asm::wfi();
}

/// Waits until earlier accesses have reached memory and devices.
#[inline(always)]
pub fn complete_accesses() {
    asm::dsb();
}

/// For each round of a loop that waits for another core.
#[inline(always)]
pub fn pause() {
    // SAFETY: it is only a hint.
    unsafe { asm!("yield", options(nostack, preserves_flags)) }
}

/// Runs `count` more instructions than it does for zero.
#[inline(always)]
pub fn spend(count: u32) {
    // SAFETY: it only counts a register down.
    unsafe {
        asm!("lsrs {0}, {0}, #1", "bcc 2f", "nop", "2: subs {0}, {0}, #1", "bpl 2b",
            inout(reg) count => _, options(nomem, nostack));
    }
}

/// Tells the compiler to lay the way that calls it aside.
#[cold]
#[inline]
pub fn rarely() {}

/// The number of this core, from 0.
#[inline(always)]
pub fn core_index() -> usize {
    const CORE_IN_CLUSTER: u32 = 3;
    if CORES == 1 { 0 } else { (Mpidr::read().0 & CORE_IN_CLUSTER) as usize }
}

/// What kind of core this is, from MIDR.
#[cfg(feature = "linux")]
pub struct Identity {
    pub maker: u8,
    pub variant: u8,
    pub part: u16,
    pub revision: u8,
}

#[cfg(feature = "linux")]
pub fn identity() -> Identity {
    let id = aarch32_cpu::register::Midr::read();
    let (variant, part, revision) = (id.variant().value(), id.part_no().value(), id.rev().value());
    Identity { maker: id.implementer(), variant, part, revision }
}

/// Where a later core is to start.
pub fn entry_address() -> usize {
    super::layout().code
}

/// `boot.S` leaves the loader's CPSR in TPIDRURO, in an image for several cores.
/// It stays there until the first switch.
pub(super) fn entered_in_hyp() -> bool {
    matches!(Cpsr::new_with_raw_value(Tpidruro::read().0).mode(), Ok(ProcessorMode::Hyp))
}

#[inline(always)]
pub fn core_pointer() -> *const () {
    let core;
    // SAFETY: it only reads TPIDRPRW. As if that were memory, the compiler may share one
    // read between neighbours, but not across a switch or a change of the mask.
    unsafe {
        asm!("mrc p15, 0, {}, c13, c0, 4", out(reg) core, options(pure, readonly, nostack, preserves_flags));
    }
    core
}

/// # Safety
/// `core` is this core's `Core`, which `vectors.S` reads.
pub unsafe fn set_core_pointer(core: *const ()) {
    // SAFETY: the caller's promise.
    unsafe { Tpidrprw::write(Tpidrprw(core as u32)) }
}

/// What [`set_running_thread`] was last given on this core. It takes one instruction,
/// so the caller cannot move to another core half way.
#[inline(always)]
pub fn running_thread() -> *const () {
    let thread;
    // SAFETY: it only reads TPIDRURW, which is like memory to the compiler, as above.
    unsafe {
        asm!("mrc p15, 0, {}, c13, c0, 2", out(reg) thread, options(pure, readonly, nostack, preserves_flags));
    }
    thread
}

/// # Safety
/// `thread` is the PCB of the thread that this core runs, or is about to switch to.
#[inline(always)]
pub unsafe fn set_running_thread(thread: *const ()) {
    // SAFETY: the caller's promise.
    unsafe { asm!("mcr p15, 0, {}, c13, c0, 2", in(reg) thread, options(nostack, preserves_flags)) }
}

/// Sets where C finds its thread-local variables, until the next switch.
#[inline(always)]
pub fn set_thread_pointer(block: usize) {
    // SAFETY: nothing in Rust reads TPIDRURO.
    unsafe { asm!("mcr p15, 0, {}, c13, c0, 3", in(reg) block, options(nostack, preserves_flags)) }
}

#[inline(always)]
pub fn thread_pointer() -> usize {
    let block;
    // SAFETY: it only reads TPIDRURO.
    unsafe { asm!("mrc p15, 0, {}, c13, c0, 3", out(reg) block, options(nostack, preserves_flags)) }
    block
}

/// MRS reads the T bit as zero. But only in Thumb state is this `mov` two bytes long.
#[inline(always)]
fn in_thumb_state() -> bool {
    let (first, second): (usize, usize);
    // SAFETY: it only reads the PC.
    unsafe {
        asm!("mov {}, pc", "mov {}, pc", out(reg) first, out(reg) second, options(nomem, nostack))
    };
    second - first == size_of::<u16>()
}

impl CpuStatus {
    pub fn read() -> Self {
        const MODE: u32 = 0x1f;
        /// The CPSR has the last four in the same order, this much higher.
        const SHIFT: u32 = 4;
        let cpsr = Cpsr::read().raw_value();
        let mut status = Self::from_bits_truncate(cpsr >> SHIFT);
        status.set(Self::SUPERVISOR, cpsr & MODE == ProcessorMode::Svc as u32);
        status.set(Self::THUMB, in_thumb_state());
        status
    }
}
