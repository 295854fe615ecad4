//! The three type-A sockets, on USB controllers 1 to 3. Their 5 V is always on.

use super::clocks::{self, CCU};
use crate::drivers::Mmio;
use crate::drivers::ccu::Gate;
use crate::drivers::ohci::Registers;
use crate::drivers::usb_phy::UsbPhy;

pub const SOCKETS: [Socket; 3] = [Socket(1), Socket(2), Socket(3)];

const EHCI_0: usize = 0x01c1_a000;
const SPACING: usize = 0x1000;
const OHCI_OFFSET: usize = 0x400;
const PHY_OFFSET: usize = 0x800;
const PHY_TUNING: usize = 0x01c1_9410;
const USB_CLOCKS: usize = CCU + 0xcc;

/// By the number of its controllers.
#[derive(Clone, Copy)]
pub struct Socket(u32);

impl Socket {
    pub const fn number(self) -> u32 {
        self.0
    }

    pub const fn interrupt(self) -> u32 {
        105 + 2 * self.0
    }

    pub const fn registers(self) -> Mmio<Registers> {
        // SAFETY: the H3 has an OHCI controller here.
        unsafe { Mmio::at(self.base() + OHCI_OFFSET) }
    }

    /// Ends whatever a loader left running. That also takes the port from EHCI, which gets it
    /// only once it is configured.
    pub fn switch_off(self) {
        self.gates().iter().rev().for_each(Gate::close);
    }

    pub fn switch_on(self) {
        let [ehci, ohci, ohci_clock, phy] = self.gates();
        // OHCI works only while EHCI, which routes the port, has its clock too.
        [ehci, ohci, ohci_clock].iter().for_each(Gate::open);
        phy.open_clock_first(|| crate::threads::time::spin_for(10_000));
        // SAFETY: the H3 has the registers of the transceivers here.
        let (registers, tuning) =
            unsafe { (Mmio::at(self.base() + PHY_OFFSET), Mmio::at(PHY_TUNING)) };
        UsbPhy { registers, tuning, number: self.0 }.start();
    }

    const fn base(self) -> usize {
        EHCI_0 + SPACING * self.0 as usize
    }

    /// EHCI's bus, OHCI's bus, OHCI's own clock, and the transceiver.
    fn gates(self) -> [Gate; 4] {
        let switch = |first| clocks::switch(USB_CLOCKS, first + self.0);
        [
            clocks::gate(0x60, 0x2c0, 24 + self.0),
            clocks::gate(0x60, 0x2c0, 28 + self.0),
            Gate { clock: switch(16), reset: None },
            Gate { clock: switch(8), reset: Some(switch(0)) },
        ]
    }
}
