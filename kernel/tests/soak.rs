//! Everything at once on four cores, in Rust and C, round after round.
//!
//! Threads use every lock and queue, timeouts, inheritance, the heap, large stacks, floating point,
//! handlers and the console, while others suspend, move, reprioritise, signal and cancel them. The
//! sums must then be right, and a round that takes 100 s fails. Two applications end with threads
//! at work. With a number of seconds as its argument it goes on for that long: see
//! `CONTRIBUTING.md`.
//@ apps = ["support/soak/in_c.c", "support/soak/leaver.rs"]
//@ clock = "both"
//@ timeout = 240
//@ expect = ['^<r+>$', '^soak passed: \d+ rounds']
//@ reject = ['<r+[^r>]', '<c+[^c>]', '<h+[^h>]', '^[rch]*>']
//@ reject_workbench = ['in turns']
//@ [[run]]
//@ name = "shared"
//@ config = "kernel = { cores = 4, quantum_ms = 1 }"
//@ [[run]]
//@ name = "kept"
//@ config = "kernel = { cores = 4, real_time_core = 3, quantum_ms = 1 }"
#![no_std]

extern crate alloc;

#[path = "support/board.rs"]
mod board;
#[path = "support/soak/dice.rs"]
mod dice;
#[path = "support/soak/jobs.rs"]
mod jobs;

use alloc::vec::Vec;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use dice::Dice;
use jobs::{JOBS, STEPS, Shared};
use pepita::sync::{Barrier, Semaphore};
use pepita::thread::{self, Builder, Thread};
use pepita::time::{Duration, Instant, Timer};
use pepita::{interrupt, println};

const LEAST_ROUNDS: u32 = 6;
const SLOTS: usize = 128;
/// A round that takes this long has lost a wake-up.
const PATIENCE: Duration = Duration::from_secs(100);

static ROUNDS: AtomicU32 = AtomicU32::new(0);
static GOES_ON: AtomicBool = AtomicBool::new(true);
static BOTH_LANGUAGES: Barrier = Barrier::new(2);
static LEAVE: Semaphore = Semaphore::new(0);
static SIGNS_OF_LIFE: AtomicU32 = AtomicU32::new(0);
static STALLED: Timer = Timer::new(|| {
    pepita::__private::print_other_threads();
    panic!("round {} has stalled", ROUNDS.load(SeqCst));
});

/// The C application starts each round with this, and ends when it returns false.
#[unsafe(no_mangle)]
extern "C" fn soak_next_round() -> bool {
    BOTH_LANGUAGES.wait();
    let goes_on = GOES_ON.load(SeqCst);
    BOTH_LANGUAGES.wait();
    goes_on
}

#[unsafe(no_mangle)]
extern "C" fn soak_wait_to_leave() {
    LEAVE.acquire();
}

/// For the threads that their application's end is to stop.
#[unsafe(no_mangle)]
extern "C" fn soak_still_alive() -> u32 {
    SIGNS_OF_LIFE.fetch_add(1, SeqCst)
}

pub fn main() {
    let seconds = pepita::env::args().nth(1).map(|text| text.parse().expect("a number of seconds"));
    let (start, length) = (Instant::now(), Duration::from_secs(seconds.unwrap_or(0)));
    let (mut dice, mut meddlings, mut minutes) = (Dice::new(8), 0, 0);
    jobs::attach_handlers();
    loop {
        let rounds = ROUNDS.load(SeqCst);
        STALLED.start_once(PATIENCE);
        GOES_ON.store(rounds < LEAST_ROUNDS || start.elapsed() < length, SeqCst);
        if !soak_next_round() {
            break;
        }
        if rounds == LEAST_ROUNDS / 2 {
            LEAVE.release();
        }
        meddlings += round(&mut dice);
        ROUNDS.fetch_add(1, SeqCst);
        if start.elapsed().as_secs() / 60 > minutes {
            minutes += 1;
            println!("minute {minutes}: {rounds} rounds");
        }
    }
    the_other_applications_leave_no_thread();
    let (rounds, seconds) = (ROUNDS.load(SeqCst), start.elapsed().as_secs());
    let steps = u64::from(rounds * STEPS) * JOBS.len() as u64;
    println!("soak passed: {rounds} rounds in {seconds} s, {steps} steps, {meddlings} meddlings");
}

/// Runs each job as a thread while another meddles with them. Returns how often it did.
fn round(dice: &mut Dice) -> u64 {
    let (shared, done) = (&Shared::new(), &AtomicBool::new(false));
    let meddlings = thread::scope(|scope| {
        let workers = JOBS.map(|job| {
            let mut own = Dice::new(dice.below(u32::MAX));
            let builder = Builder::new().priority(dice.priority()).affinity(&dice.cores());
            let builder = if dice.below(4) == 0 { builder.stack_size(20_000) } else { builder };
            let work = move || (0..STEPS).for_each(|step| job(shared, &mut own, step));
            builder.spawn_scoped(scope, work).unwrap()
        });
        let (threads, own) = (workers.each_ref().map(|it| *it.thread()), dice.below(u32::MAX));
        let meddle = move || meddle(&threads, done, Dice::new(own));
        let meddler = Builder::new().priority(30).spawn_scoped(scope, meddle).unwrap();
        workers.into_iter().for_each(|worker| worker.join());
        done.store(true, SeqCst);
        meddler.join()
    });
    shared.check();
    meddlings
}

fn meddle(threads: &[Thread], done: &AtomicBool, mut dice: Dice) -> u64 {
    let mut count = 0;
    while !done.load(SeqCst) {
        let thread = threads[dice.below(threads.len() as u32) as usize];
        // Each fails if that thread has ended.
        let outcome = match dice.below(4) {
            0 => thread.set_priority(dice.priority()),
            1 => thread.set_affinity(&dice.cores()),
            2 => thread.suspend().and_then(|()| (dice.dawdle(), thread.resume()).1),
            _ => interrupt::route(jobs::DEVICE, dice.cores()[0]),
        };
        count += u64::from(outcome.is_ok());
        thread::sleep(Duration::from_micros(100 + u64::from(dice.below(100))));
    }
    count
}

/// Every slot comes free, and then none of their threads runs.
fn the_other_applications_leave_no_thread() {
    let gate = Semaphore::new(0);
    thread::scope(|scope| {
        let mut holders = Vec::new();
        while holders.len() < SLOTS - 1 {
            match Builder::new().spawn_scoped(scope, || gate.acquire()) {
                Ok(holder) => holders.push(holder),
                Err(_) => thread::sleep(Duration::from_millis(1)),
            }
        }
        let signs = SIGNS_OF_LIFE.load(SeqCst);
        thread::sleep(Duration::from_millis(5));
        assert!(signs > 0 && signs == SIGNS_OF_LIFE.load(SeqCst));
        holders.iter().for_each(|_| gate.release());
    });
}
