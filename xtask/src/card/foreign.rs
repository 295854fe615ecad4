//! Puts files on a card image that a PC has laid out, which may have exFAT or any kind of FAT.

use super::exfat::{self, Exfat};
use super::{Contents, Medium, SECTOR, table};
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
    medium: &mut dyn Medium,
    contents: &Contents,
) -> Result<()> {
    // The kernel uses the first of either.
    let (start, exfat) = (start_of_fat(medium), exfat::start(medium));
    if let Some(exfat) = exfat.filter(|&exfat| start.is_none_or(|fat| exfat < fat)) {
        return update_exfat(Exfat::open(medium, exfat)?, contents);
    }
    let start = start.context(
        "it has no FAT or exFAT file system\n  = help: name a file that does not exist, and it is made",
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

fn update_exfat(mut exfat: Exfat, contents: &Contents) -> Result<()> {
    for (name, bytes) in &contents.files {
        if exfat.file(name)?.as_ref() != Some(bytes) {
            exfat.put(name, bytes, bytes.len() as u64)?;
        }
    }
    Ok(())
}

/// The image's own start, or that of its first partition with FAT.
fn start_of_fat(medium: &dyn Medium) -> Option<u64> {
    /// Where FAT12 and FAT16 name themselves, and where FAT32 does.
    const KINDS: [usize; 2] = [54, 82];
    let is_fat = |boot: Vec<u8>| KINDS.iter().any(|&at| boot[at..].starts_with(b"FAT"));
    table::starts(medium).into_iter().find(|&at| medium.read(at, SECTOR).is_ok_and(is_fat))
}
