//@ timeout = 20
//@ config = "kernel.quantum_ms = 1"
//@ clock = "both"
//! The heap, from threads and handlers, down to its last byte.
#![no_std]

extern crate alloc;

#[path = "support/soc_timer.rs"]
mod soc_timer;

use alloc::alloc::{Layout, alloc, dealloc};
use alloc::collections::{BTreeMap, VecDeque};
use alloc::{format, vec, vec::Vec};
use core::hint::black_box;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::{Error, interrupt, thread};

pub fn main() {
    let room = exhaust(|| ());
    assert!(room > soc_timer::board::pick(980, 932, 980) << 20, "only {room} bytes");
    collections_work();
    blocks_are_aligned();
    threads_and_a_handler_get_blocks_of_their_own();
    assert_eq!(exhaust(|| ()), room, "a leak");

    let large = || thread::Builder::new().stack_size(1 << 20).spawn(|| 7);
    exhaust(|| assert_eq!(large().err(), Some(Error::OutOfMemory)));
    // More than RAM, unless each is freed.
    for _ in 0..1100 {
        assert_eq!(large().unwrap().join(), 7);
    }
    for size in [1 << 30, usize::MAX - 8192, usize::MAX] {
        let spawned = thread::Builder::new().stack_size(size).spawn(|| ());
        assert_eq!(spawned.err(), Some(Error::OutOfMemory));
    }
}

/// Runs `meanwhile` with the heap full, and returns how many bytes that took.
fn exhaust(meanwhile: impl FnOnce()) -> usize {
    let mut blocks = [const { Vec::<u8>::new() }; 100];
    let mut size = 1 << 30;
    for block in &mut blocks {
        while size > 0 && block.try_reserve_exact(size).is_err() {
            size /= 2;
        }
    }
    assert_eq!(size, 0);
    meanwhile();
    black_box(&blocks).iter().map(Vec::capacity).sum()
}

fn collections_work() {
    let names: BTreeMap<_, _> = (0..500).map(|n| (n, format!("number {n}"))).collect();
    assert_eq!(names[&321], "number 321");
    let mut grown = Vec::new();
    (0..10_000u32).for_each(|n| grown.push(black_box(n)));
    assert!(grown.into_iter().eq(0..10_000));
}

fn blocks_are_aligned() {
    for align in (0..=20).map(|bits| 1 << bits) {
        let layout = Layout::from_size_align(3, align).unwrap();
        // SAFETY: the layout is not empty, and the block is freed with it.
        unsafe {
            let block = black_box(alloc(layout));
            assert!(!block.is_null() && block.addr().is_multiple_of(align));
            dealloc(block, layout);
        }
    }
}

/// Adds a block filled with `owner`, and checks and frees the oldest.
fn churn(blocks: &mut VecDeque<Vec<u8>>, owner: u8, step: u32) {
    blocks.push_back(vec![owner; 1 + (step.wrapping_mul(0x9e37_79b9) >> 25) as usize]);
    if blocks.len() > 10 {
        assert!(blocks.pop_front().unwrap().iter().all(|&byte| byte == owner));
    }
}

fn threads_and_a_handler_get_blocks_of_their_own() {
    static INTERRUPTS: AtomicU32 = AtomicU32::new(0);
    const ENOUGH: u32 = 2000;
    let mut blocks = VecDeque::new();
    let handler = move || {
        soc_timer::acknowledge();
        let count = INTERRUPTS.fetch_add(1, Relaxed) + 1;
        churn(&mut blocks, 0xff, count);
        if count < ENOUGH {
            soc_timer::start(480 + count % 17);
        }
    };
    interrupt::attach(soc_timer::INTERRUPT, 1, handler).unwrap();
    soc_timer::start(480);
    thread::scope(|scope| {
        for owner in 0..16 {
            scope.spawn(move || {
                let mut blocks = VecDeque::new();
                for step in (0..).take_while(|_| INTERRUPTS.load(Relaxed) < ENOUGH) {
                    churn(&mut blocks, owner, step);
                }
            });
        }
    });
    interrupt::detach(soc_timer::INTERRUPT).unwrap();
}
