//! The files in the card's top folder that boot the board, which processes neither see nor reach.
//!
//! FAT gives a file many names. So one that exists is judged by the name that its entry has.

use super::{has_hidden, list, path_of};
use crate::fs::{self, Drive};
use crate::linux::tree::Place;
use crate::unix::{Errno, Result};
use alloc::string::String;

pub const ROOT: &str = "ROOT.EXT4";
/// Marks a card that the tool discards.
pub const THROWAWAY: &str = "THROWAWAY";

/// Each may be followed by a dot and more, as a draft's name is. The fourth is what a stock U-Boot
/// tries before `boot.scr`, and the last two are the file system's own.
const RESERVED: [&str; 8] = [
    "UIMAGE",
    "BOOT.SCR",
    ROOT,
    "EXTLINUX",
    "UBOOT.ENV",
    THROWAWAY,
    ".PEPITA-RENAME",
    "$PEPITA$.TMP",
];

pub fn is_reserved(name: &[u8]) -> bool {
    let name = str::from_utf8(name).unwrap_or_default().trim_end_matches(' ');
    RESERVED.iter().any(|reserved| {
        let mut letters = name.chars().flat_map(char::to_uppercase);
        reserved.chars().all(|it| letters.next() == Some(it))
            && letters.next().is_none_or(|it| it == '.')
    })
}

/// Whether a listing of the top folder shows the file with this number.
pub fn is_shown(top: &Place, number: u64) -> Result<bool> {
    let mut is_shown = false;
    list(top, 0, &mut |entry| {
        is_shown = entry.number == number && !is_reserved(entry.name);
        entry.number != number
    })?;
    Ok(is_shown)
}

/// The path for a file that is to be made or replaced, unless that is out of reach.
pub fn path_for_new(folder: &Place, name: &[u8]) -> Result<String> {
    let path = path_of(folder, name)?;
    let is_allowed = || match Drive::Card.metadata(&path) {
        _ if is_reserved(name) => Ok(false),
        Ok(old) => is_shown(folder, old.number),
        Err(fs::Error::NOT_FOUND) => Ok(true),
        Err(error) => Err(error.into()),
    };
    if !has_hidden(folder) || is_allowed()? { Ok(path) } else { Err(Errno::EPERM) }
}
