//! CPU time, stack depth and the heap's use are known without the shell.
//@ features = ["usage"]
#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use core::hint::black_box;
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Instant};
use pepita::{Error, usage};

const MILLISECOND: Duration = Duration::from_millis(1);

pub fn main() {
    time_goes_to_the_thread_that_ran();
    a_stack_keeps_its_deepest_mark();
    the_heap_has_a_level_and_a_peak();
}

fn time_goes_to_the_thread_that_ran() {
    let own = || usage::of(thread::current()).unwrap().cpu_time;
    let (own_before, idle_before) = (own(), usage::idle_time());
    let worker = Builder::new().name("worker").priority(1).spawn(|| {
        let start = Instant::now();
        while start.elapsed() < 5 * MILLISECOND {}
        thread::current().suspend().unwrap();
    });
    let worker = worker.unwrap();
    thread::sleep(20 * MILLISECOND);
    assert!(own() - own_before < 2 * MILLISECOND);
    assert!(usage::idle_time() - idle_before > 15 * MILLISECOND);

    let handle = *worker.thread();
    let used = usage::of(handle).unwrap();
    assert!((5 * MILLISECOND..6 * MILLISECOND).contains(&used.cpu_time), "{used:?}");
    assert_eq!((used.application, used.name.as_deref()), (Some("usage"), Some("worker")));
    assert!(usage::threads().contains(&used));

    handle.resume().unwrap();
    worker.join();
    let heir = thread::spawn(move || (usage::of(handle), usage::of(thread::current()).unwrap()));
    let (ended, heir) = heir.join();
    assert_eq!((ended, heir.slot), (Err(Error::NoSuchThread), used.slot));
    assert!(heir.cpu_time < MILLISECOND, "{heir:?}");
}

fn a_stack_keeps_its_deepest_mark() {
    #[inline(never)]
    fn dig<const BYTES: usize>() {
        black_box(&mut [1_u8; BYTES]);
    }
    let after = |work: fn(), size| {
        let body = move || {
            work();
            usage::of(thread::current()).unwrap()
        };
        let used = Builder::new().stack_size(size).spawn(body).unwrap().join();
        assert_eq!(used.stack_size, size);
        used.deepest_stack
    };
    assert!((5000..6000).contains(&after(dig::<5000>, 8 << 10)));
    assert!((1..2000).contains(&after(dig::<8>, 8 << 10)), "the slot's last thread left its mark");
    assert!((40_000..41_000).contains(&after(dig::<40_000>, 64 << 10)));
}

fn the_heap_has_a_level_and_a_peak() {
    const BYTES: usize = 1_000_000;
    let before = usage::heap();
    let block = black_box(Vec::<u8>::with_capacity(BYTES));
    assert_eq!(usage::heap().used, before.used + BYTES);
    drop(block);
    let after = usage::heap();
    assert_eq!((after.used, after.peak), (before.used, before.used + BYTES));
    assert!(black_box(&mut Vec::<u8>::new()).try_reserve_exact(after.size).is_err());
    assert!(black_box(&mut Vec::<u8>::new()).try_reserve_exact(after.size / 2).is_ok());
}
