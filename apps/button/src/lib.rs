//! Each press of the board's button switches the red LED.
//!
//! The thread sleeps until the pin interrupts, and a contact that bounces
//! still counts once.
#![no_std]

use pepita::gpio::{Button, Level, Output};
use pepita::{board, device, println};

pub fn main() -> Result<(), device::Error> {
    let mut button = Button::new(board::BUTTON)?;
    let mut led = Output::new(board::RED_LED, Level::Low)?;
    println!("Press the button.");

    let mut presses = 0;
    loop {
        button.wait_for_press();
        led.toggle();
        presses += 1;
        let state = if led.level() == Level::High { "on" } else { "off" };
        println!("Press {presses}: the red LED is {state}");
    }
}
