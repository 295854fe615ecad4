//! A lost update, and its cure.
//!
//! Two clerks pay into one account. A deposit reads the balance, takes a moment,
//! and writes the new balance. If the other clerk runs in that moment, one
//! deposit overwrites the other.
#![no_std]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::sync::Mutex;
use pepita::time::Duration;
use pepita::{println, thread};

const DEPOSITS: u32 = 100;

pub fn main() {
    // Each load and each store is atomic, but the pair is not.
    let balance = AtomicU32::new(0);
    two_clerks(|| {
        let before = balance.load(Relaxed);
        do_the_paperwork();
        balance.store(before + 1, Relaxed);
    });
    report("Without a mutex", balance.into_inner());

    // The guard keeps the other clerk out from the read until after the write.
    let balance = Mutex::new(0);
    two_clerks(|| {
        let mut guard = balance.lock();
        let before = *guard;
        do_the_paperwork();
        *guard = before + 1;
    });
    report("With a mutex", balance.into_inner());
}

fn two_clerks(deposit: impl Fn() + Sync) {
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| (0..DEPOSITS).for_each(|_| deposit()));
        }
    });
}

fn do_the_paperwork() {
    thread::sleep(Duration::from_micros(100));
}

fn report(how: &str, balance: u32) {
    println!(
        "{how}: {balance} of {} deposits arrived, {} lost",
        2 * DEPOSITS,
        2 * DEPOSITS - balance
    );
}
