//! Reading a folder of a drive, which is opened anew for each call so that it keeps no handle.

use super::{drive_of, kind_of, opener, path_of};
use crate::fs::{self, Directories, OpenOptions, SeekFrom};
use crate::linux::tree::Place;
use crate::linux::tree::node::{Listed, Lister};
use crate::unix::Result;

/// For a moment only, under the lock of `known`.
pub fn open_folder(place: &Place) -> Result<fs::File> {
    let options = OpenOptions { directories: Directories::Only, ..OpenOptions::READ };
    let path = path_of(place, b"")?;
    Ok(fs::File(drive_of(place).with(|volume| volume.open(&path, &options, opener()))?))
}

/// With the files that boot the board, and with whole numbers.
pub fn list(folder: &Place, from: u64, each: Lister) -> Result {
    let folder = open_folder(folder)?;
    let seek = |to| folder.0.drive.with(|volume| volume.seek(folder.0, to));
    seek(SeekFrom::Start(from))?;
    while let Some((name, metadata)) = folder.0.drive.with(|volume| volume.next_entry(folder.0))? {
        let (name, next) = (name.as_bytes(), seek(SeekFrom::Current(0))?);
        if !each(Listed { name, number: metadata.number, kind: kind_of(&metadata), next }) {
            break;
        }
    }
    Ok(())
}
