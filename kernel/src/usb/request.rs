//! What a control transfer asks for.

use super::Direction;

#[derive(Clone, Copy)]
pub enum Recipient {
    Device = 0,
    Interface = 1,
    Endpoint = 2,
    /// A hub's port.
    Other = 3,
}

/// The call that sends it adds the direction and the length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    kind: u8,
    pub code: u8,
    pub value: u16,
    pub index: u16,
}

pub const GET_STATUS: u8 = 0;
pub const CLEAR_FEATURE: u8 = 1;
pub const SET_FEATURE: u8 = 3;
pub const SET_ADDRESS: u8 = 5;
pub const GET_DESCRIPTOR: u8 = 6;
pub const SET_CONFIGURATION: u8 = 9;

const CLASS: u8 = 1 << 5;
const VENDOR: u8 = 2 << 5;

impl Request {
    pub const fn standard(to: Recipient, code: u8, value: u16, index: u16) -> Self {
        Self { kind: to as u8, code, value, index }
    }

    pub const fn class(to: Recipient, code: u8, value: u16, index: u16) -> Self {
        Self { kind: CLASS | to as u8, code, value, index }
    }

    pub const fn vendor(to: Recipient, code: u8, value: u16, index: u16) -> Self {
        Self { kind: VENDOR | to as u8, code, value, index }
    }

    /// For descriptor `number` of a `kind`. `index` is a language, or an interface.
    pub const fn descriptor(to: Recipient, kind: u8, number: u8, index: u16) -> Self {
        Self::standard(to, GET_DESCRIPTOR, u16::from_be_bytes([kind, number]), index)
    }

    pub(super) fn packet(self, direction: Direction, length: u16) -> [u8; 8] {
        let [[a, b], [c, d], [e, f]] = [self.value, self.index, length].map(u16::to_le_bytes);
        [direction as u8 | self.kind, self.code, a, b, c, d, e, f]
    }
}
