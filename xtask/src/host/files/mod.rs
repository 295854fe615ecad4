//! File handling that stays right when two runs overlap or one is killed.

mod draft;
mod hold;
mod leftover;
mod read;

use anyhow::{Context, Result};
pub use draft::Draft;
pub use hold::{InUse, create_held, hold};
pub use leftover::Leftover;
pub use read::{read, read_at_most, read_standard_input};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::process;
use std::sync::atomic::{AtomicU32, Ordering};

pub fn create_dir(dir: &Path) -> Result<()> {
    fs::create_dir_all(dir).with_context(|| format!("cannot create the folder {}", dir.display()))
}

/// What is in `dir`, sorted; nothing if it cannot be read.
pub fn entries(dir: impl AsRef<Path>) -> Vec<PathBuf> {
    let found = fs::read_dir(dir).into_iter().flatten().flatten();
    let mut paths: Vec<_> = found.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Likewise, without those whose names start with a dot.
pub fn visible_entries(dir: &Path) -> Vec<PathBuf> {
    let is_hidden = |name: &OsStr| name.as_encoded_bytes().starts_with(b".");
    entries(dir).into_iter().filter(|path| !path.file_name().is_some_and(is_hidden)).collect()
}

/// Tells a file that an earlier run wrote, and that may be replaced, from someone's work.
pub fn is_empty_or_starts_with(path: &Path, start: impl AsRef<[u8]>) -> bool {
    let (start, mut found) = (start.as_ref(), Vec::new());
    let read = |file: File| file.take(start.len() as u64).read_to_end(&mut found);
    File::open(path).and_then(read).is_ok() && (found.is_empty() || found == start)
}

/// As messages show it: short if it is under the current folder.
pub fn from_here(path: &Path) -> &Path {
    path.strip_prefix(std::env::current_dir().unwrap_or_default()).unwrap_or(path)
}

/// Writes `path` in one step: a reader sees all of the old file or all of the
/// new. An unchanged file keeps its time, so cargo does not rebuild from it.
/// Returns whether it changed.
pub fn update(path: &Path, contents: impl AsRef<[u8]>) -> Result<bool> {
    let contents = contents.as_ref();
    let is_as_long = |old: fs::Metadata| old.is_file() && old.len() == contents.len() as u64;
    if fs::metadata(path).is_ok_and(is_as_long) && fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(false);
    }
    if let Some(dir) = path.parent() {
        create_dir(dir)?;
    }
    Draft::new(path)
        .and_then(|mut draft| draft.file.write_all(contents).and_then(|()| draft.publish()))
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(true)
}

/// Likewise with a large file, which is not read if `path` has its size and its time.
pub fn update_from(path: &Path, source: &Path) -> Result<()> {
    let stamp = |path| fs::metadata(path).and_then(|it| Ok((it.len(), it.modified()?)));
    let copy = || {
        let (length, time) = stamp(source)?;
        if stamp(path).ok() != Some((length, time)) {
            let mut draft = Draft::new(path)?;
            io::copy(&mut File::open(source)?, &mut draft.file)?;
            draft.file.set_modified(time)?;
            draft.publish()?;
        }
        io::Result::Ok(())
    };
    copy().with_context(|| format!("cannot write {}", path.display()))
}

/// Waits until no other run holds `dir`, and holds it while the file is open.
pub fn lock(dir: &Path) -> Result<File> {
    create_dir(dir)?;
    File::create(dir.join(LOCK))
        .and_then(|file| file.lock().map(|()| file))
        .with_context(|| format!("cannot write in {}", dir.display()))
}

/// Whether some run holds `dir` at this moment.
pub fn is_locked(dir: &Path) -> bool {
    File::open(dir.join(LOCK)).is_ok_and(|file| file.try_lock().is_err())
}

const LOCK: &str = ".lock";

fn unique_name() -> String {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    format!("{}-{}", process::id(), NEXT.fetch_add(1, Ordering::Relaxed))
}

/// A folder of one's own, removed when dropped or when this process dies.
#[derive(Debug)]
pub struct Scratch {
    pub dir: PathBuf,
    _leftover: Leftover,
    _in_use: File,
}

impl Scratch {
    /// Makes a folder in `parent`, and removes those that a crash of the host left there.
    pub fn new(parent: &Path) -> Result<Scratch> {
        let _sweeping = lock(parent)?;
        for abandoned in entries(parent).iter().filter(|path| path.is_dir() && !is_locked(path)) {
            let _ = fs::remove_dir_all(abandoned);
        }
        Scratch::at(parent.join(unique_name()))
    }

    /// Makes a folder with a short and plain path, which no other user can enter.
    pub fn temporary() -> Result<Scratch> {
        let random = RandomState::new().hash_one(());
        let dir = PathBuf::from(format!("/tmp/pepita-{random:x}"));
        fs::DirBuilder::new().mode(0o700).create(&dir).context("cannot write in /tmp")?;
        Scratch::at(dir)
    }

    fn at(dir: PathBuf) -> Result<Scratch> {
        let _leftover = Leftover::new(&dir).context("cannot run /bin/sh")?;
        Ok(Scratch { _leftover, _in_use: lock(&dir)?, dir })
    }
}

#[cfg(test)]
pub(crate) fn test_dir() -> Scratch {
    Scratch::new(&std::env::temp_dir().join("pepita-unit-tests")).unwrap()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn update_writes_only_a_change() {
        let scratch = test_dir();
        let path = scratch.dir.join("new/file");
        assert!(update(&path, "one").unwrap());
        assert!(!update(&path, "one").unwrap());
        assert!(update(&path, "two").unwrap());
        assert_eq!(read(&path).unwrap(), b"two");
    }

    #[test]
    fn only_abandoned_scratch_folders_are_swept() {
        let parent = test_dir();
        let parent = parent.dir.join("runs");
        let live = Scratch::new(&parent).unwrap();
        let abandoned = parent.join("killed");
        update(&abandoned.join(LOCK), "").unwrap();
        let finished = Scratch::new(&parent).unwrap().dir.clone();
        assert!(live.dir.exists());
        assert!(!abandoned.exists());
        assert!(!finished.exists());
    }
}
