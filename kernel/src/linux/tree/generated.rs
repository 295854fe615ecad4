//! Files that are made up when they are read, as those of `/proc` are.

use super::mounts::{Mount, PROCESSES, SYSTEM};
use super::node::{Contents, Link, Lister, Node, Status, Time};
use super::{Place, opening};
use crate::fs::SeekFrom;
use crate::linux::proc;
use crate::linux::task::Task;
use crate::threads::sync::Mutex;
use crate::unix::file::{self, File};
use crate::unix::wait::Wait;
use crate::unix::{Errno, Flags, Kind, Result, Stat};
use alloc::boxed::Box;
use alloc::vec::Vec;

/// A folder, a regular file or a link. It is called with no lock that a lookup needs.
pub trait Generated: Send + Sync {
    fn kind(&self) -> Kind;

    /// It fits 32 bits.
    fn number(&self) -> u64;

    fn length(&self) -> u64 {
        0
    }

    fn find(&self, _: &Task, _name: &[u8]) -> Result<Box<dyn Generated>> {
        Err(Errno::ENOENT)
    }

    /// As [`Contents::list`].
    fn list(&self, _from: u64, _: Lister) -> Result {
        Err(Errno::ENOTDIR)
    }

    /// Adds all of it to `text`, for a read at its start.
    fn contents(&self, _text: &mut Vec<u8>) -> Result {
        Err(Errno::EINVAL)
    }

    /// The process whose folder it is.
    fn pid(&self) -> Option<i32> {
        None
    }

    fn is_writable(&self) -> bool {
        false
    }

    fn write(&self, _: &[u8]) -> Result {
        Err(Errno::EACCES)
    }

    fn link(&self, _: &Task) -> Result<Link> {
        Err(Errno::EINVAL)
    }
}

/// `/proc` and `/sys`.
pub fn tops(root: &Place) -> Result<[Place; 2]> {
    let top = |file, mount: &'static Mount| place_for(file, mount, root, mount.name());
    Ok([top(proc::root()?, &PROCESSES)?, top(proc::sys()?, &SYSTEM)?])
}

/// If `place` is `/proc/PID`.
pub fn pid_of(place: &Place) -> Option<i32> {
    place.node().inside::<Box<dyn Generated>>().ok()?.pid()
}

fn place_for(
    file: Box<dyn Generated>,
    mount: &'static Mount,
    folder: &Place,
    name: &[u8],
) -> Result<Place> {
    Place::new(Node::new(mount, file.number(), file.kind(), file)?, Some(folder), name)
}

impl Contents for Box<dyn Generated> {
    fn status(&self, place: &Place) -> Result<Status> {
        let mode = match place.kind() {
            Kind::Directory => 0o555,
            Kind::Link => 0o777,
            _ if self.is_writable() => 0o644,
            _ => 0o444,
        };
        let (number, now) = (self.number() as u32, Time::now());
        let plain = Status { number, mode, links: 1, length: self.length(), ..Status::default() };
        Ok(Status { accessed: now, modified: now, changed: now, ..plain })
    }

    fn open(&self, place: &Place, flags: Flags, _: &Task) -> Result<Box<dyn File>> {
        if flags.contains(Flags::WRITE) && !self.is_writable() {
            return Err(Errno::EACCES);
        }
        file::boxed(Reading { place: place.clone(), state: Mutex::new((0, None)) })
    }

    fn link(&self, task: Option<&Task>) -> Result<Link> {
        Generated::link(&**self, task.ok_or(Errno::ENOENT)?)
    }

    fn find(&self, folder: &Place, name: &[u8], task: Option<&Task>) -> Result<Place> {
        let file = Generated::find(&**self, task.ok_or(Errno::ENOENT)?, name)?;
        place_for(file, folder.mount(), folder, name)
    }

    fn list(&self, _: &Place, from: u64, each: Lister) -> Result {
        Generated::list(&**self, from, each)
    }
}

struct Reading {
    place: Place,
    /// The position, and the text that it is in.
    state: Mutex<(u64, Option<Vec<u8>>)>,
}

impl Reading {
    fn file(&self) -> Result<&dyn Generated> {
        self.place.node().inside::<Box<dyn Generated>>().map(Box::as_ref)
    }
}

impl File for Reading {
    fn read_at(&self, buffer: &mut [u8], mut at: Option<u64>, _: &Wait) -> Result<usize> {
        let (position, text) = &mut *self.state.lock();
        let position = at.as_mut().unwrap_or(position);
        if *position == 0 || text.is_none() {
            let mut new = Vec::new();
            self.file()?.contents(&mut new)?;
            *text = Some(new);
        }
        let start = usize::try_from(*position).unwrap_or(usize::MAX);
        let rest = text.as_ref().and_then(|text| text.get(start..)).unwrap_or_default();
        let count = rest.len().min(buffer.len());
        buffer[..count].copy_from_slice(&rest[..count]);
        *position += count as u64;
        Ok(count)
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        self.file()?.write(bytes).and(Ok(bytes.len()))
    }

    fn stat(&self) -> Result<Stat> {
        opening::stat(&self.place)
    }

    fn has_position(&self) -> bool {
        true
    }

    fn seek(&self, to: SeekFrom) -> Result<u64> {
        opening::seek(&mut self.state.lock().0, to, 0)
    }
}
