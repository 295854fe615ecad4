//! The Ethernet controller of the Allwinner H3, with the 100 Mbit PHY inside the chip.

mod phy;
mod ring;

pub use phy::Mode;
pub use ring::{MAX_FRAME, ReceiveRing, SendRing};

use super::Mmio;
use super::ccu::Gate;
use crate::threads::thread;
use crate::threads::time::{Duration, poll};
use tock_registers::interfaces::{ReadWriteable, Readable, Writeable};
use tock_registers::registers::ReadWrite;
use tock_registers::{register_bitfields, register_structs};

register_structs! {
    pub Registers {
        (0x00 => link: ReadWrite<u32, Link::Register>),
        (0x04 => bus: ReadWrite<u32, Bus::Register>),
        /// Writing 1 clears a bit.
        (0x08 => pending: ReadWrite<u32, Interrupt::Register>),
        (0x0c => enabled: ReadWrite<u32, Interrupt::Register>),
        (0x10 => sender: ReadWrite<u32, Side::Register>),
        (0x14 => send_dma: ReadWrite<u32, Dma::Register>),
        (0x18 => _flow_control),
        (0x20 => send_ring: ReadWrite<u32>),
        (0x24 => receiver: ReadWrite<u32, Side::Register>),
        (0x28 => receive_dma: ReadWrite<u32, Dma::Register>),
        (0x2c => _reserved),
        (0x34 => receive_ring: ReadWrite<u32>),
        /// After a reset it passes our own address and broadcasts.
        (0x38 => filter: ReadWrite<u32, Filter::Register>),
        (0x3c => _hash),
        (0x48 => phy_command: ReadWrite<u32, PhyCommand::Register>),
        (0x4c => phy_data: ReadWrite<u32>),
        (0x50 => address_high: ReadWrite<u32>),
        (0x54 => address_low: ReadWrite<u32>),
        (0x58 => @END),
    }
}

register_bitfields![u32,
    Link [
        FULL_DUPLEX OFFSET(0) NUMBITS(1) [],
        SPEED OFFSET(2) NUMBITS(2) [Ten = 2, Hundred = 3],
    ],
    Bus [
        RESET OFFSET(0) NUMBITS(1) [],
        BURST OFFSET(24) NUMBITS(6) [Words8 = 8],
    ],
    Interrupt [
        RECEIVED OFFSET(8) NUMBITS(1) [],
        RING_FULL OFFSET(9) NUMBITS(1) [],
    ],
    Filter [ALL_MULTICAST OFFSET(16) NUMBITS(1) []],
    Side [ENABLE OFFSET(31) NUMBITS(1) []],
    Dma [
        WHOLE_FRAMES OFFSET(1) NUMBITS(1) [],
        /// Fetch a frame while the one before is sent. Only Allwinner's and Linux's drivers tell of it.
        NEXT_FRAME OFFSET(2) NUMBITS(1) [],
        ENABLE OFFSET(30) NUMBITS(1) [],
        /// Look at the ring again.
        START OFFSET(31) NUMBITS(1) [],
    ],
    // The clock's divider stays 0, as U-Boot leaves it for the internal PHY.
    PhyCommand [
        BUSY OFFSET(0) NUMBITS(1) [],
        WRITE OFFSET(1) NUMBITS(1) [],
        REGISTER OFFSET(4) NUMBITS(5) [],
        ADDRESS OFFSET(12) NUMBITS(5) [],
    ],
    // In the system controller. Its other fields are 0 for a powered PHY on MII.
    pub Wiring [
        INTERNAL_PHY OFFSET(15) NUMBITS(1) [],
        LEDS_ACTIVE_LOW OFFSET(17) NUMBITS(1) [],
        CLOCK_24_MHZ OFFSET(18) NUMBITS(1) [],
        PHY_ADDRESS OFFSET(20) NUMBITS(5) [],
    ],
];

const PHY_ADDRESS: u32 = 1;
/// Linux holds the reset for 10 µs, with the clock running.
const PHY_RESET: Duration = Duration::from_micros(100);
const PHY_POWER_UP: Duration = Duration::from_millis(10);
/// A reset needs the PHY's clocks, and takes up to 100 ms without a cable.
const RESET_PATIENCE: Duration = Duration::from_millis(500);

/// The controller or the PHY did not finish a step in time.
pub struct Unresponsive;

pub struct Emac {
    pub registers: Mmio<Registers>,
    pub wiring: Mmio<ReadWrite<u32, Wiring::Register>>,
    pub gate: Gate,
    pub phy_gate: Gate,
}

impl Emac {
    /// Resets the controller and the PHY, which then looks for a link.
    pub fn reset(&self) -> Result<(), Unresponsive> {
        crate::arch::marker::uses_ethernet();
        self.gate.close();
        self.phy_gate.close();
        self.wiring.write(
            Wiring::INTERNAL_PHY::SET
                + Wiring::LEDS_ACTIVE_LOW::SET
                + Wiring::CLOCK_24_MHZ::SET
                + Wiring::PHY_ADDRESS.val(PHY_ADDRESS),
        );
        self.gate.open();
        self.phy_gate.open_clock_first(|| thread::sleep(PHY_RESET));
        thread::sleep(PHY_POWER_UP);
        self.registers.bus.write(Bus::RESET::SET);
        await_reset(|| !self.registers.bus.is_set(Bus::RESET))?;
        self.start_negotiation()
    }

    pub fn start(&self, address: [u8; 6], receive: &ReceiveRing, send: &SendRing) {
        let registers = &*self.registers;
        let [a, b, c, d, e, f] = address;
        registers.bus.write(Bus::BURST::Words8);
        // The low word comes last: writing it is what takes the address in.
        registers.address_high.set(u32::from_le_bytes([e, f, 0, 0]));
        registers.address_low.set(u32::from_le_bytes([a, b, c, d]));
        registers.send_ring.set(send.address());
        self.set_mode(Mode { megabits: 100, full_duplex: true });
        registers.sender.modify(Side::ENABLE::SET);
        self.resume_sending();
        self.start_receiving(receive);
    }

    /// Lets the frames of every group in too, as Linux does for `IFF_ALLMULTI`.
    pub fn pass_multicast(&self) {
        self.registers.filter.write(Filter::ALL_MULTICAST::SET);
    }

    /// At the first slot of `ring`.
    pub fn start_receiving(&self, ring: &ReceiveRing) {
        self.registers.receive_ring.set(ring.address());
        self.registers.receiver.modify(Side::ENABLE::SET);
        self.resume_receiving();
    }

    pub fn stop_receiving(&self) {
        self.registers.receiver.modify(Side::ENABLE::CLEAR);
        self.registers.receive_dma.write(Dma::WHOLE_FRAMES::SET);
    }

    pub fn set_mode(&self, mode: Mode) {
        let speed = if mode.megabits == 10 { Link::SPEED::Ten } else { Link::SPEED::Hundred };
        self.registers.link.write(speed + Link::FULL_DUPLEX.val(mode.full_duplex.into()));
    }

    /// Call it after adding to the ring: the DMA stops at a descriptor that is not its own.
    pub fn resume_sending(&self) {
        let mode = Dma::WHOLE_FRAMES::SET + Dma::NEXT_FRAME::SET;
        self.registers.send_dma.write(mode + Dma::ENABLE::SET + Dma::START::SET);
    }

    /// Likewise, after taking frames from the ring.
    pub fn resume_receiving(&self) {
        self.registers
            .receive_dma
            .write(Dma::WHOLE_FRAMES::SET + Dma::ENABLE::SET + Dma::START::SET);
    }

    pub fn interrupt_when_received(&self, wanted: bool) {
        let causes =
            Interrupt::RECEIVED.val(wanted.into()) + Interrupt::RING_FULL.val(wanted.into());
        self.registers.enabled.write(causes);
        // Or the line could still be high when the handler returns.
        crate::arch::complete_accesses();
    }

    /// Clears the interrupt. Returns whether the receive ring has been full.
    pub fn acknowledge(&self) -> bool {
        let pending = self.registers.pending.extract();
        self.registers.pending.set(pending.get());
        crate::arch::complete_accesses();
        pending.is_set(Interrupt::RING_FULL)
    }
}

fn await_reset(is_done: impl Fn() -> bool) -> Result<(), Unresponsive> {
    let pause = || thread::sleep(Duration::from_millis(1));
    poll(RESET_PATIENCE, pause, is_done).then_some(()).ok_or(Unresponsive)
}
