//! The table of clusters: which are free, which follows which, and the mark of a disk in use.
//!
//! Changes gather in one of its sectors. That is stored before another is changed, and before
//! any entry is, so the disk gets them in order. On exFAT it has only the chains: see `exfat`.

use super::super::layers::Layers;
use super::super::{Disk, Geometry, SECTOR};
use super::Contents;
use super::exfat::Bitmap;
use crate::fs::{Error, Result};
use alloc::boxed::Box;
use core::mem::offset_of;
use hadris_fat_raw::exfat::FAT_END;
use hadris_fat_raw::{
    FIRST_DATA_CLUSTER, FSINFO_LEAD_SIG, FSINFO_STRUC_SIG, FSINFO_TRAIL_SIG, FatKind, RawFsInfo,
};

const FREE: u32 = 0;
/// The entry that has the mark.
const FLAGS: u32 = 1;
/// So many entries of FAT16 or FAT32 are sure to share a sector.
const NEAR: u32 = (SECTOR / size_of::<u32>()) as u32;
const UNKNOWN: u32 = u32::MAX;

/// A sector of the table.
#[repr(C)]
struct Window {
    /// From the table's start.
    number: u32,
    bytes: [u8; SECTOR],
}

pub struct Clusters<D> {
    pub layers: Layers<D>,
    pub geometry: Geometry,
    /// Of exFAT.
    pub bitmap: Option<Box<Bitmap>>,
    for_changes: Window,
    is_changed: bool,
    /// Another than that one, so that reading a file does not hurry the writes of the next.
    for_reading: Window,
    free: Option<u32>,
    /// The count is our own, and not merely the disk's hint.
    is_counted: bool,
    next_free: u32,
    /// Where FAT32 keeps those two hints.
    summary: Option<u64>,
    pub is_summary_stale: bool,
    pub is_marked: bool,
    pub stays_marked: bool,
}

impl<D: Disk> Clusters<D> {
    pub fn new(layers: Layers<D>, geometry: Geometry) -> Self {
        Self {
            layers,
            geometry,
            bitmap: None,
            for_changes: Window { number: UNKNOWN, bytes: [0; _] },
            is_changed: false,
            for_reading: Window { number: UNKNOWN, bytes: [0; _] },
            free: None,
            is_counted: false,
            next_free: FIRST_DATA_CLUSTER,
            summary: None,
            is_summary_stale: false,
            is_marked: false,
            stays_marked: false,
        }
    }

    pub fn read_summary(&mut self) -> Result<()> {
        let clean = self.geometry.kind.clean_bit();
        self.is_marked = self.get(FLAGS)? & clean != clean;
        self.stays_marked = self.is_marked;
        let Some(start) = self.geometry.summary else { return Ok(()) };
        let bytes: [u8; SECTOR] = self.layers.get(start)?;
        let word = |offset: usize| u32::from_le_bytes(bytes.as_chunks().0[offset / 4]);
        if word(0) == FSINFO_LEAD_SIG
            && word(offset_of!(RawFsInfo, structure_signature)) == FSINFO_STRUC_SIG
            && word(offset_of!(RawFsInfo, trail_signature)) == FSINFO_TRAIL_SIG
        {
            let free = word(offset_of!(RawFsInfo, free_count));
            self.free = (!self.is_marked && free < self.geometry.max_cluster).then_some(free);
            let next = word(offset_of!(RawFsInfo, next_free));
            self.next_free = self.check(next).unwrap_or(FIRST_DATA_CLUSTER);
            self.summary = Some(start + offset_of!(RawFsInfo, free_count) as u64);
        }
        Ok(())
    }

    /// Comes before any write.
    #[inline(always)]
    pub fn mark(&mut self) -> Result<()> {
        if self.is_marked { Ok(()) } else { self.set_mark(true) }
    }

    /// Brings the summary up to date, and clears the mark. All entries have been stored.
    pub fn settle(&mut self) -> Result<()> {
        if let Some(place) = self.summary.filter(|_| self.is_summary_stale) {
            let hints = [self.free.unwrap_or(UNKNOWN), self.next_free].map(u32::to_le_bytes);
            self.put(place, hints.as_flattened())?;
            self.is_summary_stale = false;
        }
        if self.is_marked && !self.stays_marked {
            self.set_mark(false)?;
        } else if !self.is_marked && self.is_summary_stale && self.geometry.is_exfat {
            self.write_flags()?;
        }
        Ok(())
    }

    /// Writes within a sector of a directory, after what that may lead to.
    pub fn put(&mut self, place: u64, bytes: &[u8]) -> Result<()> {
        self.mark()?;
        self.store()?;
        self.layers.put(place, bytes)
    }

    pub fn store(&mut self) -> Result<()> {
        if let Some(bitmap) = &mut self.bitmap {
            bitmap.store(&mut self.layers)?;
        }
        if core::mem::take(&mut self.is_changed) {
            let copies = self.geometry.copies;
            for step in 0..copies {
                // The copy in use is the first to be marked, and the last to be cleared.
                let copy = if self.is_marked { step } else { copies - 1 - step };
                let sector = self.sector_of(self.for_changes.number, copy);
                self.layers.write(sector, &self.for_changes.bytes)?;
            }
        }
        Ok(())
    }

    /// For when another is to change it.
    pub fn forget_table(&mut self) -> Result<()> {
        self.store()?;
        (self.for_changes.number, self.for_reading.number) = (UNKNOWN, UNKNOWN);
        self.is_counted = false;
        Ok(())
    }

    #[inline(always)]
    pub fn check(&self, cluster: u32) -> Result<u32> {
        if self.geometry.has(cluster) { Ok(cluster) } else { Err(Error::DAMAGED) }
    }

    /// `None` at the end of the chain.
    pub fn next(&mut self, cluster: u32) -> Result<Option<u32>> {
        let entry = self.get(self.check(cluster)?)?;
        self.geometry.kind.next(entry, self.geometry.max_cluster).map_err(|_| Error::DAMAGED)
    }

    /// How many links from `cluster` on lead to the very next cluster. It may stop short, but
    /// not at 0.
    pub fn links_in_a_row(&mut self, cluster: u32, most: u32) -> Result<u32> {
        if self.geometry.kind != FatKind::Fat32 {
            return Ok((self.next(cluster)? == Some(cluster + 1)).into());
        }
        let end = cluster + most.min(self.geometry.max_cluster - self.check(cluster)?);
        let mut last = cluster;
        for entry in self.read_on::<{ size_of::<u32>() }>(cluster)? {
            if last == end || u32::from_le_bytes(*entry) & FatKind::Fat32.mask() != last + 1 {
                break;
            }
            last += 1;
        }
        Ok(last - cluster)
    }

    /// Makes a chain of `count`, or none at all, and returns its start. It follows `tail`, if any.
    pub fn allocate(&mut self, count: u32, mut tail: Option<u32>) -> Result<u32> {
        if self.geometry.is_exfat {
            return self.find_room(count).and_then(|_| self.take_chain(count, tail));
        }
        if self.is_counted && self.free < Some(count) {
            return Err(Error::FULL);
        }
        let (first, found) = self.look_for_free(count)?;
        if found < count {
            return Err(Error::FULL);
        }
        self.mark()?;
        let (mut cluster, mut left) = (first, count);
        while left > 0 {
            if self.get(cluster)? == FREE {
                // The disk must get no link to a free cluster. It gets a sector's changes together.
                let is_near = matches!(tail, Some(before) if before / NEAR == cluster / NEAR)
                    && !matches!(self.geometry.kind, FatKind::Fat12);
                if let (Some(before), false) = (tail, is_near || left == count) {
                    self.end_at(before)?;
                }
                if !is_near || left == 1 {
                    self.end_at(cluster)?;
                }
                if let Some(before) = tail.replace(cluster) {
                    self.link(before, cluster)?;
                }
                left -= 1;
            }
            cluster = self.after(cluster);
        }
        self.next_free = cluster;
        self.note_free(|free| free.checked_sub(count));
        Ok(first)
    }

    pub fn link(&mut self, cluster: u32, next: u32) -> Result<()> {
        self.set(cluster, next)
    }

    pub fn end_at(&mut self, cluster: u32) -> Result<()> {
        let end = if self.geometry.is_exfat { FAT_END } else { self.geometry.kind.end_of_chain() };
        self.set(cluster, end)
    }

    /// Nothing leads to the chain any more. One that loops ends at a cluster that is free by then.
    pub fn free(&mut self, contents: &Contents) -> Result<()> {
        if self.geometry.is_exfat {
            return self.release(contents).inspect_err(|_| self.stays_marked = true);
        }
        let mut rest = Some(contents.first);
        while let Some(cluster) = rest {
            rest = self.next(cluster).inspect_err(|_| self.stays_marked = true)?;
            self.set(cluster, FREE)?;
            self.note_free(|free| Some(free + 1));
        }
        Ok(())
    }

    pub fn count_free(&mut self) -> Result<u32> {
        while let Some(bitmap) = &mut self.bitmap {
            match bitmap.free() {
                Some(free) => return Ok(free),
                None => bitmap.count_more(&mut self.layers)?,
            }
        }
        self.free.map_or_else(|| Ok(self.look_for_free(u32::MAX)?.1), Ok)
    }

    /// Returns the first, and how many there are, up to `wanted`.
    fn look_for_free(&mut self, wanted: u32) -> Result<(u32, u32)> {
        let (mut cluster, mut first, mut found) = (self.next_free, 0, 0);
        loop {
            if self.get(cluster)? == FREE {
                first = if found == 0 { cluster } else { first };
                found += 1;
                if found == wanted {
                    return Ok((first, found));
                }
            }
            cluster = self.after(cluster);
            if cluster == self.next_free {
                // Merely asking how much is free writes nothing.
                self.is_summary_stale |= self.free.is_some_and(|hint| hint != found);
                (self.free, self.is_counted) = (Some(found), true);
                return Ok((first, found));
            }
        }
    }

    /// A hint that turns out to be wrong is dropped.
    #[inline(always)]
    fn note_free(&mut self, change: impl FnOnce(u32) -> Option<u32>) {
        self.free = self.free.and_then(change).filter(|&it| it < self.geometry.max_cluster);
        self.is_summary_stale = true;
    }

    #[inline(always)]
    fn after(&self, cluster: u32) -> u32 {
        if cluster == self.geometry.max_cluster { FIRST_DATA_CLUSTER } else { cluster + 1 }
    }

    fn set_mark(&mut self, is_marked: bool) -> Result<()> {
        self.is_marked = is_marked;
        if self.geometry.is_exfat {
            return self.write_flags();
        }
        let (flags, clean) = (self.get(FLAGS)?, self.geometry.kind.clean_bit());
        // FAT12 has none.
        if clean != 0 {
            self.store()?;
            self.set(FLAGS, if is_marked { flags & !clean } else { flags | clean })?;
        }
        self.store()
    }

    pub fn get(&mut self, cluster: u32) -> Result<u32> {
        Ok(match self.geometry.kind {
            FatKind::Fat32 => u32::from_le_bytes(*self.read(cluster)?) & FatKind::Fat32.mask(),
            FatKind::Fat16 => u16::from_le_bytes(*self.read(cluster)?).into(),
            packed => packed.decode(cluster.into(), &self.read_packed(cluster)?),
        })
    }

    fn set(&mut self, cluster: u32, value: u32) -> Result<()> {
        match self.geometry.kind {
            FatKind::Fat32 => {
                let reserved = if self.geometry.is_exfat { 0 } else { !FatKind::Fat32.mask() };
                let entry = self.change(cluster)?;
                *entry = (u32::from_le_bytes(*entry) & reserved | value).to_le_bytes();
            }
            FatKind::Fat16 => *self.change(cluster)? = (value as u16).to_le_bytes(),
            packed => {
                let mut bytes = self.read_packed(cluster)?;
                packed.encode(cluster.into(), value, &mut bytes);
                *self.change(cluster * 3 / 2)? = [bytes[0]];
                *self.change(cluster * 3 / 2 + 1)? = [bytes[1]];
            }
        }
        Ok(())
    }

    /// FAT12's entries take a byte and a half, and may cross into the next sector.
    fn read_packed(&mut self, cluster: u32) -> Result<[u8; 2]> {
        Ok([self.read::<1>(cluster * 3 / 2)?[0], self.read::<1>(cluster * 3 / 2 + 1)?[0]])
    }

    /// The table as an array of items of `SIZE` bytes.
    #[inline(always)]
    fn read<const SIZE: usize>(&mut self, item: u32) -> Result<&[u8; SIZE]> {
        Ok(&self.read_on(item)?[0])
    }

    /// That item, and the rest of its sector.
    #[inline(always)]
    fn read_on<const SIZE: usize>(&mut self, item: u32) -> Result<&[[u8; SIZE]]> {
        let (number, index) = (item / (SECTOR / SIZE) as u32, item as usize % (SECTOR / SIZE));
        if number == self.for_changes.number {
            return Ok(&self.for_changes.bytes.as_chunks().0[index..]);
        }
        if number != self.for_reading.number {
            self.for_reading.number = UNKNOWN;
            self.layers.read(self.sector_of(number, 0), &mut self.for_reading.bytes)?;
            self.for_reading.number = number;
        }
        Ok(&self.for_reading.bytes.as_chunks().0[index..])
    }

    #[inline(always)]
    fn change<const SIZE: usize>(&mut self, item: u32) -> Result<&mut [u8; SIZE]> {
        let (number, index) = (item / (SECTOR / SIZE) as u32, item as usize % (SECTOR / SIZE));
        if number != self.for_changes.number {
            self.turn_to(number)?;
        }
        self.is_changed = true;
        Ok(&mut self.for_changes.bytes.as_chunks_mut().0[index])
    }

    fn turn_to(&mut self, number: u32) -> Result<()> {
        self.store()?;
        self.for_changes.number = UNKNOWN;
        self.layers.read(self.sector_of(number, 0), &mut self.for_changes.bytes)?;
        self.for_changes.number = number;
        if self.for_reading.number == number {
            self.for_reading.number = UNKNOWN;
        }
        Ok(())
    }

    /// Copy 0 is the one in use.
    fn sector_of(&self, number: u32, copy: u8) -> u64 {
        self.geometry.table_start(copy) / SECTOR as u64 + u64::from(number)
    }
}
