//! The memory that the controller reads and writes by itself. No cache holds any of it.

#![allow(unsafe_code, reason = "memory that a device shares")]

use super::periodic::FRAMES;
use crate::arch::{self, SECTION_SIZE};
use crate::drivers::Mmio;
use crate::memory::uncached;
use core::cell::UnsafeCell;
use core::ops::Range;
use tock_registers::register_bitfields;
use tock_registers::registers::ReadWrite;

/// The slots for each kind of pipe.
pub const CONTROL: Range<usize> = 0..16;
pub const BULK: Range<usize> = 16..40;
pub const INTERRUPT: Range<usize> = 40..64;
pub const SLOTS: usize = INTERRUPT.end;
/// The three stages of a control transfer, and the empty descriptor that ends every queue.
pub const RING: usize = 4;

pub const CONTROL_BYTES: usize = 4096;
/// All that one descriptor can carry: two pages.
const BULK_BYTES: usize = 8192;
pub const LARGEST_PACKET: usize = 64;

/// The low bits of a pointer to a descriptor are flags.
pub const ADDRESS_MASK: u32 = !0xf;

register_bitfields![u32,
    pub Ed [
        DEVICE OFFSET(0) NUMBITS(7) [],
        ENDPOINT OFFSET(7) NUMBITS(4) [],
        LOW_SPEED OFFSET(13) NUMBITS(1) [],
        SKIP OFFSET(14) NUMBITS(1) [],
        MAX_PACKET OFFSET(16) NUMBITS(11) [],
    ],
    pub Head [
        TOGGLE OFFSET(1) NUMBITS(1) [],
    ],
    // The delay of its interrupt is left at 0: the end of the same frame.
    pub Td [
        MAY_BE_SHORT OFFSET(18) NUMBITS(1) [],
        TOKEN OFFSET(19) NUMBITS(2) [Setup = 0, Out = 1, In = 2],
        TOGGLE OFFSET(24) NUMBITS(2) [Carried = 0, Data0 = 2, Data1 = 3],
        CONDITION OFFSET(28) NUMBITS(4) [
            Fine = 0, Stall = 4, NoAnswer = 5, Overrun = 8, Untouched = 15,
        ],
    ],
];

/// An endpoint descriptor. The controller writes only `head`, and only while it has a transfer.
#[repr(C, align(16))]
pub struct Endpoint {
    pub flags: ReadWrite<u32, Ed::Register>,
    pub tail: ReadWrite<u32>,
    pub head: ReadWrite<u32, Head::Register>,
    pub next: ReadWrite<u32>,
}

/// A transfer descriptor. The standard asks for an alignment of 16, but Linux and U-Boot give 32,
/// so only that is well tried on silicon.
#[repr(C, align(32))]
pub struct Transfer {
    pub flags: ReadWrite<u32, Td::Register>,
    /// The next byte, or 0 if none is left.
    pub cursor: ReadWrite<u32>,
    pub next: ReadWrite<u32>,
    pub last_byte: ReadWrite<u32>,
}

#[repr(C, align(256))]
pub struct Hcca {
    pub periodic: [ReadWrite<u32>; FRAMES],
    _frame: ReadWrite<u32>,
    pub done: ReadWrite<u32>,
}

#[repr(C, align(4096))]
pub struct Shared {
    bulk: [Buffer<[u8; BULK_BYTES]>; BULK.end - BULK.start],
    control: [Buffer<[u8; CONTROL_BYTES]>; CONTROL.end],
    pub hcca: Hcca,
    pub endpoints: [Endpoint; SLOTS],
    pub transfers: [[Transfer; RING]; SLOTS],
    interrupt: [Buffer<[u8; LARGEST_PACKET]>; INTERRUPT.end - INTERRUPT.start],
    pub requests: [Buffer<[u8; 8]>; CONTROL.end],
}

impl Shared {
    /// That of `N` controllers, for good. `None` if the heap has no room.
    pub fn allocate<const N: usize>() -> Option<[Mmio<Self>; N]> {
        const { assert!(N * size_of::<Self>() <= SECTION_SIZE) };
        let start = uncached::take_megabyte()?;
        // SAFETY: each has its own aligned part, and any bytes are valid in it.
        Some(core::array::from_fn(|index| unsafe { Mmio::at(start + index * size_of::<Self>()) }))
    }

    /// Callers' bytes are copied, since a stack's address is not a physical one.
    pub fn buffer(&self, slot: usize) -> &Buffer<[u8]> {
        match slot {
            _ if CONTROL.contains(&slot) => &self.control[slot],
            _ if BULK.contains(&slot) => &self.bulk[slot - BULK.start],
            _ => &self.interrupt[slot - INTERRUPT.start],
        }
    }

    /// The slot of the transfer descriptor at `address`, and that descriptor.
    pub fn transfer_at(&self, address: u32) -> Option<(usize, &Transfer)> {
        let offset = address.checked_sub(address_of(&self.transfers))?;
        let index = offset as usize / size_of::<Transfer>();
        Some((index / RING, self.transfers.as_flattened().get(index)?))
    }
}

/// What to tell the controller.
pub fn address_of<T: ?Sized>(part: &T) -> u32 {
    core::ptr::from_ref(part).cast::<u8>().expose_provenance() as u32
}

#[repr(transparent)]
pub struct Buffer<Bytes: ?Sized>(UnsafeCell<Bytes>);

impl Buffer<[u8]> {
    pub fn capacity(&self) -> usize {
        self.0.get().len()
    }

    pub fn fill(&self, bytes: &[u8]) {
        assert!(bytes.len() <= self.capacity());
        // SAFETY: it fits, and there is never a reference to the buffer's bytes.
        unsafe { self.0.get().cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
    }

    pub fn copy_to(&self, bytes: &mut [u8]) {
        assert!(bytes.len() <= self.capacity());
        // Not before the read that said they had come.
        arch::complete_accesses();
        // SAFETY: as in `fill`.
        unsafe { self.0.get().cast::<u8>().copy_to_nonoverlapping(bytes.as_mut_ptr(), bytes.len()) }
    }
}
