//! The pin controller, as two banks of up to 32 pins.

use crate::arch;
use crate::drivers::pin::{Function, Pull, Trigger};
use crate::drivers::{Mmio, in_order};
use crate::sched::{Locked, Protected};
use core::cell::Cell;
use tock_registers::fields::Field;
use tock_registers::interfaces::{ReadWriteable, Readable, Writeable};
use tock_registers::register_structs;
use tock_registers::registers::ReadWrite;

/// A register for each bank, and a gap.
type Banked = [ReadWrite<u32>; 3];

register_structs! {
    pub Registers {
        (0x00 => functions: [ReadWrite<u32>; 7]),
        (0x1c => set: Banked),
        (0x28 => clear: Banked),
        (0x34 => levels: Banked),
        /// Writing 1 clears a bit.
        (0x40 => events: Banked),
        /// Rising, falling, high and low; then rising and falling again, unfiltered.
        (0x4c => triggers: [Banked; 6]),
        (0x94 => pull: ReadWrite<u32>),
        (0x98 => pull_clocks: Banked),
        (0xa4 => @END),
    }
}

const BANK_SIZE: usize = 32;
const FUNCTIONS_PER_REGISTER: usize = 10;
const FUNCTION_BITS: usize = 3;
const INPUT: u32 = 0;
const OUTPUT: u32 = 1;
const ALTERNATE_0: u32 = 4;
/// Before and after a pull is clocked in, the chip needs 150 cycles of 250 MHz. This makes 2 µs.
const PULL_PAUSES_A_SECOND: u32 = 500_000;

/// How far the change of a pin's pull has come.
#[derive(Clone, Copy)]
enum PullStep {
    Idle,
    Written(usize, Pull),
    Clocked(usize, Pull),
}

struct Pulls {
    step: Cell<PullStep>,
    /// A count of the generic timer.
    pause_ends: Cell<u64>,
    /// For each pin, a change that its caller has not yet heard of.
    finished: [Cell<Option<Pull>>; 2 * BANK_SIZE],
}

static PULLS: Protected<Pulls> = Protected::new(Pulls {
    step: Cell::new(PullStep::Idle),
    pause_ends: Cell::new(0),
    finished: [const { Cell::new(None) }; _],
});

fn bit(pin: u8) -> Field<u32, ()> {
    Field::new(1, usize::from(pin) % BANK_SIZE)
}

pub struct Port {
    registers: Mmio<Registers>,
    bank: usize,
    timer_hz: u32,
    /// The chip cannot say what was last set.
    latches: Protected<Cell<u32>>,
}

impl Port {
    pub const fn new(registers: Mmio<Registers>, bank: usize, timer_hz: u32) -> Self {
        Self { registers, bank, timer_hz, latches: Protected::new(Cell::new(0)) }
    }

    fn own<'a>(&self, registers: &'a Banked) -> &'a ReadWrite<u32> {
        &registers[self.bank % 2]
    }

    /// There is no clock to start.
    pub fn open(&self, _: Locked) {
        crate::arch::marker::uses_pins();
    }

    /// A pin cannot be disconnected, and detects edges whatever its function.
    pub fn set_function(&self, _: Locked, pin: u8, function: Function) {
        self.select(pin, if function == Function::Output { OUTPUT } else { INPUT });
    }

    /// Gives the pin to the first controller that the data sheet lists for it.
    pub fn set_first_alternate(&self, _: Locked, pin: u8) {
        self.select(pin, ALTERNATE_0);
    }

    fn number(&self, pin: u8) -> usize {
        self.bank % 2 * BANK_SIZE + usize::from(pin) % BANK_SIZE
    }

    fn function_of(&self, pin: u8) -> (&ReadWrite<u32>, Field<u32, ()>) {
        let number = self.number(pin);
        let shift = number % FUNCTIONS_PER_REGISTER * FUNCTION_BITS;
        let register = &self.registers.functions[number / FUNCTIONS_PER_REGISTER];
        (register, Field::new((1 << FUNCTION_BITS) - 1, shift))
    }

    fn select(&self, pin: u8, function: u32) {
        let (register, field) = self.function_of(pin);
        in_order(|| register.modify(field.val(function)));
    }

    /// One register holds a pull, which a pulse on the pin's own clock line copies.
    /// Call it until it returns true. The pauses between its steps are too long for one hold, and
    /// all pins share the register, so each caller first finishes the change that is under way.
    pub fn try_set_pull(&self, kernel: Locked, pin: u8, pull: Pull) -> bool {
        let (registers, pulls) = (&*self.registers, PULLS.get(kernel));
        let own = self.number(pin);
        if pulls.finished[own].take() == Some(pull) {
            return true;
        }
        if arch::timer::count() < pulls.pause_ends.get() {
            return false;
        }
        let clock = |number: usize, on: bool| {
            registers.pull_clocks[number / BANK_SIZE].set(u32::from(on) << (number % BANK_SIZE));
        };
        pulls.step.set(in_order(|| match pulls.step.get() {
            PullStep::Idle => {
                registers.pull.set(match pull {
                    Pull::None => 0,
                    Pull::Down => 1,
                    Pull::Up => 2,
                });
                PullStep::Written(own, pull)
            }
            PullStep::Written(number, pull) => {
                clock(number, true);
                PullStep::Clocked(number, pull)
            }
            PullStep::Clocked(number, pull) => {
                clock(number, false);
                pulls.finished[number].set(Some(pull));
                PullStep::Idle
            }
        }));
        // The console's pull is set before the kernel's clock is, and CNTFRQ may be unset.
        let ticks = arch::timer::frequency().max(self.timer_hz).div_ceil(PULL_PAUSES_A_SECOND);
        arch::complete_accesses();
        pulls.pause_ends.set(arch::timer::count() + u64::from(ticks));
        false
    }

    pub fn set_latch(&self, kernel: Locked, pin: u8, high: bool) {
        self.latches.get(kernel).update(|latches| bit(pin).val(high.into()).modify(latches));
        let register = self.own(if high { &self.registers.set } else { &self.registers.clear });
        in_order(|| register.write(bit(pin).val(1)));
    }

    pub fn latch(&self, kernel: Locked, pin: u8) -> bool {
        bit(pin).is_set(self.latches.get(kernel).get())
    }

    pub fn is_high(&self, pin: u8) -> bool {
        in_order(|| self.own(&self.registers.levels).is_set(bit(pin)))
    }

    /// Any pin can be read, whatever has it.
    pub fn level(&self, _: Locked, pin: u8) -> Option<bool> {
        Some(self.is_high(pin))
    }

    pub fn sample(&self, _: Locked, pin: u8) -> bool {
        self.is_high(pin)
    }
}

/// The edge detector of the first bank.
pub struct Detector(pub Mmio<Registers>);

impl Detector {
    /// Silences every pin.
    pub fn init(&self) {
        in_order(|| {
            self.0.triggers.iter().for_each(|trigger| trigger[0].set(0));
            self.0.events[0].set(u32::MAX);
        });
    }

    /// Forgets any earlier edge of the pin, and interrupts on the next.
    pub fn enable(&self, kernel: Locked, pin: u8, trigger: Trigger) {
        self.disable(kernel, pin);
        let kinds = match trigger {
            Trigger::Rising => 0..1,
            Trigger::Falling => 1..2,
            Trigger::BothEdges => 0..2,
            Trigger::High => 2..3,
            Trigger::Low => 3..4,
        };
        in_order(|| self.0.triggers[kinds].iter().for_each(|it| it[0].modify(bit(pin).val(1))));
    }

    pub fn disable(&self, _: Locked, pin: u8) {
        in_order(|| {
            self.0.triggers[..4].iter().for_each(|trigger| trigger[0].modify(bit(pin).val(0)));
            // A level's event cannot be cleared while it is being detected.
            self.0.events[0].write(bit(pin).val(1));
        });
    }

    /// The pins that had an edge since the last call, a bit each.
    pub fn take_pending(&self) -> u32 {
        in_order(|| {
            let pending = self.0.events[0].get();
            self.0.events[0].set(pending);
            pending
        })
    }
}
