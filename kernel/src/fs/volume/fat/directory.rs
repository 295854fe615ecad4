//! The slots of a directory. A name takes one for each 13 units of its long form, and one more.
//!
//! The first search of a directory reads it all and makes an [`Index`], which each change here
//! keeps true. [`Fat::edit`] drops them all.

use super::super::{Disk, SECTOR};
use super::Fat;
use super::chain::Chain;
use super::clusters::Clusters;
use super::index::{Hashes, Index};
use super::names::{self, Names, NewName};
use crate::fs::{Error, Result};
use alloc::vec::Vec;
use core::ops::{ControlFlow, Range};
use hadris_fat_raw::lfn::Assembler;
use hadris_fat_raw::{
    ENTRY_END, ENTRY_FREE, ENTRY_SIZE, LFN_LAST_ENTRY, LongEntry, MAX_DIR_ENTRIES, RootLocation,
    ShortEntry, Slot,
};

/// How many directories are known at a time.
pub const KEPT: usize = 16;
/// Stands for the first cluster of the root of a FAT16, which has none.
pub const FIXED_ROOT: u32 = 0;
const SLOTS_A_SECTOR: u32 = (SECTOR / ENTRY_SIZE) as u32;
/// An index must leave so much of the heap, for the rest of a call that could do without it.
const SPARE_BYTES: usize = 4096;

pub struct Known {
    pub chain: Chain,
    index: Option<Index>,
}

pub struct Directory<'a, D> {
    table: &'a mut Clusters<D>,
    known: &'a mut Known,
}

pub enum Item<'a> {
    Free(u32),
    /// Its slots, and the place of the last.
    Named(Range<u32>, u64, Names<'a>),
}

pub struct Found {
    pub slots: Range<u32>,
    pub place: u64,
    pub entry: ShortEntry,
    /// It was asked for just as it is listed.
    pub is_exact: bool,
    hashes: Hashes,
}

impl<D: Disk> Fat<D> {
    pub(super) fn directory(&mut self, first: u32) -> Directory<'_, D> {
        let all = &mut self.directories;
        let known = match all.iter().position(|known| known.chain.first == first) {
            Some(place) => all.remove(place),
            None => Known { chain: Chain::new(first, 1), index: None },
        };
        all.truncate(KEPT - 1);
        all.insert(0, known);
        Directory { table: &mut self.clusters, known: &mut all[0] }
    }
}

impl<D: Disk> Directory<'_, D> {
    /// Shows `visit` all but `.`, `..`, the label and parts of names, from `slot` on. Unless it
    /// breaks off, this gives the slot at which the directory ends.
    pub fn scan<T>(
        &mut self,
        mut slot: u32,
        visit: &mut dyn FnMut(Item) -> ControlFlow<T>,
    ) -> Result<ControlFlow<T, u32>> {
        let (mut long, mut start, mut sector) = (Assembler::new(), slot, [0; SECTOR]);
        while let Some(mut place) = self.place_of(slot)? {
            self.table.layers.read(place / SECTOR as u64, &mut sector)?;
            // A fixed root may end within a sector.
            let left = (self.most_slots() - slot) as usize;
            for bytes in sector.as_chunks().0[(slot % SLOTS_A_SECTOR) as usize..].iter().take(left)
            {
                let flow = match Slot::parse(bytes) {
                    Slot::End => return Ok(ControlFlow::Continue(slot)),
                    Slot::Long(part) => {
                        start = if part.sequence() & LFN_LAST_ENTRY != 0 { slot } else { start };
                        long.push(&part);
                        ControlFlow::Continue(())
                    }
                    Slot::Short(entry) if entry.is_visible() => {
                        let long = long.finish(entry.lfn_checksum());
                        let slots = long.map_or(slot, |_| start)..slot + 1;
                        let names = Names { long: long.unwrap_or_default(), entry: &entry };
                        visit(Item::Named(slots, place, names))
                    }
                    Slot::Short(_) => {
                        long.reset();
                        ControlFlow::Continue(())
                    }
                    Slot::Free => {
                        long.reset();
                        visit(Item::Free(slot))
                    }
                };
                if let ControlFlow::Break(value) = flow {
                    return Ok(ControlFlow::Break(value));
                }
                (slot, place) = (slot + 1, place + ENTRY_SIZE as u64);
            }
        }
        Ok(ControlFlow::Continue(slot))
    }

    pub fn find(&mut self, text: &str) -> Result<Option<Found>> {
        names::check(text)?;
        if self.known.index.is_none() && self.index().is_err() {
            // Without memory, or as far as a damaged directory goes.
            return self.search(0, text, false);
        }
        // A PC may keep apart names that are equal here, so the very name goes first.
        let (hash, mut from, mut first) = (names::hash(text), 0, None);
        while let Some(slot) = self.known.index.as_ref().and_then(|it| it.next(hash, from)) {
            match self.search(slot, text, true)? {
                Some(found) if found.is_exact => return Ok(Some(found)),
                found => first = first.or(found),
            }
            from = slot + 1;
        }
        Ok(first)
    }

    /// The short names of the entries at `leaving` count as free.
    pub fn name<'a>(&mut self, text: &'a str, leaving: &[u64]) -> Result<NewName<'a>> {
        NewName::new(text, &mut |short| {
            Ok(self.find(short)?.is_none_or(|found| leaving.contains(&found.place)))
        })
    }

    /// Finds `count` free slots, for which the directory may have to grow.
    pub fn make_room(&mut self, count: u32) -> Result<Range<u32>> {
        let slots = self.index()?.room(count).ok_or(Error::FULL)?;
        if self.known.chain.first == FIXED_ROOT {
            return Ok(slots);
        }
        let last = (slots.end - 1) * ENTRY_SIZE as u32 / self.table.geometry.cluster_size();
        let (reached, tail) = self.known.chain.reach(self.table, last)?;
        if reached < last {
            let added = blank_chain(self.table, last - reached)?;
            self.table.link(tail, added)?;
        }
        Ok(slots)
    }

    /// Returns the place of `entry`, which is the last to be written and makes the name count.
    pub fn insert(&mut self, name: &NewName, entry: &mut ShortEntry) -> Result<u64> {
        entry.set_name(name.short);
        entry.set_nt_case(name.case);
        let (slots, checksum) = (self.make_room(name.slots())?, entry.lfn_checksum());
        let index = self.index()?;
        let is_at_end = slots.end > index.end;
        index.add(name.hashes(), slots.clone());
        let written = (|| {
            if is_at_end && let Some(place) = self.place_of(slots.end)? {
                self.table.put(place, &[ENTRY_END])?;
            }
            match &name.long {
                Some(long) => {
                    (slots.start..).zip(0..long.entries()).try_for_each(|(slot, part)| {
                        let (sequence, units) = long.entry(part);
                        self.put(slot, &LongEntry::new(sequence, checksum, &units).encode())
                            .map(drop)
                    })?
                }
                None => self.disown(slots.start, checksum)?,
            }
            self.put(slots.end - 1, &entry.encode())
        })();
        written.inspect_err(|_| self.known.index = None)
    }

    /// The entry goes first, so that a cut cannot leave it under its short name.
    pub fn erase(&mut self, found: &Found) -> Result<()> {
        let mut index = self.known.index.take();
        found.slots.clone().rev().try_for_each(|slot| self.put(slot, &[ENTRY_FREE]).map(drop))?;
        if let Some(it) = &mut index
            && it.reserve().is_ok()
        {
            it.remove(found.hashes, found.slots.clone());
            self.known.index = index;
        }
        Ok(())
    }

    /// Frees a part of a long name that a cut has left, if an entry in `slot` would inherit it.
    fn disown(&mut self, slot: u32, checksum: u8) -> Result<()> {
        let Some(before) = slot.checked_sub(1) else { return Ok(()) };
        let place = self.place_of(before)?.ok_or(Error::DAMAGED)?;
        match Slot::parse(&self.table.layers.get(place)?) {
            Slot::Long(part) if part.checksum() == checksum => self.table.put(place, &[ENTRY_FREE]),
            _ => Ok(()),
        }
    }

    fn search(&mut self, slot: u32, text: &str, tries_one: bool) -> Result<Option<Found>> {
        let found = self.scan(slot, &mut |item| match item {
            Item::Named(slots, place, names) if names.answers_to(text) => {
                let (is_exact, hashes) = (names.is_exactly(text), names.hashes());
                let entry = *names.entry;
                ControlFlow::Break(Some(Found { slots, place, entry, is_exact, hashes }))
            }
            _ if tries_one => ControlFlow::Break(None),
            _ => ControlFlow::Continue(()),
        });
        Ok(found?.break_value().flatten())
    }

    /// It is ready for a change.
    pub fn index(&mut self) -> Result<&mut Index> {
        let index = match self.known.index.take() {
            Some(index) => index,
            None => self.make_index()?,
        };
        let index = self.known.index.insert(index);
        index.reserve().map(|()| index)
    }

    fn make_index(&mut self) -> Result<Index> {
        let mut index = Index::default();
        let end = self.scan(0, &mut |item| {
            index.reserve().map_or(ControlFlow::Break(()), ControlFlow::Continue)?;
            match item {
                Item::Free(slot) => index.free(slot..slot + 1),
                Item::Named(slots, _, names) => index.append(names.hashes(), slots.start),
            }
            ControlFlow::Continue(())
        })?;
        index.end = end.continue_value().ok_or(Error::OUT_OF_MEMORY)?;
        index.reserve()?;
        index.free(index.end..self.most_slots());
        index.sort();
        let mut spare = Vec::<u8>::new();
        spare.try_reserve_exact(SPARE_BYTES).map_err(|_| Error::OUT_OF_MEMORY)?;
        // Or the optimiser may take it that there was room.
        core::hint::black_box(spare);
        Ok(index)
    }

    fn most_slots(&self) -> u32 {
        match self.table.geometry.root() {
            RootLocation::Fixed { size, .. } if self.known.chain.first == FIXED_ROOT => {
                size as u32 / ENTRY_SIZE as u32
            }
            _ => MAX_DIR_ENTRIES,
        }
    }

    /// `None` past the directory's last cluster.
    fn place_of(&mut self, slot: u32) -> Result<Option<u64>> {
        if slot >= self.most_slots() {
            return Ok(None);
        }
        let (position, size) = (slot * ENTRY_SIZE as u32, self.table.geometry.cluster_size());
        if let RootLocation::Fixed { start, .. } = self.table.geometry.root()
            && self.known.chain.first == FIXED_ROOT
        {
            return Ok(Some(start + u64::from(position)));
        }
        let (reached, cluster) = self.known.chain.reach(self.table, position / size)?;
        let place = self.table.place_of(cluster)? + u64::from(position % size);
        Ok((reached == position / size).then_some(place))
    }

    fn put(&mut self, slot: u32, bytes: &[u8]) -> Result<u64> {
        let place = self.place_of(slot)?.ok_or(Error::DAMAGED)?;
        self.table.put(place, bytes).map(|()| place)
    }
}

/// Makes a chain of `count` clusters of zeros, and returns its start.
pub fn blank_chain<D: Disk>(table: &mut Clusters<D>, count: u32) -> Result<u32> {
    let first = table.allocate(count, None)?;
    let mut rest = Some(first);
    while let Some(cluster) = rest {
        let start = table.place_of(cluster)? / SECTOR as u64;
        for sector in 0..table.geometry.cluster_size() / SECTOR as u32 {
            table.layers.write(start + u64::from(sector), &[0; SECTOR])?;
        }
        rest = table.next(cluster)?;
    }
    Ok(first)
}
