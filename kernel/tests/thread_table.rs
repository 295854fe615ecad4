//@ clock = "both"
//@ expect = ['^100000 threads$']
//! The table of threads fills up, and its slots come back.
#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use core::hint::black_box;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::sync::Semaphore;
use pepita::thread::{self, Builder};
use pepita::{Error, println};

/// Main has one of the 128 slots.
const FREE_SLOTS: usize = 127;

pub fn main() {
    fill_the_table();
    bad_requests_take_no_slot();
    a_stale_handle_is_an_error();
    threads_come_and_go(100_000);
    fill_the_table();
}

/// Each thread checks that no other wrote on its stack.
fn fill_the_table() {
    static GO: Semaphore = Semaphore::new(0);
    let keeper = |number: u8| {
        let mut own = [number; 6000];
        black_box(&mut own);
        GO.acquire();
        assert!(black_box(&own).iter().all(|&byte| byte == number));
        thread::current().id()
    };
    let urgent = Builder::new().priority(1);
    let spawn = |number| urgent.spawn(move || keeper(number as u8)).unwrap();
    let all: Vec<_> = (0..FREE_SLOTS).map(spawn).collect();
    assert_eq!(urgent.spawn(|| ()).err(), Some(Error::TooManyThreads));

    (0..FREE_SLOTS).for_each(|_| GO.release());
    let mut slots: Vec<_> = all.into_iter().map(|thread| thread.join()).collect();
    slots.sort_unstable();
    assert!(slots.into_iter().eq(1..=FREE_SLOTS));
}

fn bad_requests_take_no_slot() {
    assert_eq!(Builder::new().priority(32).spawn(|| ()).err(), Some(Error::InvalidPriority));
    for size in [1 << 30, usize::MAX] {
        assert_eq!(Builder::new().stack_size(size).spawn(|| ()).err(), Some(Error::OutOfMemory));
    }
    assert_eq!(Builder::new().spawn(|| [0u8; 5000]).err(), Some(Error::ClosureTooLarge));
}

fn a_stale_handle_is_an_error() {
    let first = thread::spawn(|| ());
    let stale = *first.thread();
    first.join();
    let heir = thread::spawn(|| 7);
    assert_eq!(heir.thread().id(), stale.id());
    assert_ne!(*heir.thread(), stale);
    assert_eq!(stale.suspend(), Err(Error::NoSuchThread));
    assert_eq!(stale.set_priority(3), Err(Error::NoSuchThread));
    assert_eq!(heir.join(), 7);
}

/// Joined or detached, before or after the end; every result is dropped once.
fn threads_come_and_go(count: u32) {
    static DROPS: AtomicU32 = AtomicU32::new(0);
    struct Counted(u32);
    impl Drop for Counted {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
        }
    }

    for number in 0..count {
        let mut builder = Builder::new().priority(number as u8 % 2);
        if number % 1001 == 0 {
            // These add up to more than the RAM.
            builder = builder.stack_size(16 << 20);
        }
        let handle = builder.spawn(move || Counted(number)).unwrap();
        if number % 4 < 2 {
            assert_eq!(handle.join().0, number);
        } else {
            drop(handle);
            thread::yield_now();
        }
    }
    // The last may still be at work on another core.
    while thread::list().len() > 1 {
        thread::sleep(pepita::time::Duration::from_millis(1));
    }
    assert_eq!(DROPS.load(Relaxed), count);
    println!("{count} threads");
}
