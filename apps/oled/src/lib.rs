//! Draws on an SSD1306, with the crates `ssd1306` and `embedded-graphics` as they are published.
//!
//! ```sh
//! cargo xtask qemu --config apps/oled/config.toml    # also saves target/oled.png
//! ```
#![no_std]

use embedded_graphics::mono_font::{MonoTextStyle, ascii::FONT_6X10};
use embedded_graphics::pixelcolor::BinaryColor::On;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::{Circle, PrimitiveStyle};
use embedded_graphics::text::Text;
use pepita::time::Duration;
use pepita::{device::Error, i2c::I2c, thread};
use ssd1306::{I2CDisplayInterface, Ssd1306, prelude::*};

pub fn main() -> Result<(), Error> {
    let bus = I2CDisplayInterface::new(I2c::open(0)?);
    let display = Ssd1306::new(bus, DisplaySize128x64, DisplayRotation::Rotate0);
    let mut display = display.into_buffered_graphics_mode();
    display.init().expect("no display answers at 0x3c");

    let font = MonoTextStyle::new(&FONT_6X10, On);
    Text::new("Pepita", Point::new(10, 34), font).draw(&mut display).unwrap();
    display.flush().unwrap();
    thread::sleep(Duration::from_secs(1));

    // Only the part that has changed is sent.
    let line = PrimitiveStyle::with_stroke(On, 2);
    Circle::new(Point::new(70, 12), 40).into_styled(line).draw(&mut display).unwrap();
    display.flush().unwrap();
    Ok(())
}
