//! The names that sockets and pseudo-terminals get without `mknod`.

use super::node::New;
use super::walk::Walk;
use super::{Folders, Viewer, mounts, names};
use crate::linux::task::Task;
use crate::unix::file::Home;
use crate::unix::{Kind, Result};
use alloc::vec::Vec;
use linux_raw_sys::general::AT_FDCWD;

pub fn make(task: &Task, path: &[u8], kind: Kind, mode: u32) -> Result {
    names::make(&Viewer::of(task).walk(AT_FDCWD, path)?, New::Node { kind, mode, device: 0 })
}

/// Which file `path` leads to.
pub fn identity(task: &Task, path: &[u8]) -> Result<(Home, u64)> {
    let place = Viewer::of(task).find(AT_FDCWD, path, 0)?;
    Ok((place.mount().home, place.node().number))
}

/// A device's name, which goes when this is dropped.
pub struct DeviceName(Vec<u8>);

impl DeviceName {
    /// It takes the place of whatever has that path.
    pub fn new(path: Vec<u8>, mode: u32, device: u32) -> Result<Self> {
        let name = Self(path);
        name.with_walk(|walk| {
            let _ = names::remove(walk, false);
            names::make(walk, New::Node { kind: Kind::Device, mode, device })
        })?;
        Ok(name)
    }

    fn with_walk(&self, work: impl FnOnce(&Walk) -> Result) -> Result {
        let viewer = Viewer { folders: &Folders::at(mounts::root()?), task: None };
        work(&viewer.walk(AT_FDCWD, &self.0)?)
    }
}

impl Drop for DeviceName {
    fn drop(&mut self) {
        let _ = self.with_walk(|walk| names::remove(walk, false));
    }
}
