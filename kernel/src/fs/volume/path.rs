//! From a path to a node. The crate pins each node that it finds, until `forget`.

use super::{Disk, Fat};
use crate::fs::{Error, Result};
use alloc::string::String;
use alloc::vec::Vec;
use hadris_fs::{Name, NodeId};

/// Starts the name of what is removed and still in use. FAT allows it in no other.
pub const SECRET: char = '*';

pub fn is_secret(name: &str) -> bool {
    name.starts_with(SECRET)
}

/// `..` takes back the name before it, and stops at the root.
pub fn names(path: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for name in path.split('/') {
        match name {
            "" | "." => {}
            ".." => _ = names.pop(),
            _ => names.push(name),
        }
    }
    names
}

pub fn is_inside(path: &str, directory: &str) -> bool {
    let (path, directory) = (names(path), names(directory));
    path.len() > directory.len() && path.starts_with(&directory)
}

/// What `path` becomes when `directory` is renamed to `to`.
pub fn after_move<D: Disk>(
    fat: &mut Fat<D>,
    path: &str,
    directory: NodeId,
    to: &str,
) -> Option<String> {
    let names = names(path);
    let (mut node, mut rest) = (fat.root(), names.iter());
    while node != directory {
        let child = rest.next().and_then(|name| fat.lookup(node, Name::new(name)).ok());
        fat.forget(node, 1);
        node = child?;
    }
    fat.forget(node, 1);
    Some([&[to], rest.as_slice()].concat().join("/"))
}

/// As far as programs can.
fn walk_openly<D: Disk>(fat: &mut Fat<D>, names: &[&str]) -> Result<NodeId> {
    if names.iter().copied().any(is_secret) { Err(Error::NOT_FOUND) } else { walk(fat, names) }
}

/// The caller must forget the node.
pub fn walk<D: Disk>(fat: &mut Fat<D>, names: &[&str]) -> Result<NodeId> {
    let mut node = fat.root();
    for name in names {
        let child = fat.lookup(node, Name::new(name));
        fat.forget(node, 1);
        node = child?;
    }
    Ok(node)
}

/// The caller must forget the node.
pub fn find<D: Disk>(fat: &mut Fat<D>, path: &str) -> Result<NodeId> {
    let node =
        if path.is_empty() { Err(Error::NOT_FOUND) } else { walk_openly(fat, &names(path)) }?;
    check_slash(fat, node, path).inspect_err(|_| fat.forget(node, 1))?;
    Ok(node)
}

/// Only a directory's path may end in a slash.
pub fn check_slash<D: Disk>(fat: &mut Fat<D>, node: NodeId, path: &str) -> Result<()> {
    let is_right = !path.ends_with('/') || fat.stat(node)?.file_type().is_dir();
    is_right.then_some(()).ok_or(Error::NOT_A_DIRECTORY)
}

pub fn at_node<D: Disk, T>(
    fat: &mut Fat<D>,
    path: &str,
    work: impl FnOnce(&mut Fat<D>, NodeId) -> Result<T>,
) -> Result<T> {
    let node = find(fat, path)?;
    let outcome = work(fat, node);
    fat.forget(node, 1);
    outcome
}

/// Gives `work` the directory and the last name, unless the path is the root's.
pub fn in_parent<D: Disk, T>(
    fat: &mut Fat<D>,
    path: &str,
    if_root: Error,
    work: impl FnOnce(&mut Fat<D>, NodeId, &Name) -> Result<T>,
) -> Result<T> {
    let mut names = names(path);
    let last = names.pop().ok_or(if path.is_empty() { Error::NOT_FOUND } else { if_root })?;
    let parent = walk_openly(fat, &names)?;
    let outcome = work(fat, parent, Name::new(last));
    fat.forget(parent, 1);
    outcome
}
