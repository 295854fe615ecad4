//@ config = "kernel.cores = 4"
//! What locks and wake-ups cost on four cores. The emulator's counter adds up all cores.
#![no_std]

#[path = "support/cycles.rs"]
mod cycles;
#[path = "../tests/support/kernel_lock.rs"]
mod kernel_lock;

use core::hint::{black_box, spin_loop};
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};
use pepita::println;
use pepita::sync::{Mutex, Semaphore};
use pepita::thread::{self, Builder};
use pepita::time::Duration;

const OPERATIONS: u32 = 2000;
const MOST_FOR_A_MUTEX: u32 = 45;
const MOST_WITHIN_A_CORE: u32 = 250;
const MOST_ACROSS_CORES: u32 = 600;

static COUNT: Mutex<u32> = Mutex::new(0);

pub fn main() {
    thread::current().set_affinity(&[0]).unwrap();
    // The other cores go to sleep.
    thread::sleep(Duration::from_millis(10));
    let permit = Semaphore::new(1);
    let mutex = each(|| *COUNT.lock() += 1);
    let semaphore = each(|| (black_box(&permit).acquire(), permit.release()).1);
    assert_eq!((*COUNT.lock(), permit.available()), (OPERATIONS, 1));
    let [near, far] = [0, 1].map(wake_up);
    a_mutex_needs_no_kernel_lock();
    println!("bench mutex on four cores {mutex}");
    println!("bench semaphore on four cores {semaphore}");
    println!("bench wake-up within one of four cores {near}");
    println!("bench wake-up across cores {far}");
    assert!(mutex <= MOST_FOR_A_MUTEX);
    assert!(near <= MOST_WITHIN_A_CORE && far <= MOST_ACROSS_CORES);
}

#[inline(always)]
fn each(operation: impl Fn()) -> u32 {
    cycles::restart();
    let start = cycles::now();
    (0..black_box(OPERATIONS)).for_each(|_| operation());
    (cycles::now() - start + OPERATIONS / 2) / OPERATIONS
}

/// Half a round trip through two semaphores, with a thread on `core`.
fn wake_up(core: usize) -> u32 {
    let (ping, pong) = (Semaphore::new(0), Semaphore::new(0));
    let answer = || (0..=OPERATIONS).for_each(|_| (ping.acquire(), pong.release()).1);
    let ask = || (ping.release(), pong.acquire()).1;
    thread::scope(|scope| {
        Builder::new().affinity(&[core]).spawn_scoped(scope, answer).unwrap();
        ask();
        each(ask) / 2
    })
}

/// Core 1 keeps the kernel lock until core 0 has used the mutex, or it gives up.
fn a_mutex_needs_no_kernel_lock() {
    static STEP: AtomicU32 = AtomicU32::new(0);
    let reaches = |step| (0..100_000).any(|_| (spin_loop(), STEP.load(SeqCst) == step).1);
    let holder = Builder::new().affinity(&[1]).spawn(move || {
        assert!(reaches(1));
        kernel_lock::with(|| (STEP.store(2, SeqCst), reaches(3)).1)
    });
    STEP.store(1, SeqCst);
    assert!(reaches(2));
    *COUNT.lock() += 1;
    STEP.store(3, SeqCst);
    assert!(holder.unwrap().join(), "the mutex waited for the kernel lock");
}
