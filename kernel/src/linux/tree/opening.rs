//! Opening a place, and finding the place of what is open.

use super::node::{Contents, Node, Status};
use super::program::Claim;
use super::walk::Walk;
use super::{Folders, Place, Viewer, mounts, watch};
use crate::fs::SeekFrom;
use crate::linux::files;
use crate::linux::task::Task;
use crate::threads::sync::Mutex;
use crate::unix::file::{self, File};
use crate::unix::wait::Wait;
use crate::unix::{Control, Description, Errno, Flags, Kind, Result, Stat, fallible};
use alloc::boxed::Box;
use linux_raw_sys::general::{AT_FDCWD, IN_CLOSE_NOWRITE, IN_CLOSE_WRITE, IN_OPEN};
use triomphe::Arc;

/// What a description that was opened by path keeps.
struct Origin {
    place: Place,
    flags: Flags,
    claim: Option<Claim>,
}

impl Origin {
    fn new(place: Place, flags: Flags, claim: Option<Claim>) -> Self {
        if !flags.contains(Flags::PATH) {
            watch::tell(&place, IN_OPEN);
        }
        Self { place, flags, claim: claim.filter(|_| flags.contains(Flags::WRITE)) }
    }
}

impl Drop for Origin {
    fn drop(&mut self) {
        // First, since whoever is told may run the file.
        self.claim = None;
        if self.flags.contains(Flags::WRITE) {
            watch::tell(&self.place, IN_CLOSE_WRITE);
        } else if !self.flags.contains(Flags::PATH) {
            watch::tell(&self.place, IN_CLOSE_NOWRITE);
        }
    }
}

/// Opens what the walk leads to. With [`Flags::CREATE`], a missing file is made with `mode`.
pub fn open_or_create(
    task: &Task,
    mut walk: Walk,
    follows: bool,
    flags: Flags,
    mode: u32,
) -> Result<i32> {
    let creates = flags.contains(Flags::CREATE);
    loop {
        if creates && walk.ends_in_slash() && walk.has_plain_name() {
            return Err(Errno::EISDIR);
        }
        match walk.finish(follows)? {
            Some(_) if creates && flags.contains(Flags::EXCLUSIVE) => return Err(Errno::EEXIST),
            Some(place) => return open(task, place, flags),
            None if !creates => return Err(Errno::ENOENT),
            None if walk.ends_in_slash() => return Err(Errno::EISDIR),
            None => {}
        }
        let (folder, names) = (&walk.folder, walk.folder.mount().names.lock());
        // Unless another process has just made it.
        if walk.look()?.is_none() {
            let (place, file) = folder.contents().create(folder, walk.name(), mode, flags, task)?;
            watch::tell_made(folder, walk.name(), &place, false);
            drop(names);
            place.note_change();
            let claim = flags.contains(Flags::WRITE).then(|| Claim::to_write(&place).ok());
            return add(task, file, flags, Origin::new(place, flags, claim.flatten()));
        }
    }
}

pub fn open(task: &Task, place: Place, flags: Flags) -> Result<i32> {
    let changes = flags.intersects(Flags::WRITE | Flags::TRUNCATE);
    let is_claimed = changes && place.kind() == Kind::Regular && !flags.contains(Flags::DIRECTORY);
    let claim = is_claimed.then(|| Claim::to_write(&place)).transpose()?;
    let file = match place.kind() {
        Kind::Directory if changes || flags.contains(Flags::CREATE) => return Err(Errno::EISDIR),
        Kind::Directory => Marker::boxed(&place)?,
        _ if flags.contains(Flags::DIRECTORY) => return Err(Errno::ENOTDIR),
        _ if flags.contains(Flags::PATH) => Marker::boxed(&place)?,
        Kind::Link => return Err(Errno::ELOOP),
        _ => place.contents().open(&place, flags, task)?,
    };
    if place.mount().is_nowhere() && !flags.contains(Flags::PATH) {
        // An origin would keep the first opening of this pipe open.
        return task.process.descriptors.add(file, flags);
    }
    add(task, file, flags, Origin::new(place, flags, claim))
}

fn add(task: &Task, file: Box<dyn File>, flags: Flags, origin: Origin) -> Result<i32> {
    let description = files::describe(file, flags)?;
    let origin = fallible::boxed(origin)?;
    description.origin.call_once(|| origin);
    task.process.descriptors.insert(description, 0, flags.contains(Flags::CLOSE_ON_EXEC))
}

/// Where it was opened, if that was by a path.
pub fn origin_of(description: &Description) -> Option<&Place> {
    description.origin.get()?.downcast_ref::<Origin>().map(|origin| &origin.place)
}

pub fn place_of(description: Arc<Description>) -> Result<Place> {
    if let Some(place) = origin_of(&description) {
        return Ok(place.clone());
    }
    // A device that a first process is given.
    if let Ok(path) = description.file.path() {
        let viewer = Viewer { folders: &Folders::at(mounts::root()?), task: None };
        match viewer.find(AT_FDCWD, path.as_bytes(), 0) {
            Ok(place) if place.kind() == Kind::Device => return Ok(place),
            _ => {}
        }
    }
    let Stat { kind, number, .. } = description.file.stat()?;
    Place::new(Node::new(&mounts::NOWHERE, number, kind, Nameless(description))?, None, b"")
}

/// A pipe or a socket, as `/proc/PID/fd` leads to it.
struct Nameless(Arc<Description>);

impl Contents for Nameless {
    fn status(&self, place: &Place) -> Result<Status> {
        let mode = if place.kind() == Kind::Socket { 0o777 } else { 0o600 };
        Ok(Status { number: place.node().number as u32, mode, links: 1, ..Status::default() })
    }

    fn open(&self, _: &Place, flags: Flags, _: &Task) -> Result<Box<dyn File>> {
        self.0.file.reopen(flags)
    }
}

/// What [`File::stat`] says of a place.
pub fn stat(place: &Place) -> Result<Stat> {
    let plain = Stat::plain(place.kind(), place.mount().home, place.node().number);
    let Status { length, links, .. } = place.status()?;
    Ok(Stat { length, is_removed: links == 0, ..plain })
}

/// Moves a position in a file of this `length`.
pub fn seek(position: &mut u64, to: SeekFrom, length: u64) -> Result<u64> {
    let target = match to {
        SeekFrom::Start(offset) => Some(offset),
        SeekFrom::Current(offset) => position.checked_add_signed(offset),
        SeekFrom::End(offset) => length.checked_add_signed(offset),
    };
    *position = target.filter(|&at| i64::try_from(at).is_ok()).ok_or(Errno::EINVAL)?;
    Ok(*position)
}

/// A folder with the position of its listing, or anything that is opened with `O_PATH`.
struct Marker {
    place: Place,
    position: Mutex<u64>,
}

impl Marker {
    fn boxed(place: &Place) -> Result<Box<dyn File>> {
        file::boxed(Self { place: place.clone(), position: Mutex::new(0) })
    }
}

impl File for Marker {
    fn read_at(&self, _: &mut [u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EISDIR)
    }

    fn write_at(&self, _: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EISDIR)
    }

    fn stat(&self) -> Result<Stat> {
        stat(&self.place)
    }

    fn has_position(&self) -> bool {
        true
    }

    fn seek(&self, to: SeekFrom) -> Result<u64> {
        seek(&mut self.position.lock(), to, 0)
    }

    fn control(&self, request: Control) -> Result {
        match request {
            Control::Sync => self.place.contents().sync(&self.place),
            _ => Err(Errno::EINVAL),
        }
    }
}
