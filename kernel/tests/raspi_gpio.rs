//@ board = "raspi2b"
//@ only = true
//@ timeout = 20
//@ config = """
//@ part.wire = { kind = 'jumper', pins = [11, 13] }
//@ part.door = { kind = 'button', pin = 16 }
//@ """
//@ script = ["200ms door press"]
//@ workbench = ['^\[led\] green on$', '^\[led\] red on$', '^\[led\] green off$']
//! The Raspberry Pi's pins: names, LEDs, pulls and edges.
#![no_std]

extern crate alloc;

use alloc::string::ToString;
use pepita::board::{self, Pin};
use pepita::device::{Error, ErrorKind};
use pepita::gpio::{Button, Edge, Input, Level, OpenDrain, Output, Pull};
use pepita::time::{Duration, uptime};

const SOON: Duration = Duration::from_millis(10);

pub fn main() -> Result<(), Error> {
    assert_eq!(board::PIN_7.to_string(), "GPIO4 (header pin 7)");
    assert_eq!(board::GREEN_LED.number(), 47);
    assert_eq!(Pin::header(8).unwrap_err().kind(), ErrorKind::NoSuchPin);
    assert_eq!(Input::new(board::PIN_10, Pull::Up).unwrap_err().kind(), ErrorKind::InUse);

    let mut green = Output::new(board::GREEN_LED, Level::High)?;
    let _red = Output::new(board::RED_LED, Level::High)?;
    green.toggle();

    for (pull, level) in [(Pull::Up, Level::High), (Pull::Down, Level::Low)] {
        assert_eq!(Input::new(board::PIN_18, pull)?.level(), level);
    }
    edges()?;

    Button::new(board::PIN_16)?.wait_for_press();
    assert!(uptime() >= Duration::from_millis(200));
    Ok(())
}

fn edges() -> Result<(), Error> {
    let mut line = OpenDrain::new(board::PIN_11, Pull::Up)?;
    let mut input = Input::new(board::PIN_13, Pull::None)?;
    for (edge, count) in [(Edge::Rising, 2), (Edge::Falling, 3), (Edge::Both, 5)] {
        line.set_high();
        input.listen(edge)?;
        for level in [Level::Low, Level::High, Level::Low, Level::High, Level::Low] {
            line.set_level(level);
            assert_eq!(input.level(), level);
        }
        assert_eq!(input.take_edges(), count, "{edge:?}");
    }
    let waited = input.wait_for_level_timeout(Level::High, SOON);
    assert_eq!(waited.unwrap_err().kind(), ErrorKind::TimedOut);
    Ok(())
}
