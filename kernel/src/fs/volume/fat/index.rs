//! Where each name of a directory may be, and where there is room for another.
//!
//! It has only hashes, so whoever asks reads the entry to be sure.

use super::super::SECTOR;
use crate::fs::{Error, Result};
use alloc::vec::Vec;
use core::ops::Range;
use hadris_fat_raw::ENTRY_SIZE;

const SLOTS_A_SECTOR: u32 = (SECTOR / ENTRY_SIZE) as u32;

/// Of an entry's long name and of its short one. They are the same if it has only one.
pub type Hashes = [u16; 2];

pub struct Index {
    /// Each is a hash above the first slot of its name, in order.
    keys: Vec<u32>,
    /// The bits of a key that are the slot's. In a huge directory they are more than half.
    slot_mask: u32,
    /// A name goes into the next sector rather than across the border.
    keeps_to_sectors: bool,
    /// The free slots, in order. No two ranges touch.
    gaps: Vec<Range<u32>>,
    /// The first slot that has never been used. Those after it may hold anything.
    pub end: u32,
}

impl Index {
    pub fn new(keeps_to_sectors: bool) -> Self {
        let (keys, gaps) = (Vec::new(), Vec::new());
        Self { keys, slot_mask: u16::MAX.into(), keeps_to_sectors, gaps, end: 0 }
    }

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
        self.widen_for(slot);
        self.keys.extend(hashes.map(|hash| self.key(hash, slot)));
    }

    pub fn sort(&mut self) {
        self.keys.sort_unstable();
        self.keys.dedup();
    }

    /// The first slot, from `slot` on, where a name with this hash begins.
    pub fn next(&self, hash: u16, slot: u32) -> Option<u32> {
        let from = (slot <= self.slot_mask).then_some(self.key(hash, slot))?;
        let found = *self.keys.get(self.keys.partition_point(|&key| key < from))?;
        (found ^ from <= self.slot_mask).then_some(found & self.slot_mask)
    }

    /// The first room for `count` slots.
    pub fn room(&self, count: u32) -> Option<Range<u32>> {
        self.gaps.iter().find_map(|gap| self.fit(gap, count))
    }

    /// Where `count` slots would go in `gap`.
    #[inline(always)]
    pub fn fit(&self, gap: &Range<u32>, count: u32) -> Option<Range<u32>> {
        let crosses = self.keeps_to_sectors && gap.start % SLOTS_A_SECTOR + count > SLOTS_A_SECTOR;
        let start = if crosses { gap.start.next_multiple_of(SLOTS_A_SECTOR) } else { gap.start };
        (start + count <= gap.end).then_some(start..start + count)
    }

    /// `slots` are from [`room`](Self::room).
    pub fn add(&mut self, hashes: Hashes, slots: Range<u32>) {
        self.widen_for(slots.start);
        for key in hashes.map(|hash| self.key(hash, slots.start)) {
            if let Err(place) = self.keys.binary_search(&key) {
                self.keys.insert(place, key);
            }
        }
        let place = self.gaps.partition_point(|gap| gap.end < slots.end);
        let passed = core::mem::replace(&mut self.gaps[place].start, slots.end)..slots.start;
        if self.gaps[place].is_empty() {
            self.gaps.remove(place);
        }
        if !passed.is_empty() {
            self.gaps.insert(place, passed);
        }
        self.end = self.end.max(slots.end);
    }

    pub fn remove(&mut self, hashes: Hashes, slots: Range<u32>) {
        for key in hashes.map(|hash| self.key(hash, slots.start)) {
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

    #[inline(always)]
    fn key(&self, hash: u16, slot: u32) -> u32 {
        u32::from(hash) << u16::BITS & !self.slot_mask | slot
    }

    /// Takes bits from the hashes, until keys have room for `slot`.
    #[inline(always)]
    fn widen_for(&mut self, slot: u32) {
        while slot > self.slot_mask {
            let bit = self.slot_mask + 1;
            self.slot_mask |= bit;
            self.keys.iter_mut().for_each(|key| *key &= !bit);
            self.sort();
        }
    }
}
