//! Fetches the upstream archive of a Debian source package.

use super::download::{MIRRORS, PINNED_AT, SNAPSHOTS, download, sha256};
use super::packages::{self, CURL};
use crate::host::files::{self, Scratch};
use crate::host::process;
use crate::host::progress::step;
use crate::host::project::Project;
use anyhow::{Context, Result, anyhow, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// One archive of a source package in Debian's `main`. Its hash is what vouches for it.
pub struct DebianSource<'a> {
    pub package: &'a str,
    /// Such as `hello_2.10.orig.tar.gz`.
    pub archive: &'a str,
    pub sha256: &'a str,
}

impl DebianSource<'_> {
    /// The archive's top folder, unpacked in the user's cache. Others share it: do not write there.
    pub fn unpacked(&self, project: &Project) -> Result<PathBuf> {
        let cache = super::cache_dir(project);
        self.unpacked_in(&cache, || self.archive_in(project, &cache.join("sources")))
    }

    fn unpacked_in(&self, cache: &Path, archive: impl Fn() -> Result<PathBuf>) -> Result<PathBuf> {
        let sources = cache.join("sources");
        let tree = sources.join(format!("{}-{:.16}", self.package, self.sha256));
        if tree.exists() {
            return Ok(tree);
        }
        let _turn = super::take_turn(&sources)?;
        if tree.exists() {
            return Ok(tree);
        }
        let scratch = Scratch::new(&sources.join("drafts"))?;
        let draft = scratch.dir.join("tree");
        unpack(&archive()?, &draft)?;
        fs::rename(&draft, &tree).with_context(|| format!("cannot write {}", tree.display()))?;
        Ok(tree)
    }

    /// Makes `tree` a copy of one's own, to build in.
    pub fn unpack_to(&self, project: &Project, tree: &Path) -> Result<()> {
        unpack(&self.archive_in(project, &super::cache_dir(project).join("sources"))?, tree)
    }

    fn archive_in(&self, project: &Project, sources: &Path) -> Result<PathBuf> {
        if !sources.join(self.archive).exists() {
            packages::tools(project, &[&CURL]).map_err(|cause| self.by_hand(&cause, sources))?;
        }
        // An update replaces Debian's own part of a package, and leaves the upstream archive.
        let snapshot =
            self.archive.contains(".debian.tar").then(|| format!("{SNAPSHOTS}/{PINNED_AT}"));
        self.archive_from(&Vec::from_iter(MIRRORS.into_iter().chain(snapshot.as_deref())), sources)
    }

    /// The checked archive, fetched if need be.
    fn archive_from(&self, mirrors: &[&str], sources: &Path) -> Result<PathBuf> {
        let archive = sources.join(self.archive);
        if archive.exists() {
            self.check(&archive).map_err(|cause| {
                anyhow!("{cause:#}\n  = help: remove {}, then try again", archive.display())
            })?;
            return Ok(archive);
        }
        let scratch = Scratch::new(&sources.join("drafts"))?;
        let draft = scratch.dir.join(self.archive);
        step(&format!("Fetching the source of {} from Debian", self.package), || {
            let mut failures = String::new();
            for url in mirrors.iter().map(|mirror| self.url(mirror)) {
                match download(&url, &draft).and_then(|()| self.check(&draft)) {
                    Ok(()) => return Ok(fs::rename(&draft, &archive)?),
                    Err(cause) => failures += &format!("\n{url}: {cause:#}"),
                }
            }
            Err(self.by_hand(&anyhow!("no mirror gave it{failures}"), sources))
        })?;
        Ok(archive)
    }

    fn url(&self, mirror: &str) -> String {
        let Self { package, archive, .. } = self;
        let letters = if package.starts_with("lib") { "libx".len() } else { 1 };
        format!("{mirror}/pool/main/{package:.letters$}/{package}/{archive}")
    }

    fn check(&self, archive: &Path) -> Result<()> {
        let found = sha256(archive)?;
        ensure!(found == self.sha256, "{} has SHA-256 {found}, not {}", self.archive, self.sha256);
        Ok(())
    }

    fn by_hand(&self, cause: &anyhow::Error, sources: &Path) -> anyhow::Error {
        let [current, old] = MIRRORS.map(|mirror| self.url(mirror));
        anyhow!(
            "cannot fetch {}: {cause:#}\n\n\
             Download {current}\n\
             or {old}\n\
             into {}, then try again.",
            self.archive,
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

#[cfg(test)]
mod tests {
    use super::*;

    const ARCHIVE: &str = "demo_1.orig.tar.gz";

    /// Puts an archive where a user with no network would.
    fn cache_with_archive() -> (Scratch, PathBuf) {
        let cache = files::test_dir();
        files::update(&cache.dir.join("cache/sources/demo-1/README"), "hello").unwrap();
        let mut tar = Command::new("tar");
        tar.args(["-czf", ARCHIVE, "demo-1"]).current_dir(cache.dir.join("cache/sources"));
        process::run(&mut tar).unwrap();
        let archive = cache.dir.join("cache/sources").join(ARCHIVE);
        (cache, archive)
    }

    fn unpacked(source: &DebianSource, scratch: &Scratch) -> Result<PathBuf> {
        let cache = scratch.dir.join("cache");
        source.unpacked_in(&cache, || source.archive_from(&[], &cache.join("sources")))
    }

    #[test]
    fn a_file_that_left_one_mirror_or_is_wrong_there_comes_from_the_next() {
        let (cache, archive) = cache_with_archive();
        let sha256 = &sha256(&archive).unwrap();
        let source = DebianSource { package: "demo", archive: ARCHIVE, sha256 };
        let place = |mirror| cache.dir.join(mirror).join("pool/main/d/demo").join(ARCHIVE);
        files::update(&place("wrong"), "a hotel's login page").unwrap();
        files::update(&place("old"), files::read(&archive).unwrap()).unwrap();
        let [moved, wrong, old] =
            ["moved", "wrong", "old"].map(|it| format!("file://{}/{it}", cache.dir.display()));
        let sources = cache.dir.join("empty");

        let error = source.archive_from(&[&moved, &wrong], &sources).unwrap_err().to_string();
        assert!(error.contains("has SHA-256") && error.contains("archive.debian.org"), "{error}");
        assert!(!sources.join(ARCHIVE).exists());
        let fetched = source.archive_from(&[&moved, &wrong, &old], &sources).unwrap();
        assert_eq!(files::read(&fetched).unwrap(), files::read(&archive).unwrap());
    }

    #[test]
    fn a_library_is_filed_under_four_letters() {
        let source = DebianSource { package: "libdemo", archive: ARCHIVE, sha256: "" };
        assert_eq!(source.url(""), format!("/pool/main/libd/libdemo/{ARCHIVE}"));
    }

    #[test]
    fn an_archive_is_unpacked_once() {
        let (cache, archive) = cache_with_archive();
        let sha256 = &sha256(&archive).unwrap();
        let source = DebianSource { package: "demo", archive: ARCHIVE, sha256 };
        let tree = unpacked(&source, &cache).unwrap();
        assert_eq!(files::read(&tree.join("README")).unwrap(), b"hello");
        files::update(&archive, "no longer read").unwrap();
        assert_eq!(unpacked(&source, &cache).unwrap(), tree);
    }

    #[test]
    fn a_changed_archive_is_refused_each_time() {
        let (cache, _) = cache_with_archive();
        let source = DebianSource { package: "demo", archive: ARCHIVE, sha256: &"0".repeat(64) };
        for _ in 0..2 {
            let error = unpacked(&source, &cache).unwrap_err().to_string();
            assert!(error.starts_with("demo_1.orig.tar.gz has SHA-256 "), "{error}");
        }
    }
}
