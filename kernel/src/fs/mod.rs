//! Files on the card and on a USB stick, as in `std::fs`.
//!
//! ```no_run
//! use pepita::fs::{self, File};
//!
//! fs::create_dir_all("logs/today")?;
//! let mut log = File::options().append(true).create(true).open("logs/today/événements.txt")?;
//! writeln!(log, "{} started", 42)?;
//! log.sync_all()?;
//! for entry in fs::read_dir("logs/today")? {
//!     pepita::println!("{}", entry?.file_name());
//! }
//! Ok::<(), fs::Error>(())
//! ```
//!
//! A path is a `str` with `/` between its names, and starts at the card's root. Names
//! ignore case. With `[usb]` in `config.toml`, `/usb` is the stick's root. Any thread may call,
//! but no interrupt handler. `docs/guides/files.md` says what survives a power cut.

// A call goes through `service`, which takes its drive's lock, to `volume` and then `sd` or `stick`.
// `keepers` has the threads that sync and heal when no one calls.

mod directory;
#[cfg(any(feature = "files", all(feature = "random", has = "card"), test))]
mod disk;
mod drive;
mod error;
mod file;
#[cfg(feature = "files")]
mod keepers;
#[cfg(feature = "files")]
mod medium;
mod options;
#[cfg(all(feature = "random", has = "card"))]
mod raw;
#[cfg(any(feature = "files", all(feature = "random", has = "card")))]
mod sd;
#[cfg_attr(not(feature = "files"), path = "absent.rs")]
mod service;
#[cfg(any(all(feature = "files", feature = "usb"), test))]
mod stick;
#[cfg(any(feature = "files", test))]
mod volume;

pub use directory::{DirEntry, Metadata, ReadDir, Space};
pub use embedded_io::SeekFrom;
pub use error::{Error, ErrorKind, Result};
pub use file::File;
pub use options::OpenOptions;

pub(crate) use drive::Drive;
pub(crate) use file::{Backlog, Handle, TURN};
pub(crate) use options::{Directories, Opener};
#[cfg(feature = "update")]
pub(crate) use service::has_lost_data;
pub(crate) use service::{after_crash, before_halt, write_at};
#[cfg(all(feature = "files", feature = "usb"))]
pub(crate) use stick::attach as attach_stick;
#[cfg(all(feature = "linux", feature = "files"))]
pub(crate) use volume::Fixed;
#[cfg(all(feature = "random", has = "card"))]
pub(crate) use {disk::SECTOR, raw::with_sectors};
#[cfg(all(feature = "linux", feature = "files", feature = "usb"))]
pub(crate) use {stick::is_plugged as has_stick, volume::ERA};

use alloc::string::String;
use alloc::vec::Vec;

/// How many files and directories can be open at once on the card, and on the stick, in all applications together.
pub const MAX_OPEN: usize = 60;

/// The whole of a file.
pub fn read(path: impl AsRef<str>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The whole of a file, which must be UTF-8.
pub fn read_to_string(path: impl AsRef<str>) -> Result<String> {
    String::from_utf8(read(path)?).map_err(|_| Error::NOT_UTF8)
}

/// Makes `contents` the whole of a file, and syncs it.
///
/// After a power cut, or if the contents do not fit, the file is as it was or is wholly new.
pub fn write(path: impl AsRef<str>, contents: impl AsRef<[u8]>) -> Result<()> {
    let (path, contents) = (path.as_ref(), contents.as_ref());
    if contents.len() <= TURN {
        let (drive, path) = Drive::of(path);
        return drive.replace(path, contents);
    }
    let mut file = OpenOptions::REPLACE.open(path)?;
    file.write_all(contents)?;
    file.sync_all()
}

/// A new file with no name, for reading and writing. A power cut leaves nothing of it.
pub(crate) fn temporary() -> Result<File> {
    OpenOptions { write: true, temporary: true, ..OpenOptions::READ }.open("")
}

/// The length, kind and date of a file or directory.
pub fn metadata(path: impl AsRef<str>) -> Result<Metadata> {
    let (drive, path) = Drive::of(path.as_ref());
    drive.metadata(path)
}

/// Whether a file or directory has this name. Any other failure is an error.
pub fn exists(path: impl AsRef<str>) -> Result<bool> {
    match metadata(path) {
        Err(Error::NOT_FOUND) => Ok(false),
        other => other.map(|_| true),
    }
}

/// The entries of a directory in the card's order, without `.` and `..`.
pub fn read_dir(path: impl AsRef<str>) -> Result<ReadDir> {
    let options = OpenOptions { directories: Directories::Only, ..OpenOptions::READ };
    Ok(ReadDir::new(options.open(path.as_ref())?, path.as_ref()))
}

/// Makes a directory, whose parent must exist.
pub fn create_dir(path: impl AsRef<str>) -> Result<()> {
    let (drive, path) = Drive::of(path.as_ref());
    drive.with(|volume| volume.create_dir(path))
}

/// Makes a directory and its parents, where they are missing.
pub fn create_dir_all(path: impl AsRef<str>) -> Result<()> {
    let path = path.as_ref();
    let ends = path.match_indices('/').map(|(end, _)| end).chain([path.len()]);
    for start in ends.filter(|&end| end > 0).map(|end| &path[..end]) {
        match create_dir(start) {
            Err(Error::EXISTS) if metadata(start)?.is_dir() => {}
            #[cfg(feature = "usb")]
            Err(Error::PROTECTED) if metadata(start).is_ok_and(|it| it.is_dir) => {}
            other => other?,
        }
    }
    Ok(())
}

/// Removes a file. Those who have it open can go on using it, and the last close frees its room.
pub fn remove_file(path: impl AsRef<str>) -> Result<()> {
    let (drive, path) = Drive::of(path.as_ref());
    drive.with(|volume| volume.remove_file(path))
}

/// Removes an empty directory.
pub fn remove_dir(path: impl AsRef<str>) -> Result<()> {
    let (drive, path) = Drive::of(path.as_ref());
    drive.with(|volume| volume.remove_dir(path))
}

/// Renames or moves a file or directory. A file at `to` is removed, as by [`remove_file`].
///
/// Nothing moves between the card and the stick: that is [`ErrorKind::CrossesDevices`].
pub fn rename(from: impl AsRef<str>, to: impl AsRef<str>) -> Result<()> {
    let (drive, [from, to]) = Drive::of_both(from.as_ref(), to.as_ref())?;
    drive.with(|volume| volume.rename(from, to))
}

/// How large the card's file system is, and how much of it is free.
pub fn space() -> Result<Space> {
    Drive::Card.space()
}

/// The same for the one that `path` leads to, such as `/usb`. The path need not exist.
pub fn space_at(path: impl AsRef<str>) -> Result<Space> {
    Drive::of(path.as_ref()).0.space()
}
