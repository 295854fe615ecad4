//! Directories, and what they say of their entries.

use super::{File, Result};
use crate::system::SystemTime;
use crate::threads::time::Duration;
use alloc::string::String;

/// What is known of a file or directory.
#[derive(Clone, Debug)]
pub struct Metadata {
    pub(crate) length: u64,
    pub(crate) is_dir: bool,
    pub(crate) is_read_only: bool,
    /// Seconds since 1970.
    pub(crate) modified: u64,
    /// Differs between files, and stays with each.
    pub(crate) number: u64,
    /// It is open, and has no name any more.
    pub(crate) is_removed: bool,
}

#[allow(clippy::len_without_is_empty, reason = "as in std")]
impl Metadata {
    /// In bytes. A directory has 0.
    pub fn len(&self) -> u64 {
        self.length
    }

    /// Whether it is a directory.
    pub fn is_dir(&self) -> bool {
        self.is_dir
    }

    /// Whether it is a file.
    pub fn is_file(&self) -> bool {
        !self.is_dir
    }

    /// When it was last written, to two seconds.
    pub fn modified(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(self.modified)
    }

    /// Whether a PC has marked it so.
    pub fn is_read_only(&self) -> bool {
        self.is_read_only
    }
}

/// One entry of a directory.
#[derive(Clone, Debug)]
pub struct DirEntry {
    /// The directory's path, a slash and the name.
    path: String,
    metadata: Metadata,
}

impl DirEntry {
    /// The name alone.
    pub fn file_name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// The path that [`read_dir`](super::read_dir) was given, and then the name.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// As it was when the entry was read. This cannot fail; the `Result` is as in `std`.
    pub fn metadata(&self) -> Result<Metadata> {
        Ok(self.metadata.clone())
    }
}

/// The entries of a directory. It ends after its first error.
#[derive(Debug)]
pub struct ReadDir {
    directory: Option<File>,
    path: String,
}

impl ReadDir {
    pub(super) fn new(directory: File, path: &str) -> Self {
        Self { directory: Some(directory), path: [path.trim_end_matches('/'), "/"].concat() }
    }
}

impl Iterator for ReadDir {
    type Item = Result<DirEntry>;

    fn next(&mut self) -> Option<Self::Item> {
        let handle = self.directory.as_ref()?.0;
        let next = handle.drive.with(|volume| volume.next_entry(handle)).transpose();
        if !matches!(next, Some(Ok(_))) {
            self.directory = None;
        }
        Some(next?.map(|(name, metadata)| DirEntry { path: self.path.clone() + &name, metadata }))
    }
}

/// What [`space`](super::space) and [`space_at`](super::space_at) return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Space {
    /// The bytes that files and directories can have in all.
    pub total: u64,
    /// The bytes that none has.
    pub free: u64,
    /// The bytes of a cluster, in which room is taken.
    pub(crate) block: u32,
}
