//! Fills the user's cache with packages and with the list of them.

use super::mirror::Mirrors;
use super::package::{self, Package};
use super::{Debian, KEYRING, Unpacked};
use crate::host::progress::doing;
use crate::host::{Scratch, files, step};
use crate::setup::{self, CURL, GPGV, XZ};
use anyhow::{Context, Result};
use std::fs::{self, File};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

pub const DAY: Duration = Duration::from_secs(24 * 60 * 60);

impl Debian<'_> {
    fn place(&self, Package { name, sha256, .. }: &Package) -> PathBuf {
        self.cache.join(format!("packages/{name}-{sha256:.16}"))
    }

    pub(super) fn has(&self, package: &Package) -> bool {
        self.place(package).exists()
    }

    pub(super) fn unpacked(&self, package: &Package) -> Unpacked {
        let place = self.place(package);
        Unpacked { name: package.name.clone(), folder: place.join(package::FILES), place }
    }

    /// The archive as it was at the moment `snapshot` has those that have left the mirrors.
    pub(super) fn fetch(&self, packages: &[Package], snapshot: &str) -> Result<()> {
        let missing: Vec<_> = packages.iter().filter(|it| !self.has(it)).collect();
        let what = match missing[..] {
            [] => return Ok(()),
            [only] => only.name.clone(),
            _ => format!("{} packages", missing.len()),
        };
        setup::tools(self.project, &[&CURL, &XZ])?;
        let mirrors =
            Mirrors([&self.mirrors.0[..], &[format!("{}/{snapshot}", self.snapshots)]].concat());
        let megabytes = missing.iter().map(|it| it.bytes as f64).sum::<f64>() / 1e6;
        let scratch = Scratch::new(&self.cache.join("drafts"))?;
        step(&format!("Fetching {what} from Debian ({megabytes:.1} MB)"), || {
            missing.iter().zip(1..).try_for_each(|(package, number)| {
                doing(format!("{} ({number} of {})", package.name, missing.len()));
                let deb = scratch.dir.join("package.deb");
                mirrors.fetch_checked(&package.path, &package.sha256, &deb)?;
                package::unpack(&deb, &scratch.dir, &self.place(package))
                    .with_context(|| format!("cannot unpack {}", package.file()))
            })
        })
    }

    pub(super) fn index_file(&self) -> PathBuf {
        self.cache.join(format!("Packages-{}", self.architecture))
    }

    /// Today's list, or without a network the last one.
    pub(super) fn index(&self) -> Result<String> {
        let file = self.index_file();
        let age =
            fs::metadata(&file).and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
        if age.is_some_and(|age| age < DAY) {
            return Ok(fs::read_to_string(file)?);
        }
        self.fetch_index().or_else(|cause| fs::read_to_string(file).or(Err(cause)))
    }

    pub(super) fn fetch_index(&self) -> Result<String> {
        setup::tools(self.project, &[&CURL, &XZ, &GPGV])?;
        self.fetch(std::slice::from_ref(&self.keys), setup::PINNED_AT)?;
        let keyring = self.unpacked(&self.keys).folder.join(KEYRING);
        let scratch = Scratch::new(&self.cache.join("drafts"))?;
        let fetch = || self.mirrors.fetch_index(self.architecture, &keyring, &scratch.dir);
        let index = step("Fetching the list of Debian's packages", fetch)?;
        files::update(&self.index_file(), &index)?;
        File::open(self.index_file())?.set_modified(SystemTime::now())?;
        Ok(index)
    }
}
