//! The offsets and bits of the I2C controller's registers.

pub const DATA: u32 = 0x08;
pub const CONTROL: u32 = 0x0C;
pub const STATUS: u32 = 0x10;
pub const CLOCK: u32 = 0x14;
pub const RESET: u32 = 0x18;
pub const ENHANCED: u32 = 0x1C;
pub const LINES: u32 = 0x20;

pub const INTERRUPTS: u8 = 1 << 7;
pub const ENABLE: u8 = 1 << 6;
pub const START: u8 = 1 << 5;
pub const STOP: u8 = 1 << 4;
pub const FLAG: u8 = 1 << 3;
pub const ACK: u8 = 1 << 2;

pub const STARTED: u8 = 0x08;
pub const RESTARTED: u8 = 0x10;
pub const WRITE_ACK: u8 = 0x18;
pub const WRITE_NAK: u8 = 0x20;
pub const SENT_ACK: u8 = 0x28;
pub const SENT_NAK: u8 = 0x30;
pub const LOST: u8 = 0x38;
pub const READ_ACK: u8 = 0x40;
pub const READ_NAK: u8 = 0x48;
pub const RECEIVED_ACK: u8 = 0x50;
pub const RECEIVED_NAK: u8 = 0x58;
pub const IDLE: u8 = 0xF8;

/// In LINES, two bits a line: take it over, and its level.
pub const LINES_RELEASED: u8 = 0b1010;
pub const FORCED_LOW: u8 = 0b01;
