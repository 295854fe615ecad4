//! Keeps the images of roots by their contents, and throws out the longest unused.

use super::ext4::{self, Nodes, Room};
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
/// With fewer names than this, making an image is too quick to speak of, or to do in two steps.
const MANY_NAMES: usize = 2000;

/// No run removes it until this is dropped.
#[derive(Debug)]
pub struct Image {
    pub path: PathBuf,
    _in_use: File,
}

/// The image of `tree`, from `shelf` if it was made before.
pub fn of(tree: &Tree, shelf: &Path) -> Result<Image> {
    let nodes = Vec::from_iter(tree.nodes());
    if nodes.len() < MANY_NAMES {
        let no_more = Room { inodes: 0, blocks: 0 };
        return shelved(shelf, &nodes, no_more, |dir| ext4::write(&nodes, no_more, dir));
    }
    // An edit changes only the user's files. So those are added last, to a copy of all the rest.
    let is_users = |(_, node): &(_, &Node)| users_file(node).is_some();
    let (users, others): (Vec<_>, Vec<_>) = nodes.into_iter().partition(is_users);
    let spare = with_slack(ext4::room_for(&users)?);
    let base = shelved(shelf, &others, spare, |dir| {
        step("Making the root's image", || ext4::write(&others, spare, dir))
    })?;
    if users.is_empty() {
        return Ok(base);
    }
    shelved(shelf, &users, base.path.file_name(), |dir| ext4::extend(&base.path, &users, dir))
}

/// It stays the same through most edits, and with it the image's size.
fn with_slack(Room { inodes, blocks }: Room) -> Room {
    const INODES: u64 = 256;
    const BLOCKS: u64 = 1024;
    // Each may be the one that makes its folder grow, by a block and one for its extents.
    let blocks = blocks + 2 * inodes;
    Room { inodes: inodes.next_multiple_of(INODES), blocks: blocks.next_multiple_of(BLOCKS) }
}

/// The image that `nodes` and `more` stand for. If it is missing, `make` makes it in a folder.
fn shelved(
    shelf: &Path,
    nodes: &Nodes,
    more: impl Hash,
    make: impl FnOnce(&Path) -> Result<PathBuf>,
) -> Result<Image> {
    let name = name_for(nodes, &more)?;
    let path = shelf.join(&name);
    let tidying = files::lock(shelf)?;
    if path.exists() {
        return take(path);
    }
    drop(tidying);

    let scratch = Scratch::new(&shelf.join("drafts"))?;
    let draft = make(&scratch.dir).context("cannot make the root's image")?;
    let is_unchanged = name_for(nodes, &more)? == name;
    ensure!(is_unchanged, "the root's files changed while it was made; try again");

    let _tidying = files::lock(shelf)?;
    if !path.exists() {
        fs::rename(draft, &path).with_context(|| format!("cannot write {}", path.display()))?;
    }
    let image = take(path)?;
    tidy(shelf, MOST_BYTES);
    Ok(image)
}

/// With its mode.
fn users_file(node: &Node) -> Option<(&Path, u32)> {
    match node {
        Node::File { contents: Contents::Users(file), mode } => Some((file, *mode)),
        _ => None,
    }
}

fn name_for(nodes: &Nodes, more: impl Hash) -> Result<String> {
    let mut hasher = DefaultHasher::new();
    let mut changeable = Vec::new();
    for (path, node) in nodes {
        path.as_os_str().hash(&mut hasher);
        match users_file(node) {
            Some((file, mode)) => {
                changeable.push(file);
                mode.hash(&mut hasher);
            }
            None => node.hash(&mut hasher),
        }
    }
    (ext4::REVISION, more, setup::sha256_of_each(&changeable)?).hash(&mut hasher);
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
