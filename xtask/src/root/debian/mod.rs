//! Gets Debian's armhf packages: chosen, fetched, checked, and unpacked in the user's cache.
//!
//! Debian's key vouches for the release, the release for the index, and the index for each
//! package. A package that is pinned here needs none of them.

mod index;
mod mirror;
mod package;
mod resolve;
#[cfg(test)]
pub(super) mod tests;
mod version;

use crate::host::progress::doing;
use crate::host::{Project, Scratch, files, say, step};
use crate::setup::{self, CURL, GPGV, XZ};
use anyhow::{Context, Result};
use index::Index;
use mirror::Mirrors;
use package::Package;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

/// Each is a name, a file in the pool, its bytes and its SHA-256.
const BUSYBOX: &str = "busybox-static pool/main/b/busybox/busybox-static_1.37.0-6+b9_armhf.deb \
    827896 8b35210e08d559ecc0ddb660dd96f6f9694f69eb27f1dc608f5eeda56d94509e";
const KEYS: &str = "debian-archive-keyring \
    pool/main/d/debian-archive-keyring/debian-archive-keyring_2025.1_all.deb \
    179244 9ea7778e443144ca490668737a8ab22dd3e748bb99e805e22ec055abeb3c7fac";

const INDEX: &str = "Packages";
const KEYRING: &str = "usr/share/keyrings/debian-archive-keyring.gpg";
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// A package's files. Others share them: do not write there.
#[derive(Debug)]
pub struct Unpacked {
    pub name: String,
    pub folder: PathBuf,
}

/// Debian 13's archive, and what the user has of it.
pub struct Debian<'a> {
    project: &'a Project,
    cache: PathBuf,
    mirrors: Mirrors,
    /// Tried last, for what is pinned.
    snapshot: Option<&'static str>,
    busybox: Package,
    keys: Package,
}

impl<'a> Debian<'a> {
    pub fn new(project: &'a Project) -> Self {
        let pinned = |line| Package::parse(line).expect("a pin has four words");
        Debian {
            project,
            cache: setup::cache_dir(project).join(mirror::SUITE),
            mirrors: Mirrors(setup::MIRRORS.map(Into::into).into()),
            snapshot: Some(setup::SNAPSHOT),
            busybox: pinned(BUSYBOX),
            keys: pinned(KEYS),
        }
    }

    /// The pinned one, or its successor if that is no longer to be had.
    pub fn busybox(&self) -> Result<Unpacked> {
        let Package { name, sha256, .. } = &self.busybox;
        let mut packages = self.recall_or(("instead of", sha256), || {
            let Err(cause) = self.fetch_pinned(&self.busybox) else {
                return Ok(vec![self.busybox.clone()]);
            };
            let index = self.fetch_index().ok();
            let successor =
                index.as_deref().and_then(|it| Index::new(it).get(name)?.package().ok());
            let successor = successor.filter(|it| it.sha256 != *sha256).ok_or(cause)?;
            say(format_args!(
                "Debian has replaced {}; using {}",
                self.busybox.file(),
                successor.file()
            ));
            let chosen = vec![successor];
            self.fetch(&self.mirrors, &chosen).map(|()| chosen)
        })?;
        packages.pop().context("the cache names no busybox")
    }

    /// The packages called `names`, and all that they need.
    pub fn with_dependencies(&self, names: &[String]) -> Result<Vec<Unpacked>> {
        self.chosen("for a root", names, resolve::for_root)
    }

    /// One package, without what it needs. One that only stands for another gives that one.
    pub fn alone(&self, name: &str) -> Result<Unpacked> {
        self.chosen("alone", &[name.into()], resolve::alone)?.pop().context("no package was chosen")
    }

    fn chosen(
        &self,
        purpose: &str,
        names: &[String],
        choose: fn(&Index, &[String]) -> Result<Vec<Package>>,
    ) -> Result<Vec<Unpacked>> {
        if names.is_empty() {
            return Ok(Vec::new());
        }
        let mut names = names.to_vec();
        names.sort();
        names.dedup();
        self.recall_or((purpose, &names), || {
            let choose = |index: &str| choose(&Index::new(index), &names);
            let fetch = |chosen: Vec<_>| self.fetch(&self.mirrors, &chosen).map(|()| chosen);
            let Ok(known) = fs::read_to_string(self.cache.join(INDEX)) else {
                return fetch(choose(&self.fetch_index()?)?);
            };
            let chosen = match choose(&known) {
                Err(mistake) if self.index_age().is_some_and(|age| age < DAY) => {
                    return Err(mistake);
                }
                chosen => chosen,
            };
            // A point release adds names, and takes the files that it replaces off the mirrors.
            chosen.and_then(fetch).or_else(|cause| match self.fetch_index() {
                Ok(current) if current != known => fetch(choose(&current)?),
                _ => Err(cause),
            })
        })
    }

    /// The packages that answered `question` before, so that a root stays as it is and needs no
    /// network. The first time, `fetch` finds them while no other run uses the cache.
    fn recall_or(
        &self,
        question: impl Hash,
        fetch: impl FnOnce() -> Result<Vec<Package>>,
    ) -> Result<Vec<Unpacked>> {
        let mut hasher = DefaultHasher::new();
        question.hash(&mut hasher);
        let answer = self.cache.join(format!("chosen/{:016x}", hasher.finish()));
        let recall = || {
            let lines = fs::read_to_string(&answer).ok()?;
            let unpacked = lines.lines().map(|line| Some(self.unpacked(&Package::parse(line)?)));
            unpacked.map(|it| it.filter(|it| it.folder.exists())).collect::<Option<Vec<_>>>()
        };
        if let Some(packages) = recall() {
            return Ok(packages);
        }
        let _turn = setup::take_turn(&self.cache)?;
        if let Some(packages) = recall() {
            return Ok(packages);
        }
        let packages = fetch()?;
        files::update(&answer, packages.iter().map(|it| format!("{it}\n")).collect::<String>())?;
        Ok(packages.iter().map(|package| self.unpacked(package)).collect())
    }

    fn unpacked(&self, Package { name, sha256, .. }: &Package) -> Unpacked {
        Unpacked {
            name: name.clone(),
            folder: self.cache.join(format!("unpacked/{name}-{sha256:.16}")),
        }
    }

    fn fetch_pinned(&self, package: &Package) -> Result<()> {
        let urls = self.mirrors.0.iter().cloned().chain(self.snapshot.map(Into::into));
        self.fetch(&Mirrors(urls.collect()), std::slice::from_ref(package))
    }

    fn fetch(&self, mirrors: &Mirrors, packages: &[Package]) -> Result<()> {
        let missing: Vec<_> =
            packages.iter().filter(|it| !self.unpacked(it).folder.exists()).collect();
        let what = match missing[..] {
            [] => return Ok(()),
            [only] => only.name.clone(),
            _ => format!("{} packages", missing.len()),
        };
        setup::tools(self.project, &[&CURL, &XZ])?;
        let megabytes = missing.iter().map(|it| it.bytes).sum::<u64>() as f64 / 1e6;
        let scratch = Scratch::new(&self.cache.join("drafts"))?;
        step(&format!("Fetching {what} from Debian ({megabytes:.1} MB)"), || {
            missing.iter().zip(1..).try_for_each(|(package, number)| {
                doing(format!("{} ({number} of {})", package.name, missing.len()));
                let deb = scratch.dir.join("package.deb");
                mirrors.fetch_checked(&package.path, &package.sha256, &deb)?;
                package::unpack(&deb, &scratch.dir, &self.unpacked(package).folder)
                    .with_context(|| format!("cannot unpack {}", package.file()))
            })
        })
    }

    fn index_age(&self) -> Option<Duration> {
        fs::metadata(self.cache.join(INDEX)).ok()?.modified().ok()?.elapsed().ok()
    }

    fn fetch_index(&self) -> Result<String> {
        setup::tools(self.project, &[&CURL, &XZ, &GPGV])?;
        self.fetch_pinned(&self.keys)?;
        let keyring = self.unpacked(&self.keys).folder.join(KEYRING);
        let scratch = Scratch::new(&self.cache.join("drafts"))?;
        let fetch = || self.mirrors.fetch_index(&keyring, &scratch.dir);
        let index = step("Fetching the list of Debian's packages", fetch)?;
        files::update(&self.cache.join(INDEX), &index)?;
        File::open(self.cache.join(INDEX))?.set_modified(SystemTime::now())?;
        Ok(index)
    }
}
