//! A folder's entries. Each keeps its slot, so a listing goes on rightly while others come and go.

use super::from_image;
use super::quota::Charge;
use crate::linux::tree::ext4::Inode;
use crate::linux::tree::node::{Listed, Lister};
use crate::linux::tree::{Place, image, joined, text};
use crate::threads::sync::Mutex;
use crate::unix::{Errno, Kind, Result};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem::replace;

/// No slot.
const END: usize = usize::MAX;

enum Child {
    Unread { number: u32, kind: Kind },
    Read(Place),
}

struct Entry {
    name: Vec<u8>,
    child: Child,
    charge: Option<Charge>,
}

struct Slot {
    entry: Option<Entry>,
    /// In its bucket, or among the free ones.
    next: usize,
}

/// A hash table with chains.
pub struct Folder {
    /// Its inode and its parent's number, until its entries have been read from the image.
    unread: Option<Box<(Inode, u32)>>,
    slots: Vec<Slot>,
    /// The first slot of each. They are no fewer than the slots.
    buckets: Vec<usize>,
    free: usize,
    count: usize,
}

#[cold]
#[inline(never)]
fn read_child(folder: &Place, name: &[u8], number: u32, kind: Kind) -> Result<Place> {
    Place::new(from_image(number, kind, folder.node().number as u32)?, Some(folder), name)
}

impl Folder {
    const EMPTY: Self =
        Self { unread: None, slots: Vec::new(), buckets: Vec::new(), free: END, count: 0 };

    pub fn new(unread: Option<Box<(Inode, u32)>>) -> Mutex<Self> {
        Mutex::new(Self { unread, ..Self::EMPTY })
    }

    /// It comes before all else.
    #[inline(always)]
    pub fn read_image(&mut self) -> Result {
        if let Some(unread) = &self.unread {
            *self = Self::from_image(&unread.0, unread.1)?;
        }
        Ok(())
    }

    #[cold]
    fn from_image(inode: &Inode, parent: u32) -> Result<Self> {
        let mut folder = Self::EMPTY;
        image::list(inode, parent, &mut |name, number, kind| match folder.entry(name) {
            Some(_) => Err(image::damaged()),
            None => folder.add(name, Child::Unread { number, kind }, None),
        })?;
        Ok(folder)
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// `folder` is the place of this one.
    #[inline(always)]
    pub fn find(&mut self, folder: &Place, name: &[u8]) -> Result<Place> {
        let child = &mut self.entry(name).ok_or(Errno::ENOENT)?.child;
        match *child {
            Child::Read(ref place) => Ok(place.clone()),
            Child::Unread { number, kind } => read_child(folder, name, number, kind)
                .inspect(|it| *child = Child::Read(it.clone())),
        }
    }

    pub fn list(&self, from: u64, each: Lister) {
        for (index, slot) in self.slots.iter().enumerate().skip(from.try_into().unwrap_or(END)) {
            let Some(Entry { name, child, .. }) = &slot.entry else { continue };
            let (number, kind) = match *child {
                Child::Unread { number, kind } => (number.into(), kind),
                Child::Read(ref place) => (place.node().number, place.kind()),
            };
            if !each(Listed { name, number, kind, next: index as u64 + 1 }) {
                break;
            }
        }
    }

    /// It cannot fail if the name is taken.
    pub fn put(&mut self, name: &[u8], place: &Place, charge: Option<Charge>) -> Result {
        let child = Child::Read(place.clone());
        let Some(entry) = self.entry(name) else { return self.add(name, child, charge) };
        entry.child = child;
        Ok(())
    }

    pub fn set_charge(&mut self, name: &[u8], charge: Option<Charge>) {
        if let Some(entry) = self.entry(name) {
            entry.charge = charge;
        }
    }

    pub fn remove(&mut self, name: &[u8]) -> Option<Charge> {
        let (before, index) = self.search(name)?;
        let Slot { entry, next } =
            replace(&mut self.slots[index], Slot { entry: None, next: self.free });
        let bucket = self.bucket_of(name);
        *self.slots.get_mut(before).map_or(&mut self.buckets[bucket], |slot| &mut slot.next) = next;
        (self.free, self.count) = (index, self.count - 1);
        if self.is_empty() {
            *self = Self::EMPTY;
        }
        entry?.charge
    }

    fn add(&mut self, name: &[u8], child: Child, charge: Option<Charge>) -> Result {
        let entry = Some(Entry { name: joined(&[name])?, child, charge });
        if self.free == END {
            if self.slots.len() == self.buckets.len() {
                self.grow()?;
            }
            self.free = self.slots.len();
            self.slots.push(Slot { entry: None, next: END });
        }
        let (index, bucket) = (self.free, self.bucket_of(name));
        let slot = Slot { entry, next: replace(&mut self.buckets[bucket], index) };
        (self.free, self.count) = (replace(&mut self.slots[index], slot).next, self.count + 1);
        Ok(())
    }

    /// No slot is free.
    fn grow(&mut self) -> Result {
        const FEWEST: usize = 4;
        let more = self.buckets.len().max(FEWEST);
        self.slots.try_reserve_exact(more)?;
        self.buckets.try_reserve_exact(more)?;
        self.buckets.clear();
        self.buckets.resize(self.slots.len() + more, END);
        for index in 0..self.slots.len() {
            let Some(entry) = &self.slots[index].entry else { continue };
            let bucket = self.bucket_of(&entry.name);
            self.slots[index].next = replace(&mut self.buckets[bucket], index);
        }
        Ok(())
    }

    #[inline(always)]
    fn entry(&mut self, name: &[u8]) -> Option<&mut Entry> {
        let (_, index) = self.search(name)?;
        self.slots.get_mut(index)?.entry.as_mut()
    }

    /// The slot before that of `name` in its bucket, and its own.
    #[inline(always)]
    fn search(&self, name: &[u8]) -> Option<(usize, usize)> {
        let (mut before, mut index) = (END, *self.buckets.get(self.bucket_of(name))?);
        loop {
            let slot = self.slots.get(index)?;
            if text::is_same(&slot.entry.as_ref()?.name, name) {
                return Some((before, index));
            }
            (before, index) = (index, slot.next);
        }
    }

    #[inline(always)]
    fn bucket_of(&self, name: &[u8]) -> usize {
        ((u64::from(text::hash(name)) * self.buckets.len() as u64) >> u32::BITS) as usize
    }
}
