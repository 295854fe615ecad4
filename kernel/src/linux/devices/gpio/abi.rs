//! The structures of `<linux/gpio.h>`, in its second version.

use crate::linux::arguments::plain;
use crate::unix::{Errno, Result};

pub const MOST_LINES: usize = 64;
const MOST_ATTRIBUTES: usize = 10;

bitflags::bitflags! {
    #[derive(Clone, Copy, Default, PartialEq)]
    pub struct LineFlags: u64 {
        const USED = 1;
        const ACTIVE_LOW = 1 << 1;
        const INPUT = 1 << 2;
        const OUTPUT = 1 << 3;
        const RISING = 1 << 4;
        const FALLING = 1 << 5;
        const OPEN_DRAIN = 1 << 6;
        const OPEN_SOURCE = 1 << 7;
        const PULL_UP = 1 << 8;
        const PULL_DOWN = 1 << 9;
        const NO_PULL = 1 << 10;
        const STAMPS_DATE = 1 << 11;
        const STAMPS_IN_HARDWARE = 1 << 12;

        const DIRECTIONS = Self::INPUT.bits() | Self::OUTPUT.bits();
        const EDGES = Self::RISING.bits() | Self::FALLING.bits();
        const DRIVES = Self::OPEN_DRAIN.bits() | Self::OPEN_SOURCE.bits();
        const PULLS = Self::PULL_UP.bits() | Self::PULL_DOWN.bits() | Self::NO_PULL.bits();
    }
}

/// The kinds of [`Attribute`].
pub const FLAGS: u32 = 1;
pub const OUTPUT_VALUES: u32 = 2;
pub const DEBOUNCE_US: u32 = 3;

/// The kinds of [`Event`].
pub const ROSE: u32 = 1;
pub const FELL: u32 = 2;

pub type Name = [u8; 32];

/// As much of `text` as fits before a NUL.
pub fn name(text: impl IntoIterator<Item = u8>) -> Name {
    let mut name = Name::default();
    let [room @ .., _] = &mut name;
    let bytes = text.into_iter().take_while(|&byte| byte != 0);
    room.iter_mut().zip(bytes).for_each(|(place, byte)| *place = byte);
    name
}

/// It is kept for later versions.
pub fn check_padding(words: &[u32]) -> Result {
    if words.iter().all(|&word| word == 0) { Ok(()) } else { Err(Errno::EINVAL) }
}

#[repr(C)]
pub struct ChipInfo {
    pub name: Name,
    pub label: Name,
    pub lines: u32,
}

/// A bit for each line of a request.
#[repr(C)]
pub struct Values {
    pub bits: u64,
    pub mask: u64,
}

#[repr(C)]
pub struct Attribute {
    pub kind: u32,
    pub padding: u32,
    pub value: u64,
}

#[repr(C)]
pub struct Override {
    pub attribute: Attribute,
    pub mask: u64,
}

#[repr(C)]
pub struct Config {
    pub flags: u64,
    pub count: u32,
    pub padding: [u32; 5],
    pub overrides: [Override; MOST_ATTRIBUTES],
}

#[repr(C)]
pub struct LineRequest {
    pub offsets: [u32; MOST_LINES],
    pub consumer: Name,
    pub config: Config,
    pub count: u32,
    pub queue_length: u32,
    pub padding: [u32; 5],
    pub descriptor: i32,
}

#[repr(C)]
pub struct LineInfo {
    pub name: Name,
    pub consumer: Name,
    pub offset: u32,
    pub count: u32,
    pub flags: u64,
    pub attributes: [Attribute; MOST_ATTRIBUTES],
    pub padding: [u32; 4],
}

#[repr(C)]
pub struct Event {
    pub time: u64,
    pub kind: u32,
    pub offset: u32,
    /// Each counts from 1, so a gap shows a loss.
    pub in_request: u32,
    pub in_line: u32,
    pub padding: [u32; 6],
}

plain! {
    ChipInfo { name, label, lines }
    Values { bits, mask }
    Attribute { kind, padding, value }
    Override { attribute, mask }
    Config { flags, count, padding, overrides }
    LineRequest { offsets, consumer, config, count, queue_length, padding, descriptor }
    LineInfo { name, consumer, offset, count, flags, attributes, padding }
    Event { time, kind, offset, in_request, in_line, padding }
}
