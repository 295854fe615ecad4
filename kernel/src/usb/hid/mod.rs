//! Keyboards and mice. A receiver for both has an interface, and so a driver, for each.
//!
//! `keys` turns a `keyboard`'s reports into what a terminal would send, by a `layout`. A `mouse`'s
//! are read as its `format` says, and go into the `track` that all readers follow.

mod format;
mod keyboard;
mod keys;
mod layout;
mod mouse;
#[cfg(test)]
mod tests;
mod track;

use layout::Layout;
pub use track::{Buttons, Mouse, MouseEvent};

use super::{
    Device, Direction, Driver, EndpointKind, Error, Interface, Pipe, Recipient, Request, Result,
};
use crate::drivers::ohci::LARGEST_PACKET;
use crate::threads::time::{Duration, Instant};
use alloc::boxed::Box;
use alloc::sync::Arc;

const CLASS: u8 = 3;
/// The subclass of those that a PC's firmware can use, and their two protocols.
const BOOT: u8 = 1;
const KEYBOARD: u8 = 1;
const MOUSE: u8 = 2;

const SET_REPORT: u8 = 9;
const SET_IDLE: u8 = 10;
const SET_PROTOCOL: u8 = 11;
const ONLY_ON_CHANGE: u16 = 0;
const BOOT_PROTOCOL: u16 = 0;

/// After a failed read. It doubles with each further one, so many times.
const FIRST_PAUSE: Duration = Duration::from_millis(10);
const MOST_DOUBLINGS: u32 = 9;

pub(super) fn attach(
    device: &Arc<Device>,
    interface: &Interface,
) -> Result<Option<Box<dyn Driver>>> {
    Ok(Some(match (interface.class, interface.subclass, interface.protocol) {
        (CLASS, BOOT, KEYBOARD) => {
            Box::new(keyboard::Keyboard::start(Link::open(device, interface)?)?)
        }
        (CLASS, subclass, protocol) => {
            // Receivers and keyboards with a touchpad may have a mouse that only its reports show.
            let format = mouse::own_format(device, interface);
            if format.is_none() && (subclass, protocol) != (BOOT, MOUSE) {
                return Ok(None);
            }
            Box::new(mouse::Pointer::start(Link::open(device, interface)?, format)?)
        }
        _ => return Ok(None),
    }))
}

/// The way to one interface: requests go there, and reports come back.
struct Link {
    device: Arc<Device>,
    interface: u16,
    pipe: Pipe,
    report: [u8; LARGEST_PACKET],
    /// Since the last good report.
    failures: u32,
    paused_until: Option<Instant>,
}

impl Link {
    fn open(device: &Arc<Device>, interface: &Interface) -> Result<Self> {
        let link = Self {
            device: device.clone(),
            interface: interface.number.into(),
            pipe: device.open(interface.endpoint(EndpointKind::Interrupt, Direction::In)?)?,
            report: [0; _],
            failures: 0,
            paused_until: None,
        };
        link.suggest(SET_IDLE, ONLY_ON_CHANGE)?;
        Ok(link)
    }

    fn set(&self, code: u8, value: u16, data: &[u8]) -> Result {
        self.device
            .control_out(Request::class(Recipient::Interface, code, value, self.interface), data)
    }

    /// For a request that many devices refuse, because they can only be as it asks.
    fn suggest(&self, code: u8, value: u16) -> Result {
        match self.set(code, value, &[]) {
            Err(Error::Gone) => Err(Error::Gone),
            _ => Ok(()),
        }
    }

    /// The next report, if one has come. After an error, poll again by `paused_until`.
    fn poll(&mut self) -> Option<Result<&[u8]>> {
        self.paused_until.take_if(|end| *end <= Instant::now());
        if self.paused_until.is_some() {
            return None;
        }
        let outcome = self.pipe.poll_read(&mut self.report)?;
        match outcome {
            Ok(_) => self.failures = 0,
            Err(error) => self.pause_after(error),
        }
        Some(outcome.map(|length| &self.report[..length]))
    }

    /// A device that fails at every poll must not keep the thread busy.
    fn pause_after(&mut self, error: Error) {
        // If this fails, so does the next read.
        let _ = match error {
            Error::Stall => self.device.clear_halt(&mut self.pipe),
            _ => self.pipe.cancel(),
        };
        self.paused_until = Some(Instant::now() + FIRST_PAUSE * (1 << self.failures));
        self.failures = MOST_DOUBLINGS.min(self.failures + 1);
    }
}
