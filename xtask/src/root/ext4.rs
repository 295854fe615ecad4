//! Writes a tree as an ext4 image, with no privileges.
//!
//! `mke2fs` makes it empty and `debugfs` fills it. `mke2fs -d` would copy the host's owners and
//! times, and so give other bytes each time.

use super::tree::{Contents, Node};
use crate::host::{files, process};
use crate::setup;
use anyhow::{Context, Result, ensure};
use std::collections::HashMap;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

const BLOCK: u64 = 4096;
const INODE: u64 = 256;
/// Nothing writes to the image, so it has no journal and no room to grow.
const FEATURES: &str = "none,extent,filetype,flex_bg,large_file,sparse_super";
/// Any fixed one would do.
const UUID: &str = "70657069-7461-4000-8000-726f6f746673";
/// The time of every file: the day that Debian 13 came out.
pub const TIME: &str = "1754697600";

/// Raise it when the same tree would give other bytes, so that no older image is used.
pub const REVISION: u32 = 2;

/// How many inodes and blocks an image has, or some of its nodes need.
#[derive(Clone, Copy, Hash)]
pub struct Room {
    pub inodes: u64,
    pub blocks: u64,
}

/// Some of a tree's, each after the folder that holds it.
pub type Nodes<'a> = [(&'a Path, &'a Node)];

/// Makes an image in the empty folder `scratch`, with `spare` room for more.
pub fn write(nodes: &Nodes, spare: Room, scratch: &Path) -> Result<PathBuf> {
    let image = scratch.join("root.ext4");
    let needed = room_for(nodes)?;
    let Room { inodes, blocks } =
        with_tables(needed.inodes + spare.inodes, needed.blocks + spare.blocks);
    File::create(&image)?.set_len(blocks * BLOCK)?;
    let mut mke2fs = e2fsprogs("mke2fs")?;
    mke2fs.args(["-q", "-F", "-T", "default", "-m", "0", "-L", "root", "-U", UUID, "-O", FEATURES]);
    mke2fs.args(["-o", "Linux", "-E", &format!("hash_seed={UUID},root_owner=0:0,nodiscard")]);
    mke2fs.args([format!("-b{BLOCK}"), format!("-I{INODE}"), format!("-N{inodes}")]);
    process::run(mke2fs.arg(&image))?;
    run([&b"rmdir lost+found\n"[..], &script(nodes, scratch)?].concat(), &image, scratch)?;
    Ok(image)
}

/// Makes a copy of `base` that has `nodes` too, in the empty folder `scratch`.
pub fn extend(base: &Path, nodes: &Nodes, scratch: &Path) -> Result<PathBuf> {
    let image = scratch.join("root.ext4");
    fs::copy(base, &image)?;
    run(script(nodes, scratch)?, &image, scratch).map(|()| image)
}

fn run(script: Vec<u8>, image: &Path, scratch: &Path) -> Result<()> {
    let commands = scratch.join("commands");
    fs::write(&commands, script)?;
    let output = process::output(e2fsprogs("debugfs")?.arg("-wf").arg(commands).arg(image))?;
    // It succeeds whatever its commands do. Its first line is its version.
    let errors = String::from_utf8_lossy(&output.stderr);
    let errors: Vec<_> =
        errors.lines().filter(|it| !it.starts_with("debugfs 1.")).take(3).collect();
    ensure!(output.status.success() && errors.is_empty(), "debugfs failed: {}", errors.join("\n"));
    Ok(())
}

/// With none of the host's settings, and a clock that stands still.
fn e2fsprogs(program: &str) -> Result<Command> {
    let mut command = Command::new(setup::e2fsprogs(program).context("e2fsprogs is missing")?);
    command.env_clear().env("MKE2FS_CONFIG", "/dev/null").env("E2FSPROGS_FAKE_TIME", TIME);
    Ok(command)
}

/// What is sure to be enough.
pub fn room_for(nodes: &Nodes) -> Result<Room> {
    /// A shorter target is kept in the link's inode.
    const LONG_LINK: usize = 60;
    const ENTRY_HEADER: u64 = 8;
    /// A folder's entry does not cross into the next block, so the longest may be wasted.
    const ENTRIES_IN_BLOCK: u64 = BLOCK - (ENTRY_HEADER + 256);

    let (mut blocks, mut folders) = (0, HashMap::<_, u64>::new());
    for (path, node) in nodes {
        let name = path.file_name().unwrap_or_default().len() as u64;
        *folders.entry(path.parent()).or_default() += ENTRY_HEADER + name.next_multiple_of(4);
        blocks += match node {
            Node::Folder { .. } => 1,
            Node::Link(target) => u64::from(target.as_os_str().len() >= LONG_LINK),
            Node::File { contents: Contents::Made(text), .. } => {
                (text.len() as u64).div_ceil(BLOCK)
            }
            Node::File { contents: Contents::Packaged(file) | Contents::Users(file), .. } => {
                let metadata = fs::metadata(file);
                metadata
                    .with_context(|| format!("cannot read {}", file.display()))?
                    .len()
                    .div_ceil(BLOCK)
            }
        };
    }
    // A folder that grows is scattered, and then needs blocks for its extents too.
    blocks += folders.values().map(|bytes| 2 * (bytes / ENTRIES_IN_BLOCK)).sum::<u64>();
    Ok(Room { inodes: nodes.len() as u64, blocks })
}

/// Adds what the file system takes for itself.
fn with_tables(inodes: u64, mut blocks: u64) -> Room {
    const RESERVED_INODES: u64 = 11;
    const GROUP: u64 = 8 * BLOCK;
    /// For the superblock, the bitmaps, the group's descriptor and `lost+found`.
    const SPARE: u64 = 16;

    let inodes = (RESERVED_INODES + inodes).next_multiple_of(BLOCK / INODE);
    let tables = inodes * INODE / BLOCK;
    blocks += tables + SPARE;
    // `mke2fs` drops a last group that has little room besides its own tables.
    let further_groups = blocks / GROUP;
    if further_groups > 0 {
        blocks += further_groups * SPARE + tables + 4 * SPARE;
    }
    Room { inodes: inodes + further_groups * BLOCK / INODE, blocks }
}

fn script(nodes: &Nodes, scratch: &Path) -> Result<Vec<u8>> {
    let mut script = Script(Vec::new());
    let mut current = Path::new("/");
    for (index, (path, node)) in nodes.iter().enumerate() {
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else { continue };
        if std::mem::replace(&mut current, parent).as_os_str() != parent.as_os_str() {
            script.add("cd", &[parent])?;
        }
        let name = Path::new(name);
        match node {
            Node::Link(target) => {
                script.add("symlink", &[name, target])?;
                continue;
            }
            Node::Folder { .. } => script.add("mkdir", &[name])?,
            Node::File { contents, .. } => {
                let file = match contents {
                    Contents::Packaged(file) | Contents::Users(file) => file,
                    Contents::Made(text) => {
                        let file = scratch.join(index.to_string());
                        files::update(&file, text)?;
                        &file.clone()
                    }
                };
                script.add("write", &[file, name])?;
            }
        }
        // A bare name such as `<2>` would be taken for an inode's number.
        let (name, mode) = (Path::new(".").join(name), format!("0{:o}", node.type_and_mode()));
        script.add("set_inode_field", &[&name, "mode".as_ref(), mode.as_ref()])?;
    }
    Ok(script.0)
}

/// Commands for `debugfs`.
struct Script(Vec<u8>);

impl Script {
    fn add(&mut self, command: &str, arguments: &[&Path]) -> Result<()> {
        self.0.extend(command.as_bytes());
        for argument in arguments {
            let bytes = argument.as_os_str().as_bytes();
            let is_one_line = !bytes.contains(&b'\n') && !bytes.contains(&b'\r');
            ensure!(
                is_one_line,
                "the name {argument:?} has a line break, which a root cannot hold"
            );
            let pieces: Vec<_> = bytes.split(|&byte| byte == b'"').collect();
            self.0.extend([b" \"", &pieces.join(&b"\"\""[..])[..], b"\""].concat());
        }
        self.0.push(b'\n');
        Ok(())
    }
}
