//! Puts files on a card image that a PC has laid out, which may have any kind of FAT.

use super::bytes::le32;
use super::{Contents, Medium, SECTOR};
use crate::host::{Project, Scratch, files, process};
use crate::setup::{self, MTOOLS};
use anyhow::{Context, Result};
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

/// Copies those files of `contents` that differ to the image at `path`, which is open as `medium`.
pub fn update(
    project: &Project,
    path: &Path,
    medium: &dyn Medium,
    contents: &Contents,
) -> Result<()> {
    let start = start_of_fat(medium)?.context(
        "it has no FAT file system\n  = help: name a file that does not exist, and it is made",
    )?;
    setup::tools(project, &[&MTOOLS])?;
    let scratch = Scratch::temporary()?;
    symlink(path.canonicalize()?, scratch.dir.join("card"))?;
    // The lock that mtools would take is the one that we hold.
    let drive = format!("drive z: file=\"card\" offset={start} nolock\nmtools_skip_check=1\n");
    files::update(&scratch.dir.join("settings"), drive)?;
    let mtools = |arguments: &[&str]| {
        let mut mtools = Command::new("mtools");
        mtools.current_dir(&scratch.dir).env("MTOOLSRC", "settings");
        process::run(mtools.arg("-c").args(arguments))
    };
    for (name, bytes) in &contents.files {
        let (on_card, draft) = (format!("z:{name}"), format!("z:{name}.new"));
        // It may well be missing.
        let _ = mtools(&["mcopy", &on_card, name]);
        if files::update(&scratch.dir.join(name), bytes)? {
            // The old one stays until the new one is whole.
            let needs = || format!("{name} needs {} KiB free", bytes.len().div_ceil(1024));
            mtools(&["mcopy", "-Do", name, &draft]).with_context(needs)?;
            mtools(&["mren", "-Do", &draft, &on_card])?;
        }
    }
    Ok(())
}

/// The image's own start, or that of its first partition with FAT.
fn start_of_fat(medium: &dyn Medium) -> Result<Option<u64>> {
    const FIRST_SECTORS: [usize; 4] = [454, 470, 486, 502];
    /// Where FAT12 and FAT16 name themselves, and where FAT32 does.
    const KINDS: [usize; 2] = [54, 82];
    let table = medium.read(0, SECTOR)?;
    let partitions = FIRST_SECTORS.map(|at| u64::from(le32(&table, at)) * SECTOR as u64);
    let is_fat = |boot: Vec<u8>| KINDS.iter().any(|&at| boot[at..].starts_with(b"FAT"));
    Ok([0].into_iter().chain(partitions).find(|&at| medium.read(at, SECTOR).is_ok_and(is_fat)))
}
