//! The DesignWare UART, a 16550 with 32-bit registers and a busy flag.

mod line;

pub use line::{Format, Parity, Settings, Status, keeping_rates};

use super::Mmio;
use tock_registers::interfaces::{ReadWriteable, Readable, Writeable};
use tock_registers::registers::{Aliased, ReadOnly, ReadWrite};
use tock_registers::{register_bitfields, register_structs};

register_structs! {
    pub Registers {
        /// The divisor's low byte while `LineControl::DIVISOR_LATCH` is set.
        (0x00 => data: ReadWrite<u32>),
        /// The divisor's high byte while `LineControl::DIVISOR_LATCH` is set.
        (0x04 => enabled: ReadWrite<u32, Enabled::Register>),
        (0x08 => cause_and_fifo: Aliased<u32, Cause::Register, Fifo::Register>),
        (0x0c => line_control: ReadWrite<u32, LineControl::Register>),
        (0x10 => modem_control: ReadWrite<u32, ModemControl::Register>),
        (0x14 => line_status: ReadOnly<u32, LineStatus::Register>),
        (0x18 => _reserved),
        (0x7c => busy_status: ReadOnly<u32, BusyStatus::Register>),
        (0x80 => @END),
    }
}

register_bitfields![u32,
    Enabled [
        RECEIVED OFFSET(0) NUMBITS(1) [],
        TRANSMIT_EMPTY OFFSET(1) NUMBITS(1) [],
    ],
    Cause [ID OFFSET(0) NUMBITS(4) [Busy = 0x7, ReceiveTimeout = 0xc]],
    Fifo [
        ENABLE OFFSET(0) NUMBITS(1) [],
        CLEAR_RECEIVE OFFSET(1) NUMBITS(1) [],
        CLEAR_TRANSMIT OFFSET(2) NUMBITS(1) [],
        RECEIVE_TRIGGER OFFSET(6) NUMBITS(2) [QuarterFull = 1],
    ],
    LineControl [
        DATA_BITS OFFSET(0) NUMBITS(2) [Eight = 3],
        TWO_STOP_BITS OFFSET(2) NUMBITS(1) [],
        PARITY OFFSET(3) NUMBITS(2) [None = 0, Odd = 1, Even = 3],
        DIVISOR_LATCH OFFSET(7) NUMBITS(1) [],
    ],
    BusyStatus [BUSY OFFSET(0) NUMBITS(1) []],
    ModemControl [LOOP_BACK OFFSET(4) NUMBITS(1) []],
    LineStatus [
        RECEIVED OFFSET(0) NUMBITS(1) [],
        OVERRUN OFFSET(1) NUMBITS(1) [],
        /// Wrong parity, no stop bit, or a break.
        DAMAGE OFFSET(2) NUMBITS(3) [],
        FIFO_EMPTY OFFSET(5) NUMBITS(1) [],
        ALL_SENT OFFSET(6) NUMBITS(1) [],
    ],
];

/// Bytes that an empty transmit FIFO is sure to take, on any 16550.
pub const BURST: usize = 16;

/// Of the H3's receive FIFO.
pub const FIFO_DEPTH: usize = 64;

const OVERSAMPLING: u32 = 16;

/// Register reads before a wait is given up. A read takes at least two cycles
/// of a bus of up to 120 MHz, so this outlasts a full FIFO many times over.
const POLLS: u32 = 1 << 22;

/// Returns whether `is_done` said so within [`POLLS`] calls.
#[inline(always)]
fn poll(is_done: impl Fn() -> bool) -> bool {
    let mut left = POLLS;
    while !is_done() {
        left -= 1;
        if left == 0 {
            return false;
        }
    }
    true
}

pub struct Uart {
    registers: Mmio<Registers>,
    clock_hz: u32,
}

impl Uart {
    pub const fn new(registers: Mmio<Registers>, clock_hz: u32) -> Self {
        Self { registers, clock_hz }
    }

    /// Sets 8N1 at `baud` with interrupts off, once pending output has left.
    #[inline]
    pub fn init(&self, baud: u32) {
        let divisor = (self.clock_hz / OVERSAMPLING + baud / 2) / baud;
        let format = LineControl::DATA_BITS::Eight;
        self.wait_until_sent();
        self.registers.modem_control.set(0);
        if self.set_line_control((format + LineControl::DIVISOR_LATCH::SET).value) {
            self.registers.data.set(divisor & 0xff);
            self.registers.enabled.set(divisor >> 8);
        }
        self.set_line_control(format.value);
        self.registers.enabled.set(0);
    }

    /// A busy UART ignores this write, so empty it and check.
    fn set_line_control(&self, value: u32) -> bool {
        poll(|| self.try_line_control(value))
    }

    #[inline(always)]
    fn try_line_control(&self, value: u32) -> bool {
        let registers = &*self.registers;
        let clear = Fifo::CLEAR_RECEIVE::SET + Fifo::CLEAR_TRANSMIT::SET;
        registers.cause_and_fifo.write(Fifo::ENABLE::SET + clear);
        registers.busy_status.get();
        registers.line_control.set(value);
        registers.line_control.get() == value
    }

    /// Whether [`BURST`] bytes can be sent now.
    #[inline]
    pub fn can_send(&self) -> bool {
        self.registers.line_status.is_set(LineStatus::FIFO_EMPTY)
    }

    /// Never: a burst starts only when all of it fits.
    #[inline(always)]
    pub fn cuts_burst_short(&self) -> bool {
        false
    }

    #[inline]
    pub fn send(&self, byte: u8) {
        self.registers.data.set(byte.into());
    }

    /// Polls until the last bit has left; false if it never does.
    #[inline(never)]
    pub fn wait_until_sent(&self) -> bool {
        poll(|| self.registers.line_status.is_set(LineStatus::ALL_SENT))
    }

    #[inline]
    pub fn receive(&self) -> Option<u8> {
        let received = self.registers.line_status.is_set(LineStatus::RECEIVED);
        received.then(|| self.registers.data.get() as u8)
    }

    #[inline]
    pub fn interrupt_when_sent(&self, enable: bool) {
        self.registers.enabled.modify(Enabled::TRANSMIT_EMPTY.val(enable.into()));
    }

    #[inline]
    pub fn interrupt_when_received(&self, enable: bool) {
        self.registers.enabled.modify(Enabled::RECEIVED.val(enable.into()));
    }

    /// Clears the two causes of an interrupt that moving data does not.
    #[inline]
    pub fn acknowledge(&self) {
        let registers = &*self.registers;
        let cause = registers.cause_and_fifo.extract();
        if cause.matches_all(Cause::ID::Busy) {
            registers.busy_status.get();
        } else if cause.matches_all(Cause::ID::ReceiveTimeout)
            && !registers.line_status.is_set(LineStatus::RECEIVED)
        {
            // A timeout with nothing received repeats until the data register is read.
            registers.data.get();
        }
    }
}
