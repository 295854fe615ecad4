//! The picture on HDMI. Only the owner can see whether the monitor shows what memory holds.

use crate::report::{Finding, Outcome, require};
use alloc::format;
use alloc::string::ToString;
use pepita::device::ErrorKind;
use pepita::embedded_graphics::image::GetPixel;
use pepita::embedded_graphics::pixelcolor::Rgb888;
use pepita::embedded_graphics::prelude::*;
use pepita::embedded_graphics::primitives::Rectangle;
use pepita::hdmi::Screen;
use pepita::thread;
use pepita::time::Duration;

const BARS: [Rgb888; 6] =
    [Rgb888::RED, Rgb888::GREEN, Rgb888::BLUE, Rgb888::CYAN, Rgb888::MAGENTA, Rgb888::YELLOW];
const FRAME: i32 = 8;

pub fn bars() -> Outcome {
    let mut screen = match Screen::take() {
        Err(error) if error.kind() == ErrorKind::NoDevice => {
            return Ok(Finding::Skipped(error.to_string()));
        }
        screen => screen?,
    };
    screen.clear(Rgb888::WHITE)?;
    let inside = screen.bounding_box().offset(-FRAME);
    let size = Size::new(inside.size.width / BARS.len() as u32, inside.size.height);
    let bar = |index| Rectangle::new(inside.top_left + size.x_axis() * index, size);
    for (index, colour) in (0..).zip(BARS) {
        screen.fill_solid(&bar(index), colour)?;
    }
    for (index, colour) in (0..).zip(BARS) {
        let found = screen.pixel(bar(index).center());
        require!(found == Some(colour), "bar {index} holds {found:?}");
    }
    thread::sleep(Duration::from_secs(3));
    let Size { width, height } = screen.size();
    let sight = "red, green, blue, cyan, magenta and yellow bars, in a white frame";
    Ok(Finding::Look(format!("{width}x{height} showed {sight}")))
}
