//! Paints the screen red, and ends without giving it back.
#![no_std]

use pepita::embedded_graphics::{pixelcolor::Rgb888, prelude::*};
use pepita::{hdmi::Screen, thread, time::Duration};

pub fn main() {
    let mut screen = Screen::take().unwrap();
    screen.clear(Rgb888::RED);
    core::mem::forget(screen);
    thread::sleep(Duration::from_millis(300));
}
