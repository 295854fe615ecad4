//! An OHCI controller: USB at 12 and 1.5 Mbit/s. This file starts it, and has its root ports.
//!
//! Its interrupt only says that there is something to [`collect`](Ohci::collect), in a thread.

mod periodic;
mod pipes;
mod registers;
mod shared;

pub use pipes::{Fault, Kind, Outcome, Refusal, Slot, Target};
pub use registers::{PortOrder, PortStatus, Registers};
pub use shared::{CONTROL_BYTES, LARGEST_PACKET, Shared};

use super::Mmio;
use crate::arch;
use crate::threads::thread;
use crate::threads::time::{Duration, Instant, poll};
use registers::{Command, Control, Interrupt, Interval, ROOT_PORTS, RootHub, RootStatus};
use shared::{BULK, CONTROL, SLOTS, address_of};
use tock_registers::interfaces::{Readable, Writeable};

/// How long a controller that was switched on must be left in its reset state.
pub const BUS_RESET: Duration = Duration::from_millis(50);

const FRAME: Duration = Duration::from_millis(1);
const LAST_BIT_OF_FRAME: u32 = 11_999;
/// The bits of a transaction that are not data.
const OVERHEAD_BITS: u32 = 210;
/// With fewer bits left in a frame, no transaction at low speed begins.
const LOW_SPEED_BITS: u32 = 0x628;
/// For what takes a working controller a frame or two.
const PATIENCE: Duration = Duration::from_secs(1);
const PATIENCE_WITHOUT_DEVICES: Duration = Duration::from_millis(4);

pub struct Ohci {
    registers: Mmio<Registers>,
    shared: Mmio<Shared>,
    pipes: [pipes::State; SLOTS],
    schedule: periodic::Schedule,
    /// The change bits of each root port. They are kept here, so that the interrupt can end.
    changes: [PortStatus; ROOT_PORTS],
    ports: usize,
    is_running: bool,
    has_failed: bool,
    collections: u32,
}

/// For the handler. [`Ohci::collect`] lets it interrupt again.
#[inline(always)]
pub fn silence(registers: &Registers) {
    registers.disable.write(Interrupt::MASTER::SET);
    // The line must have fallen before the handler ends.
    registers.enable.get();
}

impl Ohci {
    pub fn new(registers: Mmio<Registers>, shared: Mmio<Shared>) -> Self {
        Self {
            registers,
            shared,
            pipes: [pipes::State::CLOSED; _],
            schedule: periodic::Schedule::default(),
            changes: [PortStatus::empty(); _],
            ports: 0,
            is_running: false,
            has_failed: false,
            collections: 0,
        }
    }

    /// Starts it with no pipes, and powers its ports. Returns how long that power takes, or
    /// `None` if the controller does not answer.
    pub fn start(&mut self) -> Option<Duration> {
        // Until it has answered.
        self.has_failed = true;
        self.clear_pipes();
        self.changes.fill(PortStatus::empty());
        let (registers, shared) = (&*self.registers, &*self.shared);
        registers.command.write(Command::RESET::SET);
        let mut is_first_look = true;
        // It takes 10 µs, and the controller should be running within 2 ms.
        let pause = || match core::mem::take(&mut is_first_look) {
            true => crate::threads::time::spin_for(30_000),
            false => thread::sleep(FRAME),
        };
        if !poll(PATIENCE, pause, || !registers.command.is_set(Command::RESET)) {
            return None;
        }
        registers.hcca.set(address_of(&shared.hcca));
        registers.first_control.set(address_of(&shared.endpoints[CONTROL.start]));
        registers.first_bulk.set(address_of(&shared.endpoints[BULK.start]));
        registers.interval.write(
            Interval::LAST_BIT.val(LAST_BIT_OF_FRAME)
                // One bit in seven may be a stuffed one.
                + Interval::LARGEST_PACKET.val((LAST_BIT_OF_FRAME - OVERHEAD_BITS) * 6 / 7)
                + Interval::TOGGLE.val(registers.interval.read(Interval::TOGGLE) ^ 1),
        );
        registers.periodic_start.set(LAST_BIT_OF_FRAME * 9 / 10);
        registers.low_speed_threshold.set(LOW_SPEED_BITS);
        if registers.hcca.get() != address_of(&shared.hcca) {
            return None;
        }
        registers.control.write(
            Control::STATE::Operational
                + Control::CONTROLS_FOR_EACH_BULK::Four
                + Control::PERIODIC_LIST::SET
                + Control::CONTROL_LIST::SET
                + Control::BULK_LIST::SET,
        );
        registers.causes.set(u32::MAX);
        registers.enable.write(
            Interrupt::DONE_QUEUE::SET
                + Interrupt::UNRECOVERABLE::SET
                + Interrupt::ROOT_HUB::SET
                + Interrupt::MASTER::SET,
        );
        self.ports = ROOT_PORTS.min(registers.root_hub.read(RootHub::PORTS) as usize);
        (self.is_running, self.has_failed) = (true, false);
        (0..self.ports).for_each(|port| self.order(port, PortOrder::PowerOn));
        Some(Duration::from_millis(2 * u64::from(registers.root_hub.read(RootHub::POWER_DELAY))))
    }

    /// False before the start, and once it has stopped.
    pub fn is_running(&self) -> bool {
        self.is_running
    }

    /// Changes whenever a transfer may have ended.
    pub fn collections(&self) -> u32 {
        self.collections
    }

    /// Whether a fault has stopped it, and not just the leaving of its last device.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    fn fail(&mut self) {
        self.has_failed = true;
        self.stop();
    }

    /// Ends its DMA and its interrupts, until the next start.
    fn stop(&mut self) {
        self.registers.disable.set(u32::MAX);
        self.registers.control.write(Control::STATE::Reset);
        self.registers.command.write(Command::RESET::SET);
        arch::complete_accesses();
        self.is_running = false;
    }

    /// Takes note of all that has happened. Returns whether a root port may have changed.
    pub fn collect(&mut self) -> bool {
        if !self.is_running {
            return false;
        }
        if self.registers.causes.is_set(Interrupt::UNRECOVERABLE) {
            self.fail();
            return false;
        }
        let has_changes = self.registers.causes.is_set(Interrupt::ROOT_HUB);
        if has_changes {
            self.registers.causes.write(Interrupt::ROOT_HUB::SET);
            (0..self.ports).for_each(|port| _ = self.port_status(port));
            self.collect_over_current();
        }
        self.collect_done();
        self.registers.enable.write(Interrupt::MASTER::SET);
        has_changes
    }

    /// A controller may watch the current of all its ports together.
    fn collect_over_current(&mut self) {
        if self.registers.root_status.is_set(RootStatus::OVER_CURRENT_CHANGED) {
            self.registers.root_status.write(RootStatus::OVER_CURRENT_CHANGED::SET);
            self.changes.iter_mut().for_each(|it| *it |= PortStatus::OVER_CURRENT_CHANGED);
        }
    }

    pub fn ports(&self) -> usize {
        self.ports
    }

    /// With every change since the last [`forget_changes`](Self::forget_changes).
    pub fn port_status(&mut self, port: usize) -> PortStatus {
        if !self.is_running {
            return PortStatus::empty();
        }
        let mut status = PortStatus::from_bits_truncate(self.registers.ports[port].get());
        let changes = status & PortStatus::CHANGES;
        if !changes.is_empty() {
            self.registers.ports[port].set(changes.bits());
            self.changes[port] |= changes;
            // A second change of the same kind, just before that write, has left no bit.
            status = PortStatus::from_bits_truncate(self.registers.ports[port].get());
        }
        if self.registers.root_status.is_set(RootStatus::OVER_CURRENT) {
            status |= PortStatus::OVER_CURRENT;
        }
        status | self.changes[port]
    }

    pub fn forget_changes(&mut self, port: usize, changes: PortStatus) {
        self.changes[port] -= changes;
    }

    pub fn order(&self, port: usize, order: PortOrder) {
        if !self.is_running {
            return;
        }
        if let PortOrder::PowerOn = order {
            // Whether it switches its ports together or one by one.
            self.registers.root_status.write(RootStatus::POWER_ON::SET);
        }
        self.registers.ports[port].set(order as u32);
    }

    /// Sleeps until it cannot still be at a descriptor that it was told to skip, or that has
    /// left its list.
    fn await_next_frame(&mut self) {
        arch::complete_accesses();
        let frame = self.registers.frame.get();
        self.sleep_until(|ohci| ohci.registers.frame.get() != frame);
    }

    /// Some controllers stop their frames while no port is enabled, with descriptors still in
    /// hand. No device is left then, so such a one is just started anew.
    fn sleep_until(&mut self, mut is_done: impl FnMut(&mut Self) -> bool) {
        let began = Instant::now();
        loop {
            // The time first, so that being preempted is not taken for a slow controller.
            let waited = began.elapsed();
            if !self.is_running || is_done(self) {
                return arch::complete_accesses();
            }
            if waited > PATIENCE_WITHOUT_DEVICES && !self.has_enabled_port() {
                return self.stop();
            }
            if waited > PATIENCE {
                return self.fail();
            }
            thread::sleep(FRAME);
        }
    }

    fn has_enabled_port(&self) -> bool {
        self.registers.ports[..self.ports]
            .iter()
            .any(|it| it.get() & PortStatus::ENABLED.bits() != 0)
    }
}
