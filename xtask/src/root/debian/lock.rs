//! The record of which packages were chosen, so that the choice can be repeated.

use super::package::Package;
use crate::host::files;
use anyhow::{Context, Result, anyhow};
use std::fmt;
use std::path::Path;

const HEADING: &str = "\
# The versions and hashes of Debian's packages. Pepita's tool writes this file: commit it.
# Remove it to move to the current versions.";

pub struct Lock {
    /// What was asked for, sorted.
    pub wanted: Vec<String>,
    /// A moment when the archive had them all, such as `20261121T235959Z`.
    pub snapshot: String,
    pub packages: Vec<Package>,
}

impl Lock {
    /// `None` if there is no such file.
    pub fn read(file: &Path) -> Result<Option<Lock>> {
        if !file.exists() {
            return Ok(None);
        }
        let lock = Lock::parse(&String::from_utf8_lossy(&files::read(file)?));
        lock.map(Some).map_err(|cause| {
            anyhow!(
                "cannot use {}: {cause}\n  = help: restore it, or remove it to choose the versions anew",
                files::from_here(file).display()
            )
        })
    }

    fn parse(text: &str) -> Result<Lock> {
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim).zip(1..);
        let mut lines = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
        let mut after = |key: &str| {
            let (line, number) = lines.next().context("it is cut short")?;
            line.strip_prefix(key)
                .with_context(|| format!("line {number} should start with `{key}`"))
        };
        let wanted = after("wanted:")?.split_whitespace().map(Into::into).collect();
        let snapshot = after("snapshot:")?.trim().into();
        let count = after("packages:")?.trim().parse().ok();
        let package = |(line, number)| {
            Package::parse(line)
                .with_context(|| format!("line {number} is not a name, a file, a size and a hash"))
        };
        let packages = lines.map(package).collect::<Result<Vec<_>>>()?;
        count
            .filter(|&count: &usize| packages.len() == count)
            .context("packages were added or lost")?;
        Ok(Lock { wanted, snapshot, packages })
    }
}

impl fmt::Display for Lock {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Lock { wanted, snapshot, packages } = self;
        writeln!(f, "{HEADING}\nwanted: {}\nsnapshot: {snapshot}", wanted.join(" "))?;
        writeln!(f, "packages: {}", packages.len())?;
        packages.iter().try_for_each(|package| writeln!(f, "{package}"))
    }
}
