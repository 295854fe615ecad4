//! Plots an LM75's temperature on the HDMI monitor, sweeping from left to right.
//!
//! ```sh
//! cargo xtask qemu --config apps/plot/config.toml    # prints where to watch it
//! ```
#![no_std]

extern crate alloc;

use alloc::format;
use pepita::embedded_graphics::mono_font::{MonoTextStyleBuilder, iso_8859_1::FONT_10X20};
use pepita::embedded_graphics::pixelcolor::Rgb888;
use pepita::embedded_graphics::prelude::*;
use pepita::embedded_graphics::primitives::{Line, PrimitiveStyle, Rectangle};
use pepita::embedded_graphics::text::Text;
use pepita::time::{Duration, Periodic};
use pepita::{device::Error, hdmi::Screen, i2c::I2c};

const SENSOR: u8 = 0x48;
const TEMPERATURE_REGISTER: u8 = 0;
const PERIOD: Duration = Duration::from_millis(20);
/// The ends of the scale, and the degrees between its lines.
const COLDEST: i32 = 10;
const HOTTEST: i32 = 40;
const DEGREES_APART: usize = 10;
/// In pixels: between samples, and from the newest to the oldest.
const STEP: usize = 2;
const GAP: u32 = 24;
const TRACE: Rgb888 = Rgb888::new(0xff, 0xa0, 0x28);
const GRID: Rgb888 = Rgb888::new(0x40, 0x48, 0x50);

pub fn main() -> Result<(), Error> {
    let (bus, mut screen) = (I2c::open(0)?, Screen::take()?);
    let chart = Rectangle::new(Point::new(60, 60), screen.size() - Size::new(90, 90));
    let Point { x: left, y: top } = chart.top_left;
    let y_of = |celsius: f32| {
        let down = (HOTTEST as f32 - celsius) / (HOTTEST - COLDEST) as f32;
        top + (down.clamp(0.0, 1.0) * chart.size.height as f32) as i32
    };
    let grid = || (COLDEST..=HOTTEST).step_by(DEGREES_APART).map(|it| (it, y_of(it as f32)));
    // With a background, new text covers the old.
    let font = MonoTextStyleBuilder::new().font(&FONT_10X20).text_color(Rgb888::WHITE);
    let font = font.background_color(Rgb888::BLACK).build();
    for (celsius, y) in grid() {
        Text::new(&format!("{celsius}°"), Point::new(15, y + 5), font).draw(&mut screen)?;
        screen.fill_solid(
            &Rectangle::new(Point::new(left, y), chart.size.x_axis() + Size::new(0, 1)),
            GRID,
        )?;
    }

    let (mut periods, mut last_y) = (Periodic::new(PERIOD), None);
    loop {
        for x in chart.columns().step_by(STEP) {
            let mut in_256ths = [0; 2];
            bus.write_read(SENSOR, &[TEMPERATURE_REGISTER], &mut in_256ths)?;
            let celsius = f32::from(i16::from_be_bytes(in_256ths)) / 256.0;
            let reading = format!("{celsius:.1} °C   ");
            Text::new(&reading, Point::new(left, 35), font).draw(&mut screen)?;

            // Only a strip ahead of the trace is wiped, so nothing flickers.
            let strip =
                Rectangle::new(Point::new(x, top - 1), Size::new(GAP, chart.size.height + 3));
            screen.fill_solid(&strip, Rgb888::BLACK)?;
            for (_, y) in grid() {
                let line = Rectangle::new(Point::new(x, y), Size::new(GAP, 1));
                screen.clipped(&chart.offset(1)).fill_solid(&line, GRID)?;
            }
            let to = Point::new(x, y_of(celsius));
            let from = Point::new(x - STEP as i32, last_y.replace(to.y).unwrap_or(to.y));
            let pen = PrimitiveStyle::with_stroke(TRACE, 2);
            Line::new(from, to).into_styled(pen).draw(&mut screen.clipped(&chart.offset(1)))?;
            periods.wait();
        }
    }
}
