//! The Raspberry Pi's pin controller. QEMU's own has no inputs, pulls or edges.
//!
//! The bench's wires have the Orange Pi's names, so each pin stands for the one at
//! the same place on that header, and each LED for the one of its colour.

use super::soc::is_word;
use super::{Block, Context, Device, Drive, Pin};

const BASE: u32 = 0x3f20_0000;
const SIZE: u32 = 0xa0;
const INTERRUPT: u32 = 32 + 49;

// Offsets. All but the functions and the pull have a word for each of two banks.
const SET: u32 = 0x1c;
const CLEAR: u32 = 0x28;
const LEVELS: u32 = 0x34;
const EVENTS: u32 = 0x40;
const RISING: u32 = 0x4c;
const FALLING: u32 = 0x58;
const HIGH: u32 = 0x64;
const LOW: u32 = 0x70;
const PULL: u32 = 0x94;
const PULL_CLOCKS: u32 = 0x98;

const INPUT: u32 = 0;
const OUTPUT: u32 = 1;
const UART: u32 = 4;
const CONSOLE_TX: u32 = 14;
const GREEN_LED: u32 = 47;
const RED_LED: u32 = 35;
/// The header's position for GPIO0 and on.
const HEADER: [u8; 28] = [
    27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18,
    22, 37, 13,
];
/// From power-up these are pulled up, and the rest of the header down.
const PULLED_UP: u64 = 0x1ff;
/// 150 cycles of 250 MHz.
const PULL_SET_UP_NS: u64 = 600;

pub struct Gpio {
    wires: Vec<(u32, Pin)>,
    /// Those that read back as they were written.
    registers: [u32; SIZE as usize / 4],
    latches: u64,
    pulled_up: u64,
    pulled_down: u64,
    pull_written_at: u64,
    levels: u64,
    events: u64,
}

impl Default for Gpio {
    fn default() -> Gpio {
        let at = |position| Pin::all().find(|pin| pin.header() == Some(position));
        let header = (0..).zip(HEADER).filter_map(|(gpio, position)| Some((gpio, at(position)?)));
        let leds = [(GREEN_LED, Pin::new('L', 10)), (RED_LED, Pin::new('A', 15))];
        Gpio {
            wires: header.chain(leds).collect(),
            registers: [0; _],
            latches: 0,
            pulled_up: PULLED_UP,
            pulled_down: !PULLED_UP,
            pull_written_at: 0,
            levels: 0,
            events: 0,
        }
    }
}

impl Gpio {
    fn register(&self, offset: u32) -> u32 {
        self.registers[offset as usize / 4]
    }

    fn function(&self, gpio: u32) -> u32 {
        self.register(gpio / 10 * 4) >> (gpio % 10 * 3) & 7
    }

    fn clock_pull(&mut self, cx: &mut Context, pins: u64) {
        // The board's clock is read to the microsecond.
        if pins != 0 && cx.now < self.pull_written_at + PULL_SET_UP_NS {
            return cx.complain("a pull was clocked in too soon; wait 150 cycles after writing it");
        }
        let pull = self.register(PULL) & 3;
        self.pulled_down = self.pulled_down & !pins | if pull == 1 { pins } else { 0 };
        self.pulled_up = self.pulled_up & !pins | if pull == 2 { pins } else { 0 };
    }
}

/// How far the bank at `offset` is shifted, if that is one of the pair at `first`.
fn bank(offset: u32, first: u32) -> Option<u32> {
    offset.checked_sub(first).filter(|&past| past < 8).map(|past| past * 8)
}

impl Device for Gpio {
    fn block(&self) -> Option<Block> {
        Block::at(BASE, SIZE)
    }

    fn read(&mut self, cx: &mut Context, offset: u32, bytes: u32) -> u32 {
        match (bank(offset, LEVELS), bank(offset, EVENTS)) {
            _ if !is_word(cx, bytes) => 0,
            (Some(shift), _) => (self.levels >> shift) as u32,
            (_, Some(shift)) => (self.events >> shift) as u32,
            _ => self.register(offset),
        }
    }

    fn write(&mut self, cx: &mut Context, offset: u32, bytes: u32, value: u32) {
        if !is_word(cx, bytes) {
            return;
        }
        let pins = |first| bank(offset, first).map_or(0, |shift| u64::from(value) << shift);
        self.latches = (self.latches | pins(SET)) & !pins(CLEAR);
        self.events &= !pins(EVENTS);
        self.clock_pull(cx, pins(PULL_CLOCKS));
        if offset == PULL {
            self.pull_written_at = cx.now;
        }
        let had_console = self.function(CONSOLE_TX) == UART;
        if !(SET..RISING).contains(&offset) {
            self.registers[offset as usize / 4] = value;
        }
        if had_console && self.function(CONSOLE_TX) != UART {
            cx.complain("GPIO14 was taken from the console; change only your own pin's function");
        }
    }

    fn reset(&mut self, _cx: &mut Context) {
        *self = Gpio::default();
    }

    fn update(&mut self, cx: &mut Context) {
        let mut levels = 0;
        for &(gpio, pin) in &self.wires {
            let has = |set: u64| set >> gpio & 1 == 1;
            let drive = match self.function(gpio) {
                OUTPUT => Drive::to(has(self.latches)),
                _ if has(self.pulled_up) => Drive::WeakUp,
                _ if has(self.pulled_down) => Drive::WeakDown,
                _ => Drive::Released,
            };
            if matches!(self.function(gpio), INPUT | OUTPUT) {
                cx.nets.set_function(pin, self.function(gpio) as u8);
            }
            cx.drive(pin, drive);
            levels |= u64::from(cx.nets[pin].level == Some(true)) << gpio;
        }
        let changed = std::mem::replace(&mut self.levels, levels) ^ levels;
        let wanted = |offset| u64::from(self.register(offset));
        let high = levels & (wanted(HIGH) | changed & wanted(RISING));
        let low = !levels & (wanted(LOW) | changed & wanted(FALLING));
        self.events |= high | low;
        cx.set_interrupt(INTERRUPT, self.events != 0);
    }
}
