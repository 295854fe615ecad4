//! The driver of a mouse.

use super::format::Format;
use super::{BOOT_PROTOCOL, Link, SET_PROTOCOL, track};
use crate::threads::time::Instant;
use crate::usb::{Device, Driver, Interface, Recipient, Request, Result, room};

const HID_DESCRIPTOR: u8 = 0x21;
const REPORT_DESCRIPTOR: u8 = 0x22;
const LONGEST_DESCRIPTOR: u16 = 1024;

pub struct Pointer {
    link: Link,
    format: Format,
    buttons: u8,
}

impl Pointer {
    /// A mouse starts in its own protocol, and is left in it if we can read that.
    pub fn start(link: Link, own_format: Option<Format>) -> Result<Self> {
        let format = match own_format {
            Some(format) => format,
            None => link.suggest(SET_PROTOCOL, BOOT_PROTOCOL).map(|()| Format::BOOT)?,
        };
        Ok(Self { link, format, buttons: 0 })
    }

    fn report(&mut self, motion: [i32; 3], buttons: u8) {
        track::add(motion, core::mem::replace(&mut self.buttons, buttons), buttons);
    }
}

pub fn own_format(device: &Device, interface: &Interface) -> Option<Format> {
    let length = interface.descriptors().find_map(|descriptor| match *descriptor {
        [_, HID_DESCRIPTOR, _, _, _, _, REPORT_DESCRIPTOR, low, high, ..] => {
            Some(u16::from_le_bytes([low, high]))
        }
        _ => None,
    })?;
    let mut descriptor = room::zeros(length.clamp(1, LONGEST_DESCRIPTOR).into()).ok()?;
    let number = interface.number.into();
    let request = Request::descriptor(Recipient::Interface, REPORT_DESCRIPTOR, 0, number);
    let length = device.control_in(request, &mut descriptor).ok()?;
    Format::parse(&descriptor[..length])
}

impl Driver for Pointer {
    fn name(&self) -> &'static str {
        "mouse"
    }

    fn poll(&mut self) -> Option<Instant> {
        if let Some(Ok(bytes)) = self.link.poll()
            && let Some(report) = self.format.read(bytes)
        {
            self.report(report.motion, report.buttons);
        }
        self.link.paused_until
    }
}

impl Drop for Pointer {
    /// A mouse that is unplugged lets go of its buttons.
    fn drop(&mut self) {
        self.report([0; _], 0);
    }
}
