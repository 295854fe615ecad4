//! One name of a node, which follows renames and knows the folder that it is in.

use super::mounts::Mount;
use super::node::{Change, Contents, Node, Status};
use super::{joined, watch};
use crate::threads::sync::Mutex;
use crate::unix::{Errno, Kind, Result, fallible};
use alloc::vec::Vec;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use linux_raw_sys::general::{IN_ACCESS, IN_ATTRIB, IN_MODIFY, PATH_MAX};
use triomphe::Arc;

#[derive(Clone)]
pub struct Place(Arc<Entry>);

struct Entry {
    node: Arc<Node>,
    name: Mutex<Name>,
    is_removed: AtomicBool,
}

#[derive(Default)]
pub struct Name {
    /// The root has none.
    folder: Option<Place>,
    text: Vec<u8>,
}

impl Name {
    pub fn new(folder: Option<&Place>, text: &[u8]) -> Result<Self> {
        Ok(Self { folder: folder.cloned(), text: joined(&[text])? })
    }
}

/// A loop, since the last entry of a deep tree may be all that keeps those above it.
impl Drop for Name {
    fn drop(&mut self) {
        let mut next = self.folder.take();
        while let Some(entry) = next.and_then(|folder| Arc::into_unique(folder.0)) {
            next = entry.name.lock().folder.take();
        }
    }
}

impl Place {
    pub(super) fn new(node: Arc<Node>, folder: Option<&Place>, name: &[u8]) -> Result<Self> {
        let name = Mutex::new(Name::new(folder, name)?);
        fallible::shared(Entry { node, name, is_removed: AtomicBool::new(false) }).map(Self)
    }

    #[inline(always)]
    pub(super) fn node(&self) -> &Arc<Node> {
        &self.0.node
    }

    #[inline(always)]
    pub(super) fn contents(&self) -> &dyn Contents {
        &*self.0.node.contents
    }

    #[inline(always)]
    pub fn kind(&self) -> Kind {
        self.0.node.kind
    }

    #[inline(always)]
    pub fn is_folder(&self) -> bool {
        self.kind() == Kind::Directory
    }

    #[inline(always)]
    pub fn mount(&self) -> &'static Mount {
        self.0.node.mount
    }

    pub(super) fn shares_mount_with(&self, other: &Self) -> bool {
        core::ptr::eq(self.mount(), other.mount())
    }

    /// Whether both name one file.
    pub(super) fn is(&self, other: &Self) -> bool {
        self.shares_mount_with(other) && self.node().number == other.node().number
    }

    pub(super) fn is_unused(&self) -> bool {
        self.0.is_unique()
    }

    #[inline(always)]
    pub(super) fn is_removed(&self) -> bool {
        self.0.is_removed.load(Relaxed)
    }

    pub(super) fn mark_removed(&self) {
        self.0.is_removed.store(true, Relaxed);
    }

    pub(super) fn folder(&self) -> Option<Self> {
        self.0.name.lock().folder.clone()
    }

    pub(super) fn name(&self) -> Result<Vec<u8>> {
        joined(&[&self.0.name.lock().text])
    }

    /// Whether it is the entry of this very `folder` that has this name, in any case.
    pub(super) fn is_called(&self, folder: &Self, text: &[u8]) -> bool {
        let name = self.0.name.lock();
        name.folder.as_ref().is_some_and(|its| Arc::ptr_eq(&its.0, &folder.0))
            && name.text.eq_ignore_ascii_case(text)
    }

    pub(super) fn set_name(&self, new: Name) {
        let _old = core::mem::replace(&mut *self.0.name.lock(), new);
    }

    /// Whether it is `folder`, or anywhere in it.
    pub(super) fn is_within(&self, folder: &Self) -> bool {
        core::iter::successors(Some(self.clone()), Self::folder).any(|it| it.is(folder))
    }

    pub fn status(&self) -> Result<Status> {
        self.contents().status(self)
    }

    pub(super) fn change(&self, change: Change) -> Result {
        self.contents().change(self, change)?;
        self.note_change();
        watch::tell(self, if matches!(change, Change::Length(_)) { IN_MODIFY } else { IN_ATTRIB });
        Ok(())
    }

    /// Call it after a change to its bytes.
    #[inline(always)]
    pub(super) fn note_write(&self) {
        self.note_change();
        watch::tell(self, IN_MODIFY);
    }

    #[inline(always)]
    pub(super) fn note_read(&self, count: usize) {
        if count > 0 {
            watch::tell(self, IN_ACCESS);
        }
    }

    /// Call it after each change, which may be the first that will not last.
    #[inline(always)]
    pub(super) fn note_change(&self) {
        if self.mount().is_fleeting.load(Relaxed) && !self.is_removed() {
            self.mount().warn_of(self);
        }
    }

    /// From the root of all. A place that is removed has the path that it had.
    pub fn path(&self) -> Result<Vec<u8>> {
        self.path_until(&|_| false)
    }

    /// From the first folder on the way up that `is_top`, or else from the root of all.
    pub(super) fn path_until(&self, is_top: &dyn Fn(&Self) -> bool) -> Result<Vec<u8>> {
        let (mut backwards, mut place) = (Vec::new(), self.clone());
        while !is_top(&place) {
            let name = place.0.name.lock();
            backwards.try_reserve(name.text.len() + 1)?;
            backwards.extend(name.text.iter().rev());
            let Some(folder) = name.folder.clone() else { break };
            backwards.push(b'/');
            if backwards.len() >= PATH_MAX as usize {
                return Err(Errno::ENAMETOOLONG);
            }
            drop(name);
            place = folder;
        }
        backwards.reverse();
        if backwards.is_empty() { joined(&[b"/"]) } else { Ok(backwards) }
    }
}
