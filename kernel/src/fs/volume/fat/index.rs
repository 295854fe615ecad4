//! Where each name of a directory may be, and where there is room for another.
//!
//! It has only hashes, so whoever asks reads the entry to be sure.

use crate::fs::{Error, Result};
use alloc::vec::Vec;
use core::ops::Range;

/// Of an entry's long name and of its short one. They are the same if it has only one.
pub type Hashes = [u16; 2];

#[derive(Default)]
pub struct Index {
    /// Each is a hash above the first slot of its name, in order.
    keys: Vec<u32>,
    /// The free slots, in order. No two ranges touch.
    gaps: Vec<Range<u32>>,
    /// The first slot that has never been used. Those after it may hold anything.
    pub end: u32,
}

fn key(hash: u16, slot: u32) -> u32 {
    u32::from(hash) << u16::BITS | slot
}

impl Index {
    /// Comes before each change, which then needs no memory.
    pub fn reserve(&mut self) -> Result<()> {
        self.keys.try_reserve(2).and(self.gaps.try_reserve(2)).map_err(|_| Error::OUT_OF_MEMORY)
    }

    /// The same for a removal and the addition after it.
    pub fn reserve_to_replace(&mut self) -> Result<()> {
        self.gaps.try_reserve(3).map_err(|_| Error::OUT_OF_MEMORY)
    }

    /// While it is first filled. [`sort`](Self::sort) follows.
    pub fn append(&mut self, hashes: Hashes, slot: u32) {
        self.keys.extend(hashes.map(|hash| key(hash, slot)));
    }

    pub fn sort(&mut self) {
        self.keys.sort_unstable();
        self.keys.dedup();
    }

    /// The first slot, from `slot` on, where a name with this hash begins.
    pub fn next(&self, hash: u16, slot: u32) -> Option<u32> {
        let from = key(hash, u16::try_from(slot).ok()?.into());
        let found = *self.keys.get(self.keys.partition_point(|&key| key < from))?;
        (found >> u16::BITS == u32::from(hash)).then_some(found & u32::from(u16::MAX))
    }

    /// The first room for `count` slots.
    pub fn room(&self, count: u32) -> Option<Range<u32>> {
        let gap = self.gaps.iter().find(|gap| gap.end - gap.start >= count)?;
        Some(gap.start..gap.start + count)
    }

    /// `slots` are from [`room`](Self::room).
    pub fn add(&mut self, hashes: Hashes, slots: Range<u32>) {
        for key in hashes.map(|hash| key(hash, slots.start)) {
            if let Err(place) = self.keys.binary_search(&key) {
                self.keys.insert(place, key);
            }
        }
        let place = self.gaps.partition_point(|gap| gap.start < slots.start);
        self.gaps[place].start = slots.end;
        if self.gaps[place].is_empty() {
            self.gaps.remove(place);
        }
        self.end = self.end.max(slots.end);
    }

    pub fn remove(&mut self, hashes: Hashes, slots: Range<u32>) {
        for key in hashes.map(|hash| key(hash, slots.start)) {
            if let Ok(place) = self.keys.binary_search(&key) {
                self.keys.remove(place);
            }
        }
        self.free(slots);
    }

    pub fn free(&mut self, mut slots: Range<u32>) {
        let place = self.gaps.partition_point(|gap| gap.end < slots.start);
        while self.gaps.get(place).is_some_and(|gap| gap.start <= slots.end) {
            let gap = self.gaps.remove(place);
            slots = slots.start.min(gap.start)..slots.end.max(gap.end);
        }
        self.gaps.insert(place, slots);
    }
}
