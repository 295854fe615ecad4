//! The file on the card that has the root's image.

use super::{hidden, opener};
use crate::fs::{self, ErrorKind, Fixed};
use crate::linux::tree::ext4::{Fault, Medium, Result};

pub const HOW_TO_GET_A_ROOT: &str =
    "start the board with a card that `cargo xtask flash-sd` has written";

pub struct RootFile(Fixed);

pub fn root_file() -> Result<RootFile> {
    fs::with(|volume| volume.open_fixed(hidden::ROOT, opener())).map(RootFile).map_err(fault)
}

fn fault(error: fs::Error) -> Fault {
    Fault(match error.kind() {
        ErrorKind::NoCard => "is on the card, and the slot is empty",
        ErrorKind::NotFound | ErrorKind::IsADirectory => "is not on the card",
        ErrorKind::UnsupportedFormat => "is not on the card, which has no FAT file system",
        ErrorKind::ResourceBusy => "is being written by a linked program",
        ErrorKind::TooManyOpenFiles => "cannot be opened, since too many files are",
        ErrorKind::OutOfMemory => "cannot be opened, since the heap is full",
        ErrorKind::CardFailed => "is on a card that failed or was taken out",
        _ => "is on a damaged file system",
    })
}

impl Medium for RootFile {
    fn length(&self) -> u64 {
        self.0.length
    }

    fn read(&self, at: u64, buffer: &mut [u8]) -> Result {
        let mut turns = (at..).step_by(fs::TURN).zip(buffer.chunks_mut(fs::TURN));
        turns
            .try_for_each(|(at, part)| fs::with(|it| it.read_fixed(&self.0, at, part)))
            .map_err(fault)
    }
}
