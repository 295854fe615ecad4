//! The offsets and bits of the SPI controller's registers.

pub const GLOBAL: u32 = 0x04;
pub const TRANSFER: u32 = 0x08;
pub const INTERRUPTS: u32 = 0x10;
pub const STATUS: u32 = 0x14;
pub const FIFO_CONTROL: u32 = 0x18;
pub const FIFO_STATUS: u32 = 0x1C;
pub const CLOCK: u32 = 0x24;
pub const TOTAL_COUNT: u32 = 0x30;
pub const TX_COUNT: u32 = 0x34;
pub const SINGLE_COUNT: u32 = 0x38;
pub const TX_DATA: u32 = 0x200;
pub const RX_DATA: u32 = 0x300;

pub const ENABLE: u32 = 1 << 0;
pub const MASTER: u32 = 1 << 1;
pub const PAUSE_WHEN_FULL: u32 = 1 << 7;
pub const RESET: u32 = 1 << 31;

pub const MODE: u32 = 0b11;
pub const CLOCK_RESTS_HIGH: u32 = 1 << 1;
pub const SELECT_ACTIVE_LOW: u32 = 1 << 2;
pub const SELECT_NUMBER: u32 = 0b11 << 4;
pub const SELECT_MANUAL: u32 = 1 << 6;
pub const SELECT_LEVEL: u32 = 1 << 7;
pub const DISCARD: u32 = 1 << 8;
pub const DUMMY_ONES: u32 = 1 << 9;
pub const LOW_BIT_FIRST: u32 = 1 << 12;
pub const START: u32 = 1 << 31;

pub const RX_READY: u32 = 1 << 0;
pub const RX_EMPTY: u32 = 1 << 1;
pub const RX_FULL: u32 = 1 << 2;
pub const TX_READY: u32 = 1 << 4;
pub const TX_EMPTY: u32 = 1 << 5;
pub const TX_FULL: u32 = 1 << 6;
pub const RX_OVERFLOW: u32 = 1 << 8;
pub const RX_UNDERFLOW: u32 = 1 << 9;
pub const TX_OVERFLOW: u32 = 1 << 10;
pub const COMPLETE: u32 = 1 << 12;

pub const CLEAR_RX: u32 = 1 << 15;
pub const CLEAR_TX: u32 = 1 << 31;
pub const LINEAR_DIVIDER: u32 = 1 << 12;
pub const COUNT: u32 = 0xFF_FFFF;
pub const FIFO_DEPTH: usize = 64;
