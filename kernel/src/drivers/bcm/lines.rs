//! The registers of the two interrupt controllers, which can only mask and show lines.
//!
//! Each core has a local one, for its timers and mailboxes. The peripherals share
//! the other, whose one output goes to the first core. Lines are numbered as on a GIC.

use crate::drivers::{Mmio, in_order};
use tock_registers::interfaces::{Readable, Writeable};
use tock_registers::register_structs;
use tock_registers::registers::{ReadOnly, ReadWrite};

pub const CORES: usize = 4;
pub const COUNT: usize = 96;
pub const VIRTUAL_TIMER: u32 = 27;
/// In the secure and in the non-secure state.
pub const PHYSICAL_TIMERS: [u32; 2] = [29, 30];
/// The data sheet's interrupt 0.
pub const FIRST_PERIPHERAL: u32 = 32;

/// A bit for each line.
pub type Set = u128;
pub const PERIPHERALS: Set = (u64::MAX as Set) << FIRST_PERIPHERAL;

/// Each timer's bit in the local registers, and its line.
const TIMERS: [(u32, u32); 3] =
    [(0, PHYSICAL_TIMERS[0]), (1, PHYSICAL_TIMERS[1]), (3, VIRTUAL_TIMER)];
const DOORBELL: usize = 0;
/// The firmware's idle cores wait for an address in this mailbox.
const START: usize = 3;

register_structs! {
    pub Local {
        (0x00 => _reserved0),
        (0x0c => peripherals_core: ReadWrite<u32>),
        (0x10 => _reserved1),
        (0x40 => timers_enabled: [ReadWrite<u32>; CORES]),
        (0x50 => mailboxes_enabled: [ReadWrite<u32>; CORES]),
        (0x60 => sources: [ReadOnly<u32>; CORES]),
        (0x70 => _reserved2),
        (0x80 => set_mailbox: [[ReadWrite<u32>; 4]; CORES]),
        (0xc0 => clear_mailbox: [[ReadWrite<u32>; 4]; CORES]),
        (0x100 => @END),
    },
    pub Shared {
        (0x00 => _reserved0),
        (0x04 => pending: [ReadOnly<u32>; 2]),
        (0x0c => fiq: ReadWrite<u32>),
        (0x10 => enable: [ReadWrite<u32>; 2]),
        (0x18 => _reserved1),
        /// The third is for the GPU's doorbells and their like, which stay off.
        (0x1c => disable: [ReadWrite<u32>; 3]),
        (0x28 => @END),
    }
}

pub struct Lines {
    pub local: Mmio<Local>,
    pub shared: Mmio<Shared>,
}

impl Lines {
    pub fn reset(&self) {
        in_order(|| {
            self.shared.fiq.set(0);
            self.shared.disable.iter().for_each(|register| register.set(u32::MAX));
        });
        self.local.peripherals_core.set(0);
    }

    /// Masks the core's timers, and lets its doorbell through or not.
    pub fn reset_core(&self, core: usize, doorbell: bool) {
        self.local.timers_enabled[core].set(0);
        self.local.mailboxes_enabled[core].set(u32::from(doorbell) << DOORBELL);
    }

    /// Interrupts `core`, once it can see what was written before.
    pub fn ring(&self, core: usize) {
        in_order(|| self.local.set_mailbox[core][DOORBELL].set(1));
    }

    /// Clears the core's doorbell, and returns the unmasked lines that are raised for it.
    pub fn answer(&self, core: usize) -> Set {
        let sources = in_order(|| {
            self.local.clear_mailbox[core][DOORBELL].set(u32::MAX);
            self.local.sources[core].get()
        });
        let timers = TIMERS.iter().map(|&(bit, line)| (sources >> bit & 1) << line).sum::<u32>();
        let pending = |bank: usize| Set::from(self.shared.pending[bank].get());
        let peripherals = if core == 0 { in_order(|| pending(0) | pending(1) << 32) } else { 0 };
        Set::from(timers) | peripherals << FIRST_PERIPHERAL
    }

    /// Unmasks those of the core's timers that are in `lines`, and masks the others.
    pub fn admit_timers(&self, core: usize, lines: Set) {
        let bits = TIMERS.iter().map(|&(bit, line)| (lines as u32 >> line & 1) << bit).sum();
        in_order(|| self.local.timers_enabled[core].set(bits));
    }

    /// Likewise for the peripherals, of which `before` are unmasked.
    pub fn admit_peripherals(&self, before: Set, lines: Set) {
        let write = |registers: &[ReadWrite<u32>], set: Set| {
            let banks = [(set >> FIRST_PERIPHERAL) as u32, (set >> (FIRST_PERIPHERAL + 32)) as u32];
            let changed = registers.iter().zip(banks).filter(|&(_, bits)| bits != 0);
            changed.for_each(|(register, bits)| register.set(bits));
        };
        in_order(|| {
            write(&self.shared.disable, before & !lines);
            write(&self.shared.enable, lines & !before);
        });
    }

    /// Sends an idle core to `entry`. It also needs an event, to wake it.
    pub fn post_entry(&self, core: usize, entry: u32) {
        in_order(|| self.local.set_mailbox[core][START].set(entry));
    }
}
