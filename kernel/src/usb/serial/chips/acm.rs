//! The standard's own serial port, CDC-ACM: Arduinos, Picos, and most other microcontrollers.

use super::{Chip, Control, Format, Identity, Interface, Lines, Recipient, Request, Result};
use super::{parity_code, stop_code, unless_refused};

const COMMUNICATIONS: u8 = 2;
const ABSTRACT_CONTROL: u8 = 2;
/// None, and the dialects of AT commands. With the vendor's own it would be a network.
const PROTOCOLS: core::ops::RangeInclusive<u8> = 0..=6;

const DATA_CLASS: u8 = 0x0a;
// The kind of its own descriptors, and the two of those that name its data interface.
const FUNCTIONAL: u8 = 0x24;
const CALL_MANAGEMENT: u8 = 0x01;
const UNION: u8 = 0x06;

// Requests. Both are optional, and mean nothing to a device with no UART behind it.
const SET_LINE_CODING: u8 = 0x20;
const SET_OUTPUTS: u8 = 0x22;

#[derive(Clone, Copy)]
pub struct Acm {
    /// The one for requests. The bytes go through another.
    interface: u8,
}

impl Acm {
    pub fn of(Identity { interface, class, .. }: Identity) -> Option<Self> {
        let [COMMUNICATIONS, ABSTRACT_CONTROL, protocol] = class else { return None };
        PROTOCOLS.contains(&protocol).then_some(Self { interface })
    }

    fn send(&self, control: &dyn Control, code: u8, value: u16, data: &[u8]) -> Result {
        let request = Request::class(Recipient::Interface, code, value, self.interface.into());
        unless_refused(control.send(request, data)).map(drop)
    }
}

/// The one that it names, or else the next. Some have all their endpoints in `own`.
pub fn data_interface<'a>(
    own: &Interface<'a>,
    mut all: impl Iterator<Item = Interface<'a>>,
) -> Interface<'a> {
    let named_by = |subtype| {
        own.descriptors().find_map(|descriptor| match *descriptor {
            [_, FUNCTIONAL, found, _, number, ..] if found == subtype => Some(number),
            _ => None,
        })
    };
    let number = named_by(UNION).or(named_by(CALL_MANAGEMENT)).or(own.number.checked_add(1));
    all.find(|it| Some(it.number) == number && it.class == DATA_CLASS).unwrap_or(*own)
}

impl Chip for Acm {
    /// It has no way to say which rates it has.
    fn set_line(&self, control: &dyn Control, baud: u32, format: Format) -> Result {
        let mut coding = [0, 0, 0, 0, stop_code(format), parity_code(format), format.data_bits];
        coding[..size_of::<u32>()].copy_from_slice(&baud.to_le_bytes());
        self.send(control, SET_LINE_CODING, 0, &coding)
    }

    fn set_outputs(&self, control: &dyn Control, lines: Lines) -> Result {
        self.send(control, SET_OUTPUTS, lines.modem_control(), &[])
    }

    /// It has no CTS, which counts as active. The others come as notices, which are not read.
    fn inputs(&self, _: &dyn Control) -> Result<Lines> {
        Ok(Lines::CTS)
    }

    fn backlog(&self) -> usize {
        256
    }
}
