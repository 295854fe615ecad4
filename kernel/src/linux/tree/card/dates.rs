//! Keeping an edit from passing for no change, while the board does not know the date.
//!
//! The clock then starts at the same moment at each boot. Python and `rsync` take a file whose
//! date and length are as before for unchanged, so new contents of the old length get a later date.

use crate::fs::{Drive, Handle, Metadata, Result};
use crate::system::SystemTime;

/// FAT's, in seconds.
const STEP: u64 = 2;

/// What a file is like before it is changed, if that will matter.
pub fn before(look: impl FnOnce() -> Result<Metadata>) -> Option<Metadata> {
    if SystemTime::is_set() { None } else { look().ok() }
}

/// For a file that is about to be closed.
pub fn after_edit(handle: Handle, old: &Metadata) -> Result<()> {
    handle.drive.with(|volume| match volume.metadata_of(handle)? {
        new if new.length == old.length && new.modified <= old.modified && !new.is_removed => {
            volume.set_modified_of(handle, old.modified + STEP)
        }
        _ => Ok(()),
    })
}

/// A file that is moved keeps an earlier date, which may be a backup's.
pub fn after_replacement(drive: Drive, path: &str, old: &Metadata) -> Result<()> {
    drive.with(|volume| match volume.metadata(path)? {
        new if new.length == old.length && new.modified == old.modified && !new.is_dir => {
            volume.set_modified(path, old.modified + STEP)
        }
        _ => Ok(()),
    })
}
