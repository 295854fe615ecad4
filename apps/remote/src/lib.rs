//! Prints the keys of a remote control. The first that you press becomes the red LED's switch.
//!
//! The thread sleeps until the sensor sees something. In the emulator, the panel has a remote.
#![no_std]

use pepita::gpio::{Level, Output};
use pepita::infrared::Receiver;
use pepita::{board, device, println};

pub fn main() -> Result<(), device::Error> {
    let receiver = Receiver::new()?;
    let mut led = Output::new(board::RED_LED, Level::Low)?;
    println!("Point a remote at the board, and press a key.");

    let mut switch = None;
    loop {
        let key = receiver.read()?;
        println!("{key}");
        // A held key comes again and again, and must not make the LED flicker.
        if !key.is_repeat && key == *switch.get_or_insert(key) {
            led.toggle();
        }
    }
}
