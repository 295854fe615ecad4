//! Why an update was refused.

use crate::fs;

/// What a program can tell refusals apart by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The image has no `[update]`, or was not started from a card with slots.
    Unsupported,
    /// Another update is being installed, or is on trial.
    Busy,
    /// It is no update, or not the one that was signed.
    InvalidData,
    /// The board's key did not sign it.
    WrongKey,
    /// It is for another kind of board.
    WrongBoard,
    /// The board has had it, or a later one.
    NotNewer,
    /// Its source ended early, or failed.
    CutOff,
    /// The card has no room.
    StorageFull,
    /// The card failed in another way.
    Storage,
    /// The heap has no room, or no thread slot is free.
    OutOfMemory,
}

/// The result of a call on updates.
pub type Result<T = ()> = core::result::Result<T, Error>;

crate::error::errors! {
    NOT_ENABLED Unsupported "the image takes no updates: add [update] to config.toml"
    NO_SLOTS Unsupported
        "the image was not started from a card with slots: write the card with flash-sd; in the emulator, give --sd"
    BUSY Busy "another update is being installed"
    ON_TRIAL Busy "the last update is still on trial"
    NO_UPDATE InvalidData "it is no Pepita update: `cargo xtask update` makes them"
    ALTERED InvalidData "it was damaged on its way: its contents are not those that were signed"
    WRONG_KEY WrongKey "wrong key: its signature is not from the key that the board's image was built with"
    WRONG_BOARD WrongBoard "it was built for another board"
    NOT_NEWER NotNewer "it is not newer than the last one that the board had: sign it again"
    REPLAYED NotNewer "it was signed for another transfer, and cannot be played again"
    CUT_OFF CutOff "the transfer was cut off"
    FULL StorageFull "the card is full: remove some files"
    NOT_KEPT Storage "the card did not keep what was written: it is worn out or counterfeit"
    NO_SEED Storage "the card has no random seed, or cannot renew it: write it with flash-sd"
    NO_MEMORY OutOfMemory "no memory or no thread is free to check the update"
}

impl From<fs::Error> for Error {
    fn from(error: fs::Error) -> Self {
        match error.kind() {
            fs::ErrorKind::StorageFull => Self::FULL,
            _ => Self { kind: ErrorKind::Storage, message: error.message() },
        }
    }
}
