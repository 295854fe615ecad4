//! Mishaps that `xtask/tests/before_mmu.rs` has the kernel jump to, in place of turning on the MMU.
#![no_std]

use core::hint::black_box;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

static WORDS: [AtomicU32; 2] = [const { AtomicU32::new(0) }; _];

#[unsafe(no_mangle)]
extern "C" fn early_panic() {
    panic!("early, with {} and {:?}", black_box(12345), black_box("text"));
}

#[unsafe(no_mangle)]
extern "C" fn early_unaligned() {
    // SAFETY: it only reads, inside the array.
    unsafe { core::arch::asm!("ldr {0}, [{0}, #1]", inout(reg) WORDS.as_ptr() => _) };
    panic!("it was allowed");
}

#[unsafe(no_mangle)]
extern "C" fn early_exclusive() {
    black_box(&WORDS)[0].fetch_add(1, Relaxed);
    panic!("it was allowed");
}

pub fn main() {
    black_box([early_panic as extern "C" fn(), early_unaligned, early_exclusive]);
}
