//! The instructions behind processes' page tables. `model/paging.rs` stands in for them in tests.

use super::copy_from_aligned;
use super::mmu::{self, Cp15};
use crate::arch::{PAGE_SIZE, SECTION_SIZE};
use crate::config::linux_memory;
use aarch32_cpu::register::SysRegWrite;
use core::arch::{asm, naked_asm};
use core::ops::Range;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub use mmu::USER_DOMAIN;

/// The RAM of processes, which is the last.
#[inline(always)]
pub fn ram() -> Range<usize> {
    let end = super::layout().ram_end;
    end - linux_memory() / PAGE_SIZE * PAGE_SIZE..end
}

/// Where the kernel finds RAM, which is mapped to itself.
#[inline(always)]
pub fn pointer(physical: usize) -> *mut u8 {
    physical as *mut u8
}

/// The kernel's first-level entry for a megabyte.
pub fn kernel_entry(megabyte: usize) -> u32 {
    mmu::section_entry(megabyte * SECTION_SIZE).load(Relaxed)
}

#[inline(always)]
pub fn store(entry: &AtomicU32, value: u32) {
    entry.store(value, Relaxed);
}

/// Waits until all cores, and their table walks, see each earlier store and invalidation.
#[inline(always)]
pub fn complete() {
    // SAFETY: it only waits.
    unsafe { asm!("dsb ish", options(nostack, preserves_flags)) }
}

/// # Safety
/// It is an operation that changes nothing that a load can see.
#[inline(always)]
pub unsafe fn maintain<const CRN: u32, const CRM: u32, const OP2: u32>(operand: u32) {
    // SAFETY: the caller's promise.
    unsafe { Cp15::<CRN, CRM, OP2>::write_raw(operand) }
}

/// # Safety
/// As for `copy_nonoverlapping`, except that USER code may use the bytes meanwhile.
#[inline(always)]
pub unsafe fn copy(mut from: *const u8, mut to: *mut u8, mut length: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        while !from.cast::<u32>().is_aligned() {
            let Some(rest) = length.checked_sub(1) else { return };
            to.write_volatile(from.read_volatile());
            (from, to, length) = (from.add(1), to.add(1), rest);
        }
        copy_from_aligned(from, to, length);
    }
}

/// The bytes that one round of the loops below moves: eight registers, eight times.
const ROUND: usize = 256;

/// # Safety
/// It is a page of the caller's.
#[unsafe(naked)]
pub unsafe extern "C" fn zero_page(to: *mut u8) {
    naked_asm!(
        "push {{r4-r7, lr}}",
        "add r1, r0, #{PAGE_SIZE}",
        ".irp register, r2, r3, r4, r5, r6, r7, r12, lr",
        "mov \\register, #0",
        ".endr",
        "2: .rept {ROUND} / 32",
        "stm r0!, {{r2-r7, r12, lr}}",
        ".endr",
        "cmp r0, r1",
        "bne 2b",
        "pop {{r4-r7, pc}}",
        PAGE_SIZE = const PAGE_SIZE,
        ROUND = const ROUND,
    )
}

/// # Safety
/// Both are pages of RAM, and `to` is the caller's.
#[unsafe(naked)]
pub unsafe extern "C" fn copy_page(from: *const u8, to: *mut u8) {
    naked_asm!(
        "push {{r4-r8, lr}}",
        "add r2, r0, #{PAGE_SIZE}",
        "2: .rept {ROUND} / 32",
        "ldm r0!, {{r3-r8, r12, lr}}",
        "stm r1!, {{r3-r8, r12, lr}}",
        ".endr",
        "cmp r0, r2",
        "bne 2b",
        "pop {{r4-r8, pc}}",
        PAGE_SIZE = const PAGE_SIZE,
        ROUND = const ROUND,
    )
}
