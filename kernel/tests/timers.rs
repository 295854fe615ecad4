//@ timeout = 30
//@ expect = ['^timer 1: the time is out of range', '^timer 1: application timers has it']
//! Exact delays, and the chip's timer 1.
#![no_std]

#[path = "support/scripted.rs"]
mod scripted;

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::device::{Error, ErrorKind};
use pepita::embedded_hal::delay::DelayNs;
use pepita::time::{Delay, Duration, HardwareTimer, Instant};
use pepita::{interrupt, sync::Semaphore, thread};
use scripted::{at, fails, ms};

static TICKS: AtomicU32 = AtomicU32::new(0);

pub fn main() -> Result<(), Error> {
    // Any other cores finish starting, which takes time from the emulator's one clock.
    thread::sleep(ms(1));
    delays_are_exact();
    delays_are_exact_in_a_handler()?;
    a_long_delay_lets_others_run();
    at(100);
    timer_1()
}

fn delays_are_exact() {
    for nanos in [0, 1, 450, 999, 1_000, 37_000, 40_001, 100_000, 1_520_000] {
        let start = Instant::now();
        Delay.delay_ns(nanos);
        let extra = start.elapsed().checked_sub(Duration::from_nanos(nanos.into()));
        assert!(extra.is_some_and(|extra| extra.as_nanos() < 1_000), "{nanos} ns: {extra:?}");
    }
    let start = Instant::now();
    Delay.delay_us(7);
    assert_eq!(start.elapsed().as_micros(), 7);
}

fn delays_are_exact_in_a_handler() -> Result<(), pepita::Error> {
    static DONE: Semaphore = Semaphore::new(0);
    interrupt::attach(3, 1, || {
        delays_are_exact();
        DONE.release();
    })?;
    interrupt::raise(3)?;
    DONE.acquire_timeout(ms(10))
}

fn a_long_delay_lets_others_run() {
    let other = thread::spawn(Instant::now);
    let start = Instant::now();
    Delay.delay_ms(20);
    assert_eq!(start.elapsed().as_micros(), 20_000);
    assert!(other.join() - start < ms(1));
}

fn ticks_within(micros: u64) -> u32 {
    thread::sleep(Duration::from_micros(micros));
    TICKS.swap(0, Relaxed)
}

fn timer_1() -> Result<(), Error> {
    let timer = HardwareTimer::new()?;
    for time in [Duration::ZERO, Duration::from_secs(7 * 3600), Duration::MAX] {
        fails(timer.start_periodic(time), ErrorKind::InvalidInput);
    }
    fails(HardwareTimer::new(), ErrorKind::InUse);

    timer.start_once(ms(1))?;
    assert!(!timer.clear_pending());
    thread::sleep(ms(2));
    assert!(timer.clear_pending() && !timer.clear_pending());

    timer.set_handler(5, || _ = TICKS.fetch_add(1, Relaxed))?;
    fails(timer.set_handler(15, || ()), ErrorKind::InvalidInput);
    timer.start_periodic(ms(1))?;
    assert_eq!(ticks_within(100_500), 100);

    timer.disable_interrupt();
    assert_eq!(ticks_within(5_000), 0);
    timer.enable_interrupt();
    assert_eq!(ticks_within(100), 1, "the pending expiry");

    timer.stop();
    assert_eq!(ticks_within(5_000), 0);

    timer.set_handler(5, || _ = TICKS.fetch_add(10, Relaxed))?;
    timer.start_once(ms(20))?;
    assert_eq!([19_000, 2_000, 50_000].map(ticks_within), [0, 10, 0]);

    timer.start_periodic(ms(1))?;
    drop(timer);
    assert_eq!(ticks_within(5_000), 0);
    assert!(!HardwareTimer::new()?.clear_pending());
    Ok(())
}
