//! The power manager, whose watchdog resets the chip.

use crate::drivers::{Mmio, in_order};
use tock_registers::interfaces::{ReadWriteable, Writeable};
use tock_registers::registers::ReadWrite;
use tock_registers::{register_bitfields, register_structs};

register_structs! {
    pub Registers {
        (0x00 => _reserved0),
        (0x1c => reset: ReadWrite<u32, Word::Register>),
        (0x20 => _reserved1),
        (0x24 => watchdog: ReadWrite<u32, Word::Register>),
        (0x28 => @END),
    }
}

register_bitfields![u32,
    Word [
        /// Of 16 µs each.
        TICKS OFFSET(0) NUMBITS(20) [Soon = 10],
        ON_EXPIRY OFFSET(4) NUMBITS(2) [FullReset = 2],
        KEY OFFSET(24) NUMBITS(8) [Right = 0x5a],
    ],
];

pub fn reset(registers: &Mmio<Registers>) {
    in_order(|| {
        registers.watchdog.write(Word::KEY::Right + Word::TICKS::Soon);
        registers.reset.modify(Word::KEY::Right + Word::ON_EXPIRY::FullReset);
    });
}
