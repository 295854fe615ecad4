//@ timeout = 20
//! Walks the live translation tables, since the emulator has no caches to show
//! a wrong attribute.
#![no_std]

extern crate alloc;

#[path = "support/board.rs"]
mod board;

use alloc::{boxed::Box, vec::Vec};
use board::pick;
use core::arch::asm;
use core::hint::black_box;
use core::sync::atomic::AtomicU32;
use pepita::sync::{Barrier, Mutex};
use pepita::thread;

const PAGE: usize = 4096;
const MEGABYTE: usize = 1 << 20;
const RAM: core::ops::Range<usize> =
    pick(0x4000_0000, 0, 0x4000_0000)..pick(0x8000_0000, 0x3b00_0000, 0x8000_0000);

// TEX, C and B.
const WRITE_BACK: usize = 0b0_0111;
const DEVICE: usize = 0b0_0001;

#[derive(Clone, Copy, Debug)]
struct Mapping {
    physical: usize,
    kind: usize,
    shareable: bool,
    writable: bool,
    executable: bool,
}

fn walk(address: usize) -> Option<Mapping> {
    let ttbr0: usize;
    // SAFETY: it only reads a register.
    unsafe { asm!("mrc p15, 0, {}, c2, c0, 0", out(reg) ttbr0) };
    // SAFETY: tables lie in RAM, which is mapped to itself.
    let entry = |table: usize, index| unsafe { (table as *const usize).add(index).read_volatile() };
    let decode =
        |entry: usize, size: usize, [tex, shareable, read_only, never_execute]: [u32; 4]| Mapping {
            physical: entry & !(size - 1) | address & (size - 1),
            kind: (entry >> tex & 7) << 2 | entry >> 2 & 3,
            shareable: entry >> shareable & 1 == 1,
            writable: entry >> read_only & 1 == 0,
            executable: entry >> never_execute & 1 == 0,
        };
    let first = entry(ttbr0 & !0x3fff, address / MEGABYTE);
    match first & 3 {
        0 => None,
        1 => {
            let second = entry(first & !0x3ff, address % MEGABYTE / PAGE);
            (second & 3 != 0).then(|| decode(second, PAGE, [6, 10, 9, 0]))
        }
        _ => Some(decode(first, MEGABYTE, [12, 16, 15, 4])),
    }
}

pub fn main() {
    mmu_and_caches_are_on();
    each_kind_of_memory_has_its_rights();
    every_page_is_safe();
    a_lock_is_cacheable_wherever_it_lies();
    the_slots_fill_one_megabyte();
    a_large_stack_is_guarded_then_unmapped();
}

fn mmu_and_caches_are_on() {
    const MMU_CACHES_AND_PREDICTION: u32 = 1 | 1 << 2 | 1 << 11 | 1 << 12;
    const REMAPPED_ATTRIBUTES: u32 = 1 << 28 | 1 << 29;
    const CHECK_PERMISSIONS: u32 = 1;
    let (sctlr, dacr): (u32, u32);
    // SAFETY: it only reads registers.
    unsafe {
        asm!("mrc p15, 0, {}, c1, c0, 0", "mrc p15, 0, {}, c3, c0, 0", out(reg) sctlr, out(reg) dacr)
    };
    assert_eq!(sctlr & MMU_CACHES_AND_PREDICTION, MMU_CACHES_AND_PREDICTION);
    assert_eq!(sctlr & REMAPPED_ATTRIBUTES, 0, "`walk` would misread the tables");
    assert_eq!(dacr, CHECK_PERMISSIONS);
}

fn each_kind_of_memory_has_its_rights() {
    static CONSTANT: u32 = 5;
    static DATA: AtomicU32 = AtomicU32::new(5);
    static ZERO: AtomicU32 = AtomicU32::new(0);
    let heap = Box::new(5);
    for (name, address, writable, executable) in [
        ("code", main as *const () as usize, false, true),
        ("constant", &raw const CONSTANT as usize, false, false),
        ("data", DATA.as_ptr() as usize, true, false),
        ("zeroed data", ZERO.as_ptr() as usize, true, false),
        ("heap", &raw const *heap as usize, true, false),
        ("UART", pick(0x01c2_8000, 0x3f20_1000, 0x0900_0000), true, false),
    ] {
        let page = walk(address).expect(name);
        assert_eq!(
            (page.physical, page.writable, page.executable),
            (address, writable, executable),
            "{name}"
        );
    }
    assert!(walk(0).is_none());
}

fn every_page_is_safe() {
    for page in (0..=usize::MAX).step_by(PAGE).filter_map(walk) {
        assert!(!(page.writable && page.executable), "{page:x?}");
        if RAM.contains(&page.physical) {
            assert!(page.kind == WRITE_BACK && page.shareable, "{page:x?}");
        } else {
            // Silicon fetches ahead from any device that is executable.
            assert!(page.kind == DEVICE && !page.executable, "{page:x?}");
        }
    }
}

/// On silicon, LDREX and STREX work in no other memory.
fn a_lock_is_cacheable_wherever_it_lies() {
    static IN_DATA: Mutex<u32> = Mutex::new(5);
    static IN_ZEROED_DATA: Mutex<u32> = Mutex::new(0);
    fn check(place: &str, lock: &Mutex<u32>) {
        *lock.lock() += 1;
        let page = walk(&raw const *lock as usize).expect(place);
        assert!(page.kind == WRITE_BACK && page.shareable && page.writable, "{place}: {page:x?}");
    }
    check("data", &IN_DATA);
    check("zeroed data", &IN_ZEROED_DATA);
    check("stack", &Mutex::new(0));
    check("heap", &Box::new(Mutex::new(0)));
    let large = thread::Builder::new().stack_size(MEGABYTE);
    large.spawn(|| check("large stack", &Mutex::new(0))).unwrap().join();
}

/// The caller's stack: its lowest address, its size and where it lies in RAM.
fn own_stack() -> (usize, usize, usize) {
    let local = 0;
    let here = black_box(&raw const local) as usize & !(PAGE - 1);
    let mapped = |page: &usize| walk(*page).is_some();
    let bottom = (0..).map(|pages| here - pages * PAGE).take_while(mapped).last().unwrap();
    let size = (bottom..).step_by(PAGE).take_while(mapped).count() * PAGE;
    let physical = walk(bottom).unwrap().physical;
    assert_eq!(walk(bottom + size - 1).unwrap().physical, physical + size - 1);
    assert!((1..=14).all(|pages| !mapped(&(bottom - pages * PAGE))), "no 56K guard");
    (bottom, size, physical)
}

fn the_slots_fill_one_megabyte() {
    static ALL_ALIVE: Barrier = Barrier::new(128);
    let report = || {
        ALL_ALIVE.wait();
        own_stack()
    };
    let threads: Vec<_> = (1..128).map(|_| thread::spawn(report)).collect();
    let mut stacks = alloc::vec![report()];
    stacks.extend(threads.into_iter().map(|thread| thread.join()));
    let start = stacks.iter().map(|stack| stack.2).min().unwrap();
    assert!(stacks.iter().all(|stack| stack.1 == 8192));
    for place in (start..start + MEGABYTE).step_by(8192) {
        assert!(stacks.iter().any(|stack| stack.2 == place), "{place:#x}");
    }
}

fn a_large_stack_is_guarded_then_unmapped() {
    let large = thread::Builder::new().stack_size(3 * MEGABYTE + 1);
    let body = || {
        every_page_is_safe();
        own_stack()
    };
    let (bottom, size, _) = large.spawn(body).unwrap().join();
    assert_eq!(size, 3 * MEGABYTE + PAGE);
    assert!((bottom..bottom + size).step_by(PAGE).all(|page| walk(page).is_none()));
}
