//! The two rings of descriptors and buffers, which the controller reaches by DMA.

use crate::arch::CACHE_LINE;
use crate::memory::dma::DmaBuffer;
use core::ops::Range;

/// Without the checksum, which the controller adds and checks.
pub const MAX_FRAME: usize = 1514;
const CHECKSUM: usize = 4;

/// Enough for a burst of clients, each with a handshake and a window's acknowledgements.
const RECEIVE_SLOTS: usize = 512;
const SEND_SLOTS: usize = 64;
/// A slot is a descriptor, in a cache line of its own, and then its buffer.
const SLOT: usize = CACHE_LINE + BUFFER;
const BUFFER: usize = 2048;
/// The field has 11 bits, and takes multiples of 4.
const RECEIVE_SIZE: u32 = 2044;

// The words of a descriptor.
const STATUS: usize = 0;
const CONTROL: usize = 4;
const BUFFER_ADDRESS: usize = 8;
const NEXT: usize = 12;

// In the status.
const DEVICE_OWNS: u32 = 1 << 31;
const RECEIVED_WHOLE: u32 = 1 << 9 | 1 << 8;
const RECEIVE_ERRORS: u32 = 0x4000_68db;
const LENGTH_SHIFT: u32 = 16;
const LENGTH_MASK: u32 = 0x3fff;

// In the control word.
const SEND_WHOLE: u32 = 1 << 30 | 1 << 29;
const CHAINED: u32 = 1 << 24;

struct Ring<const SLOTS: usize> {
    memory: DmaBuffer,
    next: usize,
}

impl<const SLOTS: usize> Ring<SLOTS> {
    fn new(status: u32, control: u32) -> Option<Self> {
        let mut memory = DmaBuffer::new(SLOTS * SLOT)?;
        for at in (0..SLOTS * SLOT).step_by(SLOT) {
            memory.set_word(at + STATUS, status);
            memory.set_word(at + CONTROL, control);
            memory.set_word(at + BUFFER_ADDRESS, memory.address(at + CACHE_LINE));
            memory.set_word(at + NEXT, memory.address((at + SLOT) % (SLOTS * SLOT)));
            memory.give(at..at + CACHE_LINE);
        }
        Some(Self { memory, next: 0 })
    }

    fn descriptor(slot: usize) -> Range<usize> {
        slot * SLOT..slot * SLOT + CACHE_LINE
    }

    fn buffer(&self, length: usize) -> Range<usize> {
        let start = self.next * SLOT + CACHE_LINE;
        start..start + length
    }

    /// `None` while the device owns the slot.
    fn status(&mut self, slot: usize) -> Option<u32> {
        self.memory.take(Self::descriptor(slot));
        Some(self.memory.word(slot * SLOT + STATUS)).filter(|status| status & DEVICE_OWNS == 0)
    }

    fn set(&mut self, word: usize, value: u32) {
        self.memory.set_word(self.next * SLOT + word, value);
        self.memory.give(Self::descriptor(self.next));
    }

    fn hand_over(&mut self) {
        self.set(STATUS, DEVICE_OWNS);
        self.next = (self.next + 1) % SLOTS;
    }
}

/// The CPU never writes to its buffers, so they have no changed lines in the cache.
pub struct ReceiveRing {
    ring: Ring<RECEIVE_SLOTS>,
    length: usize,
}

impl ReceiveRing {
    pub fn new() -> Option<Self> {
        Some(Self { ring: Ring::new(DEVICE_OWNS, RECEIVE_SIZE)?, length: 0 })
    }

    pub fn address(&self) -> u32 {
        self.ring.memory.address(0)
    }

    /// The oldest frame, which is empty if it came damaged. [`release`](Self::release) it.
    pub fn next_frame(&mut self) -> Option<&[u8]> {
        let status = self.ring.status(self.ring.next)?;
        let length = ((status >> LENGTH_SHIFT & LENGTH_MASK) as usize).wrapping_sub(CHECKSUM);
        let is_whole = status & (RECEIVED_WHOLE | RECEIVE_ERRORS) == RECEIVED_WHOLE;
        self.length = if is_whole && length <= MAX_FRAME { length } else { 0 };
        self.ring.memory.take(self.ring.buffer(self.length));
        Some(self.frame())
    }

    /// The same frame again.
    pub fn frame(&self) -> &[u8] {
        &self.ring.memory[self.ring.buffer(self.length)]
    }

    pub fn release(&mut self) {
        self.ring.hand_over();
    }

    /// Empties it, while the controller is stopped.
    pub fn rewind(&mut self) {
        self.ring.next = 0;
        (0..RECEIVE_SLOTS).for_each(|_| self.ring.hand_over());
    }
}

pub struct SendRing(Ring<SEND_SLOTS>);

impl SendRing {
    pub fn new() -> Option<Self> {
        Ring::new(0, 0).map(Self)
    }

    pub fn address(&self) -> u32 {
        self.0.memory.address(0)
    }

    /// Where to build the next frame; `None` while the ring is full.
    pub fn buffer(&mut self) -> Option<&mut [u8]> {
        self.0.status(self.0.next)?;
        let buffer = self.0.buffer(MAX_FRAME);
        Some(&mut self.0.memory[buffer])
    }

    /// Queues the start of the last [`buffer`](Self::buffer).
    pub fn send(&mut self, length: usize) {
        self.0.memory.give(self.0.buffer(length));
        // In memory before the device owns it: a line is not written in one step.
        self.0.set(CONTROL, SEND_WHOLE | CHAINED | length as u32);
        self.0.hand_over();
    }
}
