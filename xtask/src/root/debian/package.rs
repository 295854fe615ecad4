//! One `.deb` file: what names it, and how it is unpacked.

use crate::host::{files, process};
use anyhow::{Context, Result};
use object::read::archive::ArchiveFile;
use std::path::Path;
use std::process::Command;
use std::{fmt, fs};

#[derive(Clone, Debug)]
pub struct Package {
    pub name: String,
    /// From the top of a mirror.
    pub path: String,
    pub bytes: u64,
    pub sha256: String,
}

impl Package {
    /// Reads the line that `Display` writes.
    pub fn parse(line: &str) -> Option<Package> {
        let [name, path, bytes, sha256] = line.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        let bytes = bytes.parse().ok()?;
        Some(Package { name: name.into(), path: path.into(), bytes, sha256: sha256.into() })
    }

    /// Such as `hello_2.10-5_armhf.deb`.
    pub fn file(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }
}

impl fmt::Display for Package {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {} {} {}", self.name, self.path, self.bytes, self.sha256)
    }
}

/// Makes `folder`, whole or not at all, from the files in `deb`. None of its scripts is run.
pub fn unpack(deb: &Path, scratch: &Path, folder: &Path) -> Result<()> {
    let bytes = fs::read(deb)?;
    let mut members = ArchiveFile::parse(&*bytes)?.members().flatten();
    let data = members.find(|it| it.name().starts_with(b"data.tar")).context("it has no files")?;
    let (archive, draft) = (scratch.join("data"), scratch.join("files"));
    fs::write(&archive, data.data(&*bytes)?)?;
    files::create_dir(&draft)?;
    process::run(
        Command::new("tar").args(["--no-same-owner", "-xpf"]).arg(archive).current_dir(&draft),
    )?;
    files::create_dir(folder.parent().unwrap_or(folder))?;
    fs::rename(draft, folder).with_context(|| format!("cannot write {}", folder.display()))
}
