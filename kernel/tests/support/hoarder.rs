//! An application that takes devices, and ends without dropping them.
#![no_std]

use pepita::board::{GREEN_LED, PIN_12, PIN_26};
use pepita::device::Error;
use pepita::gpio::{Edge, Input, Level, Output, Pull};
use pepita::pwm::SoftwarePwm;
use pepita::time::{Duration, HardwareTimer};
use pepita::{println, process, thread, watchdog::Watchdog};

pub fn main() -> Result<(), Error> {
    let mut led = Output::new(GREEN_LED, Level::Low)?;
    led.set_safe_level(Level::High);
    let input = Input::new(PIN_26, Pull::Up)?;
    thread::spawn(move || input.wait_for_edge(Edge::Both));
    let mut pwm = SoftwarePwm::new(PIN_12, Duration::from_millis(4))?;
    pwm.set_percent(50)?;
    let timer = HardwareTimer::new()?;
    timer.set_handler(1, || println!("the handler survived"))?;
    timer.start_once(Duration::from_millis(30))?;
    let _watchdog = Watchdog::start(Duration::from_secs(1))?;
    thread::sleep(Duration::from_millis(20));
    process::exit(0)
}
