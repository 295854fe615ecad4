//! The commands and registers of a card, from the SD Physical Layer Specification.

use crate::drivers::mmc::{Command, Response};

const fn command(index: u8, response: Response) -> Command {
    Command { index, response }
}

pub const GO_IDLE: Command = command(0, Response::None);
pub const SEND_IDENTITY: Command = command(2, Response::Long);
pub const CHOOSE_ADDRESS: Command = command(3, Response::Short);
pub const SWITCH: Command = command(6, Response::Short);
pub const SELECT: Command = command(7, Response::Short);
pub const CHECK_VOLTAGE: Command = command(8, Response::Short);
pub const SEND_SPECIFICS: Command = command(9, Response::Long);
pub const STOP: Command = command(12, Response::ShortAfterStopping);
pub const SEND_STATUS: Command = command(13, Response::Short);
pub const SET_BLOCK_LENGTH: Command = command(16, Response::Short);
pub const READ_BLOCK: Command = command(17, Response::Short);
pub const READ_BLOCKS: Command = command(18, Response::Short);
pub const WRITE_BLOCK: Command = command(24, Response::Short);
pub const WRITE_BLOCKS: Command = command(25, Response::Short);
pub const NEXT_IS_SPECIAL: Command = command(55, Response::Short);
// These two are special.
pub const SET_WIDTH: Command = command(6, Response::Short);
pub const POWER_UP: Command = command(41, Response::ShortWithoutCrc);

pub const AT_3V3_WITH_PATTERN: u32 = 0x1aa;
pub const FOUR_WIRES: u32 = 2;
pub const ADDRESS: u32 = 0xffff_0000;

// The argument of `SWITCH` has a speed in its low four bits, and ones leave all else as it is.
pub const ASK_FOR_SPEED: u32 = 0x00ff_fff0;
pub const SET_SPEED: u32 = 1 << 31 | ASK_FOR_SPEED;
pub const DEFAULT_SPEED: u32 = 0;
pub const HIGH_SPEED: u32 = 1;
/// Of the data that answers it.
pub const SWITCH_STATUS_SIZE: usize = 64;

// The operating conditions.
pub const AROUND_3V3: u32 = 0b11 << 20;
pub const HIGH_CAPACITY: u32 = 1 << 30;
pub const POWERED_UP: u32 = 1 << 31;

/// In a status: a bad address or length, write protection, a locked card, and its own
/// faults. Not "out of range", which a card may say after reading its last block.
pub const ERRORS: u32 = 0b11 << 29 | 0b11 << 25 | 0b111 << 19;

pub fn is_ready(status: u32) -> bool {
    const READY_FOR_DATA: u32 = 1 << 8;
    const STATE: u32 = 0xf << 9;
    const TRANSFER_STATE: u32 = 4 << 9;
    status & (READY_FOR_DATA | STATE) == READY_FOR_DATA | TRANSFER_STATE
}

/// Whether the card-specific data list the class of commands that has `SWITCH`.
pub fn can_switch(specifics: u128) -> bool {
    const CLASSES: u32 = 84;
    specifics >> (CLASSES + 10) & 1 == 1
}

/// The speed that the card has taken, or would. It is 15 if it lacks the one that was named.
pub fn granted_speed(switch_status: &[u8]) -> u32 {
    (switch_status[16] & 0xf).into()
}

/// The capacity that the card-specific data give.
pub fn sectors(specifics: u128) -> Option<u32> {
    let field = |lowest: u32, bits: u32| (specifics >> lowest) as u64 & ((1 << bits) - 1);
    let bytes = match field(126, 2) {
        0 => {
            let (size, multiplier, block_length) = (field(62, 12), field(47, 3), field(80, 4));
            (size + 1) << (multiplier + 2 + block_length)
        }
        1 => (field(48, 22) + 1) * 512 * 1024,
        _ => return None,
    };
    Some(u32::try_from(bytes / 512).unwrap_or(u32::MAX))
}
