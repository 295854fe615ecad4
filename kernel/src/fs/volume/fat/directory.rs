//! The slots of a directory. On FAT a name takes one for each 13 units of its long form, and one more.
//!
//! The first search of a directory reads it all and makes an [`Index`], which each change here
//! keeps true. [`Fat::edit`] drops them all.

use super::super::{Disk, SECTOR};
use super::chain::Chain;
use super::clusters::Clusters;
use super::entry::Entry;
use super::exfat::{NewSet, SetName, Upcase};
use super::index::{Hashes, Index};
use super::names::{self, Names, NewName};
use super::{Contents, Fat, Spot};
use crate::fs::{Error, Result};
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::{ControlFlow, Range};
use hadris_fat_raw::exfat::{MAX_DIRECTORY_SIZE, RawEntry};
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
    pub table: &'a mut Clusters<D>,
    pub upcase: &'a Upcase,
    known: &'a mut Known,
    /// The slots that it has, unless its chain ends before.
    length: u32,
}

pub enum Item<'a> {
    Free(u32),
    /// With its slots.
    Named(Range<u32>, Spot, Named<'a>),
    /// On exFAT, the primary entry of what is no file, or of a set that breaks off.
    Foreign(&'a RawEntry),
}

pub enum Named<'a> {
    Short(Names<'a>),
    Set(SetName<'a>),
}

/// Calls the same method on either.
macro_rules! either {
    ($($method:ident($($name:ident: $kind:ty)?) -> $result:ty;)*) => {$(
        #[inline(always)]
        pub fn $method(&self, $($name: $kind)?) -> $result {
            match self {
                Self::Short(it) => it.$method($($name)?),
                Self::Set(it) => it.$method($($name)?),
            }
        }
    )*};
}

impl Named<'_> {
    either! {
        hashes() -> Hashes;
        answers_to(text: &str) -> bool;
        is_exactly(text: &str) -> bool;
        to_list() -> Result<String>;
    }

    #[inline(always)]
    pub fn entry(&self) -> Entry {
        match self {
            Self::Short(names) => Entry::Short(*names.entry),
            Self::Set(name) => Entry::Set(name.set.head),
        }
    }
}

/// A name that is about to be stored.
pub enum Name<'a> {
    Short(NewName<'a>),
    Set(NewSet),
}

impl Name<'_> {
    either! {
        slots() -> u32;
    }
}

pub struct Found {
    pub slots: Range<u32>,
    pub spot: Spot,
    pub entry: Entry,
    /// It was asked for just as it is listed.
    pub is_exact: bool,
    hashes: Hashes,
}

impl<D: Disk> Fat<D> {
    pub(super) fn directory(&mut self, contents: &Contents) -> Directory<'_, D> {
        let (all, geometry) = (&mut self.directories, &self.clusters.geometry);
        let mut known = match all.iter().position(|known| known.chain.first == contents.first) {
            Some(place) => all.remove(place),
            None => Known { chain: Chain::new(contents, 1), index: None },
        };
        if known.chain.is_row != contents.is_row {
            known.chain.start_at(contents.first, contents.is_row);
        }
        let bytes = match geometry.root {
            RootLocation::Fixed { size, .. } if contents.first == FIXED_ROOT => size as u32,
            _ if geometry.is_exfat => contents.length.min(MAX_DIRECTORY_SIZE) as u32,
            _ => MAX_DIR_ENTRIES * ENTRY_SIZE as u32,
        };
        all.truncate(KEPT - 1);
        all.insert(0, known);
        let (table, upcase) = (&mut self.clusters, &self.upcase);
        Directory { table, upcase, known: &mut all[0], length: bytes / ENTRY_SIZE as u32 }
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
        if self.table.geometry.is_exfat {
            return self.scan_sets(slot, visit);
        }
        let (mut long, mut start, mut sector) = (Assembler::new(), slot, [0; SECTOR]);
        while let Some(mut place) = self.place_of(slot)? {
            self.table.layers.read(place / SECTOR as u64, &mut sector)?;
            // A fixed root may end within a sector.
            let left = (self.length - slot) as usize;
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
                        visit(Item::Named(slots, Spot(place), Named::Short(names)))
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
        let is_exfat = self.table.geometry.is_exfat;
        let hash = if is_exfat { self.upcase.hash(text) } else { names::hash(text) };
        let (mut from, mut first) = (0, None);
        while let Some(slot) = self.known.index.as_ref().and_then(|it| it.next(hash, from)) {
            match self.search(slot, text, true)? {
                Some(found) if found.is_exact => return Ok(Some(found)),
                found => first = first.or(found),
            }
            from = slot + 1;
        }
        Ok(first)
    }

    /// For a new file, or for `source`, which is to replace any `target`. Their short names count
    /// as free.
    pub fn name<'a>(
        &mut self,
        text: &'a str,
        source: Option<&Found>,
        target: Option<&Found>,
    ) -> Result<Name<'a>> {
        if self.table.geometry.is_exfat {
            let extras = source.map_or(Ok(Vec::new()), |source| self.extras_of(source))?;
            return NewSet::new(text, self.upcase, &extras).map(Name::Set);
        }
        let leaving = [source, target].map(|found| found.map(|it| it.spot));
        let is_leaving = |found: Found| leaving.contains(&Some(found.spot));
        NewName::new(text, &mut |short| Ok(self.find(short)?.is_none_or(is_leaving)))
            .map(Name::Short)
    }

    /// What vendors have added to its set.
    pub fn extras_of(&mut self, found: &Found) -> Result<Vec<RawEntry>> {
        match &found.entry {
            Entry::Short(_) => Ok(Vec::new()),
            Entry::Set(head) => self.table.extras_of(found.spot, head),
        }
    }

    /// Finds `count` free slots, for which the directory may have to grow. It has no length.
    pub fn make_room(&mut self, count: u32) -> Result<Range<u32>> {
        let slots = self.index()?.room(count).ok_or(Error::FULL)?;
        if self.known.chain.first == FIXED_ROOT {
            return Ok(slots);
        }
        let last = (slots.end - 1) * ENTRY_SIZE as u32 / self.table.geometry.cluster_size;
        let (reached, tail) = self.known.chain.reach(self.table, last)?;
        if reached < last {
            let added = blank_chain(self.table, last - reached)?;
            self.table.link(tail, added)?;
        }
        Ok(slots)
    }

    /// On exFAT, room has been made.
    pub fn insert(&mut self, name: &Name, entry: &mut Entry) -> Result<Spot> {
        let spot = match (name, entry) {
            (Name::Short(name), Entry::Short(entry)) => self.insert_short(name, entry).map(Spot),
            (Name::Set(set), Entry::Set(head)) => self.insert_set(set, head),
            _ => Err(Error::DAMAGED),
        };
        spot.inspect_err(|_| self.known.index = None)
    }

    /// Returns the place of `entry`, which is the last to be written and makes the name count.
    fn insert_short(&mut self, name: &NewName, entry: &mut ShortEntry) -> Result<u64> {
        entry.set_name(name.short);
        entry.set_nt_case(name.case);
        let (slots, checksum) = (self.make_room(name.slots())?, entry.lfn_checksum());
        let index = self.index()?;
        let is_at_end = slots.end > index.end;
        index.add(name.hashes(), slots.clone());
        if is_at_end && let Some(place) = self.place_of(slots.end)? {
            self.table.put(place, &[ENTRY_END])?;
        }
        match &name.long {
            Some(long) => (slots.start..).zip(0..long.entries()).try_for_each(|(slot, part)| {
                let (sequence, units) = long.entry(part);
                self.put(slot, &LongEntry::new(sequence, checksum, &units).encode()).map(drop)
            })?,
            None => self.disown(slots.start, checksum)?,
        }
        self.put(slots.end - 1, &entry.encode())
    }

    /// The entry goes first, so that a cut cannot leave it under its short name.
    pub fn erase(&mut self, found: &Found) -> Result<()> {
        let mut index = self.known.index.take();
        let mut slots = found.slots.clone().rev();
        match found.entry {
            Entry::Short(_) => slots.try_for_each(|slot| self.put(slot, &[ENTRY_FREE]).map(drop)),
            Entry::Set(_) => self.table.erase_set(found.spot),
        }?;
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
            Item::Named(slots, spot, named) if named.answers_to(text) => {
                let (is_exact, hashes) = (named.is_exactly(text), named.hashes());
                ControlFlow::Break(match named {
                    Named::Set(SetName { is_sound: false, .. }) => Err(Error::DAMAGED),
                    _ => Ok(Some(Found { slots, spot, entry: named.entry(), is_exact, hashes })),
                })
            }
            _ if tries_one => ControlFlow::Break(Ok(None)),
            _ => ControlFlow::Continue(()),
        });
        found?.break_value().unwrap_or(Ok(None))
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
        let is_exfat = self.table.geometry.is_exfat;
        let mut index = Index::new(is_exfat);
        let end = self.scan(0, &mut |item| {
            index.reserve().map_or(ControlFlow::Break(()), ControlFlow::Continue)?;
            match item {
                Item::Free(slot) => index.free(slot..slot + 1),
                Item::Named(slots, _, names) => index.append(names.hashes(), slots.start),
                Item::Foreign(_) => {}
            }
            ControlFlow::Continue(())
        })?;
        index.end = end.continue_value().ok_or(Error::OUT_OF_MEMORY)?;
        index.reserve()?;
        let most =
            if is_exfat { MAX_DIRECTORY_SIZE as u32 / ENTRY_SIZE as u32 } else { self.length };
        index.free(index.end..most);
        index.sort();
        let mut spare = Vec::<u8>::new();
        spare.try_reserve_exact(SPARE_BYTES).map_err(|_| Error::OUT_OF_MEMORY)?;
        // Or the optimiser may take it that there was room.
        core::hint::black_box(spare);
        Ok(index)
    }

    pub fn spot(&self, place: u64) -> Spot {
        Spot::new(place, self.known.chain.is_row)
    }

    /// `None` past the directory's last cluster.
    pub fn place_of(&mut self, slot: u32) -> Result<Option<u64>> {
        if slot >= self.length {
            return Ok(None);
        }
        let (position, size) = (slot * ENTRY_SIZE as u32, self.table.geometry.cluster_size);
        if let RootLocation::Fixed { start, .. } = self.table.geometry.root
            && self.known.chain.first == FIXED_ROOT
        {
            return Ok(Some(start + u64::from(position)));
        }
        let (reached, cluster) = self.known.chain.reach(self.table, position / size)?;
        let place = self.table.geometry.place_of(cluster)? + u64::from(position % size);
        Ok((reached == position / size).then_some(place))
    }

    pub fn put(&mut self, slot: u32, bytes: &[u8]) -> Result<u64> {
        let place = self.place_of(slot)?.ok_or(Error::DAMAGED)?;
        self.table.put(place, bytes).map(|()| place)
    }
}

/// Makes a chain of `count` clusters of zeros, and returns its start.
pub fn blank_chain<D: Disk>(table: &mut Clusters<D>, count: u32) -> Result<u32> {
    let first = table.allocate(count, None)?;
    let mut rest = Some(first);
    while let Some(cluster) = rest {
        let start = table.geometry.place_of(cluster)? / SECTOR as u64;
        for sector in 0..table.geometry.cluster_size / SECTOR as u32 {
            table.layers.write(start + u64::from(sector), &[0; SECTOR])?;
        }
        rest = table.next(cluster)?;
    }
    Ok(first)
}
