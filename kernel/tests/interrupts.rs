//@ pinned = true
//@ timeout = 20
//@ clock = "both"
//@ board = ["orangepi-pc", "raspi2b", "virt"]
//! Handlers of an application.
#![no_std]

extern crate alloc;

#[path = "support/soc_timer.rs"]
mod soc_timer;

use alloc::sync::Arc;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::interrupt::{self, MAX_PRIORITY, attach, detach};
use pepita::sync::{Channel, EventFlags, FlagMatch, Semaphore};
use pepita::time::Duration;
use pepita::{Error, thread};
use soc_timer::board::pick;

/// Numbers from here on have no device on the emulated board.
const SPARE: u32 = pick(130, 60, 130);

static LOG: Channel<u32, 64> = Channel::new();

fn log(event: u32) {
    LOG.try_send(event).unwrap();
}

#[track_caller]
fn assert_logged(events: impl IntoIterator<Item = u32>) {
    for event in events {
        assert_eq!(LOG.try_recv(), Ok(event));
    }
    assert_eq!(LOG.try_recv().ok(), None);
}

/// Returns once the handler has run, if it can.
fn raise(number: u32) {
    interrupt::raise(number).unwrap();
    // SAFETY: barriers change nothing.
    unsafe { core::arch::asm!("dsb", "isb") };
}

/// What `critical_section::with` does: a test of one file has no other crates.
fn critical_section(work: impl FnOnce()) {
    unsafe extern "Rust" {
        fn _critical_section_1_0_acquire() -> u32;
        fn _critical_section_1_0_release(state: u32);
    }
    // SAFETY: the two calls are paired.
    unsafe {
        let state = _critical_section_1_0_acquire();
        work();
        _critical_section_1_0_release(state);
    }
}

pub fn main() {
    bad_requests_are_errors();
    every_priority_nests_in_the_one_below();
    others_wait_and_then_run_by_priority();
    a_disabled_interrupt_stays_pending();
    detaching_drops_the_handler();
    woken_threads_run_after_the_outermost_handler();
    a_critical_section_holds_back_handlers_and_threads();
    a_device_interrupts_once_for_each_event();
}

fn bad_requests_are_errors() {
    for number in [pick(160, 96, 160), 1023, u32::MAX] {
        assert_eq!(attach(number, 0, || ()), Err(Error::NoSuchInterrupt));
        assert_eq!(interrupt::raise(number), Err(Error::NoSuchInterrupt));
    }
    assert_eq!(attach(1, MAX_PRIORITY + 1, || ()), Err(Error::InvalidPriority));
    // The firmware's, the timers' and the console's.
    for number in [15, 27, 29, 30, pick(32, 89, 33)] {
        assert_eq!(attach(number, 0, || ()), Err(Error::InterruptInUse));
        assert!(detach(number).is_err() && interrupt::disable(number).is_err());
    }
    attach(1, 0, || log(1)).unwrap();
    assert_eq!(attach(1, 0, || log(2)), Err(Error::InterruptInUse));
    raise(1);
    assert_logged([1]);
    detach(1).unwrap();
    assert_eq!(detach(1), Err(Error::NoSuchInterrupt));
}

fn every_priority_nests_in_the_one_below() {
    let levels = 0..=u32::from(MAX_PRIORITY);
    for level in levels.clone() {
        let handler = move || {
            log(level);
            raise(SPARE + level + 1);
            log(100 + level);
        };
        attach(SPARE + level, level as u8, handler).unwrap();
    }
    raise(SPARE);
    assert_logged(levels.clone().chain(levels.clone().rev().map(|level| 100 + level)));
    levels.for_each(|level| detach(SPARE + level).unwrap());
}

fn others_wait_and_then_run_by_priority() {
    attach(1, 2, || log(1)).unwrap();
    attach(2, 4, || log(2)).unwrap();
    attach(3, 5, || log(3)).unwrap();
    let first = || {
        (1..=3).for_each(raise);
        log(4);
    };
    attach(4, 5, first).unwrap();
    raise(4);
    assert_logged([4, 3, 2, 1]);
    (1..=4).for_each(|number| detach(number).unwrap());
}

fn a_disabled_interrupt_stays_pending() {
    attach(SPARE, 1, || log(1)).unwrap();
    interrupt::disable(SPARE).unwrap();
    raise(SPARE);
    assert_logged([]);
    interrupt::enable(SPARE).unwrap();
    thread::sleep(Duration::from_millis(1));
    assert_logged([1]);

    // But not for the next handler.
    interrupt::disable(SPARE).unwrap();
    raise(SPARE);
    detach(SPARE).unwrap();
    attach(SPARE, 1, || log(2)).unwrap();
    thread::sleep(Duration::from_millis(1));
    assert_logged([]);
    detach(SPARE).unwrap();
}

fn detaching_drops_the_handler() {
    let calls = Arc::new(AtomicU32::new(0));
    let counter = || {
        let calls = calls.clone();
        move || _ = calls.fetch_add(1, Relaxed)
    };
    attach(1, 1, counter()).unwrap();
    attach(1, 1, counter()).unwrap_err();
    assert_eq!(Arc::strong_count(&calls), 2);
    raise(1);
    detach(1).unwrap();
    raise(1);
    assert_eq!((Arc::strong_count(&calls), calls.load(Relaxed)), (1, 1));
}

fn urgent(priority: u8, body: fn()) -> thread::JoinHandle<()> {
    thread::Builder::new().priority(priority).spawn(body).unwrap()
}

fn woken_threads_run_after_the_outermost_handler() {
    static POSTED: Semaphore = Semaphore::new(0);
    static SENT: Channel<u32, 1> = Channel::new();
    static FLAGS: EventFlags = EventFlags::new(0);
    urgent(28, || {
        POSTED.acquire();
        log(28);
    });
    urgent(29, || log(SENT.recv()));
    urgent(30, || log(FLAGS.wait(FlagMatch::all(30))));
    let suspended = urgent(31, || {
        thread::current().suspend().unwrap();
        log(31);
    });
    let inner = move || {
        POSTED.release();
        SENT.try_send(29).unwrap();
        FLAGS.set(30);
        suspended.thread().resume().unwrap();
        log(2);
    };
    let outer = || {
        raise(2);
        log(1);
    };
    attach(2, 2, inner).unwrap();
    attach(1, 1, outer).unwrap();
    raise(1);
    assert_logged([2, 1, 31, 30, 29, 28]);
    (1..=2).for_each(|number| detach(number).unwrap());
}

fn a_critical_section_holds_back_handlers_and_threads() {
    static POSTED: Semaphore = Semaphore::new(0);
    attach(1, MAX_PRIORITY, || critical_section(|| log(1))).unwrap();
    critical_section(|| {
        critical_section(|| raise(1));
        raise(1);
        assert_logged([]);
    });
    thread::sleep(Duration::from_millis(1));
    assert_logged([1]);
    detach(1).unwrap();

    urgent(31, || {
        POSTED.acquire();
        log(31);
    });
    critical_section(|| {
        critical_section(|| POSTED.release());
        assert_logged([]);
    });
    assert_logged([31]);
}

fn a_device_interrupts_once_for_each_event() {
    let mut count = 0;
    let handler = move || {
        soc_timer::acknowledge();
        count += 1;
        log(count);
    };
    attach(soc_timer::INTERRUPT, 7, handler).unwrap();
    for expected in 1..=200 {
        soc_timer::start(2400);
        assert_eq!(LOG.recv(), expected);
    }
    thread::sleep(Duration::from_millis(5));
    assert_logged([]);
}
