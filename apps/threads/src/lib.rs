//! Five threads take turns. None ever sleeps or yields, so every switch is the
//! scheduler taking the CPU away when a quantum ends.
//!
//! Set `trace_scheduler = true` in `config.toml` to watch the ready queue turn.
#![no_std]

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use pepita::{println, thread};

const WORKERS: usize = 4;
const ROUNDS: usize = 2;

/// The thread that printed last.
static LAST: AtomicUsize = AtomicUsize::new(0);

pub fn main() {
    for number in 1..=WORKERS {
        thread::spawn(move || {
            loop {
                println!("Thread {number}");
                keep_busy_until_next_turn(number);
            }
        });
    }
    for _ in 0..ROUNDS {
        println!("Process 0");
        keep_busy_until_next_turn(0);
    }
    // Returning from main ends the other threads too.
}

/// Spins until another thread has run, which it can only do by preempting this one.
fn keep_busy_until_next_turn(me: usize) {
    LAST.store(me, Relaxed);
    while LAST.load(Relaxed) == me {}
}
