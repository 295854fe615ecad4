//! USB devices on the board's sockets, and behind hubs.
//!
//! `[usb]` in `config.toml` turns it on. Devices may come and go at any moment.
//! `docs/guides/usb.md` has the rest.

// The stack is our own, and blocks as the rest of the kernel does. embassy-usb-host 0.1.0 needs
// async and embassy-time, lacks FTDI, and leaks an address when a device leaves while it is being
// enumerated. cotton-usb-host is async too, and has a driver only for the RP2040.
//
// There is only OHCI, so all runs at 12 Mbit/s or less. EHCI would have to hand slow devices over
// to it, and the emulator cannot test that.
//
// `host` shares the controllers among threads, and `pipe` has their transfers. One thread,
// in `tree`, watches each `port` and `hub`, has a new `device` go through `enumeration`, and offers
// it to each `class`. Another, in `class`, polls the drivers, and so never waits for all that.

mod class;
pub(crate) mod descriptor;
mod device;
mod enumeration;
mod error;
mod hid;
mod host;
mod hub;
mod listing;
mod pipe;
mod port;
mod request;
mod room;
pub(crate) mod serial;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use class::Driver;
pub(crate) use descriptor::{Direction, Endpoint, EndpointKind, Interface};
pub(crate) use device::Device;
pub(crate) use error::{Error, Result};
pub use hid::{Buttons, Mouse, MouseEvent};
pub(crate) use host::{await_started, wake};
pub use listing::{DeviceInfo, devices, running_controllers, wait_until_ready};
pub(crate) use pipe::Pipe;
pub(crate) use request::{Recipient, Request};

use crate::board::usb::SOCKETS;
use crate::config::settings;
use crate::sched::Priority;
use crate::threads::thread::launch;
use crate::threads::thread::service::Slot;
use alloc::boxed::Box;
use alloc::sync::Arc;

/// Each is offered each interface of a new device, until one takes it.
const CLASSES: &[class::Attach] = &[hid::attach, serial::attach, attach_storage];

/// The class of sticks is in `fs`, which comes later. So `boot` puts it here.
pub(crate) static STORAGE: spin::Once<class::Attach> = spin::Once::new();

fn attach_storage(device: &Arc<Device>, interface: &Interface) -> Result<Option<Box<dyn Driver>>> {
    STORAGE.get().map_or(Ok(None), |attach| attach(device, interface))
}

pub(crate) fn at_boot() {
    // A loader's controller would write to memory that is ours now.
    SOCKETS.iter().for_each(|socket| socket.switch_off());
    let priority = Priority::new(settings().usb_priority).unwrap_or(Priority::MAX);
    let threads: [(_, fn() -> !); 2] = [("usb", class::serve), ("usb-ports", tree::serve)];
    for (name, body) in threads {
        Slot::claim(name, priority).unwrap_or_else(|error| launch::cannot_spawn(error)).start(body);
    }
}
