//! The file on the card that has the root's image.

use super::opener;
use crate::fs::{self, Drive, ErrorKind, Fixed};
use crate::linux::tree::ext4::{Fault, Medium, Result};
use crate::threads::sync::Mutex;

pub const HOW_TO_GET_A_ROOT: &str =
    "start the board with a card that `cargo xtask flash-sd` has written";

pub struct RootFile(Mutex<Fixed>);

pub fn root_file() -> Result<RootFile> {
    open().map_err(fault)
}

fn open() -> fs::Result<RootFile> {
    #[cfg(feature = "update")]
    let name = crate::update::running_root()?;
    #[cfg(not(feature = "update"))]
    let name = super::hidden::ROOT;
    Ok(RootFile(Mutex::new(Drive::Card.with(|volume| volume.open_fixed(name, opener()))?)))
}

impl Drop for RootFile {
    fn drop(&mut self) {
        let _ = Drive::Card.with(|volume| volume.close(self.0.get_mut().handle));
    }
}

fn fault(error: fs::Error) -> Fault {
    Fault(match error.kind() {
        ErrorKind::NoCard => "is on the card, and the slot is empty",
        ErrorKind::NotFound | ErrorKind::IsADirectory => "is not on the card",
        ErrorKind::UnsupportedFormat => "is not on the card, which has no FAT or exFAT file system",
        ErrorKind::ResourceBusy => "is being written by a linked program",
        ErrorKind::TooManyOpenFiles => "cannot be opened, since too many files are",
        ErrorKind::OutOfMemory => "cannot be opened, since the heap is full",
        ErrorKind::CardFailed => "is on a card that failed or was taken out",
        _ => "is on a damaged file system",
    })
}

impl RootFile {
    /// A card that has failed may work again, but another may have taken its place.
    fn read_once(&self, at: u64, buffer: &mut [u8]) -> fs::Result<()> {
        let mut file = self.0.lock();
        let outcome = Drive::Card.with(|volume| volume.read_fixed(&file, at, buffer));
        if outcome == Err(fs::Error::CARD_FAILED)
            && let Ok(mut again) = open()
            && again.0.get_mut().lies_as(&file)
        {
            core::mem::swap(&mut *file, again.0.get_mut());
            return Drive::Card.with(|volume| volume.read_fixed(&file, at, buffer));
        }
        outcome
    }
}

impl Medium for RootFile {
    fn length(&self) -> u64 {
        self.0.lock().length
    }

    fn read(&self, at: u64, buffer: &mut [u8]) -> Result {
        let mut turns = (at..).step_by(fs::TURN).zip(buffer.chunks_mut(fs::TURN));
        turns.try_for_each(|(at, part)| self.read_once(at, part)).map_err(fault)
    }
}
