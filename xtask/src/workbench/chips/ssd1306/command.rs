//! The SSD1306's commands, by their first byte.

pub const COLUMN_LOW: u8 = 0x00;
pub const COLUMN_HIGH: u8 = 0x10;
pub const ADDRESSING: u8 = 0x20;
pub const COLUMN_WINDOW: u8 = 0x21;
pub const PAGE_WINDOW: u8 = 0x22;
pub const FADE: u8 = 0x23;
pub const SCROLL_RIGHT: u8 = 0x26;
pub const SCROLL_LEFT: u8 = 0x27;
pub const SCROLL_UP_RIGHT: u8 = 0x29;
pub const SCROLL_UP_LEFT: u8 = 0x2A;
pub const SCROLL_STOP: u8 = 0x2E;
pub const SCROLL_START: u8 = 0x2F;
pub const FIRST_START_LINE: u8 = 0x40;
pub const LAST_START_LINE: u8 = 0x7F;
pub const CONTRAST: u8 = 0x81;
pub const CHARGE_PUMP: u8 = 0x8D;
pub const COLUMNS_FORWARD: u8 = 0xA0;
pub const COLUMNS_REMAPPED: u8 = 0xA1;
pub const SCROLL_AREA: u8 = 0xA3;
pub const SHOW_MEMORY: u8 = 0xA4;
pub const LIGHT_ALL: u8 = 0xA5;
pub const NORMAL: u8 = 0xA6;
pub const INVERTED: u8 = 0xA7;
pub const MULTIPLEX: u8 = 0xA8;
pub const REFERENCE_CURRENT: u8 = 0xAD;
pub const OFF: u8 = 0xAE;
pub const ON: u8 = 0xAF;
pub const FIRST_PAGE: u8 = 0xB0;
pub const LAST_PAGE: u8 = 0xB7;
pub const SCAN_FORWARD: u8 = 0xC0;
pub const SCAN_REMAPPED: u8 = 0xC8;
pub const OFFSET: u8 = 0xD3;
pub const CLOCK: u8 = 0xD5;
pub const ZOOM: u8 = 0xD6;
pub const PRECHARGE: u8 = 0xD9;
pub const COMMON_PINS: u8 = 0xDA;
pub const DESELECT_LEVEL: u8 = 0xDB;
pub const NOTHING: u8 = 0xE3;

// Bits of their arguments.
pub const FADE_ON: u8 = 1 << 5;
pub const PUMP_ON: u8 = 1 << 2;
pub const ZOOM_ON: u8 = 1 << 0;
pub const PINS_ALTERNATE: u8 = 1 << 4;
pub const PINS_SWAP_SIDES: u8 = 1 << 5;

pub fn argument_count(command: u8) -> usize {
    match command {
        SCROLL_RIGHT | SCROLL_LEFT => 6,
        SCROLL_UP_RIGHT | SCROLL_UP_LEFT => 5,
        COLUMN_WINDOW | PAGE_WINDOW | SCROLL_AREA => 2,
        ADDRESSING | FADE | CONTRAST | CHARGE_PUMP | MULTIPLEX | REFERENCE_CURRENT | OFFSET
        | CLOCK | ZOOM | PRECHARGE | COMMON_PINS | DESELECT_LEVEL => 1,
        _ => 0,
    }
}
