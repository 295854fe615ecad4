//! What a remote sends.

use core::fmt;

/// How a remote codes its keys. `<pepita.h>` has them in the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// NEC's, as in most cheap remotes, with an address of 8 bits.
    Nec,
    /// NEC's, with an address of 16 bits.
    NecExtended,
    /// That of Samsung's televisions.
    Samsung,
    /// That of Samsung's disc players.
    SamsungDisc,
    /// Apple's. The address is the number by which the remote is paired.
    Apple,
    /// Philips's RC5, with commands up to 127.
    Rc5,
    /// Philips's RC6, in mode 0.
    Rc6,
}

/// A key of a remote. It prints as `NEC, address 0x00, command 0x45`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Key {
    /// How it was coded.
    pub protocol: Protocol,
    /// The appliance that it is meant for.
    pub address: u16,
    /// Which key it is.
    pub command: u8,
    /// The key is still held. That is sent about nine times a second.
    pub is_repeat: bool,
}

impl fmt::Display for Protocol {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Nec => "NEC",
            Self::NecExtended => "extended NEC",
            Self::Samsung => "Samsung",
            Self::SamsungDisc => "Samsung disc",
            Self::Apple => "Apple",
            Self::Rc5 => "RC5",
            Self::Rc6 => "RC6",
        })
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { protocol, address, command, is_repeat } = self;
        let held = if *is_repeat { ", held" } else { "" };
        write!(formatter, "{protocol}, address {address:#04x}, command {command:#04x}{held}")
    }
}
