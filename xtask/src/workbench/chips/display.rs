//! A character LCD module: its glass, its backlight and the PCF8574 that may drive it.

use super::hd44780::{Hd44780, Pins, Start, character};
use super::settling::Settling;
use super::{I2cChip, Refusal};

// The expander's port on the common backpack. D4 to D7 are the high half.
const RS: u8 = 1 << 0;
const RW: u8 = 1 << 1;
const ENABLE: u8 = 1 << 2;
const BACKLIGHT: u8 = 1 << 3;
const DATA: u8 = 0xF0;

pub struct Display {
    pub chip: Hd44780,
    port: u8,
    shown: String,
    settling: Settling,
}

impl Display {
    pub fn new(columns: u8, rows: u8, start: Start) -> Self {
        // A PCF8574 comes up with its port high, which reads from the display.
        let port = if start == Start::PowerUp { 0xFF } else { BACKLIGHT };
        let chip = Hd44780::new(columns, rows, start, port_pins(port));
        let mut display = Self { chip, port, shown: String::new(), settling: Settling::default() };
        display.shown = display.text();
        display
    }

    pub fn set_pins(&mut self, now: u64, pins: Pins) -> Result<(), Refusal> {
        if pins.enable && !pins.rw {
            self.settling.disturb(now);
        }
        self.chip.set_pins(now, pins)
    }

    pub fn is_lit(&self) -> bool {
        self.port & BACKLIGHT != 0
    }

    pub fn rows(&self) -> Vec<String> {
        self.chip.frame().into_iter().map(|row| row.into_iter().map(character).collect()).collect()
    }

    /// When the text will have settled, unless more is written.
    pub fn settles_at(&self) -> Option<u64> {
        self.settling.due_at()
    }

    /// The text as `|row|row|`, if it has settled by `now` and is new.
    pub fn take_frame(&mut self, now: u64) -> Option<&str> {
        let text = self.settling.take(now).then(|| self.text())?;
        (text != self.shown).then(|| {
            self.shown = text;
            self.shown.as_str()
        })
    }

    fn text(&self) -> String {
        format!("|{}|", self.rows().join("|"))
    }
}

fn port_pins(port: u8) -> Pins {
    Pins { rs: port & RS != 0, rw: port & RW != 0, enable: port & ENABLE != 0, data: port | !DATA }
}

impl I2cChip for Display {
    fn fastest_clock(&self) -> u32 {
        100_000
    }

    fn start(&mut self, _now: u64) -> bool {
        true
    }

    fn write(&mut self, now: u64, byte: u8) -> Result<(), Refusal> {
        self.port = byte;
        self.set_pins(now, port_pins(byte))
    }

    /// The port only pulls up, so either side can hold a pin low.
    fn read(&mut self, now: u64) -> u8 {
        self.port & self.chip.output(now).map_or(0xFF, |data| data | !DATA)
    }
}
