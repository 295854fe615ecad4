//! The SD host controller of the Allwinner A20 and later, with its own DMA engine.

use super::Mmio;
use crate::memory::dma::DmaBuffer;
use bitflags::bitflags;
use tock_registers::fields::FieldValue;
use tock_registers::interfaces::{ReadWriteable, Readable, Writeable};
use tock_registers::registers::{ReadOnly, ReadWrite};
use tock_registers::{register_bitfields, register_structs};

register_structs! {
    pub Registers {
        (0x00 => control: ReadWrite<u32, Control::Register>),
        (0x04 => clock: ReadWrite<u32, Clock::Register>),
        (0x08 => timeouts: ReadWrite<u32>),
        (0x0c => width: ReadWrite<u32, Width::Register>),
        (0x10 => block_size: ReadWrite<u32>),
        (0x14 => byte_count: ReadWrite<u32>),
        (0x18 => command: ReadWrite<u32, Order::Register>),
        (0x1c => argument: ReadWrite<u32>),
        /// The least significant word first.
        (0x20 => response: [ReadOnly<u32>; 4]),
        (0x30 => enabled: ReadWrite<u32>),
        (0x34 => _masked),
        /// Writing 1 clears a bit.
        (0x38 => pending: ReadWrite<u32>),
        (0x3c => _status),
        (0x40 => fifo: ReadWrite<u32, Fifo::Register>),
        (0x44 => _reserved0),
        (0x50 => debug: ReadWrite<u32>),
        (0x54 => _reserved1),
        (0x80 => dma: ReadWrite<u32, Dma::Register>),
        (0x84 => descriptor: ReadWrite<u32>),
        /// Writing 1 clears a bit.
        (0x88 => dma_pending: ReadWrite<u32, DmaEvent::Register>),
        (0x8c => dma_enabled: ReadWrite<u32, DmaEvent::Register>),
        (0x90 => @END),
    }
}

register_bitfields![u32,
    Control [
        RESET OFFSET(0) NUMBITS(1) [],
        RESET_FIFO OFFSET(1) NUMBITS(1) [],
        RESET_DMA OFFSET(2) NUMBITS(1) [],
        INTERRUPTS OFFSET(4) NUMBITS(1) [],
        DMA OFFSET(5) NUMBITS(1) [],
    ],
    Clock [ON OFFSET(16) NUMBITS(1) []],
    Width [WIRES OFFSET(0) NUMBITS(2) [One = 0, Four = 1]],
    Order [
        INDEX OFFSET(0) NUMBITS(6) [],
        RESPONSE OFFSET(6) NUMBITS(1) [],
        LONG_RESPONSE OFFSET(7) NUMBITS(1) [],
        CHECK_CRC OFFSET(8) NUMBITS(1) [],
        DATA OFFSET(9) NUMBITS(1) [],
        WRITE OFFSET(10) NUMBITS(1) [],
        STOP_AFTERWARDS OFFSET(12) NUMBITS(1) [],
        AFTER_LAST_DATA OFFSET(13) NUMBITS(1) [],
        ENDS_DATA OFFSET(14) NUMBITS(1) [],
        WAKING_CLOCKS OFFSET(15) NUMBITS(1) [],
        ONLY_LOAD_CLOCK OFFSET(21) NUMBITS(1) [],
        START OFFSET(31) NUMBITS(1) [],
    ],
    Fifo [
        SEND_LEVEL OFFSET(0) NUMBITS(8) [],
        RECEIVE_LEVEL OFFSET(16) NUMBITS(8) [],
        BURST OFFSET(28) NUMBITS(3) [EightWords = 2],
    ],
    Dma [
        RESET OFFSET(0) NUMBITS(1) [],
        FIXED_BURST OFFSET(1) NUMBITS(1) [],
        ON OFFSET(7) NUMBITS(1) [],
    ],
    DmaEvent [
        RECEIVED OFFSET(1) NUMBITS(1) [],
        ALL OFFSET(0) NUMBITS(10) [Events = 0x337],
    ],
    Descriptor [
        LAST OFFSET(2) NUMBITS(1) [],
        FIRST OFFSET(3) NUMBITS(1) [],
        CHAINED OFFSET(4) NUMBITS(1) [],
        END_OF_RING OFFSET(5) NUMBITS(1) [],
        FOR_DEVICE OFFSET(31) NUMBITS(1) [],
    ],
];

bitflags! {
    /// The bits of the interrupt registers.
    #[derive(Clone, Copy)]
    pub struct Events: u32 {
        const BAD_RESPONSE = 1 << 1;
        const COMMAND_DONE = 1 << 2;
        const DATA_DONE = 1 << 3;
        const RESPONSE_CRC = 1 << 6;
        const DATA_CRC = 1 << 7;
        const NO_RESPONSE = 1 << 8;
        const NO_DATA = 1 << 9;
        const FIFO_OVERRUN = 1 << 11;
        const LOCKED = 1 << 12;
        const BAD_START_BIT = 1 << 13;
        const STOP_DONE = 1 << 14;
        const BAD_END_BIT = 1 << 15;
        /// Stands for the DMA engine's own flag: all that was read is in memory.
        const STORED = 1 << 24;
    }
}

impl Events {
    const ERRORS: Self = Self::all()
        .difference(Self::COMMAND_DONE.union(Self::DATA_DONE))
        .difference(Self::STOP_DONE.union(Self::STORED));

    /// Whether the command succeeded, once it is over.
    pub fn verdict(self, awaited: Self) -> Option<bool> {
        if self.contains(Self::NO_RESPONSE) && !self.contains(Self::COMMAND_DONE) {
            // The controller is not ready for another before that.
            None
        } else if self.intersects(Self::ERRORS) {
            Some(false)
        } else {
            self.contains(awaited).then_some(true)
        }
    }
}

pub const BLOCK: usize = 512;
/// What the descriptor takes of a [`DmaBuffer`].
pub const DESCRIPTOR_SIZE: usize = 16;
/// Linux and Allwinner's own driver write this, and neither says why.
const DEBUG_KEY: u32 = 0xdeb;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Response {
    /// Only the command that resets a card has none. It follows 80 clocks that wake the card.
    None,
    Short,
    ShortWithoutCrc,
    /// To the command that stops a transfer, which the controller then gives up too.
    ShortAfterStopping,
    Long,
}

#[derive(Clone, Copy)]
pub struct Command {
    pub index: u8,
    pub response: Response,
}

/// One short block, or whole ones of less than 64 KB, at a physical address.
#[derive(Clone, Copy)]
pub struct Transfer {
    pub address: u32,
    pub length: usize,
    pub writing: bool,
}

pub struct Mmc(pub Mmio<Registers>);

impl Mmc {
    /// It needs the module clock. Wait until [`is_idle`](Self::is_idle), then `init`.
    pub fn reset(&self) {
        crate::arch::marker::uses_card();
        self.0.control.write(resets());
    }

    /// Whether resets and a change of the clock have taken effect.
    pub fn is_idle(&self) -> bool {
        self.0.control.get() & resets().value == 0 && !self.0.command.is_set(Order::START)
    }

    pub fn init(&self) {
        let levels = Fifo::SEND_LEVEL.val(8) + Fifo::RECEIVE_LEVEL.val(7);
        self.0.fifo.write(levels + Fifo::BURST::EightWords);
        self.0.timeouts.set(u32::MAX);
        self.0.enabled.set(0);
        self.0.pending.set(u32::MAX);
        self.0.debug.set(DEBUG_KEY);
        self.0.control.write(Control::INTERRUPTS::SET);
    }

    /// Gives the card the module clock, or none. Wait until [`is_idle`](Self::is_idle).
    pub fn set_clock(&self, on: bool) {
        self.0.clock.write(Clock::ON.val(on.into()));
        let load = Order::ONLY_LOAD_CLOCK::SET + Order::AFTER_LAST_DATA::SET;
        self.0.command.write(load + Order::START::SET);
    }

    pub fn set_wide(&self, wide: bool) {
        self.0.width.write(if wide { Width::WIRES::Four } else { Width::WIRES::One });
    }

    /// Readies the DMA engine for the command that follows.
    pub fn prepare(&self, transfer: Transfer, descriptor: &mut DmaBuffer) {
        let only_one = Descriptor::FIRST::SET + Descriptor::LAST::SET + Descriptor::CHAINED::SET;
        let flags = only_one + Descriptor::END_OF_RING::SET + Descriptor::FOR_DEVICE::SET;
        let words = [flags.value, transfer.length as u32, transfer.address, 0];
        for (offset, word) in (0..).step_by(size_of::<u32>()).zip(words) {
            descriptor.set_word(offset, word);
        }
        descriptor.give(0..DESCRIPTOR_SIZE);

        let registers = &*self.0;
        registers.block_size.set(transfer.length.min(BLOCK) as u32);
        registers.byte_count.set(transfer.length as u32);
        registers.control.modify(Control::DMA::SET);
        registers.control.modify(Control::RESET_DMA::SET);
        registers.dma.write(Dma::RESET::SET);
        registers.descriptor.set(descriptor.address(0));
        registers.dma_enabled.write(DmaEvent::RECEIVED.val((!transfer.writing).into()));
        registers.dma.write(Dma::FIXED_BURST::SET + Dma::ON::SET);
    }

    /// Sends a command, and returns the events that end it. Each of them interrupts.
    pub fn start(&self, command: Command, argument: u32, transfer: Option<Transfer>) -> Events {
        let checked = Order::RESPONSE::SET + Order::CHECK_CRC::SET;
        let mut order = match command.response {
            Response::None => Order::WAKING_CLOCKS::SET,
            Response::Short => checked,
            Response::ShortWithoutCrc => Order::RESPONSE::SET,
            Response::ShortAfterStopping => checked + Order::ENDS_DATA::SET,
            Response::Long => checked + Order::LONG_RESPONSE::SET,
        };
        let mut awaited = Events::COMMAND_DONE;
        if let Some(Transfer { length, writing, .. }) = transfer {
            let several = length > BLOCK;
            order += Order::DATA::SET + Order::AFTER_LAST_DATA::SET;
            order += Order::WRITE.val(writing.into()) + Order::STOP_AFTERWARDS.val(several.into());
            awaited |= if several { Events::STOP_DONE } else { Events::DATA_DONE };
            awaited.set(Events::STORED, !writing);
        }
        // A change of the clock leaves some behind.
        self.0.pending.set(u32::MAX);
        self.0.enabled.set((awaited | Events::ERRORS).difference(Events::STORED).bits());
        self.0.argument.set(argument);
        self.0.command.write(order + Order::INDEX.val(command.index.into()) + Order::START::SET);
        awaited
    }

    /// What has happened since the last call.
    pub fn take_events(&self) -> Events {
        let (pending, dma) = (self.0.pending.get(), self.0.dma_pending.extract());
        self.0.pending.set(pending);
        self.0.dma_pending.set(dma.get() & DmaEvent::ALL::Events.value);
        let mut events = Events::from_bits_truncate(pending);
        events.set(Events::STORED, dma.is_set(DmaEvent::RECEIVED));
        events
    }

    /// Follows each command, however it ended.
    pub fn finish(&self, had_data: bool) {
        let registers = &*self.0;
        registers.enabled.set(0);
        if had_data {
            registers.dma_enabled.set(0);
            registers.dma_pending.write(DmaEvent::ALL::Events);
            registers.dma.set(0);
            registers.control.modify(Control::RESET_DMA::SET);
            registers.control.modify(Control::DMA::CLEAR);
            registers.control.modify(Control::RESET_FIFO::SET);
        }
    }

    pub fn short_response(&self) -> u32 {
        self.0.response[0].get()
    }

    pub fn long_response(&self) -> u128 {
        self.0.response.iter().rev().fold(0, |all, word| all << 32 | u128::from(word.get()))
    }
}

fn resets() -> FieldValue<u32, Control::Register> {
    Control::RESET::SET + Control::RESET_FIFO::SET + Control::RESET_DMA::SET
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The emulator reports all of a command's events at once, and silicon one by one.
    #[test]
    fn a_command_is_over_only_with_its_last_event() {
        let read = Events::COMMAND_DONE | Events::STOP_DONE | Events::STORED;
        for (seen, verdict) in [
            (Events::COMMAND_DONE | Events::DATA_DONE | Events::STOP_DONE, None),
            (Events::COMMAND_DONE | Events::STORED, None),
            (read, Some(true)),
            (read | Events::DATA_CRC, Some(false)),
            (Events::NO_RESPONSE, None),
            (Events::NO_RESPONSE | Events::COMMAND_DONE, Some(false)),
        ] {
            assert_eq!(seen.verdict(read), verdict, "{:#x}", seen.bits());
        }
    }
}
