//@ timeout = 900
//@ config = "kernel.cores = 4"
//! How late the most urgent thread wakes while six others keep four cores busy in the kernel, by
//! the emulator's clock, on which the cores take turns. Its argument is the number of sleeps.
#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use core::hint::black_box;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use pepita::sync::Semaphore;
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Instant};
use pepita::{env, println};

const SLEEPS: u32 = 100;
const MOST_MEAN: Duration = Duration::from_micros(500);
const BOUND: Duration = Duration::from_micros(1500);

static STOP: AtomicBool = AtomicBool::new(false);
static BATONS: [Semaphore; 6] = [const { Semaphore::new(1) }; _];
static ROUNDS: [AtomicU32; 6] = [const { AtomicU32::new(0) }; _];

pub fn main() {
    let sleeps = env::args().nth(1).map_or(SLEEPS, |text| text.parse().unwrap());
    let workers = Vec::from_iter((0..BATONS.len()).map(|it| thread::spawn(move || work(it))));
    let sleeper = Builder::new().priority(thread::MAX_PRIORITY).fifo().spawn(move || {
        let (mut total, mut most) = (Duration::ZERO, Duration::ZERO);
        for sleep in 0..sleeps {
            let due = Instant::now() + Duration::from_micros((100 + sleep * 37 % 100).into());
            thread::sleep_until(due);
            let late = due.elapsed();
            (total, most) = (total + late, most.max(late));
        }
        (total / sleeps, most)
    });
    let (mean, most) = sleeper.unwrap().join();
    STOP.store(true, Relaxed);
    BATONS.iter().for_each(Semaphore::release);
    workers.into_iter().for_each(|worker| worker.join());
    println!("bench mean lateness with four busy cores {}", mean.as_nanos());
    println!("bench most lateness with four busy cores {}", most.as_nanos());
    assert!(ROUNDS.iter().all(|rounds| rounds.load(Relaxed) > sleeps));
    assert!(mean <= MOST_MEAN && most <= BOUND);
}

fn work(own: usize) {
    while !STOP.load(Relaxed) {
        BATONS[own].acquire();
        let round = ROUNDS[own].fetch_add(1, Relaxed);
        black_box(Vec::<u8>::with_capacity(1 << (round % 12)));
        if round.is_multiple_of(4) {
            thread::spawn(|| ()).join();
        }
        BATONS[(own + 1) % BATONS.len()].release();
    }
}
