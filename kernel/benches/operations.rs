//! Guest instructions for one operation, loop included, through the public API.
//! On the deterministic clock an instruction takes one nanosecond.
#![no_std]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::println;
use pepita::sync::{Mutex, Semaphore};
use pepita::thread::{self, Builder};
use pepita::time::Instant;

const ROUNDS: u32 = 20_000;

/// Counts with a load and a store, as a C program does with a `volatile`.
struct Counter(AtomicU32);

impl Counter {
    const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    #[inline(always)]
    fn step(&self) {
        self.0.store(self.get() + 1, Relaxed);
    }

    #[inline(always)]
    fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }
}

#[inline(never)]
fn measure(row: &str, operations: u32, work: impl FnOnce()) {
    let start = Instant::now();
    work();
    let instructions = start.elapsed().as_nanos() as u64;
    let operations = u64::from(operations);
    println!("bench {row} {}", (10 * instructions + operations / 2) / operations);
}

pub fn main() {
    calibration();
    yielding();
    mutex();
    ping_pong();
}

fn calibration() {
    measure("calibration", ROUNDS, || {
        // SAFETY: it changes only its own counter and the flags.
        unsafe {
            core::arch::asm!(
                "2:", ".rept 100", "nop", ".endr", "subs {0}, {0}, #1", "bne 2b",
                inout(reg) ROUNDS => _,
            );
        }
    });
}

/// Five equal threads; one yield and one counter step.
fn yielding() {
    static COUNTERS: [Counter; 5] = [const { Counter::new() }; 5];
    let take_turns = |counter: &Counter| {
        for _ in 0..ROUNDS {
            thread::yield_now();
            counter.step();
        }
    };
    let others = [1, 2, 3, 4].map(|index| thread::spawn(move || take_turns(&COUNTERS[index])));
    measure("yield", 5 * ROUNDS, || take_turns(&COUNTERS[0]));
    // Had a yield not switched, the others would be far behind.
    assert!(COUNTERS.iter().all(|counter| counter.get() >= ROUNDS - 1));
    others.into_iter().for_each(|other| other.join());
}

/// Lock and unlock, uncontended.
fn mutex() {
    static COUNT: Mutex<u32> = Mutex::new(0);
    measure("mutex", ROUNDS, || (0..ROUNDS).for_each(|_| *COUNT.lock() += 1));
    assert_eq!(*COUNT.lock(), ROUNDS);
}

/// Two semaphores, two priorities; a round trip.
fn ping_pong() {
    static PING: Semaphore = Semaphore::new(0);
    static PONG: Semaphore = Semaphore::new(0);
    let partner = Builder::new().priority(1).spawn(|| {
        for _ in 0..ROUNDS {
            PING.acquire();
            PONG.release();
        }
    });
    measure("ping-pong", ROUNDS, || {
        for _ in 0..ROUNDS {
            PING.release();
            PONG.acquire();
        }
    });
    assert!(partner.unwrap().is_finished());
    assert_eq!((PING.available(), PONG.available()), (0, 0));
}
