//! Writes a tree as the archive that Linux unpacks at boot, to try the same root there.

use super::ext4::TIME;
use super::tree::{Contents, Node, Tree};
use crate::host::files;
use anyhow::Result;
use std::os::unix::ffi::OsStrExt;

pub fn write(tree: &Tree) -> Result<Vec<u8>> {
    let mut archive = Vec::new();
    for (path, node) in tree.nodes() {
        let data = match node {
            Node::Folder { .. } => Vec::new(),
            Node::Link(target) => target.as_os_str().as_bytes().into(),
            Node::File { contents: Contents::Made(text), .. } => text.clone(),
            Node::File { contents: Contents::Packaged(file) | Contents::Users(file), .. } => {
                files::read(file)?
            }
        };
        add(&mut archive, path.as_os_str().as_bytes(), node.type_and_mode(), &data);
    }
    add(&mut archive, b"TRAILER!!!", 0, &[]);
    Ok(archive)
}

/// In the format `newc`.
fn add(archive: &mut Vec<u8>, name: &[u8], mode: u32, data: &[u8]) {
    let (links, name) = (1, [name, b"\0"].concat());
    // Python passes over a compiled module whose source has another time.
    let time = TIME.parse().expect("it is a number");
    // The zeros are the inode, the owners, the devices and the checksum.
    let fields = [0, mode as usize, 0, 0, links, time, data.len(), 0, 0, 0, 0, name.len(), 0];
    archive.extend(b"070701");
    archive.extend(fields.iter().flat_map(|field| format!("{field:08x}").into_bytes()));
    for part in [&name, data] {
        archive.extend(part);
        archive.resize(archive.len().next_multiple_of(4), 0);
    }
}
