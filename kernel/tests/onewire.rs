//@ timeout = 180
//@ pinned = true
//@ config = """
//@ part.thermometer.celsius = 21.5625
//@ part.indoor = { kind = 'ds18b20', pin = 12, serial = 0x1a2b3c }
//@ part.outdoor = { kind = 'ds18b20', pin = 12, serial = 0x1a2b3d }
//@ """
//@ script = [
//@     '0 outdoor set -10.125',
//@     '1000ms thermometer corrupt', '1300ms thermometer mend',
//@     '1400ms thermometer unplug', '1500ms thermometer plug',
//@     '1600ms pin 7 low', '1700ms pin 7 release',
//@     '1720ms thermometer busy', '2900ms thermometer ready',
//@ ]
//@ expect = [
//@     'the reading arrived damaged',
//@     '^1-Wire, DQ on PA6 \(header pin 7\): no answer',
//@     'the line is held low',
//@     'the DS18B20 does not finish',
//@     '^28-0000001a2b3c$',
//@     '^28-0000001a2b3d: -10125$',
//@     'no DS18B20 answers',
//@     'stretched a bit: use `transaction`',
//@     'spoiled every try: raise',
//@ ]
//! One thermometer and its faults; then two on one wire, with interrupts all the while; then
//! beside more urgent threads.
#![no_std]

#[path = "support/scripted.rs"]
mod scripted;

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use pepita::board::{PIN_7, PIN_12};
use pepita::device::{Error, ErrorKind};
use pepita::onewire::{Address, Ds18b20, OneWire};
use pepita::println;
use pepita::sync::Semaphore;
use pepita::thread::{Builder, JoinHandle};
use pepita::time::{Delay, Duration, HardwareTimer, Instant, Periodic};
use scripted::{at, fails, ms};

pub fn main() -> Result<(), Error> {
    one_thermometer()?;
    two_thermometers()?;
    let mut thermometer = Ds18b20::new(PIN_7)?;
    beside_steady_threads(&mut thermometer)?;
    beside_a_restless_thread(&mut thermometer)?;
    without_room(&mut thermometer)
}

fn one_thermometer() -> Result<(), Error> {
    let mut thermometer = Ds18b20::new(PIN_7)?;
    assert_eq!(thermometer.measure()?, 21_562);
    fails(thermometer.set_resolution(13), ErrorKind::InvalidInput);
    thermometer.set_resolution(9)?;
    let start = Instant::now();
    assert_eq!(thermometer.measure()?, 21_500);
    assert!(start.elapsed() < ms(150));

    at(1010);
    fails(thermometer.measure(), ErrorKind::Corrupt);
    at(1410);
    fails(thermometer.measure(), ErrorKind::NoDevice);
    assert_eq!(thermometer.bus().search().count(), 0);
    at(1610);
    fails(thermometer.measure(), ErrorKind::Bus);
    fails(thermometer.bus().search().next().unwrap(), ErrorKind::Bus);
    at(1710);
    thermometer.bus().reset()?;
    at(1730);
    fails(thermometer.measure(), ErrorKind::TimedOut);
    at(2910);
    assert_eq!(thermometer.measure()?, 21_500);
    Ok(())
}

fn two_thermometers() -> Result<(), Error> {
    let mut thermometers = Ds18b20::new(PIN_12)?;

    // A handler that is longer than any slot would spoil one that it got into.
    let timer = HardwareTimer::new()?;
    timer.set_handler(5, || Delay.wait(Duration::from_micros(130)))?;
    timer.start_periodic(Duration::from_micros(997))?;
    let mut search = thermometers.bus().search();
    let found = [search.next().unwrap()?, search.next().unwrap()?];
    assert!(search.next().is_none());
    drop(timer);

    println!("{}", found[0]);
    println!("{}: {}", found[1], thermometers.measure_at(found[1])?);
    fails(thermometers.measure_at(Address(0x28)), ErrorKind::NoDevice);
    Ok(())
}

fn beside_steady_threads(thermometer: &mut Ds18b20) -> Result<(), Error> {
    let _threads = [Urgent::steady(1000, 200)?, Urgent::steady(100, 20)?];
    assert_eq!(thermometer.measure()?, 21_500);
    Ok(())
}

fn beside_a_restless_thread(thermometer: &mut Ds18b20) -> Result<(), Error> {
    /// Without the checksum, so that only the timing can tell.
    fn first_byte(bus: &mut OneWire) -> Result<u8, Error> {
        const READ_SCRATCHPAD: u8 = 0xbe;
        let mut byte = [0];
        bus.select(None)?;
        bus.write(&[READ_SCRATCHPAD]);
        bus.read(&mut byte);
        bus.check().map(|()| byte[0])
    }
    const SIXTEENTHS: u8 = (21 * 16 + 8u32).to_le_bytes()[0];
    const ROUNDS: usize = 12;

    let thread = Urgent::restless(500)?;
    let mut noticed = 0;
    for _ in 0..ROUNDS {
        match first_byte(thermometer.bus()) {
            Ok(byte) => assert_eq!(byte, SIXTEENTHS),
            error => {
                fails(error, ErrorKind::Corrupt);
                noticed += 1;
            }
        }
    }
    drop(thread);
    println!("{noticed} of {ROUNDS} were spoiled");
    assert!((1..ROUNDS).contains(&noticed));

    let _thread = Urgent::restless(1200)?;
    assert_eq!(thermometer.measure()?, 21_500);
    Ok(())
}

fn without_room(thermometer: &mut Ds18b20) -> Result<(), Error> {
    let thread = Urgent::steady(200, 160)?;
    fails(thermometer.measure(), ErrorKind::Corrupt);
    drop(thread);

    // A program that never checks hears of a lost command before it can read an old result.
    let bus = thermometer.bus();
    bus.select(None)?;
    let thread = Urgent::steady(200, 160)?;
    bus.write(&[0]);
    drop(thread);
    assert!(bus.read_bit());
    fails(bus.select(None), ErrorKind::Corrupt);
    bus.select(None)
}

/// A thread that is more urgent than `main`. To drop one stops them all.
struct Urgent(Option<JoinHandle<()>>);

static STOP: AtomicBool = AtomicBool::new(false);

impl Urgent {
    /// `wait` returns for how many microseconds to work.
    fn start(mut wait: impl FnMut() -> u64 + Send + 'static) -> Result<Self, Error> {
        STOP.store(false, Relaxed);
        let thread = Builder::new().priority(30).spawn(move || {
            while !STOP.load(Relaxed) {
                let (work, start) = (Duration::from_micros(wait()), Instant::now());
                // Reading the clock is slow to emulate.
                while start.elapsed() < work {
                    (0..200).for_each(|step| _ = core::hint::black_box(step));
                }
            }
        })?;
        Ok(Self(Some(thread)))
    }

    fn steady(period_us: u64, work_us: u64) -> Result<Self, Error> {
        let mut period = Periodic::new(Duration::from_micros(period_us));
        Self::start(move || {
            period.wait();
            work_us
        })
    }

    /// A device wakes it at seeded times, so nothing can foresee it. It works for 5 to 640 µs.
    fn restless(longest_rest_us: u64) -> Result<Self, Error> {
        static WOKEN: Semaphore = Semaphore::new(0);
        let (timer, mut seed) = (HardwareTimer::new()?, 1u64);
        timer.set_handler(5, || WOKEN.release())?;
        let mut below = move |limit| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) % limit
        };
        Self::start(move || {
            timer.start_once(Duration::from_micros(1 + below(longest_rest_us))).unwrap();
            WOKEN.acquire();
            5 << below(8)
        })
    }
}

impl Drop for Urgent {
    fn drop(&mut self) {
        STOP.store(true, Relaxed);
        self.0.take().map(JoinHandle::join);
    }
}
