//! What each family of adapters is told, and what it answers. None of this touches the bus.
//!
//! To add a family, implement [`Chip`] in a file, and name it in [`Model`].

mod acm;
mod ch341;
mod cp210x;
mod ftdi;
#[cfg(test)]
mod tests;

use crate::drivers::uart::{Format, Parity};
use crate::usb::descriptor::DeviceDescriptor;
use crate::usb::{Interface, Recipient, Request};

/// How far the rate may be from the one asked for, as for the ports on the header.
const TOLERANCE_PERCENT: u64 = 3;

const VENDORS_OWN_CLASS: u8 = 0xff;

bitflags::bitflags! {
    /// The modem lines that are active, by the numbers of Linux's `TIOCM_*`.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Lines: u32 {
        const DTR = 0x002;
        const RTS = 0x004;
        const CTS = 0x020;
        const CARRIER = 0x040;
        const RING = 0x080;
        const DSR = 0x100;
    }
}

impl Lines {
    pub const OUTPUTS: Self = Self::DTR.union(Self::RTS);

    /// The lines whose bits are set in `byte`.
    fn from_register(byte: u8, places: [(u8, Self); 4]) -> Self {
        places.into_iter().filter(|(bit, _)| byte & bit != 0).map(|(_, line)| line).collect()
    }

    /// From the upper half of a 16550's modem status.
    fn from_modem_status(byte: u8) -> Self {
        let places =
            [(0x10, Self::CTS), (0x20, Self::DSR), (0x40, Self::RING), (0x80, Self::CARRIER)];
        Self::from_register(byte, places)
    }

    /// As in a 16550's modem control: DTR in bit 0, and RTS in bit 1.
    fn modem_control(self) -> u16 {
        u16::from(self.contains(Self::DTR)) | u16::from(self.contains(Self::RTS)) << 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    /// The chip cannot make the rate. Nothing was sent.
    Rate,
    /// Likewise.
    Format,
    /// It answered a request with a stall.
    Refused,
    /// It gave no answer, or too short a one.
    Silent,
    Unplugged,
}

pub type Result<T = ()> = core::result::Result<T, Failure>;

/// An adapter's control endpoint.
pub trait Control {
    fn send(&self, request: Request, data: &[u8]) -> Result;
    /// Fills all of `answer`, or fails.
    fn ask(&self, request: Request, answer: &mut [u8]) -> Result;
}

/// What the descriptors say of one interface.
#[derive(Clone, Copy)]
pub struct Identity {
    pub vendor: u16,
    pub product: u16,
    /// `bcdDevice`.
    pub release: u16,
    pub interface: u8,
    /// With the subclass and the protocol.
    pub class: [u8; 3],
}

impl Identity {
    pub fn of(device: &DeviceDescriptor, interface: &Interface) -> Self {
        let &DeviceDescriptor { vendor, product, release, .. } = device;
        let class = [interface.class, interface.subclass, interface.protocol];
        Self { vendor, product, release, interface: interface.number, class }
    }
}

/// A packet from the bulk endpoint.
#[derive(Debug, Default, PartialEq)]
pub struct Packet<'bytes> {
    pub bytes: &'bytes [u8],
    /// Input was lost before it.
    pub overrun: bool,
    /// How many bytes were left out of it for a wrong parity, a missing stop bit or a break.
    pub damaged: usize,
}

pub trait Chip {
    /// Finds out which of its family it is. It comes once, before all else.
    fn probe(&mut self, _: &dyn Control) -> Result {
        Ok(())
    }

    /// Comes at each opening, before the line is set.
    fn open(&self, _: &dyn Control) -> Result {
        Ok(())
    }

    fn close(&self, _: &dyn Control) -> Result {
        Ok(())
    }

    /// `baud` is not 0, and `format` is one that a 16550 has.
    fn set_line(&self, control: &dyn Control, baud: u32, format: Format) -> Result;

    fn set_outputs(&self, control: &dyn Control, lines: Lines) -> Result;

    fn inputs(&self, control: &dyn Control) -> Result<Lines>;

    /// The most bytes that it has taken and not yet sent.
    fn backlog(&self) -> usize;

    /// Whether a pause in its input always brings a short packet. If not, a transfer of several
    /// packets could hold bytes back for ever.
    fn ends_transfers(&self) -> bool {
        false
    }

    fn unpack<'bytes>(&self, bytes: &'bytes [u8]) -> Packet<'bytes> {
        Packet { bytes, ..Packet::default() }
    }
}

#[derive(Clone, Copy)]
pub enum Model {
    Ftdi(ftdi::Ftdi),
    Ch341(ch341::Ch341),
    Cp210x(cp210x::Cp210x),
    Acm(acm::Acm),
}

impl Model {
    pub fn of(identity: Identity) -> Option<Self> {
        if identity.class[0] != VENDORS_OWN_CLASS {
            return acm::Acm::of(identity).map(Self::Acm);
        }
        (ftdi::Ftdi::of(identity).map(Self::Ftdi))
            .or(ch341::Ch341::of(identity).map(Self::Ch341))
            .or(cp210x::Cp210x::of(identity).map(Self::Cp210x))
    }

    /// The one of `all` that has the bulk endpoints.
    pub fn data_interface<'a>(
        self,
        own: &Interface<'a>,
        all: impl Iterator<Item = Interface<'a>>,
    ) -> Interface<'a> {
        if matches!(self, Self::Acm(_)) { acm::data_interface(own, all) } else { *own }
    }

    pub fn chip(&mut self) -> &mut dyn Chip {
        match self {
            Self::Ftdi(chip) => chip,
            Self::Ch341(chip) => chip,
            Self::Cp210x(chip) => chip,
            Self::Acm(chip) => chip,
        }
    }
}

/// Fails unless `clock / divisor` will do for `baud`.
fn check_rate(clock: u32, divisor: u32, baud: u32) -> Result {
    let exact = u64::from(baud) * u64::from(divisor);
    let is_near = exact.abs_diff(clock.into()) * 100 <= exact * TOLERANCE_PERCENT;
    is_near.then_some(()).ok_or(Failure::Rate)
}

fn divide_to_nearest(dividend: u32, divisor: u32) -> u32 {
    (dividend + divisor / 2) / divisor
}

/// All but the CH341 number them as the CDC standard does.
fn parity_code(format: Format) -> u8 {
    match format.parity {
        Parity::None => 0,
        Parity::Odd => 1,
        Parity::Even => 2,
    }
}

/// Likewise. 1 would be one and a half.
fn stop_code(format: Format) -> u8 {
    if format.stop_bits == 2 { 2 } else { 0 }
}

/// For a request that a chip may lack. Returns whether it has it.
fn unless_refused(outcome: Result) -> Result<bool> {
    match outcome {
        Err(Failure::Refused) => Ok(false),
        outcome => outcome.map(|()| true),
    }
}
