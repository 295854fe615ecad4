//! A loop at 10 kHz. Each message at `/dev/port/loop` gets a line about the time since the last:
//! the periods, those missed, and the worst lateness in nanoseconds.
#![no_std]

extern crate alloc;

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::Error;
use pepita::sync::Port;
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_micros(100);
/// Above the kernel's threads for the card and the network.
const PRIORITY: u8 = 31;

static PORT: Port<40, 1> = Port::new("loop");
static PERIODS: AtomicU32 = AtomicU32::new(0);
static MISSED: AtomicU32 = AtomicU32::new(0);
static WORST_NANOS: AtomicU32 = AtomicU32::new(0);

pub fn main() -> Result<(), Error> {
    PORT.open();
    Builder::new().priority(PRIORITY).spawn(keep_time)?;
    loop {
        PORT.recv();
        let [periods, missed, worst] =
            [&PERIODS, &MISSED, &WORST_NANOS].map(|it| it.swap(0, Relaxed));
        PORT.send(alloc::format!("{periods} {missed} {worst}\n").as_bytes());
    }
}

fn keep_time() {
    let mut due = Instant::now();
    loop {
        due += PERIOD;
        thread::sleep_until(due);
        let late = due.elapsed();
        PERIODS.fetch_add(1, Relaxed);
        MISSED.fetch_add((late >= PERIOD).into(), Relaxed);
        WORST_NANOS.fetch_max(late.as_nanos().try_into().unwrap_or(u32::MAX), Relaxed);
    }
}
