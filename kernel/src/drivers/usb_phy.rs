//! The H3's USB transceivers, each of which an EHCI and an OHCI controller share.

use super::Mmio;
use crate::arch;
use tock_registers::interfaces::{ReadWriteable, Writeable};
use tock_registers::registers::ReadWrite;
use tock_registers::{register_bitfields, register_structs};

register_bitfields![u32,
    Interface [
        BYPASS_ULPI OFFSET(0) NUMBITS(1) [],
        ALIGN_BURSTS OFFSET(8) NUMBITS(1) [],
        BURSTS_OF_4 OFFSET(9) NUMBITS(1) [],
        BURSTS_OF_8 OFFSET(10) NUMBITS(1) [],
    ],
    Power [
        DOWN OFFSET(1) NUMBITS(1) [],
    ],
    pub Tuning [
        /// Every second bit is the clock of one transceiver.
        CLOCKS OFFSET(0) NUMBITS(7) [],
        BIT OFFSET(7) NUMBITS(1) [],
        ADDRESS OFFSET(8) NUMBITS(8) [],
    ],
];

register_structs! {
    pub Registers {
        (0x00 => interface: ReadWrite<u32, Interface::Register>),
        (0x04 => _reserved),
        (0x10 => power: ReadWrite<u32, Power::Register>),
        (0x14 => @END),
    }
}

/// Bits inside a transceiver, each of which has an address.
struct Setting {
    address: u32,
    bits: u32,
    value: u32,
}

const AMPLITUDE_AND_SLEW_RATE: Setting = Setting { address: 0x20, bits: 5, value: 0x14 };
const DISCONNECT_THRESHOLD: Setting = Setting { address: 0x2a, bits: 2, value: 3 };

pub struct UsbPhy {
    pub registers: Mmio<Registers>,
    /// All transceivers share it, so start one at a time.
    pub tuning: Mmio<ReadWrite<u32, Tuning::Register>>,
    pub number: u32,
}

impl UsbPhy {
    /// It needs its own clock, and those of its controllers.
    pub fn start(&self) {
        self.registers.power.modify(Power::DOWN::CLEAR);
        arch::complete_accesses();
        self.tune(AMPLITUDE_AND_SLEW_RATE);
        self.tune(DISCONNECT_THRESHOLD);
        arch::complete_accesses();
        self.registers.interface.modify(
            Interface::BYPASS_ULPI::SET
                + Interface::ALIGN_BURSTS::SET
                + Interface::BURSTS_OF_4::SET
                + Interface::BURSTS_OF_8::SET,
        );
        arch::complete_accesses();
    }

    fn tune(&self, Setting { address, bits, value }: Setting) {
        self.tuning.set(0);
        for bit in 0..bits {
            let lines = Tuning::ADDRESS.val(address + bit) + Tuning::BIT.val(value >> bit & 1);
            for clock in [0, 1, 0] {
                self.tuning.write(lines + Tuning::CLOCKS.val(clock << (2 * self.number)));
                // The register is a serial port's pins, which must hold each level for a while.
                crate::threads::time::spin_for(1_000);
            }
        }
    }
}
