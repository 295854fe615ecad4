//! Fetches the upstream archive of a Debian source package.

use crate::files::{self, Scratch};
use crate::process;
use crate::progress::step;
use crate::project::Project;
use anyhow::{Context, Result, anyhow, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const MIRROR: &str = "http://deb.debian.org/debian";
/// The same on every host, so that Ubuntu gets the same bytes.
const RELEASE: &str = "bookworm";

/// One archive of a source package in Debian 12's `main`.
pub struct DebianSource<'a> {
    pub package: &'a str,
    /// Such as `hello_2.10.orig.tar.gz`.
    pub archive: &'a str,
    pub sha256: &'a str,
}

impl DebianSource<'_> {
    /// The archive's top folder, unpacked in the user's cache. Others share it: do not write there.
    pub fn unpacked(&self, project: &Project) -> Result<PathBuf> {
        self.unpacked_in(&super::cache_dir(project))
    }

    fn unpacked_in(&self, cache: &Path) -> Result<PathBuf> {
        let sources = cache.join("sources");
        let tree = sources.join(format!("{}-{:.16}", self.package, self.sha256));
        if tree.exists() {
            return Ok(tree);
        }
        let _turn = super::take_turn(cache)?;
        if tree.exists() {
            return Ok(tree);
        }
        let scratch = Scratch::new(&sources.join("drafts"))?;
        let draft = scratch.dir.join("tree");
        unpack(&self.archive_in(&sources)?, &draft)?;
        fs::rename(&draft, &tree).with_context(|| format!("cannot write {}", tree.display()))?;
        Ok(tree)
    }

    /// Makes `tree` a copy of one's own, to build in.
    pub fn unpack_to(&self, project: &Project, tree: &Path) -> Result<()> {
        unpack(&self.archive_in(&super::cache_dir(project).join("sources"))?, tree)
    }

    /// The checked archive, fetched if need be.
    fn archive_in(&self, sources: &Path) -> Result<PathBuf> {
        let archive = sources.join(self.archive);
        if archive.exists() {
            self.check(&archive).map_err(|cause| {
                anyhow!("{cause:#}\n  = help: remove {}, then try again", archive.display())
            })?;
        } else {
            let scratch = Scratch::new(&sources.join("drafts"))?;
            step(&format!("Fetching the source of {} from Debian", self.package), || {
                self.download(&scratch.dir, &archive)
            })
            .map_err(|cause| self.by_hand(&cause, sources))?;
        }
        Ok(archive)
    }

    /// Runs apt with its sources, lists and cache in `dir`, which needs no root.
    fn download(&self, dir: &Path, archive: &Path) -> Result<()> {
        process::find("apt-get").context("there is no apt-get")?;
        for folder in ["lists/partial", "cache", "no-parts"] {
            files::create_dir(&dir.join(folder))?;
        }
        // Only Debian has Debian's keys. Our own hash vouches for the one file that is used.
        let source = format!("deb-src [trusted=yes] {MIRROR} {RELEASE} main\n");
        files::update(&dir.join("sources.list"), source)?;
        files::update(&dir.join("apt.conf"), apt_settings(dir))?;
        let download = ["source", "--download-only", "--only-source", self.package];
        for arguments in [&["update"][..], &download] {
            let mut apt = Command::new("apt-get");
            process::run(apt.args(["-c", "apt.conf"]).args(arguments).current_dir(dir))?;
        }
        let fetched = dir.join(self.archive);
        ensure!(fetched.exists(), "the package no longer has that file");
        self.check(&fetched)?;
        Ok(fs::rename(fetched, archive)?)
    }

    fn check(&self, archive: &Path) -> Result<()> {
        let found = sha256(archive)?;
        ensure!(found == self.sha256, "{} has SHA-256 {found}, not {}", self.archive, self.sha256);
        Ok(())
    }

    fn by_hand(&self, cause: &anyhow::Error, sources: &Path) -> anyhow::Error {
        let Self { package, archive, .. } = self;
        anyhow!(
            "cannot fetch {archive}: {cause:#}\n\n\
             Download {MIRROR}/pool/main/{package:.1}/{package}/{archive}\n\
             into {}, then try again.",
            sources.display()
        )
    }
}

fn unpack(archive: &Path, tree: &Path) -> Result<()> {
    files::create_dir(tree)?;
    let mut tar = Command::new("tar");
    tar.args(["--strip-components=1", "--no-same-owner", "-xf"]).arg(archive);
    process::run(tar.current_dir(tree)).map(drop)
}

/// The system's proxy settings stay. Its hooks go, since they write outside `dir`.
fn apt_settings(dir: &Path) -> String {
    let dir = dir.display();
    format!(
        "Dir::Etc::sourcelist \"{dir}/sources.list\";\n\
         Dir::Etc::sourceparts \"{dir}/no-parts\";\n\
         Dir::State::lists \"{dir}/lists\";\n\
         Dir::Cache \"{dir}/cache\";\n\
         #clear APT::Default-Release;\n\
         #clear APT::Update::Pre-Invoke;\n\
         #clear APT::Update::Post-Invoke;\n\
         #clear APT::Update::Post-Invoke-Success;\n"
    )
}

fn sha256(file: &Path) -> Result<String> {
    // macOS has only the second.
    let (program, options): (_, &[&str]) = match process::find("sha256sum") {
        Some(_) => ("sha256sum", &[]),
        None => ("shasum", &["-a", "256"]),
    };
    let printed = process::run(Command::new(program).args(options).arg(file))?;
    // A backslash in front says that the file's name is escaped.
    Ok(printed.trim_start_matches('\\').split(' ').next().unwrap_or_default().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const ARCHIVE: &str = "demo_1.orig.tar.gz";

    /// Puts an archive where a user without apt would.
    fn cache_with_archive() -> (Scratch, PathBuf) {
        let cache = files::test_dir();
        files::update(&cache.dir.join("cache/sources/demo-1/README"), "hello").unwrap();
        let mut tar = Command::new("tar");
        tar.args(["-czf", ARCHIVE, "demo-1"]).current_dir(cache.dir.join("cache/sources"));
        process::run(&mut tar).unwrap();
        let archive = cache.dir.join("cache/sources").join(ARCHIVE);
        (cache, archive)
    }

    #[test]
    fn the_hash_is_sha256() {
        let scratch = files::test_dir();
        let file = scratch.dir.join("a \\ b");
        files::update(&file, "abc").unwrap();
        let expected = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
        assert_eq!(sha256(&file).unwrap(), expected);
    }

    #[test]
    fn an_archive_is_unpacked_once() {
        let (cache, archive) = cache_with_archive();
        let sha256 = &sha256(&archive).unwrap();
        let source = DebianSource { package: "demo", archive: ARCHIVE, sha256 };
        let tree = source.unpacked_in(&cache.dir.join("cache")).unwrap();
        assert_eq!(files::read(&tree.join("README")).unwrap(), b"hello");
        files::update(&archive, "no longer read").unwrap();
        assert_eq!(source.unpacked_in(&cache.dir.join("cache")).unwrap(), tree);
    }

    #[test]
    fn a_changed_archive_is_refused_each_time() {
        let (cache, _) = cache_with_archive();
        let source = DebianSource { package: "demo", archive: ARCHIVE, sha256: &"0".repeat(64) };
        for _ in 0..2 {
            let error = source.unpacked_in(&cache.dir.join("cache")).unwrap_err().to_string();
            assert!(error.starts_with("demo_1.orig.tar.gz has SHA-256 "), "{error}");
        }
    }
}
