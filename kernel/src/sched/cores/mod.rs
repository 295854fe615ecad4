//! What more than one core adds to the scheduler. With one, none of it is in the image.
//!
//! All cores share the one kernel lock (`spin_lock`), so the rest of the scheduler
//! sees the same state as on one core. `queues` knows which threads may run where,
//! and `dispatch` keeps the most urgent of them running.

mod dispatch;
mod queues;
pub(super) mod spin_lock;

pub(super) use dispatch::{all_idle, choose, note_start, note_switch, ready};
pub use dispatch::{join, on_signal, online, set_signal, visit};

use super::lock::{current, locked};
use crate::Error;
use crate::config::CORES;

/// Whether the image is for more than one core.
pub const MANY: bool = CORES > 1;

/// The cores that a thread may run on. With one core it takes no room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Affinity([u8; MANY as usize]);

impl Affinity {
    pub const ALL: Self = Self::from_bits(u8::MAX);

    /// Core 0 is bit 0. Cores that the image lacks are left out.
    pub const fn from_bits(bits: u8) -> Self {
        Self([bits & ((1 << CORES) - 1); _])
    }

    /// Those of `bits` that are running, of which there must be one.
    pub fn checked(bits: u32) -> Result<Self, Error> {
        match bits & u32::from(online().bits()) {
            0 => Err(Error::NoSuchCore),
            bits => Ok(Self::from_bits(bits as u8)),
        }
    }

    /// The running thread's, which those that it starts inherit.
    #[inline(always)]
    pub fn of_caller() -> Self {
        if MANY { locked(|kernel| kernel.affinity(current())) } else { Self::ALL }
    }

    pub const fn bits(self) -> u8 {
        if let [bits] = self.0.as_slice() { *bits } else { 1 }
    }

    pub fn cores(self) -> impl Iterator<Item = usize> {
        (0..CORES).filter(move |core| self.bits() & 1 << core != 0)
    }
}
