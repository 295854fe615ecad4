//! What more than one core adds to the scheduler. With one, none of it is in the image.
//!
//! All cores share the one kernel lock (`spin_lock`), so the rest of the scheduler
//! sees the same state as on one core. `queues` knows which threads may run where,
//! and `dispatch` keeps the most urgent of them running. One core may be `kept` for
//! real-time threads, and then does its own work without that lock.
//!
//! Each core enters at `_start`, turns on its MMU with the first core's tables, and waits for the
//! lock. Uncontended mutexes and semaphores do not take it. Each core counts its own quantum, and
//! an idle one sleeps in WFI. `bell` finds a core for the alarm.
//!
//! # The barriers
//!
//! ARMv7 lets one core see another's accesses out of order. The emulator shows almost none of
//! that, so each barrier is argued from the architecture.
//!
//! | where | barrier | without it |
//! |---|---|---|
//! | After taking the kernel lock, a mutex or a permit | DMB | Guarded data could be read before the lock is held. |
//! | Before giving one up | DMB | The lock could be seen free before the stores that it guarded. |
//! | Before interrupting another core, or enabling an interrupt | DSB | The interrupt could overtake the stores that it is about. |
//! | After acknowledging an interrupt | DMB | The handler's loads could come before the acknowledgement. |
//! | Before ending an interrupt | DSB | The device's line could still be high. |
//! | Before starting a core | DSB | It could walk tables that are not yet written. |
//! | Before linking in a page table | DSB | A walk could find the table before its zeros. |
//! | Unmapping a large stack | DSB, invalidation of every core's TLB, DSB, ISB | Another core could keep a translation to freed memory. |

pub(super) mod bell;
mod dispatch;
pub(super) mod kept;
pub(super) mod kept_alarm;
mod kept_deadlines;
mod local_lock;
mod queues;
pub(super) mod spin_lock;
#[cfg(test)]
mod tests;

#[cfg(all(feature = "linux", target_os = "none"))]
pub use dispatch::order_processes;
pub(super) use dispatch::{attend, is_stuck, may_be_stuck, note_start, note_switch, ready};
pub use dispatch::{join, on_signal, online, set_signal, visit};
pub use kept::{KEEPS, is_here as is_on_kept_core};
pub(super) use queues::Place;
pub use spin_lock::as_timer;

use super::lock::{current, locked};
use crate::Error;
use crate::config::{CORES, KEPT_CORE};

/// Whether the image is for more than one core.
pub const MANY: bool = CORES > 1;

/// The cores that a thread may run on. With one core it takes no room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Affinity([u8; MANY as usize]);

impl Affinity {
    pub const ALL: Self = Self::from_bits(u8::MAX);

    /// Core 0 is bit 0. Cores that the image lacks are left out, and so is the kept one unless it
    /// is the only one.
    pub const fn from_bits(bits: u8) -> Self {
        let bits = bits & ((1 << CORES) - 1);
        Self([if bits == KEPT_CORE { bits } else { bits & !KEPT_CORE }; _])
    }

    /// For a process, which never runs on the kept core.
    pub fn or_ordinary(self) -> Self {
        if KEEPS && self.bits() == KEPT_CORE { Self::ALL } else { self }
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
