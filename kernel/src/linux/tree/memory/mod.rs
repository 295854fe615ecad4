//! Nodes in RAM. Those of the root start as its image has them, and are read from it as needed.
//!
//! Nothing more makes the overlay: a change is made to the node, which is never forgotten, and a
//! file's pages are copied one by one as they are written.

pub mod extended;
mod file;
mod folder;
mod making;
mod quota;

pub use making::{attach, from_image, nameless, top};
pub use quota::room;

#[cfg(feature = "usb")]
use super::adapters;
use super::node::{Change, Contents, Link, Lister, Move, New, PERMISSIONS, Status, Time};
use super::{Place, devices, joined};
use crate::linux::memory::Pages;
use crate::linux::task::Task;
use crate::threads::sync::{Mutex, MutexGuard};
use crate::unix::fifo::Fifo;
use crate::unix::file::File;
use crate::unix::{Errno, Flags, Kind, Result};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::sync::atomic::AtomicBool;
use folder::Folder;
use linux_raw_sys::general::{S_ISGID, S_ISUID, S_IXGRP};
use quota::Charge;
use triomphe::Arc;

pub const FOLDER_MODE: u32 = 0o755;
pub const SHARED_FOLDER_MODE: u32 = 0o1777;

enum Data {
    Folder(Mutex<Folder>),
    File(Arc<Pages>),
    Link(Vec<u8>),
    Fifo(Fifo),
    /// A device, or a socket.
    None,
}

struct Held {
    /// A file's length is that of its pages.
    status: Mutex<Status>,
    data: Data,
    attributes: Mutex<extended::Attributes>,
    /// It was made without one, and `linkat` may give it its first.
    may_get_name: AtomicBool,
    /// Those of the image are free.
    _charge: Option<Charge>,
}

impl Held {
    fn update(&self, change: impl FnOnce(&mut Status)) {
        let (now, mut status) = (Time::now(), self.status.lock());
        status.changed = now;
        change(&mut status);
    }

    /// Its entries have changed, and so many more of them are folders.
    fn touch_folder(&self, folders: i32) {
        self.update(|status| {
            status.modified = status.changed;
            status.links = status.links.saturating_add_signed(folders);
        });
    }

    /// It has lost a name.
    fn unlink(&self) {
        let is_folder = matches!(self.data, Data::Folder(_));
        self.update(|it| it.links = if is_folder { 0 } else { it.links.saturating_sub(1) });
    }

    #[inline(always)]
    fn entries(&self) -> Result<MutexGuard<'_, Folder>> {
        let Data::Folder(folder) = &self.data else { return Err(Errno::ENOTDIR) };
        let mut folder = folder.lock();
        folder.read_image().and(Ok(folder))
    }

    fn check_removable(&self) -> Result {
        let has_entries = matches!(self.data, Data::Folder(_)) && !self.entries()?.is_empty();
        if has_entries { Err(Errno::ENOTEMPTY) } else { Ok(()) }
    }
}

fn held(place: &Place) -> Result<&Held> {
    place.node().inside()
}

impl Contents for Held {
    fn status(&self, _: &Place) -> Result<Status> {
        let status = self.status.lock();
        let Data::File(pages) = &self.data else { return Ok(*status) };
        let (length, held) = pages.length_and_held();
        // A page of the image's that is written counts once.
        let sectors = (status.sectors + quota::sectors_in(held)).min(quota::sectors_for(length));
        Ok(Status { length, sectors, ..*status })
    }

    fn open(&self, place: &Place, flags: Flags, task: &Task) -> Result<Box<dyn File>> {
        match &self.data {
            Data::File(_) => file::open(place, flags),
            Data::Fifo(fifo) => fifo.open(flags),
            _ if place.kind() == Kind::Device => {
                let device = self.status.lock().device;
                devices::open(device, flags, task)
            }
            _ => Err(Errno::ENXIO),
        }
    }

    fn pages(&self, _: &Place) -> Result<Arc<Pages>> {
        if let Data::File(pages) = &self.data { Ok(pages.clone()) } else { Err(Errno::ENODEV) }
    }

    fn note_access(&self) {
        self.status.lock().accessed = Time::now();
    }

    fn link(&self, _: Option<&Task>) -> Result<Link> {
        let Data::Link(target) = &self.data else { return Err(Errno::EINVAL) };
        joined(&[target]).map(Link::Text)
    }

    fn change(&self, place: &Place, change: Change) -> Result {
        if let Change::Length(length) = change {
            self.pages(place).map_err(|_| Errno::EINVAL)?.set_length(length)?;
        }
        self.update(|status| match change {
            Change::Mode(mode) => status.mode = mode & PERMISSIONS,
            Change::Owner { user, group } => {
                status.user = user.unwrap_or(status.user);
                status.group = group.unwrap_or(status.group);
                if !place.is_folder() {
                    status.mode &=
                        !(S_ISUID | if status.mode & S_IXGRP != 0 { S_ISGID } else { 0 });
                }
            }
            Change::Times { accessed, modified } => {
                status.accessed = accessed.unwrap_or(status.accessed);
                status.modified = modified.unwrap_or(status.modified);
            }
            Change::Length(length) => {
                status.sectors = status.sectors.min(quota::sectors_for(length));
                status.modified = status.changed;
            }
        });
        Ok(())
    }

    fn find(&self, folder: &Place, name: &[u8], _: Option<&Task>) -> Result<Place> {
        let found = self.entries()?.find(folder, name);
        #[cfg(feature = "usb")]
        if matches!(found, Err(Errno::ENOENT)) {
            return adapters::find(folder, name);
        }
        found
    }

    #[cfg(not(feature = "usb"))]
    fn list(&self, _: &Place, from: u64, each: Lister) -> Result {
        self.entries().map(|entries| entries.list(from, each))
    }

    #[cfg(feature = "usb")]
    fn list(&self, folder: &Place, from: u64, each: Lister) -> Result {
        let mut wants_more = true;
        self.entries()?.list(from, &mut |entry| {
            wants_more = each(entry);
            wants_more
        });
        if wants_more {
            adapters::list(folder, from, each);
        }
        Ok(())
    }

    fn make(&self, folder: &Place, name: &[u8], new: New) -> Result<Place> {
        #[cfg(feature = "usb")]
        adapters::check_new(folder, name, &new)?;
        let (node, charge) = making::node_for(folder, new)?;
        let place = Place::new(node, Some(folder), name)?;
        self.entries()?.put(name, &place, charge)?;
        if matches!(new, New::Alias(_)) {
            held(&place)?.update(|status| status.links += 1);
        }
        self.touch_folder(place.is_folder().into());
        Ok(place)
    }

    fn remove(&self, _: &Place, name: &[u8], victim: &Place) -> Result {
        held(victim)?.check_removable()?;
        self.entries()?.remove(name);
        held(victim)?.unlink();
        self.touch_folder(-i32::from(victim.is_folder()));
        making::forget_if_gone(victim);
        Ok(())
    }

    fn rename(&self, &Move { moved, from, to, other, exchanges }: &Move) -> Result {
        let (target, replaced) = (held(to.0)?, other.filter(|_| !exchanges));
        replaced.map_or(Ok(()), |it| held(it)?.check_removable())?;
        // The new name comes first, since only that can fail. It is never missing.
        target.entries()?.put(to.1, moved, None)?;
        match other {
            Some(other) if exchanges => self.entries()?.put(from.1, other, None)?,
            _ => {
                let charge = self.entries()?.remove(from.1);
                target.entries()?.set_charge(to.1, charge);
            }
        }
        let [moved_folders, other_folders] =
            [Some(moved), other].map(|it| i32::from(it.is_some_and(Place::is_folder)));
        self.touch_folder(i32::from(exchanges) * other_folders - moved_folders);
        target.touch_folder(moved_folders - other_folders);
        held(moved)?.update(|_| {});
        if let Some(replaced) = replaced {
            held(replaced)?.unlink();
            making::forget_if_gone(replaced);
        }
        Ok(())
    }
}
