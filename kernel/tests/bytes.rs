//@ features = ["files"] # The smallest images have the compiler's routines instead.
//! `memcpy` and its kin, under each name, at every alignment and overlap, and at each length up
//! to past two turns of their loops. The core faults on any access that is not aligned meanwhile.
#![no_std]

use core::arch::asm;
use core::hint::black_box;

/// They all take up to three words. Only C's forms return one.
type Routine = unsafe extern "C" fn(usize, usize, usize) -> usize;

macro_rules! routine {
    ($name:ident) => {{
        unsafe extern "C" {
            fn $name(first: usize, second: usize, third: usize) -> usize;
        }
        black_box($name as Routine)
    }};
}

const SIZE: usize = 256;

#[repr(align(8))]
struct Area([u8; SIZE]);

impl Area {
    /// No two of its bytes are the same.
    fn new() -> Self {
        Self(core::array::from_fn(|index| index as u8))
    }

    fn address(&mut self, index: usize) -> usize {
        self.0.as_mut_ptr().expose_provenance() + index
    }

    /// Whether only `length` bytes from `start` have changed, each to what `new` says of it.
    fn has(&self, start: usize, length: usize, new: impl Fn(usize) -> usize) -> bool {
        (0..SIZE).all(|index| {
            let offset = index.wrapping_sub(start);
            self.0[index] == if offset < length { new(offset) } else { index } as u8
        })
    }
}

fn call(routine: Routine, first: usize, second: usize, third: usize) -> usize {
    const ALIGNMENT_CHECK: u32 = 1 << 1;
    let control: u32;
    // SAFETY: each caller names memory of its own. Nothing else runs while the check is on.
    unsafe {
        asm!("cpsid i", "mrc p15, 0, {}, c1, c0, 0", out(reg) control);
        asm!("mcr p15, 0, {}, c1, c0, 0", in(reg) control | ALIGNMENT_CHECK);
        let result = routine(first, second, third);
        asm!("mcr p15, 0, {}, c1, c0, 0", "cpsie i", in(reg) control);
        result
    }
}

pub fn main() {
    let lengths = || 0..=100;
    for (to, from) in (0..4).flat_map(|to| (0..4).map(move |from| (8 + to, 128 + from))) {
        lengths().for_each(|length| assert!(copies(routine!(memcpy), to, from, length)));
    }
    for (to, distance) in (40..44).flat_map(|to| [0, 1, 2, 3, 4, 7, 32, 33].map(|it| (to, it))) {
        for length in lengths() {
            assert!(copies(routine!(memmove), to, to - distance, length));
            assert!(copies(routine!(memmove), to, to + distance, length));
        }
    }
    for length in lengths() {
        copies(routine!(__aeabi_memcpy), 9, 130, length);
        copies(routine!(__aeabi_memcpy4), 12, 132, length);
        copies(routine!(__aeabi_memcpy8), 8, 128, length);
        copies(routine!(__aeabi_memmove), 11, 9, length);
        copies(routine!(__aeabi_memmove4), 12, 8, length);
        copies(routine!(__aeabi_memmove8), 16, 8, length);
    }
    (0..=200).for_each(fills);
    (0..=20).for_each(compares);
    (0..=20).for_each(measures);
}

/// Returns whether the routine gave back its destination.
fn copies(routine: Routine, to: usize, from: usize, length: usize) -> bool {
    let mut area = Area::new();
    let result = call(routine, area.address(to), area.address(from), length);
    assert!(area.has(to, length, |offset| from + offset), "{length} from {from} to {to}");
    result == area.address(to)
}

fn fills(length: usize) {
    // Only its low byte counts.
    const VALUE: usize = 0x1234_56fe;
    let check = |routine, start, second, third, value| {
        let mut area = Area::new();
        let result = call(routine, area.address(start), second, third);
        assert!(area.has(start, length, |_| value), "{length} at {start}");
        result == area.address(start)
    };
    (8..12).for_each(|start| assert!(check(routine!(memset), start, VALUE, length, VALUE)));
    check(routine!(__aeabi_memset), 9, length, VALUE, VALUE);
    check(routine!(__aeabi_memset4), 12, length, VALUE, VALUE);
    check(routine!(__aeabi_memset8), 8, length, VALUE, VALUE);
    check(routine!(__aeabi_memclr), 9, length, VALUE, 0);
    check(routine!(__aeabi_memclr4), 12, length, VALUE, 0);
    check(routine!(__aeabi_memclr8), 8, length, VALUE, 0);
}

fn compares(length: usize) {
    for (first, second) in (0..4).flat_map(|first| (32..36).map(move |second| (first, second))) {
        for place in 0..=length {
            // The bytes after the first that differs say the opposite.
            let mut area = Area([0x80; SIZE]);
            (area.0[first + place], area.0[first + place + 1]) = (0xf0, 0);
            let (first, second) = (area.address(first), area.address(second));
            let difference = if place < length { 0x70 } else { 0 };
            assert_eq!(call(routine!(memcmp), first, second, length), difference);
            assert_eq!(call(routine!(memcmp), second, first, length), difference.wrapping_neg());
            assert_eq!(call(routine!(bcmp), first, second, length) == 0, difference == 0);
        }
    }
}

fn measures(length: usize) {
    for (start, byte) in (8..12).flat_map(|start| [1, 0x80, 0xff].map(|byte| (start, byte))) {
        let mut area = Area([0; SIZE]);
        area.0[start..][..length].fill(byte);
        area.0[start + length + 1] = byte;
        assert_eq!(call(routine!(strlen), area.address(start), 0, 0), length);
    }
}
