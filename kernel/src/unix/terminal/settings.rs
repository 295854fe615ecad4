//! A terminal's settings, in Linux's numbers.

use bitflags::bitflags;
use core::time::Duration;

// Each has only the flags that work here. Others read back as off.
bitflags! {
    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub struct Input: u32 {
        const IGNBRK = 0o1;
        const IGNPAR = 0o4;
        const INPCK = 0o20;
        const ISTRIP = 0o40;
        const INLCR = 0o100;
        const IGNCR = 0o200;
        const ICRNL = 0o400;
        const IUTF8 = 0o40000;
    }

    #[derive(Clone, Copy, PartialEq)]
    #[repr(transparent)]
    pub struct Output: u32 {
        const OPOST = 0o1;
        const ONLCR = 0o4;
        const OCRNL = 0o10;
    }

    #[derive(Clone, Copy, PartialEq)]
    #[repr(transparent)]
    pub struct Line: u32 {
        const CBAUD = 0o10017;
        const CSIZE = 0o60;
        const CSTOPB = 0o100;
        const CREAD = 0o200;
        const PARENB = 0o400;
        const PARODD = 0o1000;
        const CLOCAL = 0o4000;
    }

    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub struct Local: u32 {
        const ICANON = 0o2;
        const ECHO = 0o10;
        const ECHOE = 0o20;
        const ECHOK = 0o40;
        const ECHONL = 0o100;
        const ECHOKE = 0o4000;
    }
}

// Places in `Settings::characters`.
pub const VERASE: usize = 2;
pub const VKILL: usize = 3;
pub const VEOF: usize = 4;
pub const VTIME: usize = 5;
pub const VMIN: usize = 6;
pub const VEOL: usize = 11;

pub const DELETE: u8 = 0x7f;
const CONTROL_D: u8 = 0x04;
const CONTROL_U: u8 = 0x15;

/// By the low bits of `CBAUD`: first without its top bit, and then with it.
const RATES: [u32; 32] = [
    0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19_200, 38_400, //
    0, 57_600, 115_200, 230_400, 460_800, 500_000, 576_000, 921_600, 1_000_000, 1_152_000,
    1_500_000, 2_000_000, 2_500_000, 3_000_000, 3_500_000, 4_000_000,
];
const FAST: u32 = 0o10000;

impl Line {
    /// With eight data bits, no parity and one stop bit.
    pub const fn at(baud: u32) -> Self {
        let mut index = 0;
        while RATES[index] != baud {
            index += 1;
        }
        let rate = if index < 16 { index as u32 } else { FAST | (index as u32 % 16) };
        Self::from_bits_retain(rate).union(Self::CSIZE).union(Self::CREAD).union(Self::CLOCAL)
    }

    pub fn baud(self) -> u32 {
        RATES[self.bits() as usize % 16 + if self.bits() & FAST == 0 { 0 } else { 16 }]
    }

    /// As a pseudo-terminal grants it.
    #[cfg(feature = "linux")]
    pub fn without_format(self) -> Self {
        (self - Self::PARENB) | Self::CSIZE | Self::CREAD
    }

    pub fn data_bits(self) -> u8 {
        5 + ((self & Self::CSIZE).bits() >> Self::CSIZE.bits().trailing_zeros()) as u8
    }
}

/// It starts as the `struct termios` of Linux's kernel.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Settings {
    pub input: Input,
    pub output: Output,
    pub line: Line,
    pub local: Local,
    discipline: u8,
    pub characters: [u8; 19],
    /// The rate, if `line` has `BOTHER` for one that is not in the table.
    #[cfg(feature = "linux")]
    pub other_baud: u32,
}

impl Settings {
    /// As a terminal starts on Linux: it edits lines, and echoes.
    pub const fn new(baud: u32) -> Self {
        let mut characters = [0; _];
        (characters[VERASE], characters[VKILL]) = (DELETE, CONTROL_U);
        (characters[VEOF], characters[VMIN]) = (CONTROL_D, 1);
        Self {
            input: Input::ICRNL.union(Input::IUTF8),
            output: Output::OPOST.union(Output::ONLCR),
            line: Line::at(baud),
            local: Local::all().difference(Local::ECHONL),
            discipline: 0,
            characters,
            #[cfg(feature = "linux")]
            other_baud: 0,
        }
    }

    pub fn baud(&self) -> u32 {
        #[cfg(feature = "linux")]
        if (self.line & Line::CBAUD).bits() == FAST {
            return self.other_baud;
        }
        self.line.baud()
    }

    /// Whether the two send bytes in different ways.
    pub fn has_other_line(&self, other: &Self) -> bool {
        self.line != other.line || cfg!(feature = "linux") && self.baud() != other.baud()
    }

    /// The longest that sending so many takes.
    pub fn time_for(&self, bytes: usize) -> Duration {
        /// With a start bit, a parity bit and two stop bits.
        const MOST_BITS: u64 = 12;
        Duration::from_secs(MOST_BITS * bytes as u64) / self.baud()
    }

    /// Without what is not offered. There are no modem lines, so the rate 0 cannot hang up, and
    /// leaves the rate of `old`.
    pub fn as_granted(self, old: &Self) -> Self {
        let kept = if self.line.intersects(Line::CBAUD) { Line::empty() } else { Line::CBAUD };
        Self {
            input: self.input & Input::all(),
            output: self.output & Output::all(),
            line: self.line & Line::all() | old.line & kept | Line::CREAD | Line::CLOCAL,
            local: self.local & Local::all(),
            discipline: 0,
            #[cfg(feature = "linux")]
            other_baud: if self.other_baud == 0 { old.baud() } else { self.other_baud },
            ..self
        }
    }

    #[cfg(feature = "usb")]
    pub const fn with(self, flags: Line) -> Self {
        Self { line: self.line.union(flags), ..self }
    }

    pub fn edits_lines(&self) -> bool {
        self.local.contains(Local::ICANON)
    }

    /// Whether `byte` is the special character at `place`. Zero turns one off.
    pub fn is(&self, place: usize, byte: u8) -> bool {
        byte != 0 && self.characters[place] == byte
    }

    /// What goes on the wire for `byte`.
    pub fn outgoing(&self, byte: u8) -> impl Iterator<Item = u8> + use<> {
        let does = |flag| self.output.contains(Output::OPOST | flag);
        let before = (byte == b'\n' && does(Output::ONLCR)).then_some(b'\r');
        before.into_iter().chain([if byte == b'\r' && does(Output::OCRNL) { b'\n' } else { byte }])
    }
}
