//! The names in a root, and what each stands for.

use anyhow::{Context, Result, bail, ensure};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// As on Linux.
const MOST_LINKS: usize = 40;
const PERMISSIONS: u32 = 0o7777;

#[derive(Debug, Hash)]
pub enum Node {
    Folder { mode: u32 },
    File { contents: Contents, mode: u32 },
    Link(PathBuf),
}

impl Node {
    /// As `stat` gives them.
    pub fn type_and_mode(&self) -> u32 {
        match self {
            Node::Folder { mode } => 0o040_000 | mode,
            Node::File { mode, .. } => 0o100_000 | mode,
            Node::Link(_) => 0o120_777,
        }
    }
}

pub const FOLDER: Node = Node::Folder { mode: 0o755 };

#[derive(Debug, Hash)]
pub enum Contents {
    Made(Vec<u8>),
    /// Under a folder that is named by the package's hash, so it never changes.
    Packaged(PathBuf),
    Users(PathBuf),
}

impl Contents {
    pub fn on_host(&self) -> Option<&Path> {
        match self {
            Contents::Made(_) => None,
            Contents::Packaged(file) | Contents::Users(file) => Some(file),
        }
    }
}

/// Keyed by absolute paths with no link in them. Strings compare much faster than paths do.
#[derive(Debug, Hash)]
pub struct Tree(BTreeMap<OsString, Node>);

impl Tree {
    pub fn new() -> Tree {
        Tree(BTreeMap::from([("/".into(), FOLDER)]))
    }

    /// A folder comes before what it holds.
    pub fn nodes(&self) -> impl Iterator<Item = (&Path, &Node)> {
        self.0.iter().map(|(path, node)| (path.as_ref(), node))
    }

    /// All that is in `folder`, at any depth.
    pub fn below(&self, folder: &Path) -> impl Iterator<Item = &Path> {
        let start = folder.join("").into_os_string();
        let after = self.0.range(start.clone()..).map(|(path, _)| path);
        after
            .take_while(move |path| path.as_encoded_bytes().starts_with(start.as_encoded_bytes()))
            .map(Path::new)
    }

    pub fn names_in(&self, folder: &Path) -> impl Iterator<Item = &str> {
        let children = self.below(folder).filter(move |path| path.parent() == Some(folder));
        children.filter_map(|path| path.file_name()?.to_str())
    }

    /// What `path` leads to, through links.
    pub fn get(&self, path: &Path) -> Option<&Node> {
        self.0.get(self.resolve(path).ok()?.as_os_str())
    }

    /// The file on the host that `path` leads to.
    pub fn on_host(&self, path: &Path) -> Option<&Path> {
        match self.get(path)? {
            Node::File { contents, .. } => contents.on_host(),
            _ => None,
        }
    }

    /// Where `path` leads, whether or not anything is there. `..` stops at the top.
    pub fn resolve(&self, path: &Path) -> Result<PathBuf> {
        let (mut reached, mut links) = (PathBuf::from("/"), 0);
        let mut ahead: Vec<_> = path.iter().rev().collect();
        while let Some(name) = ahead.pop() {
            if name == ".." {
                reached.pop();
            } else if name != "." {
                reached.push(name);
                if let Some(Node::Link(target)) = self.0.get(reached.as_os_str()) {
                    links += 1;
                    ensure!(links <= MOST_LINKS, "the links of {} go in a circle", path.display());
                    reached.pop();
                    ahead.extend(target.iter().rev());
                }
            }
        }
        Ok(reached)
    }

    /// Puts `node` at `path`, and makes the folders on the way.
    pub fn put(&mut self, path: &Path, node: Node) -> Result<()> {
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            bail!("{} cannot be the name of a file", path.display());
        };
        let parent = self.resolve(parent)?;
        if !self.0.contains_key(parent.as_os_str()) {
            self.put(&parent, FOLDER)?;
        }
        let is_folder = matches!(self.0[parent.as_os_str()], Node::Folder { .. });
        ensure!(is_folder, "{} is not a folder", parent.display());
        self.replace(parent.join(name), node).map(drop)
    }

    /// A folder joins the one that is there or is linked to, as `bin` must join `usr/bin`.
    /// Anything else takes the name, and leaves a link's target alone. Returns where it went.
    fn replace(&mut self, mut path: PathBuf, node: Node) -> Result<PathBuf> {
        match (self.0.get(path.as_os_str()), &node) {
            (Some(Node::Link(_)), Node::Folder { .. }) => {
                if let Some(Node::Folder { .. }) = self.get(&path) {
                    path = self.resolve(&path)?;
                }
            }
            (Some(Node::Folder { .. }), Node::File { .. } | Node::Link(_)) => ensure!(
                self.below(&path).next().is_none(),
                "{} is a folder in the root, and only a folder can be laid over it",
                path.display()
            ),
            _ => {}
        }
        self.0.insert(path.clone().into(), node);
        Ok(path)
    }

    /// Lays the host's `folder` over the tree, with its links and modes.
    pub fn lay(&mut self, folder: &Path, contents: fn(PathBuf) -> Contents) -> Result<()> {
        self.lay_at("/".as_ref(), folder, contents)
    }

    fn lay_at(&mut self, at: &Path, from: &Path, contents: fn(PathBuf) -> Contents) -> Result<()> {
        let unreadable = |path: &Path| format!("cannot read {}", path.display());
        let entries = fs::read_dir(from).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut entries = entries.with_context(|| unreadable(from))?;
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        for entry in entries {
            let (source, path) = (entry.path(), at.join(entry.file_name()));
            let metadata = entry.metadata().with_context(|| unreadable(&source))?;
            let mode = metadata.permissions().mode() & PERMISSIONS;
            if metadata.is_dir() {
                let folder = self.replace(path, Node::Folder { mode })?;
                self.lay_at(&folder, &source, contents)?;
            } else if metadata.is_symlink() {
                self.replace(path, Node::Link(fs::read_link(&source)?))?;
            } else if metadata.is_file() {
                self.replace(path, Node::File { contents: contents(source), mode })?;
            } else {
                bail!("{} is a device, pipe or socket, which a root cannot hold", source.display());
            }
        }
        Ok(())
    }
}
