//! Counts primes with one thread, then with more, and shows the speed-up.
//!
//! Run it with `--cores 4`. In the emulator the host must have the cores too.
#![no_std]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::time::Instant;
use pepita::{env, println, thread};

/// How many numbers a thread takes at a time.
const BATCH: u32 = 1000;

pub fn main() {
    let limit = env::args().nth(1).map_or(2_000_000, |text| text.parse().expect("a number"));
    let cores = thread::available_parallelism().get();
    if cores == 1 {
        println!("There is one core: try --cores 4");
    }
    let mut alone = None;
    for threads in 1..=cores {
        let start = Instant::now();
        let primes = count_primes(limit, threads);
        let time = start.elapsed();
        let speed_up = alone.get_or_insert(time).div_duration_f32(time);
        let millis = time.as_millis();
        println!("{threads} of {cores} cores: {primes} primes in {millis} ms, {speed_up:.1}x");
    }
}

/// Large numbers take longer, so each thread comes back for more until none is left.
fn count_primes(limit: u32, threads: usize) -> u32 {
    let (next, primes) = (AtomicU32::new(0), AtomicU32::new(0));
    let batch = || Some(next.fetch_add(BATCH, Relaxed)).filter(|&first| first < limit);
    thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| {
                while let Some(first) = batch() {
                    let found = (first..limit.min(first + BATCH)).filter(|&it| is_prime(it));
                    primes.fetch_add(found.count() as u32, Relaxed);
                }
            });
        }
    });
    primes.into_inner()
}

fn is_prime(number: u32) -> bool {
    number >= 2 && (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor))
}
