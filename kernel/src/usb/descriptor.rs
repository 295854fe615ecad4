//! Reads what a device says of itself. Any byte of that may be a lie.

use super::{Error, Result};
use crate::drivers::ohci::LARGEST_PACKET;
use alloc::string::String;
use core::time::Duration;

pub const DEVICE: u8 = 1;
pub const CONFIGURATION: u8 = 2;
pub const STRING: u8 = 3;
const INTERFACE: u8 = 4;
const ENDPOINT: u8 = 5;
pub const HUB: u8 = 0x29;

pub const DEVICE_LENGTH: usize = 18;
pub const CONFIGURATION_LENGTH: usize = 9;
/// With the hub itself, they have a bit each in a word.
pub const MOST_HUB_PORTS: u8 = 31;
const LONGEST_NAME: usize = 48;

const BAD_DEVICE: Error = Error::Unusable("its device descriptor is invalid");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DeviceDescriptor {
    pub class: u8,
    pub vendor: u16,
    pub product: u16,
    /// `bcdDevice`.
    pub release: u16,
    /// The numbers of strings, or 0.
    pub product_name: u8,
    pub serial_number: u8,
}

impl DeviceDescriptor {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let bytes = bytes.first_chunk::<DEVICE_LENGTH>().filter(|it| it[1] == DEVICE);
        let bytes = bytes.ok_or(BAD_DEVICE)?;
        let word = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        Ok(Self {
            class: bytes[4],
            vendor: word(8),
            product: word(10),
            release: word(12),
            product_name: bytes[15],
            serial_number: bytes[16],
        })
    }

    /// That of endpoint 0, from the first eight bytes.
    pub fn max_packet(bytes: &[u8]) -> Result<u8> {
        match *bytes {
            [_, DEVICE, _, _, _, _, _, size @ (8 | 16 | 32 | 64), ..] => Ok(size),
            _ => Err(BAD_DEVICE),
        }
    }
}

/// From its start: the length of a whole configuration, and the value that selects it.
pub fn configuration_header(bytes: &[u8]) -> Result<(usize, u8)> {
    match *bytes {
        [9..=u8::MAX, CONFIGURATION, low, high, _, value, _, _, _, ..] => {
            Ok((usize::from(u16::from_le_bytes([low, high])).max(CONFIGURATION_LENGTH), value))
        }
        _ => Err(Error::Unusable("its configuration descriptor is invalid")),
    }
}

/// Descriptors that follow each other, up to the first that is cut off or has no length.
/// Each has at least its length and its kind.
#[derive(Clone)]
struct Descriptors<'a>(&'a [u8]);

impl<'a> Iterator for Descriptors<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let length = self.0.first().filter(|&&length| length >= 2)?;
        self.0.split_off(..usize::from(*length))
    }
}

/// The interfaces of a configuration, each in its default setting, and once.
pub fn interfaces(configuration: &[u8]) -> impl Iterator<Item = Interface<'_>> {
    let (mut rest, mut seen) = (Descriptors(configuration), [false; 256]);
    core::iter::from_fn(move || {
        loop {
            if let [_, INTERFACE, number, 0, _, class, subclass, protocol, _, ..] = *rest.next()?
                && !core::mem::replace(&mut seen[usize::from(number)], true)
            {
                return Some(Interface { number, class, subclass, protocol, rest: rest.0 });
            }
        }
    })
}

#[derive(Clone, Copy)]
pub struct Interface<'a> {
    pub number: u8,
    pub class: u8,
    pub subclass: u8,
    pub protocol: u8,
    rest: &'a [u8],
}

impl<'a> Interface<'a> {
    /// Those of its class and its endpoints. Each has at least its length and its kind.
    pub fn descriptors(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        Descriptors(self.rest).take_while(|descriptor| descriptor[1] != INTERFACE)
    }

    /// Its first sound endpoint of that sort.
    pub fn endpoint(&self, kind: EndpointKind, direction: Direction) -> Result<Endpoint> {
        let mut endpoints = self.descriptors().filter_map(Endpoint::parse);
        let found = endpoints.find(|it| it.kind == kind && it.direction == direction);
        found.ok_or(Error::Unusable("it lacks an endpoint that its class must have"))
    }
}

/// As the top bit of an endpoint's address, or of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Out = 0,
    In = 0x80,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndpointKind {
    Bulk,
    Interrupt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Endpoint {
    /// From 1 to 15.
    pub number: u8,
    pub direction: Direction,
    pub kind: EndpointKind,
    /// From 1 to 64.
    pub max_packet: u8,
    /// In milliseconds.
    pub interval: u8,
}

impl Endpoint {
    fn parse(bytes: &[u8]) -> Option<Self> {
        const SIZE_MASK: u16 = 0x7ff;
        /// For an endpoint that names none.
        const USUAL_INTERVAL: u8 = 10;
        let [_, ENDPOINT, address, attributes, low, high, interval, ..] = *bytes else {
            return None;
        };
        let kind = match attributes & 0b11 {
            2 => EndpointKind::Bulk,
            3 => EndpointKind::Interrupt,
            _ => return None,
        };
        let is_in = address & Direction::In as u8 != 0;
        let endpoint = Self {
            number: address & 0xf,
            direction: if is_in { Direction::In } else { Direction::Out },
            kind,
            // Some give the size that they would have at high speed.
            max_packet: (u16::from_le_bytes([low, high]) & SIZE_MASK).min(LARGEST_PACKET as u16)
                as u8,
            interval: if interval == 0 { USUAL_INTERVAL } else { interval },
        };
        (endpoint.number != 0 && endpoint.max_packet != 0).then_some(endpoint)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct HubDescriptor {
    pub ports: u8,
    /// From switching a port on until its power is good.
    pub power_delay: Duration,
}

impl HubDescriptor {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        match *bytes {
            [_, HUB, ports @ 1..=MOST_HUB_PORTS, _, _, delay, _, ..] => {
                Ok(Self { ports, power_delay: Duration::from_millis(2 * u64::from(delay)) })
            }
            _ => Err(Error::Unusable("its hub descriptor is invalid")),
        }
    }
}

/// The 16-bit units of a string descriptor. Those of string 0 are languages.
pub fn units(bytes: &[u8]) -> impl Iterator<Item = u16> {
    let body = match *bytes {
        [length, STRING, ..] => bytes.get(2..bytes.len().min(length.into())),
        _ => None,
    };
    body.unwrap_or_default().as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair))
}

/// A string descriptor, as a short text that is safe to print.
pub fn name(bytes: &[u8]) -> String {
    let letters = char::decode_utf16(units(bytes).take_while(|&unit| unit != 0));
    let letters = letters.map(|it| it.ok().filter(|letter| !letter.is_control()).unwrap_or('?'));
    String::from_iter(letters.take(LONGEST_NAME)).trim().into()
}
