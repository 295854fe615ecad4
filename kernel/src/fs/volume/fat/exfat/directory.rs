//! Reading, writing and erasing the sets of a directory.
//!
//! A new set lies within one sector if it can, and its head always does. So one write makes,
//! changes or erases it. In a longer one the primary entry comes last and goes first.

use super::super::super::{Disk, SECTOR};
use super::super::clusters::Clusters;
use super::super::directory::{Directory, Item, Named};
use super::super::index::Hashes;
use super::super::{Spot, names};
use super::set::{add_to_sum, name_entry};
use super::{Assembler, Head, Step, Upcase, unused};
use crate::fs::{Error, Result};
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::ControlFlow;
use hadris_fat_raw::exfat::{
    ENTRY_END, ENTRY_FILE, ENTRY_NAME, ENTRY_SIZE, ENTRY_STREAM, RawEntry, hash_unit,
};

/// The name of a set in a directory.
pub struct SetName<'a> {
    pub set: &'a Assembler,
    pub is_sound: bool,
    upcase: &'a Upcase,
}

impl SetName<'_> {
    pub fn hashes(&self) -> Hashes {
        [names::hash_folded(self.set.name().iter().copied(), |unit| self.upcase.of(unit)); 2]
    }

    pub fn answers_to(&self, text: &str) -> bool {
        let own = self.set.name().iter().map(|&unit| self.upcase.of(unit));
        own.eq(text.encode_utf16().map(|unit| self.upcase.of(unit)))
    }

    pub fn is_exactly(&self, text: &str) -> bool {
        text.encode_utf16().eq(self.set.name().iter().copied())
    }

    /// Windows allows half of a pair of surrogates, which no path can have.
    pub fn to_list(&self) -> Result<String> {
        let name = String::from_utf16_lossy(self.set.name());
        Some(name).filter(|it| names::is_fit(it)).ok_or(Error::DAMAGED)
    }
}

/// A set that is about to be stored, but for its head.
pub struct NewSet {
    length: u8,
    stored_hash: u16,
    index_hash: u16,
    tail: Vec<RawEntry>,
}

impl NewSet {
    /// `extras` follow the name.
    pub fn new(text: &str, upcase: &Upcase, extras: &[RawEntry]) -> Result<Self> {
        let (mut units, mut tail) = (text.encode_utf16(), Vec::new());
        while let Some(entry) = name_entry(&mut units) {
            tail.push(entry);
        }
        tail.extend_from_slice(extras);
        // The primary entry counts the others in a byte.
        u8::try_from(1 + tail.len()).map_err(|_| Error::LONG_NAME)?;
        Ok(Self {
            length: text.encode_utf16().count() as u8,
            stored_hash: text.encode_utf16().fold(0, |sum, unit| hash_unit(sum, upcase.of(unit))),
            index_hash: upcase.hash(text),
            tail,
        })
    }

    pub fn slots(&self) -> u32 {
        (Head::SLOTS + self.tail.len()) as u32
    }

    /// Gives `head` this name, and returns all the entries.
    pub fn entries<'a>(&'a self, head: &'a mut Head) -> impl Iterator<Item = &'a RawEntry> {
        head.set_name(self.length, self.stored_hash, self.slots() as usize);
        head.seal(self.tail.iter().fold(head.sum(), add_to_sum));
        [&head.file, &head.stream].into_iter().chain(&self.tail)
    }
}

impl Upcase {
    /// For a directory's index. The hash that exFAT stores is the same for too many numbered names.
    pub fn hash(&self, text: &str) -> u16 {
        names::hash_folded(text.encode_utf16(), |unit| self.of(unit))
    }
}

impl<D: Disk> Directory<'_, D> {
    /// [`scan`](Self::scan) for exFAT.
    pub fn scan_sets<T>(
        &mut self,
        mut slot: u32,
        visit: &mut dyn FnMut(Item) -> ControlFlow<T>,
    ) -> Result<ControlFlow<T, u32>> {
        let (mut set, mut sector) = (Assembler::new(), [0; SECTOR]);
        let mut start = (slot, 0);
        while let Some(mut place) = self.place_of(slot)? {
            self.table.layers.read(place / SECTOR as u64, &mut sector)?;
            for entry in sector[place as usize % SECTOR..].as_chunks().0 {
                let (before, step) = (set.head.file, set.push(entry));
                if set.has_broken_off
                    && let ControlFlow::Break(value) = visit(Item::Foreign(&before))
                {
                    return Ok(ControlFlow::Break(value));
                }
                let flow = match step {
                    Step::End => return Ok(ControlFlow::Continue(slot)),
                    Step::Unused => visit(Item::Free(slot)),
                    Step::Foreign => visit(Item::Foreign(entry)),
                    Step::Part | Step::Orphan => ControlFlow::Continue(()),
                    Step::File => {
                        start = (slot, place);
                        ControlFlow::Continue(())
                    }
                    Step::Last => {
                        let is_sound = set.is_sound(start.1, self.table.stays_marked);
                        let name = SetName { set: &set, is_sound, upcase: self.upcase };
                        visit(Item::Named(start.0..slot + 1, self.spot(start.1), Named::Set(name)))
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

    /// The directory has room.
    pub fn insert_set(&mut self, set: &NewSet, head: &mut Head) -> Result<Spot> {
        let index = self.index()?;
        let (slots, end) = (index.room(set.slots()).ok_or(Error::FULL)?, index.end);
        index.add([set.index_hash; 2], slots.clone());
        if slots.end > end
            && let Some(place) = self.place_of(slots.end)?
        {
            self.table.put(place, &[ENTRY_END])?;
        }
        for passed in end..slots.start {
            self.put(passed, &[unused(ENTRY_NAME)])?;
        }
        for (slot, &(mut entry)) in (slots.start..).zip(set.entries(head)) {
            entry[0] = if slot == slots.start { unused(entry[0]) } else { entry[0] };
            self.put(slot, &entry)?;
        }
        self.put(slots.start, &[ENTRY_FILE]).map(|place| self.spot(place))
    }
}

impl<D: Disk> Clusters<D> {
    /// Of the next entry of the same set.
    pub fn spot_after(&mut self, spot: Spot) -> Result<Spot> {
        let (geometry, next) = (self.geometry, spot.place() + ENTRY_SIZE as u64);
        let cluster = geometry.cluster_at(spot.place()).ok_or(Error::DAMAGED)?;
        if spot.is_in_a_row() || geometry.cluster_at(next) == Some(cluster) {
            return Ok(Spot::new(next, spot.is_in_a_row()));
        }
        let cluster = self.next(cluster)?.ok_or(Error::DAMAGED)?;
        Ok(Spot::new(geometry.place_of(cluster)?, false))
    }

    pub fn head_at(&mut self, spot: Spot) -> Result<Head> {
        let (file, second) = (self.layers.get(spot.place())?, self.spot_after(spot)?);
        let head = Head { file, stream: self.layers.get(second.place())? };
        let is_head = head.file[0] == ENTRY_FILE && head.stream[0] == ENTRY_STREAM;
        is_head.then_some(head).ok_or(Error::DAMAGED)
    }

    /// The two entries that the set at `spot` has with `head`, and their places.
    pub fn sealed(&mut self, spot: Spot, head: &Head) -> Result<[(u64, RawEntry); 2]> {
        let (mut head, mut sum) = (*head, head.sum());
        self.each_of_tail(spot, head.slots(), &mut |_, entry| sum = add_to_sum(sum, entry))?;
        head.seal(sum);
        Ok([(self.spot_after(spot)?.place(), head.stream), (spot.place(), head.file)])
    }

    pub fn put_head(&mut self, spot: Spot, head: &Head) -> Result<()> {
        self.sealed(spot, head)?.iter().try_for_each(|(place, entry)| self.put(*place, entry))
    }

    /// What vendors have added to the set.
    pub fn extras_of(&mut self, spot: Spot, head: &Head) -> Result<Vec<RawEntry>> {
        let mut extras = Vec::new();
        self.each_of_tail(spot, head.slots(), &mut |index, entry| {
            if index >= head.known_slots() && entry[0] != ENTRY_NAME {
                extras.push(*entry);
            }
        })?;
        Ok(extras)
    }

    pub fn erase_set(&mut self, mut spot: Spot) -> Result<()> {
        for index in 0..self.head_at(spot)?.slots() {
            spot = if index == 0 { spot } else { self.spot_after(spot)? };
            let [kind] = self.layers.get(spot.place())?;
            self.put(spot.place(), &[unused(kind)])?;
        }
        Ok(())
    }

    /// Shows `visit` the entries after the head, of a set of `slots`.
    fn each_of_tail(
        &mut self,
        spot: Spot,
        slots: usize,
        visit: &mut dyn FnMut(usize, &RawEntry),
    ) -> Result<()> {
        let mut spot = self.spot_after(spot)?;
        for index in Head::SLOTS..slots {
            spot = self.spot_after(spot)?;
            visit(index, &self.layers.get(spot.place())?);
        }
        Ok(())
    }
}
