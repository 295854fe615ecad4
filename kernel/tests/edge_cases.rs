//@ pinned = true
//@ apps = ["support/brief.rs"]
//@ reject = ['outlived its application']
//@ [[run]]
//@ name = "timer-from-handler"
//@ input = "timer-from-handler\n"
//@ [[run]]
//@ name = "barrier"
//@ input = "barrier\n"
//@ [[run]]
//@ name = "flags"
//@ input = "flags\n"
//@ [[run]]
//@ name = "timed-lock"
//@ input = "timed-lock\n"
//@ [[run]]
//@ name = "slots"
//@ input = "slots\n"
//@ [[run]]
//@ name = "two-exits"
//@ input = "two-exits\n"
//@ status = 3
//@ [[run]]
//@ name = "spawn-in-callback"
//@ input = "spawn-in-callback\n"
//@ status = 101
//@ expect = ["a timer's callback cannot start a thread", 'edge_cases.rs']
//! Narrow windows, and what an application leaves behind when it ends.
#![no_std]

#[path = "support/soc_timer.rs"]
mod soc_timer;

use core::fmt;
use core::hint::black_box;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::sync::{Barrier, EventFlags, FlagMatch, Mutex, Semaphore};
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Timer};
use pepita::{interrupt, io, println, process};

const STEP: Duration = Duration::from_millis(1);

pub fn main() {
    thread::sleep(10 * STEP); // until the other application has ended
    match io::read_line().unwrap().as_str() {
        "timer-from-handler" => a_timer_that_a_handler_starts_belongs_to_its_application(),
        "barrier" => suspending_the_last_arrival_strands_no_one(),
        "flags" => nothing_comes_between_a_flag_and_its_waiter(),
        "timed-lock" => a_loan_ends_on_time_wherever_the_lender_is_held_up(),
        "slots" => each_slot_is_freed_once(),
        "two-exits" => the_second_exit_is_no_panic_for_its_joiner(),
        "spawn-in-callback" => a_callback_cannot_start_a_thread(),
        case => panic!("no case {case}"),
    }
}

fn a_timer_that_a_handler_starts_belongs_to_its_application() {
    const DOORBELL: u32 = 3;
    static CALLS: AtomicU32 = AtomicU32::new(0);
    static AGAIN: Timer = Timer::new(|| {
        if CALLS.fetch_add(1, Relaxed) < 2 {
            AGAIN.start_once(STEP);
        }
    });
    interrupt::attach(DOORBELL, 1, || AGAIN.start_once(STEP)).unwrap();
    interrupt::raise(DOORBELL).unwrap();
    thread::sleep(10 * STEP);
    assert_eq!(CALLS.load(Relaxed), 3);
}

/// Ticks until an interrupt, and turns of a loop that fill the gap between two ticks.
fn moments() -> impl Iterator<Item = (u32, u32)> {
    // A kernel for several cores has longer paths.
    let last = if thread::available_parallelism().get() == 1 { 30 } else { 90 };
    (1..last).flat_map(|ticks| (0..16).map(move |delay| (ticks, delay)))
}

fn interrupt_at((ticks, delay): (u32, u32)) {
    soc_timer::start(ticks);
    (0..delay).for_each(|step| _ = black_box(step));
}

fn suspend_on_interrupt(victim: thread::Thread) {
    let suspend = move || {
        soc_timer::acknowledge();
        victim.suspend().unwrap();
    };
    interrupt::attach(soc_timer::INTERRUPT, 1, suspend).unwrap();
}

/// Slides a suspension across the whole of the last thread's `wait`.
fn suspending_the_last_arrival_strands_no_one() {
    static BARRIER: Barrier = Barrier::new(2);
    static GO: Semaphore = Semaphore::new(0);
    let (mut before, mut after) = (0, 0);
    for moment in moments() {
        let first = Builder::new().priority(2).spawn(|| BARRIER.wait()).unwrap();
        let last = Builder::new().priority(1).spawn(move || {
            GO.acquire();
            interrupt_at(moment);
            let _ = BARRIER.try_wait();
            GO.acquire();
        });
        let last = last.unwrap();
        let victim = *last.thread();
        suspend_on_interrupt(victim);
        GO.release();
        thread::sleep(STEP);
        if first.is_finished() {
            after += 1;
        } else {
            assert!(BARRIER.try_wait().is_ok(), "the round is over, but one still waits");
            before += 1;
        }
        interrupt::detach(soc_timer::INTERRUPT).unwrap();
        GO.release();
        victim.resume().unwrap();
        first.join();
        last.join();
    }
    assert!(before > 0 && after > 0, "the sweep missed: {before} before, {after} after");
}

/// Slides the wake-up of a thread of middle priority across the whole of `set`.
fn nothing_comes_between_a_flag_and_its_waiter() {
    static FLAGS: EventFlags = EventFlags::new(0);
    static GO: Semaphore = Semaphore::new(0);
    let wake_middle = || {
        soc_timer::acknowledge();
        GO.release();
    };
    interrupt::attach(soc_timer::INTERRUPT, 1, wake_middle).unwrap();
    let (mut before, mut after) = (0, 0);
    for moment in moments() {
        let urgent = Builder::new().priority(2).spawn(|| FLAGS.wait(FlagMatch::any(1))).unwrap();
        let middle = Builder::new().priority(1).spawn(move || {
            GO.acquire();
            (FLAGS.get() != 0, urgent.is_finished())
        });
        interrupt_at(moment);
        FLAGS.set(1);
        let (set, woken) = middle.unwrap().join();
        assert_eq!(set, woken, "a less urgent thread saw the flag first");
        *if set { &mut after } else { &mut before } += 1;
        FLAGS.clear(1);
    }
    assert!(before > 0 && after > 0, "the sweep missed: {before} before, {after} after");
}

/// Slides a suspension across the start of a `lock_timeout`.
fn a_loan_ends_on_time_wherever_the_lender_is_held_up() {
    static LOCK: Mutex<()> = Mutex::new(());
    static GO: Semaphore = Semaphore::new(0);
    let _guard = LOCK.lock();
    let (mut before, mut after) = (0, 0);
    for moment in moments() {
        let lender = Builder::new().priority(1).spawn(move || {
            GO.acquire();
            interrupt_at(moment);
            LOCK.lock_timeout(STEP).is_err()
        });
        let lender = lender.unwrap();
        suspend_on_interrupt(*lender.thread());
        GO.release();
        let lent = thread::current().priority() == Ok(1);
        *if lent { &mut after } else { &mut before } += 1;
        thread::sleep(2 * STEP);
        assert_eq!(thread::current().priority(), Ok(0), "the loan outlasted the timeout");
        interrupt::detach(soc_timer::INTERRUPT).unwrap();
        lender.thread().resume().unwrap();
        assert!(lender.join());
    }
    assert!(before > 0 && after > 0, "the sweep missed: {before} before, {after} after");
}

/// The other application has ended, so every slot but ours is free.
fn each_slot_is_freed_once() {
    let mut taken = 1_u128 << thread::current().id();
    while let Ok(handle) = Builder::new().spawn(|| ()) {
        let slot = 1 << handle.thread().id();
        assert_eq!(taken & slot, 0, "{handle:?} has a slot that is in use");
        taken |= slot;
    }
    assert_eq!(taken, u128::MAX);
}

/// The first exit waits for a print, which leaves time for the second.
fn the_second_exit_is_no_panic_for_its_joiner() {
    struct Slow;
    impl fmt::Display for Slow {
        fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(formatter, "{:300}", "")?;
            thread::sleep(STEP);
            Ok(())
        }
    }
    thread::spawn(|| println!("{Slow}"));
    thread::spawn(|| process::exit(3));
    thread::spawn(|| -> u32 { process::exit(4) }).join();
}

fn a_callback_cannot_start_a_thread() {
    static SPAWNER: Timer = Timer::new(|| drop(thread::spawn(|| ())));
    SPAWNER.start_once(Duration::ZERO);
    thread::sleep(STEP);
}
