//! A file of any kind, whatever its names, and the trait that each file system implements.

use super::Place;
use super::mounts::Mount;
use crate::linux::memory::Pages;
use crate::linux::task::Task;
use crate::system::SystemTime;
use crate::unix::file::File;
use crate::unix::{Description, Errno, Flags, Kind, Result, fallible};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::Any;
use core::ops::Range;
use core::sync::atomic::AtomicIsize;
use triomphe::Arc;

/// The bits of a mode that are not its kind.
pub const PERMISSIONS: u32 = 0o7777;
pub const ANY_MAY_RUN: u32 = 0o111;

pub struct Node {
    pub mount: &'static Mount,
    pub number: u64,
    pub kind: Kind,
    /// How many have it open for writing or, below 0, are running it.
    pub claims: AtomicIsize,
    pub contents: Box<dyn Contents>,
}

impl Node {
    pub fn new(
        mount: &'static Mount,
        number: u64,
        kind: Kind,
        contents: impl Contents,
    ) -> Result<Arc<Self>> {
        fallible::shared(Self {
            mount,
            number,
            kind,
            claims: AtomicIsize::new(0),
            contents: fallible::boxed(contents)?,
        })
    }

    /// Its contents, if they are of this file system.
    pub fn inside<T: Contents>(&self) -> Result<&T> {
        (&*self.contents as &dyn Any).downcast_ref().ok_or(Errno::EXDEV)
    }
}

/// Since 1970.
#[derive(Clone, Copy, Default)]
pub struct Time {
    pub seconds: i64,
    pub nanos: u32,
}

impl Time {
    pub fn now() -> Self {
        let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH);
        Self { seconds: now.as_secs().cast_signed(), nanos: now.subsec_nanos() }
    }
}

/// What `stat` tells, but for the node's kind and mount.
#[derive(Clone, Copy, Default)]
pub struct Status {
    pub number: u32,
    pub mode: u32,
    pub links: u32,
    pub user: u32,
    pub group: u32,
    /// Which it is, if it is one.
    pub device: u32,
    pub length: u64,
    pub sectors: u64,
    pub accessed: Time,
    pub modified: Time,
    pub changed: Time,
}

/// `None` leaves a value as it is.
#[derive(Clone, Copy)]
pub enum Change {
    Mode(u32),
    Owner { user: Option<u32>, group: Option<u32> },
    Times { accessed: Option<Time>, modified: Option<Time> },
    Length(u64),
}

/// What is to get a name.
#[derive(Clone, Copy)]
pub enum New<'call> {
    Node {
        kind: Kind,
        mode: u32,
        device: u32,
    },
    Link(&'call [u8]),
    /// A file that exists.
    Alias(&'call Place),
}

/// Where a link leads.
pub enum Link {
    Text(Vec<u8>),
    /// Straight there, even if it has no name any more.
    Place(Place),
    Open(Arc<Description>),
}

/// One entry of a folder.
pub struct Listed<'name> {
    pub name: &'name [u8],
    pub number: u64,
    pub kind: Kind,
    /// Where the listing goes on. It is below 2^31.
    pub next: u64,
}

/// Takes an entry, or returns `false` if it has no room.
pub type Lister<'call> = &'call mut dyn FnMut(Listed) -> bool;

/// What a file system keeps of one node. Each method is given the place of `self`.
///
/// Callers have checked kinds and mounts, and hold [`Mount::names`] for those that change names.
pub trait Contents: Any + Send + Sync {
    fn status(&self, place: &Place) -> Result<Status>;

    /// It is not called for a folder or a link.
    fn open(&self, place: &Place, flags: Flags, task: &Task) -> Result<Box<dyn File>>;

    fn pages(&self, _: &Place) -> Result<Arc<Pages>> {
        Err(Errno::ENODEV)
    }

    /// Is told when it is mapped.
    fn note_access(&self) {}

    /// Is told when it has begun to be run, which it may refuse, and when that may have ended.
    fn follow_runs(&self, _claims: &AtomicIsize) -> Result {
        Ok(())
    }

    /// Stores those of these pages that mappings have changed, unless the pages are all there is.
    fn write_back(&self, _: &Pages, _numbers: Range<u32>, _syncs: bool) -> Result {
        Ok(())
    }

    fn link(&self, _: Option<&Task>) -> Result<Link> {
        Err(Errno::EINVAL)
    }

    fn change(&self, _: &Place, _: Change) -> Result {
        Err(Errno::EPERM)
    }

    /// Makes a folder's entries last.
    fn sync(&self, _: &Place) -> Result {
        Ok(())
    }

    fn find(&self, _: &Place, _name: &[u8], _: Option<&Task>) -> Result<Place> {
        Err(Errno::ENOTDIR)
    }

    /// Starts at 0, or at the `next` of an entry. There is no `.` or `..`.
    fn list(&self, _: &Place, _from: u64, _: Lister) -> Result {
        Err(Errno::ENOTDIR)
    }

    /// Nothing has the name yet.
    fn make(&self, _: &Place, _name: &[u8], _: New) -> Result<Place> {
        Err(Errno::ENOENT)
    }

    /// Makes a regular file and opens it.
    fn create(
        &self,
        folder: &Place,
        name: &[u8],
        mode: u32,
        flags: Flags,
        task: &Task,
    ) -> Result<(Place, Box<dyn File>)> {
        let place = self.make(folder, name, New::Node { kind: Kind::Regular, mode, device: 0 })?;
        let file = place.contents().open(&place, flags - Flags::TRUNCATE, task)?;
        Ok((place, file))
    }

    fn remove(&self, _: &Place, _name: &[u8], _victim: &Place) -> Result {
        Err(Errno::EPERM)
    }

    /// Leaves it to the caller to tell the places.
    fn rename(&self, _: &Move) -> Result {
        Err(Errno::EPERM)
    }
}

/// A name in a folder.
pub type Spot<'call> = (&'call Place, &'call [u8]);

pub struct Move<'call> {
    pub moved: &'call Place,
    pub from: Spot<'call>,
    pub to: Spot<'call>,
    /// What has the new name now.
    pub other: Option<&'call Place>,
    /// The other takes the old name, and is not removed.
    pub exchanges: bool,
}
