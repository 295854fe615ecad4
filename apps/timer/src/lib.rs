//! The chip's timer 1 interrupts every millisecond.
//!
//! The handler does as little as it can: it counts, and leaves the printing to
//! a thread.
#![no_std]

use pepita::sync::Channel;
use pepita::time::{Duration, HardwareTimer, Instant};
use pepita::{device, println};

const HANDLER_PRIORITY: u8 = 5;
const TICKS_PER_REPORT: u32 = 250;

static REPORTS: Channel<u32, 4> = Channel::new();

pub fn main() -> Result<(), device::Error> {
    let timer = HardwareTimer::new()?;
    let mut ticks = 0;
    timer.set_handler(HANDLER_PRIORITY, move || {
        ticks += 1;
        if ticks % TICKS_PER_REPORT == 0 {
            // A handler cannot wait, so a full channel loses the report.
            let _ = REPORTS.try_send(ticks);
        }
    })?;

    let start = Instant::now();
    timer.start_periodic(Duration::from_millis(1))?;
    for _ in 0..4 {
        let ticks = REPORTS.recv();
        println!("{ticks} ticks after {} ms", start.elapsed().as_millis());
    }
    Ok(())
}
