//@ clock = "real"
//@ [[run]]
//@ config = "kernel.cores = 4"
//@ [[run]]
//! Computes for a fixed time with a thread for each core, and says how much was done.
#![no_std]

use core::hint::black_box;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::time::{Duration, Instant};
use pepita::{println, thread};

/// For the emulators beside this one to start, and to end.
const MARGIN: Duration = Duration::from_secs(2);
const MEASURED: Duration = Duration::from_secs(6);

pub fn main() {
    let (start, total) = (Instant::now(), AtomicU32::new(0));
    let chunks_until = |end| {
        let mut chunks = 0;
        while start.elapsed() < end {
            black_box((0..100_000).fold(chunks, |sum: u32, next| sum.rotate_left(5) ^ next));
            chunks += 1;
        }
        chunks
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().get() {
            scope.spawn(|| {
                chunks_until(MARGIN);
                total.fetch_add(chunks_until(MARGIN + MEASURED), Relaxed);
                chunks_until(2 * MARGIN + MEASURED);
            });
        }
    });
    println!("chunks {}", total.into_inner());
}
