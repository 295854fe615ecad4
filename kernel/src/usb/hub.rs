//! Starts a hub, and hears which of its ports have changed.

use super::descriptor::{self, HubDescriptor};
use super::host::{self, MOST_DEVICES};
use super::port::{Port, read_status};
use super::request::{CLEAR_FEATURE, GET_DESCRIPTOR};
use super::{Device, Direction, Driver, EndpointKind, Error, Pipe, Recipient, Request, Result};
use crate::drivers::ohci::{PortOrder, PortStatus};
use crate::threads::time::Instant;
use alloc::sync::Arc;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub const CLASS: u8 = 9;
/// The standard's limit on hubs in a row.
const DEEPEST: usize = 5;
/// In a hub's changes. Each other bit is the port of that number.
pub const ITSELF: u32 = 1;

/// By seat: what each hub has reported.
static CHANGES: [AtomicU32; MOST_DEVICES] = [const { AtomicU32::new(0) }; _];

pub struct Hub {
    device: Arc<Device>,
    reports: Pipe,
}

impl Hub {
    /// Switches its ports on.
    pub fn start(device: &Arc<Device>) -> Result<(Self, HubDescriptor)> {
        /// With a bit for each of 31 ports, twice.
        const LONGEST_DESCRIPTOR: usize = 15;
        if device.port.depth() >= DEEPEST {
            return Err(Error::Unusable("USB allows only five hubs in a row"));
        }
        let interface = device.interfaces().next().ok_or(Error::Unusable("it has no interface"))?;
        let reports = device.open(interface.endpoint(EndpointKind::Interrupt, Direction::In)?)?;
        let mut bytes = [0; LONGEST_DESCRIPTOR];
        let kind = u16::from_be_bytes([descriptor::HUB, 0]);
        let request = Request::class(Recipient::Device, GET_DESCRIPTOR, kind, 0);
        let length = device.control_in(request, &mut bytes)?;
        let descriptor = HubDescriptor::parse(&bytes[..length])?;
        for port in 1..=descriptor.ports {
            Port::Hub(device.clone(), port).order(PortOrder::PowerOn)?;
        }
        take_changes(device);
        Ok((Self { device: device.clone(), reports }, descriptor))
    }
}

impl Driver for Hub {
    fn name(&self) -> &'static str {
        "hub"
    }

    fn poll(&mut self) -> Option<Instant> {
        let mut bits = [0; 4];
        match self.reports.poll_read(&mut bits)? {
            Ok(_) => {
                CHANGES[self.device.seat.index()].fetch_or(u32::from_le_bytes(bits), Relaxed);
                host::wake_ports();
            }
            Err(Error::Stall) => {
                if self.device.clear_halt(&mut self.reports).is_err() {
                    // It then starts anew.
                    self.device.seat.abandon();
                    host::wake_ports();
                }
                return Some(Instant::now());
            }
            // A hub repeats its report until the changes are cleared.
            Err(_) => {}
        }
        None
    }
}

pub fn take_changes(hub: &Device) -> u32 {
    CHANGES[hub.seat.index()].swap(0, Relaxed)
}

/// Clears the changes of the hub itself. Returns whether its ports have drawn too much together.
pub fn has_tripped(hub: &Arc<Device>) -> Result<bool> {
    const LOCAL_POWER: u16 = 0;
    const OVER_CURRENT: u16 = 1;
    let status = read_status(hub, Recipient::Device, 0)?;
    let changes = status >> u16::BITS;
    let has_changed = |feature: &u16| changes >> feature & 1 != 0;
    for feature in [LOCAL_POWER, OVER_CURRENT].into_iter().filter(has_changed) {
        hub.control_out(Request::class(Recipient::Device, CLEAR_FEATURE, feature, 0), &[])?;
    }
    // The change also comes when the current is back to normal.
    Ok(has_changed(&OVER_CURRENT)
        && (status >> OVER_CURRENT & 1 != 0
            || !Port::Hub(hub.clone(), 1).status()?.contains(PortStatus::POWERED)))
}
