//! The objects of one kind, by key and by id.

use super::{Date, now};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::sched::Watchers;
use crate::unix::{Errno, Result};
use alloc::vec::Vec;

pub const MOST_OBJECTS: u32 = 1024;
/// As on Linux, an id is a place in the table plus a multiple of this.
const PLACES: i32 = 1 << 15;

pub const IPC_PRIVATE: i32 = 0;
const IPC_CREAT: u32 = 0o1000;
const IPC_EXCL: u32 = 0o2000;
const PERMISSIONS: u32 = 0o777;

pub const IPC_RMID: u32 = 0;
pub const IPC_SET: u32 = 1;
pub const IPC_STAT: u32 = 2;
pub const IPC_INFO: u32 = 3;
/// In a command: the structures are the wide ones. Every C library sets it.
pub const IPC_64: u32 = 0x100;

/// The words of `struct ipc64_perm`, with which each kind's status starts.
pub const HEADER: usize = 9;

pub struct Object<T> {
    pub id: i32,
    pub key: i32,
    /// These three are kept, and forbid nothing.
    user: u32,
    group: u32,
    pub mode: u32,
    pub changed: Date,
    /// Told of its removal too.
    pub watchers: Watchers,
    pub contents: T,
}

impl<T> Object<T> {
    /// Writes its header, and then `parts`.
    pub fn describe(&self, task: &Task, status: Pointer<u32>, parts: &[&[u32]]) -> Result {
        let (key, series) = (self.key as u32, (self.id / PLACES) as u32);
        let header: [u32; HEADER] = [key, self.user, self.group, 0, 0, self.mode, series, 0, 0];
        let words = header.iter().chain(parts.iter().copied().flatten());
        words.enumerate().try_for_each(|(index, word)| status.at(index).write(task, word))
    }

    /// Its part of `IPC_SET`.
    pub fn set(&mut self, task: &Task, status: Pointer<u32>) -> Result {
        let [_, user, group, _, _, mode] = status.cast::<[u32; 6]>().read(task)?;
        self.mode = self.mode & !PERMISSIONS | mode & PERMISSIONS;
        (self.user, self.group, self.changed) = (user, group, now());
        Ok(())
    }
}

pub struct Table<T> {
    places: Vec<Option<Object<T>>>,
    series: u16,
}

impl<T> Table<T> {
    pub const fn new() -> Self {
        Self { places: Vec::new(), series: 0 }
    }

    pub fn all(&mut self) -> impl Iterator<Item = &mut Object<T>> {
        self.places.iter_mut().flatten()
    }

    /// Gives the id of the object with `key`, if that `suits`, or else of a new one.
    pub fn open(
        &mut self,
        key: i32,
        flags: u32,
        suits: impl FnOnce(&T) -> bool,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<i32> {
        match self.all().find(|it| key != IPC_PRIVATE && it.key == key) {
            Some(_) if flags & IPC_CREAT != 0 && flags & IPC_EXCL != 0 => {
                return Err(Errno::EEXIST);
            }
            Some(old) => return suits(&old.contents).then_some(old.id).ok_or(Errno::EINVAL),
            None if key != IPC_PRIVATE && flags & IPC_CREAT == 0 => return Err(Errno::ENOENT),
            None => {}
        }
        let place = self.places.iter().take_while(|it| it.is_some()).count();
        if place == MOST_OBJECTS as usize {
            return Err(Errno::ENOSPC);
        } else if place == self.places.len() {
            self.places.try_reserve(1)?;
            self.places.push(None);
        }
        let (id, contents) = (i32::from(self.series) * PLACES + place as i32, make()?);
        let (mode, changed, watchers) = (flags & PERMISSIONS, now(), Watchers::new());
        self.places[place] =
            Some(Object { id, key, user: 0, group: 0, mode, changed, watchers, contents });
        self.series = self.series.wrapping_add(1);
        Ok(id)
    }

    /// For the commands that list them all.
    pub fn at(&mut self, place: i32) -> Result<&mut Object<T>> {
        self.places.get_mut((place % PLACES) as usize).and_then(Option::as_mut).ok_or(Errno::EINVAL)
    }

    pub fn find(&mut self, id: i32) -> Result<&mut Object<T>> {
        self.at(id).ok().filter(|it| it.id == id).ok_or(Errno::EINVAL)
    }

    pub fn remove_if(&mut self, test: impl Fn(&Object<T>) -> bool) {
        for object in self.places.iter_mut().filter_map(|place| place.take_if(|it| test(it))) {
            object.watchers.wake_all();
        }
        if self.all().next().is_none() {
            self.places = Vec::new();
        }
    }

    pub fn remove(&mut self, id: i32) -> Result<i32> {
        self.find(id)?;
        self.remove_if(|it| it.id == id);
        Ok(0)
    }

    /// What the commands for information return.
    pub fn last_place(&self) -> i32 {
        self.places.iter().rposition(Option::is_some).unwrap_or(0) as i32
    }

    /// How many there are, and the sum of their sizes.
    pub fn totals(&mut self, size: impl Fn(&T) -> usize) -> (u32, u32) {
        self.all().fold((0, 0), |(count, sum), it| (count + 1, sum + size(&it.contents) as u32))
    }
}
