//! The card or the stick as one type, so that an image has the file system's code once.

use super::sd::Card;
use super::{Drive, Result};
#[cfg(feature = "usb")]
use super::{disk::Disk, stick::Stick};

#[cfg(not(feature = "usb"))]
pub type Medium = Card;

#[cfg(feature = "usb")]
pub enum Medium {
    Card(Card),
    Stick(Stick),
}

/// Call it until it succeeds for this drive, and then never again.
#[inline(always)]
pub fn new(drive: Drive) -> Result<Medium> {
    match drive {
        #[cfg(not(feature = "usb"))]
        Drive::Card => Card::new(),
        #[cfg(feature = "usb")]
        Drive::Card => Card::new().map(Medium::Card),
        #[cfg(feature = "usb")]
        Drive::Stick => Ok(Medium::Stick(Stick::default())),
    }
}

#[cfg(feature = "usb")]
impl Medium {
    /// Fails if it is a stick that has gone since it was started, or has another card in it.
    pub fn check(&mut self) -> Result<()> {
        if let Self::Stick(stick) = self { stick.check() } else { Ok(()) }
    }

    fn disk(&mut self) -> &mut dyn Disk {
        match self {
            Self::Card(card) => card,
            Self::Stick(stick) => stick,
        }
    }
}

#[cfg(feature = "usb")]
impl Disk for Medium {
    fn start(&mut self) -> Result<u32> {
        self.disk().start()
    }

    fn read(&mut self, first: u32, buffer: &mut [u8]) -> Result<()> {
        self.disk().read(first, buffer)
    }

    fn write(&mut self, first: u32, bytes: &[u8]) -> Result<()> {
        self.disk().write(first, bytes)
    }

    fn is_protected(&self) -> bool {
        matches!(self, Self::Stick(stick) if stick.is_protected())
    }
}
