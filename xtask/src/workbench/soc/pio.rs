//! The two pin controllers: functions, data and pulls.

use super::ccu::{APB0_GATES, BUS_GATES_2};
use super::edges::Detector;
use crate::workbench::nets::OFF;
use crate::workbench::{Assembly, Bit, Block, Context, Device, Drive, Pin};

const PIO: u32 = 0x01c2_0800;
const R_PIO: u32 = 0x01f0_2c00;
const SIZE: u32 = 0x400;
const PORT_SIZE: u32 = 0x24;
const DETECTORS: u32 = 0x200;
const DETECTOR_SIZE: u32 = 0x20;

/// A port's registers, in words. The four before `DATA` hold the functions.
const DATA: usize = 4;
const PULLS: usize = 7;
const PORT_AT_RESET: [u32; 9] = [ALL_OFF, ALL_OFF, ALL_OFF, ALL_OFF, 0, LEVEL_1, LEVEL_1, 0, 0];
const ALL_OFF: u32 = 0x7777_7777;
const LEVEL_1: u32 = 0x5555_5555;

const INPUT: u8 = 0;
const OUTPUT: u8 = 1;
const CONSOLE_TX: Pin = Pin::new('A', 4);
const CONSOLE_FUNCTION: u8 = 2;
/// U-Boot has given PA4 and PA5 to the console.
const FIRST_OF_PORT_A: u32 = 0x7722_7777;

pub fn add(assembly: &mut Assembly) {
    let ports = Vec::from_iter("ABCDEFG".chars().map(Port::new));
    let detectors = vec![Detector::new('A', 43), Detector::new('G', 49)];
    assembly.bench.add("pio", Pio { base: PIO, gate: Bit(BUS_GATES_2, 5), ports, detectors });
    let (ports, detectors) = (vec![Port::new('L')], vec![Detector::new('L', 77)]);
    assembly.bench.add("r_pio", Pio { base: R_PIO, gate: Bit(APB0_GATES, 0), ports, detectors });
}

pub fn is_at(base: u32) -> bool {
    matches!(base, PIO | R_PIO)
}

struct Pio {
    base: u32,
    gate: Bit,
    ports: Vec<Port>,
    detectors: Vec<Detector>,
}

enum Register<'a> {
    Port(&'a mut Port, usize),
    Detector(&'a mut Detector, u32),
}

impl Pio {
    fn register(&mut self, cx: &mut Context, offset: u32, bytes: u32) -> Option<Register<'_>> {
        let found = match offset.checked_sub(DETECTORS) {
            None => (self.ports.get_mut((offset / PORT_SIZE) as usize))
                .map(|port| Register::Port(port, (offset % PORT_SIZE / 4) as usize)),
            Some(offset) => (self.detectors.get_mut((offset / DETECTOR_SIZE) as usize))
                .map(|detector| Register::Detector(detector, offset % DETECTOR_SIZE)),
        };
        if found.is_none() {
            cx.complain(format!("there is no register at offset {offset:#x}"));
        }
        found.filter(|_| super::is_word(cx, bytes))
    }
}

impl Device for Pio {
    fn block(&self) -> Option<Block> {
        Some(Block { addresses: self.base..self.base + SIZE, gate: Some(self.gate), reset: None })
    }

    fn read(&mut self, cx: &mut Context, offset: u32, bytes: u32) -> u32 {
        match self.register(cx, offset, bytes) {
            Some(Register::Port(port, DATA)) => port.data(cx),
            Some(Register::Port(port, index)) => port.registers[index],
            Some(Register::Detector(detector, offset)) => detector.read(offset),
            None => 0,
        }
    }

    fn write(&mut self, cx: &mut Context, offset: u32, bytes: u32, value: u32) {
        match self.register(cx, offset, bytes) {
            Some(Register::Port(port, index)) => port.write(cx, index, value),
            Some(Register::Detector(detector, offset)) => detector.write(cx, offset, value),
            None => {}
        }
    }

    fn reset(&mut self, _cx: &mut Context) {
        self.ports.iter_mut().for_each(|port| *port = Port::new(port.letter));
        self.detectors.iter_mut().for_each(Detector::reset);
    }

    fn update(&mut self, cx: &mut Context) {
        self.ports.iter_mut().for_each(|port| port.update(cx));
        self.detectors.iter_mut().for_each(|detector| detector.update(cx));
    }

    fn next_event(&self, _now: u64) -> Option<u64> {
        self.detectors.iter().filter_map(Detector::next_event).min()
    }
}

#[derive(Default)]
struct Port {
    letter: char,
    registers: [u32; 9],
    /// The pins have yet to follow the registers.
    written: bool,
    outputs: Vec<Pin>,
    /// Pins that were set high while they had another function.
    set_in_vain: u32,
}

impl Port {
    fn new(letter: char) -> Port {
        let mut registers = PORT_AT_RESET;
        if letter == 'A' {
            registers[0] = FIRST_OF_PORT_A;
        }
        Port { letter, registers, written: true, ..Port::default() }
    }

    fn function(&self, pin: Pin) -> u8 {
        (self.registers[usize::from(pin.number / 8)] >> (pin.number % 8 * 4)) as u8 & OFF
    }

    fn latch(&self, pin: Pin) -> bool {
        self.registers[DATA] >> pin.number & 1 == 1
    }

    /// Only inputs and outputs can be read: not even a pin that is set to interrupt.
    fn data(&self, cx: &Context) -> u32 {
        let is_high = |&pin: &Pin| match self.function(pin) {
            INPUT => cx.nets[pin].level == Some(true),
            OUTPUT => self.latch(pin),
            _ => false,
        };
        Pin::of_port(self.letter).filter(is_high).map(|pin| 1 << pin.number).sum()
    }

    fn write(&mut self, cx: &mut Context, index: usize, value: u32) {
        let old = std::mem::replace(&mut self.registers[index], value);
        self.written = true;
        for pin in Pin::of_port(self.letter) {
            let (bit, function) = (1 << pin.number, self.function(pin));
            if function <= OUTPUT {
                self.set_in_vain &= !bit;
            } else if index == DATA && value & !old & bit != 0 {
                // Once is right: the level goes first, so that the pin does not glitch.
                if self.set_in_vain & bit != 0 {
                    cx.require_function(pin, OUTPUT, "the data register");
                }
                self.set_in_vain |= bit;
            }
            if pin == CONSOLE_TX && function != CONSOLE_FUNCTION {
                cx.complain("PA4 was taken from the console; change only your own pin's function");
            }
        }
    }

    fn update(&mut self, cx: &mut Context) {
        // Not after a write: the other side must first have had its turn to let go.
        if !std::mem::take(&mut self.written) {
            for &pin in &self.outputs {
                if cx.nets[pin].is_shorted {
                    cx.complain(format!(
                        "{pin} is driven high and low at once; make it an input or open drain"
                    ));
                }
            }
            return;
        }
        self.outputs =
            Pin::of_port(self.letter).filter(|&pin| self.function(pin) == OUTPUT).collect();
        for pin in Pin::of_port(self.letter) {
            let pull =
                self.registers[PULLS + usize::from(pin.number / 16)] >> (pin.number % 16 * 2);
            let drive = match (self.function(pin), pull & 3) {
                (OUTPUT, _) => Drive::to(self.latch(pin)),
                (_, 1) => Drive::WeakUp,
                (_, 2) => Drive::WeakDown,
                _ => Drive::Released,
            };
            cx.nets.set_function(pin, self.function(pin));
            cx.drive(pin, drive);
        }
    }
}
