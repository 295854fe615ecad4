//! Puts an image file in the emulated board's slot.

use super::{Contents, Found, SECTOR};
use crate::board::Board;
use crate::emulator::sd_drive;
use crate::files::{self, Scratch};
use crate::flash;
use anyhow::{Context, Result, bail, ensure};
use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

const GIB: u64 = 1 << 30;
const SMALLEST: u64 = 1 << 20;

/// Keep it while the emulator runs.
pub struct Inserted {
    pub qemu_args: [OsString; 2],
    _padding: Option<Scratch>,
}

/// Fails for what `--card` cannot take. It changes nothing, and so can precede the build.
pub fn check(board: &Board, path: &Path) -> Result<()> {
    ensure!(
        board.devices.contains(&"card"),
        "Pepita has no files on {}\n  = help: leave out --card, or choose another --board",
        board.name
    );
    let check = || {
        if is_missing(path) {
            return flash::Target::of(path).map(drop);
        }
        let metadata = fs::metadata(path)?;
        ensure!(metadata.is_file(), "it is no file\n  = help: name an image, such as card.img");
        ensure!(
            metadata.len().is_multiple_of(SECTOR as u64),
            "it is no card image, as its size is no multiple of {SECTOR}\n  \
             = help: name a file that does not exist, and it is made"
        );
        File::options().write(true).open(path).context("it cannot be written").map(drop)
    };
    check().with_context(|| format!("cannot use {} as the card", path.display()))
}

fn is_missing(path: &Path) -> bool {
    fs::metadata(path).map_or(true, |metadata| metadata.is_file() && metadata.len() == 0)
}

/// Makes the card, or updates it, so that it has `contents`.
pub fn bootable(path: &Path, contents: &Contents) -> Result<PathBuf> {
    if is_missing(path) {
        super::create_image(path, contents)?;
        return Ok(path.into());
    }
    let mut file = File::options().read(true).write(true).open(path)?;
    match super::inspect(&file)? {
        Found::Ours(card) => card.update(&mut file, contents).map(|()| path.into()),
        _ => bail!(
            "cannot boot from {}: it is no sound Pepita card\n  = help: leave out --sd",
            path.display()
        ),
    }
}

/// Makes the card if it is missing.
pub fn insert(path: &Path) -> Result<Inserted> {
    if is_missing(path) {
        super::create_image(path, &Contents::default())?;
    }
    let size = fs::metadata(path)?.len();
    if size == size_for_qemu(size) {
        return Ok(Inserted { qemu_args: ["-drive".into(), sd_drive(path)], _padding: None });
    }
    let scratch = Scratch::temporary()?;
    let mut drive = sd_drive(&pad(path, size, &scratch.dir)?);
    drive.push(",format=vmdk");
    Ok(Inserted { qemu_args: ["-drive".into(), drive], _padding: Some(scratch) })
}

/// QEMU takes only a power of two, and before version 8 makes 1 GiB of a card of 2.
fn size_for_qemu(size: u64) -> u64 {
    match size.next_power_of_two().max(SMALLEST) {
        size if size == 2 * GIB => 4 * GIB,
        size => size,
    }
}

/// Describes a disk that is the image and then zeros, so that the image keeps its size.
fn pad(image: &Path, size: u64, dir: &Path) -> Result<PathBuf> {
    let rest = size_for_qemu(size) - size;
    symlink(image.canonicalize()?, dir.join("image"))?;
    File::create(dir.join("rest"))?.set_len(rest)?;
    let [size, rest] = [size, rest].map(|bytes| bytes / SECTOR as u64);
    let description = format!(
        "# Disk DescriptorFile\nversion=1\nCID=10000000\nparentCID=ffffffff\n\
         createType=\"twoGbMaxExtentFlat\"\nRW {size} FLAT \"image\" 0\nRW {rest} FLAT \"rest\" 0\n"
    );
    let path = dir.join("card.vmdk");
    files::update(&path, description)?;
    Ok(path)
}
