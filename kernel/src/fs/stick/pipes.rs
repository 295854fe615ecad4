//! The two bulk pipes of a device's interface for mass storage, and its two requests.

use super::transport::{Direction, Fault, Wire};
use crate::threads::thread;
use crate::threads::time::{Duration, Instant};
use crate::usb::{self, Device, EndpointKind, Interface, Pipe, Recipient, Request};
use alloc::sync::Arc;

const CLASS: u8 = 0x08;
const SCSI: u8 = 0x06;
const BULK_ONLY: u8 = 0x50;
const GET_MAX_LUN: u8 = 0xfe;
const RESET: u8 = 0xff;
/// A cheap stick stops for seconds now and then, to erase.
const PATIENCE: Duration = Duration::from_secs(10);

pub struct Pipes {
    device: Arc<Device>,
    interface: u16,
    input: Pipe,
    output: Pipe,
}

impl From<usb::Error> for Fault {
    fn from(error: usb::Error) -> Self {
        match error {
            usb::Error::Gone => Self::Gone,
            usb::Error::Stall => Self::Stall,
            usb::Error::TimedOut => Self::Timeout,
            _ => Self::Garbled,
        }
    }
}

impl Pipes {
    /// `None` if the interface is of another class.
    pub fn open(device: &Arc<Device>, interface: &Interface) -> usb::Result<Option<Self>> {
        if interface.class != CLASS {
            return Ok(None);
        }
        if (interface.subclass, interface.protocol) != (SCSI, BULK_ONLY) {
            return Err(usb::Error::Unusable("it is storage of a kind other than bulk-only SCSI"));
        }
        let open = |direction| device.open(interface.endpoint(EndpointKind::Bulk, direction)?);
        let (input, output) = (open(usb::Direction::In)?, open(usb::Direction::Out)?);
        Ok(Some(Self { device: device.clone(), interface: interface.number.into(), input, output }))
    }

    fn request(&self, code: u8) -> Request {
        Request::class(Recipient::Interface, code, 0, self.interface)
    }
}

impl Wire for Pipes {
    fn send(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        Ok(self.output.write(bytes, Instant::now() + PATIENCE)?)
    }

    fn receive(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        match self.input.read(buffer, Instant::now() + PATIENCE) {
            // The next read meets the stall again.
            Err(usb::Error::Stall) if self.input.moved() > 0 => Ok(self.input.moved()),
            outcome => Ok(outcome?),
        }
    }

    fn clear_halt(&mut self, direction: Direction) -> Result<(), Fault> {
        let pipe = if direction == Direction::In { &mut self.input } else { &mut self.output };
        Ok(self.device.clear_halt(pipe)?)
    }

    fn last_unit(&mut self) -> Result<u8, Fault> {
        let mut last = [0];
        self.device.control_in(self.request(GET_MAX_LUN), &mut last)?;
        Ok(last[0])
    }

    fn reset(&mut self) -> Result<(), Fault> {
        Ok(self.device.control_out(self.request(RESET), &[])?)
    }

    fn reset_port(&mut self) -> Result<(), Fault> {
        Ok(self.device.reset()?)
    }

    fn sleep(&mut self, time: Duration) {
        thread::sleep(time);
    }
}
