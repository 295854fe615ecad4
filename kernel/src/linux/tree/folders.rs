//! Where a process's paths start, and the mask for the modes of its new files.

use super::{Place, Viewer, mounts};
use crate::threads::sync::Mutex;
use crate::unix::{Errno, Result};
use core::mem::replace;
use linux_raw_sys::general::AT_FDCWD;

const FIRST_MASK: u32 = 0o022;

#[derive(Clone)]
struct State {
    root: Place,
    current: Place,
    mask: u32,
}

pub struct Folders(Mutex<State>);

impl Folders {
    /// For a process that has no parent. The first call mounts the file systems.
    pub fn at_home() -> Result<Self> {
        let root = mounts::mount()?;
        let folders = Self::at(root.clone());
        // Without a card it starts in the root, and the console has said why.
        let _ = mounts::home(&root).and_then(|home| folders.enter(home));
        Ok(folders)
    }

    pub(super) fn at(root: Place) -> Self {
        Self(Mutex::new(State { current: root.clone(), root, mask: FIRST_MASK }))
    }

    pub fn fork(&self) -> Self {
        Self(Mutex::new(self.0.lock().clone()))
    }

    /// For a process that has ended, which may have stood in its own folder of `/proc`.
    pub fn leave(&self) {
        if let Ok(root) = mounts::root() {
            let _ = (self.enter(root.clone()), self.set_root(root));
        }
    }

    #[inline(always)]
    pub fn root(&self) -> Place {
        self.0.lock().root.clone()
    }

    pub fn current(&self) -> Place {
        self.0.lock().current.clone()
    }

    pub fn enter_path(&self, path: &[u8]) -> Result {
        self.enter(Viewer { folders: self, task: None }.find(AT_FDCWD, path, 0)?)
    }

    pub(super) fn enter(&self, folder: Place) -> Result {
        let _old = replace(&mut self.0.lock().current, only_folder(folder)?);
        Ok(())
    }

    pub(super) fn set_root(&self, folder: Place) -> Result {
        let _old = replace(&mut self.0.lock().root, only_folder(folder)?);
        Ok(())
    }

    pub fn mask(&self) -> u32 {
        self.0.lock().mask
    }

    /// Returns the old one.
    pub(super) fn set_mask(&self, mask: u32) -> u32 {
        replace(&mut self.0.lock().mask, mask)
    }
}

fn only_folder(place: Place) -> Result<Place> {
    if place.is_folder() { Ok(place) } else { Err(Errno::ENOTDIR) }
}
