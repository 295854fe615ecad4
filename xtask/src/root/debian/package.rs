//! One `.deb` file: what names it, and how it is unpacked.

use crate::host::{files, process};
use anyhow::{Context, Result};
use object::read::archive::ArchiveFile;
use std::path::Path;
use std::process::Command;
use std::{fmt, fs};

/// The parts of a package.
pub const CONTROL: &str = "control";
pub const FILES: &str = "data";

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
        let is_name = name.bytes().all(|it| it.is_ascii_alphanumeric() || b"+-.".contains(&it));
        let is_hash = sha256.len() == 64 && sha256.bytes().all(|it| it.is_ascii_hexdigit());
        let bytes = bytes.parse().ok().filter(|_| is_name && is_hash)?;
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

/// Makes `place`, whole or not at all, with the two folders of `deb`. None of its scripts is run.
pub fn unpack(deb: &Path, scratch: &Path, place: &Path) -> Result<()> {
    let (bytes, archive, draft) = (fs::read(deb)?, scratch.join("part"), scratch.join("unpacked"));
    for folder in [CONTROL, FILES] {
        let mut members = ArchiveFile::parse(&*bytes)?.members().flatten();
        let part = members.find(|it| it.name().starts_with(format!("{folder}.tar").as_bytes()));
        fs::write(&archive, part.with_context(|| format!("it has no {folder}"))?.data(&*bytes)?)?;
        files::create_dir(&draft.join(folder))?;
        let mut tar = Command::new("tar");
        process::run(
            tar.args(["--no-same-owner", "-xpf"]).arg(&archive).current_dir(draft.join(folder)),
        )?;
    }
    files::create_dir(place.parent().unwrap_or(place))?;
    fs::rename(draft, place).with_context(|| format!("cannot write {}", place.display()))
}
