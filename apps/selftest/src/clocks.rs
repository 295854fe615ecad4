//! The kernel's clock against the chip's timer and the owner's watch; the LEDs.

use crate::report::{Finding, Outcome, require};
use alloc::format;
use pepita::board::{GREEN_LED, RED_LED};
use pepita::gpio::{Level, Output};
use pepita::sync::Semaphore;
use pepita::time::{Duration, HardwareTimer, Instant, Periodic};
use pepita::{print, thread};

/// The kernel trusts the rate that the loader states, while timer 1 counts the crystal itself.
pub fn timer_rate() -> Outcome {
    const TIME: Duration = Duration::from_millis(500);
    static EXPIRED: Semaphore = Semaphore::new(0);
    let timer = HardwareTimer::new()?;
    timer.set_handler(1, || EXPIRED.release())?;
    timer.start_once(TIME)?;
    let start = Instant::now();
    require!(EXPIRED.acquire_timeout(10 * TIME).is_ok(), "timer 1 never interrupted");
    let measured = start.elapsed();
    let times = format!("{TIME:?} of timer 1 took {measured:.1?} by the kernel's clock");
    require!(measured.abs_diff(TIME) < TIME / 40, "{times}: CNTFRQ is wrong");
    Ok(Finding::Passed(times))
}

pub fn leds() -> Outcome {
    for pin in [GREEN_LED, RED_LED] {
        let mut led = Output::new(pin, Level::Low)?;
        for _ in 0..6 {
            led.toggle();
            thread::sleep(Duration::from_millis(300));
        }
    }
    Ok(Finding::Look("the green LED should have blinked three times, then the red one".into()))
}

/// Both of the chip's clocks come from one crystal, so only a watch can check that.
pub fn watch() -> Outcome {
    let mut second = Periodic::new(Duration::from_secs(1));
    print!("get ready ");
    (0..3).for_each(|_| second.wait());
    for count in 0..10 {
        print!("{count} ");
        second.wait();
    }
    print!("10\n{:11}", "");
    Ok(Finding::Look("from 0 to 10 should have taken ten seconds by your watch".into()))
}
