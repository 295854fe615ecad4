//! Blinks the green LED, once a second.
#![no_std]

use pepita::gpio::{Level, Output};
use pepita::{board, device, thread, time::Duration};

pub fn main() -> Result<(), device::Error> {
    let mut led = Output::new(board::GREEN_LED, Level::High)?;
    loop {
        thread::sleep(Duration::from_millis(500));
        led.toggle();
    }
}
