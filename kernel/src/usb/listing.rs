//! The list of devices, for applications.

use super::Device;
use super::host::{self, MOST_DEVICES};
use crate::threads::sync::KernelMutex;
use crate::threads::time::{Duration, Instant};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

/// A device that is plugged in. It prints as `1-1.2 0627:0001 QEMU USB Keyboard: keyboard`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// Where it is: `2-1.4` is port 4 of the hub in port 1 of controller 2.
    pub port: String,
    /// Its maker's number.
    pub vendor: u16,
    /// The maker's number for it.
    pub product: u16,
    /// What it calls itself, which may be nothing.
    pub name: String,
    /// What Pepita uses it as, such as `"hub"` or `"keyboard"`. Empty if it cannot use it.
    pub drivers: Vec<&'static str>,
}

impl fmt::Display for DeviceInfo {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { port, vendor, product, name, drivers } = self;
        let space = if name.is_empty() { "" } else { " " };
        write!(f, "{port} {vendor:04x}:{product:04x}{space}{name}: ")?;
        if drivers.is_empty() { f.write_str("not used") } else { f.write_str(&drivers.join(", ")) }
    }
}

/// By seat.
static LIST: KernelMutex<[Option<DeviceInfo>; MOST_DEVICES]> =
    KernelMutex::new([const { None }; _]);

/// The devices that have started, with the hubs, in the order of their ports.
pub fn devices() -> Vec<DeviceInfo> {
    let list = LIST.lock_forever();
    let mut devices: Vec<DeviceInfo> = Vec::new();
    for device in list.iter().flatten() {
        devices.insert(devices.partition_point(|other| other.port < device.port), device.clone());
    }
    devices
}

/// Waits until every device that is plugged in has started, which after boot takes about half a
/// second. Returns false if one still has not after `timeout`.
pub fn wait_until_ready(timeout: Duration) -> bool {
    host::await_started(Instant::now() + timeout, || false)
}

/// How many of the sockets' controllers run: all three, unless one has failed or is starting.
pub fn running_controllers() -> usize {
    host::count_running()
}

pub(super) fn add(device: &Device, drivers: Vec<&'static str>) -> DeviceInfo {
    let info = DeviceInfo {
        port: device.port.to_string(),
        vendor: device.descriptor().vendor,
        product: device.descriptor().product,
        name: device.identity.name.clone(),
        drivers,
    };
    LIST.lock_forever()[device.seat.index()].insert(info).clone()
}

pub(super) fn remove(device: &Device) {
    LIST.lock_forever()[device.seat.index()] = None;
}
