//! Allwinner's clock control unit: bus gates, resets and module clocks.
//!
//! Unrelated controllers share its registers, so each change is made under the
//! kernel lock.

use super::Mmio;
use crate::arch;
use crate::sched::locked;
use tock_registers::interfaces::{Readable, Writeable};
use tock_registers::register_bitfields;
use tock_registers::registers::ReadWrite;

register_bitfields![u32,
    pub Module [
        DIVIDER_MINUS_ONE OFFSET(0) NUMBITS(4) [],
        OUTPUT_DELAY OFFSET(8) NUMBITS(3) [],
        LOG2_PREDIVIDER OFFSET(16) NUMBITS(2) [],
        SAMPLE_DELAY OFFSET(20) NUMBITS(3) [],
        SOURCE OFFSET(24) NUMBITS(2) [Oscillator = 0, PeripheralPll = 1],
        ON OFFSET(31) NUMBITS(1) [],
    ],
    pub Bus [
        DIVIDER_MINUS_ONE OFFSET(0) NUMBITS(5) [],
        SOURCE OFFSET(24) NUMBITS(2) [Oscillator = 1, PeripheralPll = 2],
    ],
];

/// One bit of a gate or reset register. Set, it lets a controller run.
pub struct Switch {
    register: Mmio<ReadWrite<u32>>,
    mask: u32,
}

impl Switch {
    pub const fn new(register: Mmio<ReadWrite<u32>>, bit: u32) -> Self {
        Self { register, mask: 1 << bit }
    }

    fn set(&self, on: bool) {
        locked(|_| {
            let old = self.register.get();
            let new = if on { old | self.mask } else { old & !self.mask };
            if new != old {
                self.register.set(new);
            }
        });
        // The controller is on another bus, where a later access could come first.
        arch::complete_accesses();
    }
}

/// What a controller needs before its registers answer.
pub struct Gate {
    pub clock: Switch,
    pub reset: Option<Switch>,
}

impl Gate {
    /// Ends the reset and starts the bus clock, unless that is done already.
    pub fn open(&self) {
        if let Some(reset) = &self.reset {
            reset.set(true);
        }
        self.clock.set(true);
    }

    /// The other way round, for a part that needs its clock while in reset. `hold` is the wait.
    pub fn open_clock_first(&self, hold: impl FnOnce()) {
        self.clock.set(true);
        hold();
        self.open();
    }

    /// Stops the bus clock and holds the controller in reset, so that it forgets its state.
    pub fn close(&self) {
        self.clock.set(false);
        if let Some(reset) = &self.reset {
            reset.set(false);
        }
    }
}

/// The clock of a bus, which runs from the crystal at first.
pub struct BusClock(pub Mmio<ReadWrite<u32, Bus::Register>>);

impl BusClock {
    /// `settle` must take eight cycles of the bus, after which a step has taken effect.
    pub fn take_from_pll(&self, divider: u32, settle: impl Fn()) {
        // The divider comes first, so that the bus never has the PLL's whole rate.
        for source in [Bus::SOURCE::Oscillator, Bus::SOURCE::PeripheralPll] {
            self.0.write(source + Bus::DIVIDER_MINUS_ONE.val(divider - 1));
            arch::complete_accesses();
            settle();
        }
    }
}

/// The clock that an SPI or MMC controller has besides its bus clock.
pub struct ModuleClock(pub Mmio<ReadWrite<u32, Module::Register>>);

impl ModuleClock {
    /// Runs it from the 24 MHz crystal, undivided.
    pub fn start(&self) {
        self.0.write(Module::ON::SET + Module::SOURCE::Oscillator);
        arch::complete_accesses();
    }

    pub fn start_at(&self, rate: Rate) {
        let setting = Module::SOURCE.val(rate.from_pll.into())
            + Module::LOG2_PREDIVIDER.val(rate.log2_predivider)
            + Module::DIVIDER_MINUS_ONE.val(rate.divider - 1)
            + Module::OUTPUT_DELAY.val(rate.output_delay)
            + Module::SAMPLE_DELAY.val(rate.sample_delay);
        // Off meanwhile, so that the controller sees no short pulse.
        self.0.write(setting);
        self.0.write(setting + Module::ON::SET);
        arch::complete_accesses();
    }
}

/// A setting of a [`ModuleClock`].
pub struct Rate {
    pub from_pll: bool,
    pub log2_predivider: u32,
    pub divider: u32,
    /// In cycles of the source, where 0 stands for half a period. Only an MMC controller has them.
    pub output_delay: u32,
    pub sample_delay: u32,
}
