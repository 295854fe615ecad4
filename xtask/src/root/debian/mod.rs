//! Gets Debian's armhf packages: chosen, fetched, checked, and unpacked in the user's cache.
//!
//! Debian's key vouches for the release, the release for the index, and the index for each
//! package. A package that is pinned here or in a lock needs none of them.

mod index;
mod lock;
mod mirror;
mod package;
mod resolve;
mod store;
#[cfg(test)]
pub(super) mod tests;
mod version;

use crate::host::{Project, files, say};
use crate::setup;
use anyhow::{Context, Error, Result, anyhow};
use index::Index;
use lock::Lock;
use mirror::Mirrors;
use package::Package;
use std::collections::BTreeSet;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

/// Each is a name, a file in the pool, its bytes and its SHA-256.
const BUSYBOX: &str = "busybox-static pool/main/b/busybox/busybox-static_1.37.0-6+b9_armhf.deb \
    827896 8b35210e08d559ecc0ddb660dd96f6f9694f69eb27f1dc608f5eeda56d94509e";
const KEYS: &str = "debian-archive-keyring \
    pool/main/d/debian-archive-keyring/debian-archive-keyring_2025.1_all.deb \
    179244 9ea7778e443144ca490668737a8ab22dd3e748bb99e805e22ec055abeb3c7fac";

const KEYRING: &str = "usr/share/keyrings/debian-archive-keyring.gpg";

/// A package in the cache, which others share.
#[derive(Debug)]
pub struct Unpacked {
    pub name: String,
    /// Its files. Do not write there.
    pub folder: PathBuf,
    /// Holds that folder, and whatever is made from it.
    pub(super) place: PathBuf,
}

impl Unpacked {
    /// Empty if it has none.
    pub(super) fn install_script(&self) -> String {
        let script = fs::read(self.place.join(package::CONTROL).join("postinst"));
        String::from_utf8_lossy(&script.unwrap_or_default()).into()
    }
}

/// Debian 13's archive, and what the user has of it.
#[derive(Clone)]
pub struct Debian<'a> {
    project: &'a Project,
    architecture: &'static str,
    cache: PathBuf,
    mirrors: Mirrors,
    snapshots: String,
    busybox: Package,
    keys: Package,
}

impl<'a> Debian<'a> {
    pub fn new(project: &'a Project) -> Self {
        let pinned = |line| Package::parse(line).expect("a pin has four words");
        Debian {
            project,
            architecture: "armhf",
            cache: setup::cache_dir(project).join(mirror::SUITE),
            mirrors: Mirrors(setup::MIRRORS.map(Into::into).into()),
            snapshots: setup::SNAPSHOTS.into(),
            busybox: pinned(BUSYBOX),
            keys: pinned(KEYS),
        }
    }

    pub(super) fn of(&self, architecture: &'static str) -> Self {
        Debian { architecture, ..self.clone() }
    }

    /// The pinned one, or its successor if that is no longer to be had.
    pub fn busybox(&self) -> Result<Unpacked> {
        let Package { name, sha256, .. } = &self.busybox;
        let mut packages = self.locked(None, "pinned", std::slice::from_ref(sha256), |wanted| {
            let packages = vec![self.busybox.clone()];
            let Err(cause) = self.fetch(&packages, setup::PINNED_AT) else {
                return Ok(Lock { wanted, snapshot: setup::PINNED_AT.into(), packages });
            };
            let current =
                |index: &Index| Ok(vec![index.get(name).context("it is gone")?.package()?]);
            let successor = self.fetch_index().and_then(|it| self.take(&it, &wanted, current));
            let successor = successor.or(Err(cause))?;
            if let Some(new) = successor.packages.iter().find(|it| it.sha256 != *sha256) {
                say(format_args!(
                    "Debian has replaced {}; using {}",
                    self.busybox.file(),
                    new.file()
                ));
            }
            Ok(successor)
        })?;
        packages.pop().context("the cache names no busybox")
    }

    /// The packages called `names`, and all that they need. The file `lock`, or else one in the
    /// cache, keeps the choice for as long as the names stay the same.
    pub fn with_dependencies(
        &self,
        names: &[String],
        lock: Option<&Path>,
    ) -> Result<Vec<Unpacked>> {
        if names.is_empty() {
            return Ok(Vec::new());
        }
        self.locked(lock, "for a root", names, |wanted| self.choose(&wanted, resolve::for_root))
    }

    /// One package, without what it needs. A kernel's general name gives the current kernel.
    pub fn alone(&self, name: &str) -> Result<Unpacked> {
        let choose = |wanted: Vec<_>| self.choose(&wanted, resolve::alone);
        self.locked(None, "alone", &[name.into()], choose)?.pop().context("no package was chosen")
    }

    fn choose(
        &self,
        wanted: &[String],
        resolve: fn(&Index, &[String]) -> Result<Vec<Package>>,
    ) -> Result<Lock> {
        let known = self.index()?;
        let index = Index::new(&known);
        let lock = Lock {
            wanted: wanted.into(),
            snapshot: index.snapshot.into(),
            packages: resolve(&index, wanted)?,
        };
        // A point release may have taken files off the mirrors since the list was fetched.
        self.fetch(&lock.packages, &lock.snapshot).map(|()| lock).or_else(|cause| {
            match self.fetch_index() {
                Ok(current) if current != known => {
                    self.take(&current, wanted, |it| resolve(it, wanted))
                }
                _ => Err(cause),
            }
        })
    }

    /// Fetches what `choose` finds in `index`.
    fn take(
        &self,
        index: &str,
        wanted: &[String],
        choose: impl Fn(&Index) -> Result<Vec<Package>>,
    ) -> Result<Lock> {
        let index = Index::new(index);
        let lock = Lock {
            wanted: wanted.into(),
            snapshot: index.snapshot.into(),
            packages: choose(&index)?,
        };
        self.fetch(&lock.packages, &lock.snapshot).map(|()| lock)
    }

    /// The packages that the lock has for `names`. If it has none, `choose` finds and fetches them
    /// while no other run uses the cache.
    fn locked(
        &self,
        users_lock: Option<&Path>,
        purpose: &str,
        names: &[String],
        choose: impl FnOnce(Vec<String>) -> Result<Lock>,
    ) -> Result<Vec<Unpacked>> {
        let wanted = Vec::from_iter(BTreeSet::from_iter(names.iter().cloned()));
        let mut hasher = DefaultHasher::new();
        (self.architecture, purpose, &wanted).hash(&mut hasher);
        let ours = self.cache.join(format!("locks/{:016x}", hasher.finish()));
        let file = users_lock.unwrap_or(&ours);
        let read = || Ok::<_, Error>(Lock::read(file)?.filter(|lock| lock.wanted == wanted));

        let lock = match read()? {
            Some(lock) if lock.packages.iter().all(|it| self.has(it)) => lock,
            _ => {
                let _turn = setup::take_turn(&self.cache)?;
                if let Some(lock) = read()? {
                    self.fetch(&lock.packages, &lock.snapshot).map(|()| lock).map_err(|cause| {
                        anyhow!(
                            "{cause:#}\n  = help: if Debian has it no more, remove {} to take the current versions",
                            files::from_here(file).display()
                        )
                    })?
                } else {
                    let lock = choose(wanted.clone())?;
                    files::update(file, lock.to_string())?;
                    if users_lock.is_some() {
                        say(format_args!(
                            "Recorded the versions in {}",
                            files::from_here(file).display()
                        ));
                    }
                    lock
                }
            }
        };
        Ok(lock.packages.iter().map(|package| self.unpacked(package)).collect())
    }
}
