//! The registers of an OHCI controller.

use tock_registers::registers::{ReadOnly, ReadWrite};
use tock_registers::{register_bitfields, register_structs};

/// The most that a controller can have.
pub const ROOT_PORTS: usize = 15;

register_bitfields![u32,
    pub Control [
        CONTROLS_FOR_EACH_BULK OFFSET(0) NUMBITS(2) [Four = 3],
        PERIODIC_LIST OFFSET(2) NUMBITS(1) [],
        CONTROL_LIST OFFSET(4) NUMBITS(1) [],
        BULK_LIST OFFSET(5) NUMBITS(1) [],
        STATE OFFSET(6) NUMBITS(2) [Reset = 0, Operational = 2],
    ],
    pub Command [
        RESET OFFSET(0) NUMBITS(1) [],
        CONTROL_FILLED OFFSET(1) NUMBITS(1) [],
        BULK_FILLED OFFSET(2) NUMBITS(1) [],
    ],
    pub Interrupt [
        DONE_QUEUE OFFSET(1) NUMBITS(1) [],
        UNRECOVERABLE OFFSET(4) NUMBITS(1) [],
        ROOT_HUB OFFSET(6) NUMBITS(1) [],
        MASTER OFFSET(31) NUMBITS(1) [],
    ],
    pub Interval [
        LAST_BIT OFFSET(0) NUMBITS(14) [],
        LARGEST_PACKET OFFSET(16) NUMBITS(15) [],
        TOGGLE OFFSET(31) NUMBITS(1) [],
    ],
    pub RootHub [
        PORTS OFFSET(0) NUMBITS(8) [],
        /// In units of 2 ms.
        POWER_DELAY OFFSET(24) NUMBITS(8) [],
    ],
    pub RootStatus [
        OVER_CURRENT OFFSET(1) NUMBITS(1) [],
        POWER_ON OFFSET(16) NUMBITS(1) [],
        OVER_CURRENT_CHANGED OFFSET(17) NUMBITS(1) [],
    ],
];

register_structs! {
    pub Registers {
        (0x00 => _revision),
        (0x04 => pub control: ReadWrite<u32, Control::Register>),
        (0x08 => pub command: ReadWrite<u32, Command::Register>),
        (0x0c => pub causes: ReadWrite<u32, Interrupt::Register>),
        (0x10 => pub enable: ReadWrite<u32, Interrupt::Register>),
        (0x14 => pub disable: ReadWrite<u32, Interrupt::Register>),
        (0x18 => pub hcca: ReadWrite<u32>),
        (0x1c => _current_periodic),
        (0x20 => pub first_control: ReadWrite<u32>),
        (0x24 => _current_control),
        (0x28 => pub first_bulk: ReadWrite<u32>),
        (0x2c => _current_bulk_and_done),
        (0x34 => pub interval: ReadWrite<u32, Interval::Register>),
        (0x38 => _remaining),
        (0x3c => pub frame: ReadOnly<u32>),
        (0x40 => pub periodic_start: ReadWrite<u32>),
        (0x44 => pub low_speed_threshold: ReadWrite<u32>),
        (0x48 => pub root_hub: ReadOnly<u32, RootHub::Register>),
        (0x4c => _root_hub_b),
        (0x50 => pub root_status: ReadWrite<u32, RootStatus::Register>),
        (0x54 => pub ports: [ReadWrite<u32>; ROOT_PORTS]),
        (0x90 => @END),
    }
}

bitflags::bitflags! {
    /// A root port's register, and equally a hub's answer about one of its ports.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct PortStatus: u32 {
        const CONNECTED = 1 << 0;
        const ENABLED = 1 << 1;
        const OVER_CURRENT = 1 << 3;
        const RESETTING = 1 << 4;
        const POWERED = 1 << 8;
        const LOW_SPEED = 1 << 9;
        const CONNECTION_CHANGED = 1 << 16;
        const ENABLE_CHANGED = 1 << 17;
        const SUSPEND_CHANGED = 1 << 18;
        const OVER_CURRENT_CHANGED = 1 << 19;
        const RESET_CHANGED = 1 << 20;
    }
}

impl PortStatus {
    pub const CHANGES: Self = Self::from_bits_truncate(0xffff_0000);
}

/// As a root port's register takes it.
#[derive(Clone, Copy)]
pub enum PortOrder {
    Disable = 1 << 0,
    Reset = 1 << 4,
    PowerOn = 1 << 8,
}
