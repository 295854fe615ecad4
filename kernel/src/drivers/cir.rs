//! Allwinner's receiver of consumer infrared, which measures how long light and darkness last.

use super::Mmio;
use super::ccu::Gate;
use crate::arch;
use tock_registers::interfaces::{Readable, Writeable};
use tock_registers::registers::{ReadOnly, ReadWrite};
use tock_registers::{register_bitfields, register_structs};

register_structs! {
    pub Registers {
        (0x00 => control: ReadWrite<u32, Control::Register>),
        (0x04 => _reserved0),
        (0x10 => input: ReadWrite<u32, Input::Register>),
        (0x14 => _reserved1),
        (0x20 => fifo: ReadOnly<u8>),
        (0x21 => _reserved2),
        (0x2c => interrupts: ReadWrite<u32, Events::Register>),
        (0x30 => status: ReadWrite<u32, Events::Register>),
        (0x34 => limits: ReadWrite<u32, Limits::Register>),
        (0x38 => @END),
    }
}

register_bitfields![u32,
    Control [
        ON OFFSET(0) NUMBITS(1) [],
        RECEIVE OFFSET(1) NUMBITS(1) [],
        MODE OFFSET(4) NUMBITS(2) [Consumer = 3],
    ],
    Input [INVERT OFFSET(2) NUMBITS(1) []],
    Events [
        OVERFLOW OFFSET(0) NUMBITS(1) [],
        END OFFSET(1) NUMBITS(1) [],
        DATA OFFSET(4) NUMBITS(1) [],
        ALL OFFSET(0) NUMBITS(8) [],
        /// In `status`, the bytes in the FIFO. In `interrupts`, how many are too few for `DATA`.
        COUNT OFFSET(8) NUMBITS(7) [],
    ],
    Limits [
        NOISE_SAMPLES OFFSET(2) NUMBITS(6) [],
        IDLE_MINUS_ONE OFFSET(8) NUMBITS(8) [],
    ],
    /// Its sources are not numbered as those of the main clock controller.
    pub Clock [
        DIVIDER_MINUS_ONE OFFSET(0) NUMBITS(4) [],
        SOURCE OFFSET(24) NUMBITS(2) [Oscillator = 1],
        ON OFFSET(31) NUMBITS(1) [],
    ],
];

const CLOCK_HZ: u32 = 8_000_000;
const CYCLES_A_SAMPLE: u32 = 64;
pub const SAMPLE_MICROS: u16 = (CYCLES_A_SAMPLE * 1_000_000 / CLOCK_HZ) as u16;
/// A level that lasts this many times 128 samples ends a packet: twice NEC's leader of 9 ms.
const IDLE_LIMIT: u32 = 20;
/// The most bytes that one interrupt takes, of the FIFO's 64.
pub const PIECE: usize = 8;

/// One byte of the FIFO. A level that lasts over 128 samples takes several.
#[derive(Clone, Copy)]
pub struct Run(pub u8);

impl Run {
    pub const LIT: u8 = 0x80;

    pub fn is_lit(self) -> bool {
        self.0 & Self::LIT != 0
    }

    pub fn micros(self) -> u16 {
        (u16::from(self.0 & !Self::LIT) + 1) * SAMPLE_MICROS
    }
}

/// What one interrupt took. It is aligned so as to be copied by words.
#[derive(Clone, Copy)]
#[repr(C, align(4))]
pub struct Piece {
    pub runs: [Run; PIECE],
    pub length: u8,
    /// The line has been still since.
    pub is_last: bool,
    /// Runs are missing, before these or soon after.
    pub has_lost: bool,
}

impl Piece {
    pub const EMPTY: Self = Self { runs: [Run(0); _], length: 0, is_last: false, has_lost: false };
}

pub struct Cir {
    pub registers: Mmio<Registers>,
    pub gate: Gate,
    pub clock: Mmio<ReadWrite<u32, Clock::Register>>,
    pub oscillator_hz: u32,
}

impl Cir {
    /// Starts it afresh, whatever ran before. Returns whether it answers.
    pub fn start(&self) -> bool {
        self.stop();
        let divider = Clock::DIVIDER_MINUS_ONE.val(self.oscillator_hz / CLOCK_HZ - 1);
        self.clock.write(Clock::SOURCE::Oscillator + divider);
        self.gate.open();
        self.clock.write(Clock::SOURCE::Oscillator + divider + Clock::ON::SET);
        arch::complete_accesses();

        let registers = &self.registers;
        registers.control.write(Control::MODE::Consumer);
        let idle = Limits::IDLE_MINUS_ONE.val(IDLE_LIMIT - 1);
        registers.limits.write(Limits::NOISE_SAMPLES.val(1) + idle);
        // The sensor's output is low while it sees a remote's light.
        registers.input.write(Input::INVERT::SET);
        registers.status.write(Events::ALL::SET);
        let events = Events::OVERFLOW::SET + Events::END::SET + Events::DATA::SET;
        registers.interrupts.write(events + Events::COUNT.val(PIECE as u32 - 1));
        let running = Control::MODE::Consumer + Control::ON::SET + Control::RECEIVE::SET;
        registers.control.write(running);
        registers.control.matches_all(running)
    }

    pub fn stop(&self) {
        self.clock.set(self.clock.get() & !Clock::ON::SET.value);
        self.gate.close();
    }

    /// The interrupt ends only with the piece that empties the FIFO, so it comes again for the rest.
    #[inline(always)]
    pub fn take(&self) -> Piece {
        let status = self.registers.status.extract();
        let count = status.read(Events::COUNT) as usize;
        let mut piece = Piece { length: count.min(PIECE) as u8, ..Piece::EMPTY };
        for run in &mut piece.runs[..count.min(PIECE)] {
            *run = Run(self.registers.fifo.get());
        }
        piece.has_lost = status.is_set(Events::OVERFLOW);
        if count <= PIECE {
            piece.is_last = status.is_set(Events::END);
            // Only those that were seen: the packet may have ended since.
            self.registers.status.write(Events::ALL.val(status.read(Events::ALL)));
        }
        piece
    }
}
