//! What the path on the command line stands for.

use crate::card::{self, Found, Medium, SMALLEST};
use crate::host::{disk, files};
use anyhow::{Context, Result, bail, ensure};
use std::fs::{self, File, Metadata};
use std::io::{BufRead, BufReader, ErrorKind};
use std::os::unix::fs::FileTypeExt;
use std::path::{self, Path, PathBuf};

pub const ONLY_LINUX: &str = "only on Linux are disks written directly\n  = help: name a file, \
    such as card.img, and write that to the card with Etcher or Raspberry Pi Imager";

#[derive(Debug, PartialEq)]
pub enum Target {
    /// Missing or empty. Links are resolved.
    NewFile(PathBuf),
    /// A card image, or nothing but zeros.
    File,
    /// With its device number.
    Disk(String),
}

impl Target {
    /// Only looks. An image in use is an error.
    pub fn of(path: &Path) -> Result<Target> {
        let metadata = match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return new_file(path),
            other => other?,
        };
        if metadata.file_type().is_block_device() {
            return Ok(Target::Disk(number(&metadata)?));
        }
        ensure!(!metadata.is_dir(), "it is a folder\n  = help: name the card's disk, or a file");
        let resolved = path.canonicalize()?;
        ensure!(
            metadata.is_file() && !is_in_dev(&resolved),
            "it is neither a disk nor a card image"
        );
        ensure!(!metadata.permissions().readonly(), "it is read-only");
        drop(files::hold(&resolved)?);
        if metadata.len() == 0 {
            return Ok(Target::NewFile(resolved));
        }
        let file = File::open(path)?;
        if matches!(card::inspect(&file)?, Found::Other) {
            let is_blank = is_blank(File::open(path)?)?;
            ensure!(
                is_blank,
                "it exists, and is no Pepita card image\n  = help: choose another name"
            );
            ensure!(
                file.size()? >= SMALLEST,
                "it is too small: a card needs {} MiB",
                SMALLEST >> 20
            );
        }
        Ok(Target::File)
    }
}

/// As `lsblk` writes it.
pub fn number(device: &Metadata) -> Result<String> {
    ensure!(cfg!(target_os = "linux"), ONLY_LINUX);
    Ok(disk::number(device))
}

fn new_file(path: &Path) -> Result<Target> {
    const NO_DEVICE: &str =
        "there is no such device\n  = help: with no target, flash-sd lists the drives";
    ensure!(!path.is_symlink(), "it is a link that leads nowhere");
    let whole = path::absolute(path)?;
    ensure!(!is_in_dev(&whole), NO_DEVICE);
    ensure!(!whole.to_string_lossy().ends_with('/'), "there is no folder {}", whole.display());
    let (Some(folder), Some(name)) = (whole.parent(), whole.file_name()) else {
        bail!("it is no file")
    };
    let folder = folder
        .canonicalize()
        .with_context(|| format!("there is no folder {}", folder.display()))?;
    ensure!(!is_in_dev(&folder), NO_DEVICE);
    let like_a_disk = regex_lite::Regex::new(r"^(sd[a-zX]\d*|(mmcblk|r?disk|loop|nvme)\d\w*)$")?;
    ensure!(
        !like_a_disk.is_match(&name.to_string_lossy()),
        "that is a disk's name\n  = help: write /dev/{0} for the disk, or {0}.img for a file",
        name.display()
    );
    Ok(Target::NewFile(folder.join(name)))
}

fn is_in_dev(path: &Path) -> bool {
    path.starts_with("/dev") && !path.starts_with("/dev/shm")
}

pub fn is_blank(file: File) -> Result<bool> {
    let zeros = vec![0; 1 << 20];
    let mut reader = BufReader::with_capacity(zeros.len(), file);
    loop {
        let read = reader.fill_buf()?;
        if read.is_empty() || !zeros.starts_with(read) {
            return Ok(read.is_empty());
        }
        let length = read.len();
        reader.consume(length);
    }
}
