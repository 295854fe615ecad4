//! What is left of a Rust application that ends with work under way, and what is not.
//@ apps = ["support/leaver.rs"]
//@ expect = ['^all is as it should be$']
//@ reject = ['survived']
#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use core::hint::black_box;
use core::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use pepita::sync::Semaphore;
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Timer};
use pepita::{interrupt, println};

const STEP: Duration = Duration::from_millis(10);

unsafe extern "Rust" {
    safe static LEAVER_LOCALS: [AtomicPtr<[usize; 64]>; 5];
}

pub fn main() {
    static CALLED: Semaphore = Semaphore::new(0);
    static OWN: Timer = Timer::new(|| CALLED.release());
    interrupt::attach(4, 1, || CALLED.release()).unwrap();
    thread::sleep(10 * STEP);

    // Its handlers are gone, also the one that a handler attached. Ours is not.
    for number in [2, 3] {
        interrupt::raise(number).unwrap();
        thread::sleep(STEP);
        interrupt::attach(number, 1, || ()).unwrap();
    }
    interrupt::raise(4).unwrap();
    CALLED.acquire_timeout(STEP).unwrap();

    // Its last callback will never return, and does not hold up ours.
    OWN.start_once(Duration::ZERO);
    CALLED.acquire_timeout(STEP).unwrap();

    // Every slot can be used, and so can the heap, without harm to what it had pinned.
    let scribble = || _ = black_box([0x55_u8; 6000]);
    let mut threads = Vec::new();
    while let Ok(thread) = Builder::new().spawn(scribble) {
        threads.push(thread);
    }
    assert_eq!(threads.len(), 127);
    threads.into_iter().for_each(|thread| thread.join());
    Builder::new().stack_size(64 << 10).spawn(scribble).unwrap().join();
    black_box(alloc::vec![0x55_u8; 1 << 20]);
    for (index, local) in LEAVER_LOCALS.iter().enumerate() {
        // SAFETY: it was pinned, and its destructor has not taken it out of the table.
        assert_eq!(unsafe { local.load(SeqCst).read_volatile() }, [index; 64]);
    }
    println!("all is as it should be");
}
