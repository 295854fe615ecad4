//! Keeps the images of roots by their contents, and throws out the longest unused.

use super::ext4;
use super::tree::{Contents, Node, Tree};
use crate::host::{Scratch, files, step};
use crate::setup;
use anyhow::{Context, Result, ensure};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Of images that are not in use.
const MOST_BYTES: u64 = 512 << 20;
/// With fewer names than this, making an image is too quick to speak of.
const MANY_NAMES: usize = 2000;

/// No run removes it until this is dropped.
#[derive(Debug)]
pub struct Image {
    pub path: PathBuf,
    _in_use: File,
}

/// The image of `tree`, from `shelf` if it was made before.
pub fn of(tree: &Tree, shelf: &Path) -> Result<Image> {
    let name = name_for(tree)?;
    let path = shelf.join(&name);
    let tidying = files::lock(shelf)?;
    if path.exists() {
        return take(path);
    }
    drop(tidying);

    let scratch = Scratch::new(&shelf.join("drafts"))?;
    let write = || ext4::write(tree, &scratch.dir).context("cannot make the root's image");
    let is_slow = tree.nodes().count() >= MANY_NAMES;
    let draft = if is_slow { step("Making the root's image", write) } else { write() }?;
    ensure!(name_for(tree)? == name, "the root's files changed while it was made; try again");

    let _tidying = files::lock(shelf)?;
    if !path.exists() {
        fs::rename(draft, &path).with_context(|| format!("cannot write {}", path.display()))?;
    }
    let image = take(path)?;
    tidy(shelf, MOST_BYTES);
    Ok(image)
}

fn name_for(tree: &Tree) -> Result<String> {
    let mut hasher = DefaultHasher::new();
    let mut changeable = Vec::new();
    for (path, node) in tree.nodes() {
        path.as_os_str().hash(&mut hasher);
        match node {
            Node::File { contents: Contents::Users(file), mode } => {
                changeable.push(file.as_path());
                mode.hash(&mut hasher);
            }
            _ => node.hash(&mut hasher),
        }
    }
    (ext4::REVISION, setup::sha256_of_each(&changeable)?).hash(&mut hasher);
    Ok(format!("{:016x}.ext4", hasher.finish()))
}

fn take(path: PathBuf) -> Result<Image> {
    let file = File::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
    file.lock_shared()?;
    // The time that it was changed stays, since builds go by that.
    file.set_times(fs::FileTimes::new().set_accessed(SystemTime::now()))?;
    Ok(Image { path, _in_use: file })
}

fn tidy(shelf: &Path, most_bytes: u64) {
    let with_facts = |path: PathBuf| {
        let metadata = fs::metadata(&path).ok().filter(fs::Metadata::is_file)?;
        Some((metadata.accessed().ok()?, metadata.len(), path))
    };
    let mut images: Vec<_> =
        files::visible_entries(shelf).into_iter().filter_map(with_facts).collect();
    images.sort();
    let mut kept = 0;
    for (_, bytes, path) in images.iter().rev() {
        kept += bytes;
        if kept > most_bytes && File::open(path).is_ok_and(|file| file.try_lock().is_ok()) {
            let _ = fs::remove_file(path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn the_longest_unused_goes_unless_it_is_in_use() {
        let shelf = files::test_dir();
        let names = ["busy", "unused", "recent"];
        names
            .iter()
            .for_each(|name| assert!(files::update(&shelf.dir.join(name), "1234").unwrap()));
        let _busy = take(shelf.dir.join("busy")).unwrap();
        for (name, age) in names.iter().zip([30, 20, 10]) {
            let then =
                fs::FileTimes::new().set_accessed(SystemTime::now() - Duration::from_secs(age));
            File::open(shelf.dir.join(name)).unwrap().set_times(then).unwrap();
        }
        tidy(&shelf.dir, 5);
        assert_eq!(names.map(|name| shelf.dir.join(name).exists()), [true, false, true]);
    }
}
