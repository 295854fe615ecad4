//! The steps that take a device from its reset to its first configuration.

use super::descriptor::{self, CONFIGURATION_LENGTH, DEVICE_LENGTH, DeviceDescriptor};
use super::request::{SET_ADDRESS, SET_CONFIGURATION};
use super::{Error, Recipient, Request, Result, room};
use crate::drivers::ohci::{CONTROL_BYTES, LARGEST_PACKET};
use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

/// The way to a new device: its port, and its control pipe.
pub trait Wire {
    /// Resets it, and waits until it listens. Returns whether it is a low-speed one.
    fn reset(&mut self) -> Result<bool>;
    /// Says where requests go from now on.
    fn aim(&mut self, address: u8, max_packet: u8, is_low_speed: bool) -> Result;
    /// Sends a request, which has no data if `answer` is empty.
    fn ask(&mut self, request: Request, answer: &mut [u8], patience: Duration) -> Result<usize>;
    fn pause(&mut self, duration: Duration);
}

#[derive(Debug, PartialEq)]
pub struct Identity {
    pub descriptor: DeviceDescriptor,
    pub configuration: Vec<u8>,
    /// Empty if it has none.
    pub name: String,
    pub is_low_speed: bool,
}

/// Most devices are tested only with Windows, which asks for a descriptor before it gives an
/// address. A few work only in the order of the standard.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    DescriptorFirst,
    AddressFirst,
}

/// Each with the seconds that a request may take.
const ATTEMPTS: [(Order, u64); 4] = [
    (Order::DescriptorFirst, 1),
    (Order::AddressFirst, 1),
    (Order::DescriptorFirst, 5),
    (Order::AddressFirst, 5),
];
const BETWEEN_ATTEMPTS: Duration = Duration::from_millis(200);
/// The standard allows a device 2 ms.
const AFTER_ADDRESS: Duration = Duration::from_millis(10);
/// Every endpoint 0 takes packets of this size.
const SMALLEST_PACKET: u8 = 8;

pub fn enumerate(wire: &mut impl Wire, address: u8) -> Result<Identity> {
    let mut outcome = Err(Error::Gone);
    for (index, (order, seconds)) in ATTEMPTS.into_iter().enumerate() {
        if index > 0 {
            wire.pause(BETWEEN_ATTEMPTS);
        }
        outcome = Attempt { wire, patience: Duration::from_secs(seconds) }.run(order, address);
        if matches!(outcome, Ok(_) | Err(Error::Gone)) {
            break;
        }
    }
    outcome
}

struct Attempt<'a, W> {
    wire: &'a mut W,
    patience: Duration,
}

impl<W: Wire> Attempt<'_, W> {
    fn run(&mut self, order: Order, address: u8) -> Result<Identity> {
        let is_low_speed = self.give_address(order, address)?;
        let descriptor = DeviceDescriptor::parse(&self.get(descriptor::DEVICE, DEVICE_LENGTH)?)?;
        let header = self.get(descriptor::CONFIGURATION, CONFIGURATION_LENGTH)?;
        let (length, value) = descriptor::configuration_header(&header)?;
        let configuration = self.get(descriptor::CONFIGURATION, length.min(CONTROL_BYTES))?;
        descriptor::configuration_header(&configuration)?;
        // A device works without its name. If it has gone, the next request says so.
        let name = self.name(descriptor.product_name).unwrap_or_default();
        self.set(SET_CONFIGURATION, value)?;
        Ok(Identity { descriptor, configuration, name, is_low_speed })
    }

    /// Also learns the size of its packets. Returns whether it is a low-speed device.
    fn give_address(&mut self, order: Order, address: u8) -> Result<bool> {
        let is_low_speed = self.wire.reset()?;
        // A smaller packet than this ends the answer early, but has all that is needed.
        let guess = if is_low_speed { SMALLEST_PACKET } else { LARGEST_PACKET as u8 };
        self.wire.aim(0, guess, is_low_speed)?;
        let mut start = Vec::new();
        if order == Order::DescriptorFirst {
            start = self.get(descriptor::DEVICE, LARGEST_PACKET)?;
            if self.wire.reset()? != is_low_speed {
                return Err(Error::Unusable("it changes its speed"));
            }
        }
        self.set(SET_ADDRESS, address)?;
        self.wire.pause(AFTER_ADDRESS);
        if order == Order::AddressFirst {
            self.wire.aim(address, guess, is_low_speed)?;
            start = self.get(descriptor::DEVICE, SMALLEST_PACKET.into())?;
        }
        self.wire.aim(address, DeviceDescriptor::max_packet(&start)?.min(guess), is_low_speed)?;
        Ok(is_low_speed)
    }

    fn name(&mut self, number: u8) -> Result<String> {
        const LONGEST: usize = 255;
        const US_ENGLISH: u16 = 0x409;
        if number == 0 {
            return Ok(String::new());
        }
        let string = |number, language| {
            Request::descriptor(Recipient::Device, descriptor::STRING, number, language)
        };
        let language = descriptor::units(&self.read(string(0, 0), LONGEST)?).next();
        let bytes = self.read(string(number, language.unwrap_or(US_ENGLISH)), LONGEST)?;
        room::check().map(|()| descriptor::name(&bytes))
    }

    fn get(&mut self, kind: u8, length: usize) -> Result<Vec<u8>> {
        self.read(Request::descriptor(Recipient::Device, kind, 0, 0), length)
    }

    fn set(&mut self, code: u8, value: u8) -> Result {
        self.read(Request::standard(Recipient::Device, code, value.into(), 0), 0).map(drop)
    }

    fn read(&mut self, request: Request, length: usize) -> Result<Vec<u8>> {
        let mut answer = room::zeros(length)?;
        let length = self.wire.ask(request, &mut answer, self.patience)?;
        answer.truncate(length);
        Ok(answer)
    }
}
