//! The instructions behind processes' page tables. `model/paging.rs` stands in for them in tests.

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
    let end = crate::arch::ram_end();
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

/// Up to this many bytes, [`copy`] makes no call.
pub const FEW_BYTES: usize = 32;

/// # Safety
/// As for `copy_nonoverlapping`, except that USER code may use the bytes meanwhile. Both are in RAM,
/// where a word may lie at any address.
#[inline(always)]
pub unsafe fn copy(from: *const u8, to: *mut u8, length: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        if length > FEW_BYTES {
            // Called so, the compiler assumes nothing of the bytes.
            return asm!("bl __aeabi_memcpy", in("r0") to, in("r1") from, in("r2") length, clobber_abi("C"));
        }
        asm!(
            "subs {left}, {length}, #4",
            "blo 3f",
            "2: ldr {data}, [{from}], #4",
            "str {data}, [{to}], #4",
            "subs {left}, {left}, #4",
            "bhs 2b",
            "3: lsls {left}, {left}, #31",
            "bcc 4f",
            "ldrh {data}, [{from}], #2",
            "strh {data}, [{to}], #2",
            "4: bpl 5f",
            "ldrb {data}, [{from}]",
            "strb {data}, [{to}]",
            "5:",
            from = inout(reg) from => _,
            to = inout(reg) to => _,
            length = in(reg) length,
            left = lateout(reg) _,
            data = lateout(reg) _,
            options(nostack),
        );
    }
}

/// Copies until a zero, and returns where that is. The rest of its word may be copied too.
///
/// # Safety
/// As for [`copy`].
#[inline(always)]
pub unsafe fn copy_string(from: *const u8, to: *mut u8, length: usize) -> Option<usize> {
    const WORD: usize = size_of::<u32>();
    let (mut done, whole) = (0, length / WORD * WORD);
    // SAFETY: the caller's promise; no access goes past `length`.
    unsafe {
        while done < whole {
            let zeros: u32;
            asm!(
                "ldr {word}, [{from}, {done}]",
                "str {word}, [{to}, {done}]",
                "uqsub8 {word}, {ones}, {word}",
                word = out(reg) zeros,
                from = in(reg) from,
                to = in(reg) to,
                done = in(reg) done,
                ones = in(reg) u32::from_ne_bytes([1; _]),
                options(nostack, preserves_flags),
            );
            if zeros != 0 {
                return Some(done + (zeros.trailing_zeros() / u8::BITS) as usize);
            }
            done += WORD;
        }
        (whole..length).find(|&index| {
            let byte = from.add(index).read_volatile();
            to.add(index).write(byte);
            byte == 0
        })
    }
}

/// In one load, which the compiler does not know that RAM allows at any address.
#[inline(always)]
pub fn word_of(bytes: &[u8; 4]) -> u32 {
    let word;
    // SAFETY: it reads only those bytes.
    unsafe {
        asm!("ldr {}, [{}]", lateout(reg) word, in(reg) bytes, options(pure, readonly, nostack, preserves_flags));
    }
    word
}

/// The bytes that one round of the loops below moves: eight registers, 32 times.
const ROUND: usize = 1024;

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
