//! The SPI controller of the Allwinner A31 and later, as a master.
//!
//! It is run in bursts that fit its FIFOs, so that no delay of the handler can
//! overflow them. Chip select is manual, and stays low from burst to burst.

use super::Mmio;
use tock_registers::fields::FieldValue;
use tock_registers::interfaces::{Readable, Writeable};
use tock_registers::registers::{ReadOnly, ReadWrite, WriteOnly};
use tock_registers::{register_bitfields, register_structs};

register_structs! {
    pub Registers {
        (0x000 => _version),
        (0x004 => global: ReadWrite<u32, Global::Register>),
        (0x008 => transfer: ReadWrite<u32, Transfer::Register>),
        (0x00c => _reserved0),
        (0x010 => enabled: ReadWrite<u32, Interrupt::Register>),
        /// Writing 1 clears a bit.
        (0x014 => pending: ReadWrite<u32, Interrupt::Register>),
        (0x018 => _fifo),
        (0x024 => clock: ReadWrite<u32, Clock::Register>),
        (0x028 => _reserved1),
        (0x030 => burst_length: ReadWrite<u32>),
        (0x034 => send_length: ReadWrite<u32>),
        (0x038 => single_wire_length: ReadWrite<u32>),
        (0x03c => _reserved2),
        /// A wider access would move several bytes.
        (0x200 => send: WriteOnly<u8>),
        (0x201 => _reserved3),
        (0x300 => receive: ReadOnly<u8>),
        (0x301 => _reserved4),
        (0x304 => @END),
    }
}

register_bitfields![u32,
    Global [
        ENABLE OFFSET(0) NUMBITS(1) [],
        MASTER OFFSET(1) NUMBITS(1) [],
        PAUSE_WHEN_FULL OFFSET(7) NUMBITS(1) [],
    ],
    Transfer [
        /// Phase in the low bit and polarity in the high, as modes are numbered.
        MODE OFFSET(0) NUMBITS(2) [],
        SELECT_ACTIVE_LOW OFFSET(2) NUMBITS(1) [],
        SELECT_MANUAL OFFSET(6) NUMBITS(1) [],
        SELECT_HIGH OFFSET(7) NUMBITS(1) [],
        DISCARD OFFSET(8) NUMBITS(1) [],
        LSB_FIRST OFFSET(12) NUMBITS(1) [],
        START OFFSET(31) NUMBITS(1) [],
    ],
    Interrupt [COMPLETE OFFSET(12) NUMBITS(1) []],
    Clock [
        HALF_PERIOD OFFSET(0) NUMBITS(8) [],
        SHIFT OFFSET(8) NUMBITS(4) [],
        LINEAR OFFSET(12) NUMBITS(1) [],
    ],
];

/// The depth of each FIFO.
pub const BURST: usize = 64;

/// A setting of the clock register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Divisor(u32);

/// How bits go over the wire.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Format {
    pub divisor: Divisor,
    pub mode: u8,
    pub lsb_first: bool,
}

/// The transfer register, but for its start bit.
#[derive(Clone, Copy)]
pub struct Setup {
    pub format: Format,
    /// Whether the controller's own chip select is low.
    pub selected: bool,
    /// Whether received bytes are kept.
    pub receiving: bool,
}

impl Setup {
    fn fields(self) -> FieldValue<u32, Transfer::Register> {
        Transfer::MODE.val(self.format.mode.into())
            + Transfer::LSB_FIRST.val(self.format.lsb_first.into())
            + Transfer::SELECT_ACTIVE_LOW::SET
            + Transfer::SELECT_MANUAL::SET
            + Transfer::SELECT_HIGH.val((!self.selected).into())
            + Transfer::DISCARD.val((!self.receiving).into())
    }
}

pub struct Spi {
    pub registers: Mmio<Registers>,
    pub clock_hz: u32,
}

impl Spi {
    /// For the fastest rate that is not over `rate_hz`.
    pub fn divisor(&self, rate_hz: u32) -> Option<Divisor> {
        divisor(self.clock_hz, rate_hz)
    }

    /// The rate that `rate_hz` comes to.
    #[cfg(feature = "linux")]
    pub fn granted_hz(&self, rate_hz: u32) -> Option<u32> {
        let Divisor(bits) = self.divisor(rate_hz)?;
        Some(match Clock::LINEAR.is_set(bits) {
            true => self.clock_hz / (2 * (Clock::HALF_PERIOD.read(bits) + 1)),
            false => self.clock_hz >> Clock::SHIFT.read(bits),
        })
    }

    /// Starts a controller that has just left reset.
    pub fn init(&self, format: Format) {
        let master = Global::MASTER::SET + Global::PAUSE_WHEN_FULL::SET;
        self.registers.global.write(master);
        self.set_format(Setup { format, selected: false, receiving: true });
        self.registers.pending.set(u32::MAX);
        self.registers.enabled.write(Interrupt::COMPLETE::SET);
        // Last, or the clock line may twitch.
        self.registers.global.write(master + Global::ENABLE::SET);
    }

    /// Sets the rate too, and moves the clock line to its resting level.
    pub fn set_format(&self, setup: Setup) {
        self.registers.clock.set(setup.format.divisor.0);
        self.set_up(setup);
    }

    pub fn set_up(&self, setup: Setup) {
        self.registers.transfer.write(setup.fields());
    }

    /// Sends 1 to [`BURST`] bytes, and then interrupts.
    pub fn start(&self, setup: Setup, bytes: impl ExactSizeIterator<Item = u8>) {
        let registers = &*self.registers;
        let length = bytes.len() as u32;
        registers.burst_length.set(length);
        registers.send_length.set(length);
        registers.single_wire_length.set(length);
        bytes.for_each(|byte| registers.send.set(byte));
        registers.transfer.write(setup.fields() + Transfer::START::SET);
    }

    /// Whether a burst has ended since the last call.
    pub fn take_completion(&self) -> bool {
        let complete = self.registers.pending.is_set(Interrupt::COMPLETE);
        if complete {
            self.registers.pending.write(Interrupt::COMPLETE::SET);
        }
        complete
    }

    pub fn receive(&self) -> u8 {
        self.registers.receive.get()
    }
}

/// The fine divider where it reaches, and powers of two below that.
fn divisor(clock_hz: u32, rate_hz: u32) -> Option<Divisor> {
    let least = (rate_hz > 0).then(|| clock_hz.div_ceil(rate_hz))?;
    let half_period = least.div_ceil(2) - 1;
    if half_period <= Clock::HALF_PERIOD.mask {
        return Some(Divisor((Clock::LINEAR::SET + Clock::HALF_PERIOD.val(half_period)).value));
    }
    let shift = least.next_power_of_two().ilog2();
    (shift <= Clock::SHIFT.mask).then_some(Divisor(Clock::SHIFT.val(shift).value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_is_never_faster_than_asked() {
        for (rate, setting) in [
            (u32::MAX, Some(0x1000)),
            (12_000_000, Some(0x1000)),
            (11_999_999, Some(0x1001)),
            (1_000_000, Some(0x100b)),
            (46_875, Some(0x10ff)),
            (46_874, Some(0x0a00)),
            (733, Some(0x0f00)),
            (732, None),
            (0, None),
        ] {
            assert_eq!(divisor(24_000_000, rate), setting.map(Divisor), "{rate} Hz");
        }
    }
}
