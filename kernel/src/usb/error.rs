//! Why a transfer failed, or a device cannot be used.

use crate::drivers::ohci::{Fault, Refusal};

pub type Result<T = ()> = core::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// It was unplugged, and every later call fails so too.
    Gone,
    /// It refused a request, or has halted the endpoint.
    Stall,
    TimedOut,
    /// Three tries had no answer. A real hub's device fails so just before it is `Gone`.
    NoAnswer,
    /// It sent more than was asked for.
    Overrun,
    Garbled,
    /// With the cause, in words that follow "cannot be used: ".
    Unusable(&'static str),
}

impl Error {
    pub const fn message(self) -> &'static str {
        match self {
            Self::Gone => "it was unplugged",
            Self::Stall => "it refuses a request",
            Self::TimedOut => "it takes too long to answer",
            Self::NoAnswer => "it does not answer",
            Self::Overrun => "it sends more than it is asked for",
            Self::Garbled => "its packets are damaged: try another cable",
            Self::Unusable(cause) => cause,
        }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Stall => Self::Stall,
            Fault::NoAnswer => Self::NoAnswer,
            Fault::Overrun => Self::Overrun,
            Fault::Garbled => Self::Garbled,
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Unusable(match refusal {
            Refusal::NoSlot => "its socket has too many devices: try another",
            Refusal::NoBandwidth => "its socket has no bandwidth left: try another",
        })
    }
}
