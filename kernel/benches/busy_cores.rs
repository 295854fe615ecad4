//@ timeout = 900
//@ config = "kernel.cores = 4"
//! How late the most urgent thread wakes while others keep four cores busy in the kernel: from an
//! interrupt, by a trace, and from sleeps, by the emulator's clock.
#![no_std]

extern crate alloc;

#[path = "support/busy.rs"]
mod busy;
#[path = "support/cycles.rs"]
mod cycles;
#[path = "support/load.rs"]
mod load;
#[path = "../tests/support/soc_timer.rs"]
mod soc_timer;

use pepita::println;
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Instant};

const SLEEPS: u32 = 4000;
const MOST_MEAN: Duration = Duration::from_micros(500);
const BOUND: Duration = Duration::from_micros(1500);

pub fn main() {
    let workers = busy::start();
    busy::wake_from_interrupts(0);
    println!("followed with four busy cores");
    let sleeper = Builder::new().priority(thread::MAX_PRIORITY).fifo().spawn(move || {
        let (mut total, mut most) = (Duration::ZERO, Duration::ZERO);
        for sleep in 0..SLEEPS {
            let due = Instant::now() + Duration::from_micros((100 + sleep * 37 % 100).into());
            thread::sleep_until(due);
            let late = due.elapsed();
            (total, most) = (total + late, most.max(late));
        }
        (total / SLEEPS, most)
    });
    let (mean, most) = sleeper.unwrap().join();
    let rounds = workers.stop();
    println!("bench mean lateness with four busy cores {}", mean.as_nanos());
    println!("bench most lateness with four busy cores {}", most.as_nanos());
    assert!(rounds > SLEEPS);
    assert!(mean <= MOST_MEAN && most <= BOUND);
}
