//! The table and the directories as they were at one moment, while programs go on writing.

use super::super::{Disk, SECTOR, Sectors};
use super::table::Table;
use crate::fs::Result;
use alloc::vec::Vec;
use core::ops::Range;
use hadris_fat_raw::FIRST_DATA_CLUSTER;

/// With more sectors to keep than these 4 MB, or than the heap has room for, it gives up.
const MOST_SAVED: usize = 8192;

pub struct Snapshot {
    table: Table,
    /// The sectors of exFAT's, which are kept with the table.
    bitmap: Range<u64>,
    /// What has been overwritten since, in order of the sectors' numbers.
    saved: Vec<(u64, Vec<u8>)>,
    pub keeps: Keeps,
    /// How many more clusters are free now than then, on FAT.
    pub freed: i32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Keeps {
    All,
    Table,
    Nothing,
}

impl Snapshot {
    pub fn new(table: Table, bitmap: Range<u64>) -> Self {
        Self { table, bitmap, saved: Vec::new(), keeps: Keeps::All, freed: 0 }
    }

    pub fn read<D: Disk>(
        &self,
        disk: &mut Sectors<D>,
        first: u64,
        buffer: &mut [u8],
    ) -> Result<()> {
        disk.read(first, buffer)?;
        for (number, sector) in (first..).zip(buffer.chunks_exact_mut(SECTOR)) {
            if let Ok(index) = self.find(number) {
                sector.copy_from_slice(&self.saved[index].1);
            }
        }
        Ok(())
    }

    pub fn give_up(&mut self) {
        (self.keeps, self.saved) = (Keeps::Nothing, Vec::new());
    }

    #[inline(never)]
    pub fn before_write<D: Disk>(
        &mut self,
        disk: &mut Sectors<D>,
        first: u64,
        bytes: &[u8],
    ) -> Result<()> {
        let mut old = [0; SECTOR];
        for (number, new) in (first..).zip(bytes.as_chunks::<SECTOR>().0) {
            let is_table = self.table.sectors(0).contains(&number);
            if !is_table
                && !self.bitmap.contains(&number)
                && !self.may_be_directory(disk, number)?
            {
                continue;
            }
            disk.read(number, &mut old)?;
            if is_table && !self.table.0.is_exfat {
                self.freed += self.table.count_free(new) - self.table.count_free(&old);
            }
            if let Err(index) = self.find(number)
                && self.save(index, number, &old).is_none()
            {
                self.give_up();
            }
        }
        Ok(())
    }

    fn save(&mut self, index: usize, number: u64, sector: &[u8]) -> Option<()> {
        (self.keeps != Keeps::Nothing && self.saved.len() < MOST_SAVED).then_some(())?;
        let mut copy = Vec::new();
        copy.try_reserve_exact(SECTOR).and(self.saved.try_reserve(1)).ok()?;
        copy.extend_from_slice(sector);
        self.saved.insert(index, (number, copy));
        Some(())
    }

    /// Any cluster that was in use may be, until the survey has been through them.
    fn may_be_directory<D: Disk>(&self, disk: &mut Sectors<D>, number: u64) -> Result<bool> {
        let (geometry, place) = (&self.table.0, number * SECTOR as u64);
        if self.keeps != Keeps::All || !(geometry.tables_end..geometry.data_end).contains(&place) {
            return Ok(false);
        }
        // FAT16 has its root before the clusters.
        let Some(cluster) = geometry.cluster_at(place) else { return Ok(true) };
        let mut sector = [0; SECTOR];
        if geometry.is_exfat {
            let bit = cluster - FIRST_DATA_CLUSTER;
            let at = (bit / u8::BITS) as usize;
            self.read(disk, self.bitmap.start + (at / SECTOR) as u64, &mut sector)?;
            return Ok(sector[at % SECTOR] & 1 << (bit % u8::BITS) != 0);
        }
        let at = geometry.kind.entry_offset(cluster.into());
        self.read(disk, self.table.sectors(0).start + at / SECTOR as u64, &mut sector)?;
        Ok(self.table.entry(&sector, cluster) != 0)
    }

    fn find(&self, number: u64) -> core::result::Result<usize, usize> {
        self.saved.binary_search_by_key(&number, |(saved, _)| *saved)
    }
}
