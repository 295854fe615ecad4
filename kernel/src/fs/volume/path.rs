//! From a path to a node. Each node that is found is pinned, until `forget`.

use super::{Disk, Fat, NodeId};
use crate::fs::{Error, Result};
use alloc::string::String;
use alloc::vec::Vec;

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

/// What `path` becomes when `directory` is renamed to `to`.
pub fn after_move<D: Disk>(
    fat: &mut Fat<D>,
    path: &str,
    directory: NodeId,
    to: &str,
) -> Option<String> {
    let names = names(path);
    let (mut node, mut rest) = (NodeId::ROOT, names.iter());
    while node != directory {
        let child = rest.next().and_then(|name| fat.lookup(node, name).ok());
        fat.forget(node);
        node = child?;
    }
    fat.forget(node);
    Some([&[to], rest.as_slice()].concat().join("/"))
}

/// As far as programs can.
fn walk_openly<D: Disk>(fat: &mut Fat<D>, names: &[&str]) -> Result<NodeId> {
    if names.iter().copied().any(is_secret) { Err(Error::NOT_FOUND) } else { walk(fat, names) }
}

/// The caller must forget the node.
pub fn walk<D: Disk>(fat: &mut Fat<D>, names: &[&str]) -> Result<NodeId> {
    let mut node = NodeId::ROOT;
    for name in names {
        let child = fat.lookup(node, name);
        fat.forget(node);
        node = child?;
    }
    Ok(node)
}

/// The caller must forget the node.
pub fn find<D: Disk>(fat: &mut Fat<D>, path: &str) -> Result<NodeId> {
    let node =
        if path.is_empty() { Err(Error::NOT_FOUND) } else { walk_openly(fat, &names(path)) }?;
    check_slash(fat, node, path).inspect_err(|_| fat.forget(node))?;
    Ok(node)
}

/// Only a directory's path may end in a slash.
pub fn check_slash<D: Disk>(fat: &mut Fat<D>, node: NodeId, path: &str) -> Result<()> {
    let is_right = !path.ends_with('/') || fat.describe(node)?.is_dir;
    is_right.then_some(()).ok_or(Error::NOT_A_DIRECTORY)
}

pub fn at_node<D: Disk, T>(
    fat: &mut Fat<D>,
    path: &str,
    work: impl FnOnce(&mut Fat<D>, NodeId) -> Result<T>,
) -> Result<T> {
    let node = find(fat, path)?;
    let outcome = work(fat, node);
    fat.forget(node);
    outcome
}

/// Gives `work` the directory and the last name, unless the path is the root's.
pub fn in_parent<D: Disk, T>(
    fat: &mut Fat<D>,
    path: &str,
    if_root: Error,
    work: impl FnOnce(&mut Fat<D>, NodeId, &str) -> Result<T>,
) -> Result<T> {
    let mut names = names(path);
    let last = names.pop().ok_or(if path.is_empty() { Error::NOT_FOUND } else { if_root })?;
    let parent = walk_openly(fat, &names)?;
    let outcome = work(fat, parent, last);
    fat.forget(parent);
    outcome
}
