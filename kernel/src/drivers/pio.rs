//! One port of Allwinner's pin controller.
//!
//! A port has no set and clear registers, and reading its data gives the levels
//! of inputs instead of what was written for them. So the driver keeps copies of
//! the data and the functions, and a change of either is a single write.

use super::Mmio;
use super::ccu::Gate;
use super::pin::{Function, Pull, Trigger};
use crate::sched::{Locked, Protected};
use core::cell::Cell;
use tock_registers::fields::Field;
use tock_registers::interfaces::{ReadWriteable, Readable, Writeable};
use tock_registers::registers::ReadWrite;
use tock_registers::{register_bitfields, register_structs};

register_structs! {
    pub Registers {
        (0x00 => functions: [ReadWrite<u32>; 4]),
        (0x10 => data: ReadWrite<u32>),
        (0x14 => drives: [ReadWrite<u32>; 2]),
        (0x1c => pulls: [ReadWrite<u32>; 2]),
        (0x24 => @END),
    },
    pub InterruptRegisters {
        (0x00 => triggers: [ReadWrite<u32>; 4]),
        (0x10 => enabled: ReadWrite<u32>),
        /// Writing 1 clears a bit.
        (0x14 => pending: ReadWrite<u32>),
        (0x18 => filter: ReadWrite<u32, Filter::Register>),
        (0x1c => @END),
    }
}

register_bitfields![u32,
    Filter [
        SOURCE OFFSET(0) NUMBITS(1) [Slow32kHz = 0, Fast24MHz = 1],
        LOG2_DIVIDER OFFSET(4) NUMBITS(3) [],
    ],
];

const FUNCTION_BITS: usize = 4;
const TRIGGER_BITS: usize = 4;
const PULL_BITS: usize = 2;

/// The register, and the field in it, of a setting with `bits` bits a pin.
fn locate(pin: u8, bits: usize) -> (usize, Field<u32, ()>) {
    let position = usize::from(pin % 32) * bits;
    (position / 32, Field::new((1 << bits) - 1, position % 32))
}

pub struct Port {
    registers: Mmio<Registers>,
    gate: Gate,
    copies: Protected<Copies>,
}

struct Copies {
    loaded: Cell<bool>,
    functions: [Cell<u32>; 4],
    data: Cell<u32>,
}

impl Port {
    pub const fn new(registers: Mmio<Registers>, gate: Gate) -> Self {
        let copies = Copies {
            loaded: Cell::new(false),
            functions: [const { Cell::new(0) }; _],
            data: Cell::new(0),
        };
        Self { registers, gate, copies: Protected::new(copies) }
    }

    /// Comes before any other call. It keeps what the boot loader set up.
    pub fn open(&self, kernel: Locked) {
        crate::arch::marker::uses_pins();
        let copies = self.copies.get(kernel);
        if !copies.loaded.replace(true) {
            self.gate.open();
            copies.data.set(self.registers.data.get());
            for (copy, register) in copies.functions.iter().zip(&self.registers.functions) {
                copy.set(register.get());
            }
        }
    }

    pub fn set_function(&self, kernel: Locked, pin: u8, function: Function) {
        let (index, field) = locate(pin, FUNCTION_BITS);
        let copy = &self.copies.get(kernel).functions[index];
        let new = field.val(function as u32).modify(copy.get());
        if copy.replace(new) != new {
            self.registers.functions[index].set(new);
        }
    }

    pub fn set_pull(&self, _: Locked, pin: u8, pull: Pull) {
        let (index, field) = locate(pin, PULL_BITS);
        self.registers.pulls[index].modify(field.val(pull as u32));
    }

    /// Returns whether it is done: on this chip, at once.
    pub fn try_set_pull(&self, kernel: Locked, pin: u8, pull: Pull) -> bool {
        self.set_pull(kernel, pin, pull);
        true
    }

    /// `level` is 0 to 3, for 10 to 40 mA.
    pub fn set_drive(&self, _: Locked, pin: u8, level: u32) {
        const DRIVE_BITS: usize = 2;
        let (index, field) = locate(pin, DRIVE_BITS);
        self.registers.drives[index].modify(field.val(level));
    }

    /// Sets the level that the pin has whenever it is an output.
    pub fn set_latch(&self, kernel: Locked, pin: u8, high: bool) {
        let copy = &self.copies.get(kernel).data;
        copy.update(|data| locate(pin, 1).1.val(high.into()).modify(data));
        self.registers.data.set(copy.get());
    }

    pub fn latch(&self, kernel: Locked, pin: u8) -> bool {
        locate(pin, 1).1.is_set(self.copies.get(kernel).data.get())
    }

    #[cfg(feature = "linux")]
    pub fn is_output(&self, kernel: Locked, pin: u8) -> bool {
        let (index, field) = locate(pin, FUNCTION_BITS);
        field.read(self.copies.get(kernel).functions[index].get()) == Function::Output as u32
    }

    /// Only an input's or an output's level can be read.
    pub fn is_high(&self, pin: u8) -> bool {
        self.registers.data.is_set(locate(pin, 1).1)
    }

    /// `None` if the pin is off or a controller has it.
    pub fn level(&self, kernel: Locked, pin: u8) -> Option<bool> {
        let (index, field) = locate(pin, FUNCTION_BITS);
        let function = field.read(self.copies.get(kernel).functions[index].get());
        let readable = [Function::Input, Function::Output, Function::Interrupt];
        readable.iter().any(|&it| it as u32 == function).then(|| self.sample(kernel, pin))
    }

    /// Reads a pin that may be set to interrupt, by making it an input for a moment.
    pub fn sample(&self, kernel: Locked, pin: u8) -> bool {
        let (index, field) = locate(pin, FUNCTION_BITS);
        let function = field.read(self.copies.get(kernel).functions[index].get());
        if function != Function::Interrupt as u32 {
            return self.is_high(pin);
        }
        self.set_function(kernel, pin, Function::Input);
        let high = self.is_high(pin);
        self.set_function(kernel, pin, Function::Interrupt);
        high
    }
}

/// The edge detector of a port.
pub struct Detector(pub Mmio<InterruptRegisters>);

impl Detector {
    /// Silences every pin, and samples fast: the default of 32 kHz misses short pulses.
    pub fn init(&self) {
        self.0.enabled.set(0);
        self.0.filter.write(Filter::SOURCE::Fast24MHz + Filter::LOG2_DIVIDER.val(0));
    }

    /// Forgets any earlier edge of the pin, and interrupts on the next.
    pub fn enable(&self, _: Locked, pin: u8, trigger: Trigger) {
        let trigger = match trigger {
            Trigger::Rising => 0,
            Trigger::Falling => 1,
            Trigger::High => 2,
            Trigger::Low => 3,
            Trigger::BothEdges => 4,
        };
        let (index, field) = locate(pin, TRIGGER_BITS);
        self.0.triggers[index].modify(field.val(trigger));
        self.0.pending.write(locate(pin, 1).1.val(1));
        self.0.enabled.modify(locate(pin, 1).1.val(1));
    }

    pub fn disable(&self, _: Locked, pin: u8) {
        self.0.enabled.modify(locate(pin, 1).1.val(0));
    }

    /// The pins that had an edge since the last call, a bit each.
    pub fn take_pending(&self) -> u32 {
        let pending = self.0.pending.get();
        self.0.pending.set(pending);
        pending
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_changes_only_its_own_pin() {
        let (index, field) = locate(21, FUNCTION_BITS);
        assert_eq!((index, field.val(1).modify(0x7777_7777)), (2, 0x7717_7777));
        let (index, field) = locate(19, PULL_BITS);
        assert_eq!((index, field.val(2).modify(u32::MAX)), (1, 0xffff_ffbf));
    }
}
