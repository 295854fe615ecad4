//@ pinned = true
//@ timeout = 30
//! Who runs when, with the default quantum.
#![no_std]

#[path = "support/log.rs"]
mod log;

use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use log::{assert_logged, log, spawn_at};
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Instant, Periodic};

const QUANTUM: Duration = Duration::from_millis(100);

pub fn main() {
    equals_take_turns_of_one_quantum();
    a_yield_goes_behind_its_equals();
    the_most_urgent_runs_first();
    preemption_does_not_renew_a_turn();
    a_fifo_thread_keeps_the_cpu();
    a_thread_that_only_spins_is_preempted();
    suspension_and_priority_changes_act_at_once();
}

/// Keeps the CPU as a spin would, but spares the emulator the instructions.
fn busy() {
    // SAFETY: it only waits for the next interrupt.
    unsafe { core::arch::asm!("wfi") };
}

#[track_caller]
fn assert_near(measured: Duration, expected: Duration, slack_us: u64) {
    assert!(measured.abs_diff(expected) < Duration::from_micros(slack_us), "{measured:?}");
}

fn equals_take_turns_of_one_quantum() {
    static LAST: AtomicU32 = AtomicU32::new(0);
    static TURNS: AtomicU32 = AtomicU32::new(0);
    let start = Instant::now();
    let take_turns = move |me: u32| {
        for _ in 0..3 {
            log(me);
            assert_near(start.elapsed(), TURNS.fetch_add(1, Relaxed) * QUANTUM, 100);
            LAST.store(me, Relaxed);
            while LAST.load(Relaxed) == me {
                busy();
            }
        }
        LAST.store(me, Relaxed);
    };
    let others = [1, 2, 3, 4].map(|me| thread::spawn(move || take_turns(me)));
    take_turns(0);
    others.into_iter().for_each(|other| other.join());
    assert_logged((0..15).map(|turn| turn % 5));
}

fn a_yield_goes_behind_its_equals() {
    let yielder = |me| (0..2).for_each(|_| (log(me), thread::yield_now()).1);
    let others = [1, 2].map(|me| thread::spawn(move || yielder(me)));
    yielder(0);
    others.into_iter().for_each(|other| other.join());
    assert_logged([0, 1, 2, 0, 1, 2]);
}

fn the_most_urgent_runs_first() {
    spawn_at(thread::MAX_PRIORITY, || {
        for step in 0..31 {
            let priority = step * 7 % 31 + 1;
            spawn_at(priority, move || log(priority.into()));
        }
    });
    assert_logged((1..=31).rev());
}

fn preemption_does_not_renew_a_turn() {
    static DONE: AtomicBool = AtomicBool::new(false);
    let ticker = spawn_at(1, || {
        let mut pace = Periodic::new(Duration::from_millis(7));
        while !DONE.load(Relaxed) {
            pace.wait();
        }
    });
    thread::sleep(Duration::from_millis(1));
    let start = Instant::now();
    let equal = thread::spawn(move || (DONE.store(true, Relaxed), start.elapsed()).1);
    while !DONE.load(Relaxed) {
        busy();
    }
    assert_near(equal.join(), QUANTUM, 100);
    ticker.join();
}

fn a_fifo_thread_keeps_the_cpu() {
    let fifo = Builder::new().fifo().spawn(|| {
        let start = Instant::now();
        while start.elapsed() < 3 * QUANTUM {
            busy();
        }
        log(1);
    });
    let equal = thread::spawn(|| log(2));
    equal.join();
    fifo.unwrap().join();
    assert_logged([1, 2]);
}

fn a_thread_that_only_spins_is_preempted() {
    static STOP: AtomicBool = AtomicBool::new(false);
    #[expect(clippy::missing_spin_loop, reason = "it must give no hint at all")]
    let spinner = thread::spawn(|| while !STOP.load(Relaxed) {});
    let start = Instant::now();
    thread::yield_now();
    assert_near(start.elapsed(), QUANTUM, 100);
    STOP.store(true, Relaxed);
    spinner.join();
}

fn suspension_and_priority_changes_act_at_once() {
    let sleeper = spawn_at(1, || (thread::sleep(QUANTUM), log(2)).1);
    sleeper.thread().suspend().unwrap();
    thread::sleep(2 * QUANTUM);
    log(1);
    sleeper.thread().resume().unwrap();

    let equal = thread::spawn(|| log(4));
    log(3);
    equal.thread().set_priority(1).unwrap();
    log(5);
    assert_logged(1..=5);
}
