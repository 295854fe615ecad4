//! The allocation table, read many entries at a time: a card of 32 GB has a million.

use super::super::{Geometry, SECTOR};
use crate::fs::Result;
use alloc::boxed::Box;
use core::ops::Range;
use hadris_fat_raw::{FIRST_DATA_CLUSTER, FatKind};

/// The bytes of a page of the table.
pub const PAGE: usize = 4096;

/// Reads sectors of the partition.
pub type Read<'a> = &'a mut dyn FnMut(u64, &mut [u8]) -> Result<()>;

#[repr(align(4))]
pub struct Page(pub [u8; PAGE]);

impl Page {
    pub fn new() -> Box<Self> {
        Box::new(Self([0; PAGE]))
    }

    pub fn is_blank(&self) -> bool {
        self.0.as_chunks().0.iter().all(|word| u32::from_ne_bytes(*word) == 0)
    }

    /// The sectors, of the first `count`, in which the two differ.
    pub fn differences(&self, other: &Self, count: usize) -> impl Iterator<Item = usize> {
        let part = |sector| sector * SECTOR..(sector + 1) * SECTOR;
        (0..count).filter(move |&sector| self.0[part(sector)] != other.0[part(sector)])
    }
}

/// Where the entries of a FAT16, FAT32 or exFAT are.
#[derive(Clone, Copy)]
pub struct Table(pub Geometry);

impl Table {
    pub fn kind(&self) -> FatKind {
        self.0.kind
    }

    fn entries_a_page(&self) -> u32 {
        (PAGE / self.kind().entry_len()) as u32
    }

    pub fn page_of(&self, cluster: u32) -> u32 {
        cluster / self.entries_a_page()
    }

    pub fn pages(&self) -> Range<u32> {
        0..self.page_of(self.0.max_cluster) + 1
    }

    pub fn clusters_in(&self, page: u32) -> Range<u32> {
        let start = page * self.entries_a_page();
        start.max(FIRST_DATA_CLUSTER)..(start + self.entries_a_page()).min(self.0.max_cluster + 1)
    }

    /// The sectors of a copy of the table, of which copy 0 is the one in use.
    pub fn sectors(&self, copy: u8) -> Range<u64> {
        let start = self.0.table_start(copy);
        start / SECTOR as u64..(start + self.0.table_size) / SECTOR as u64
    }

    /// The last page may be short.
    pub fn sectors_of(&self, page: u32, copy: u8) -> Range<u64> {
        let (all, count) = (self.sectors(copy), (PAGE / SECTOR) as u64);
        let start = all.start + u64::from(page) * count;
        start..all.end.min(start + count)
    }

    /// Returns how many sectors the page has.
    pub fn load(&self, read: Read, page: u32, copy: u8, into: &mut Page) -> Result<usize> {
        let sectors = self.sectors_of(page, copy);
        let count = sectors.end.saturating_sub(sectors.start) as usize;
        read(sectors.start, &mut into.0[..count * SECTOR]).map(|()| count)
    }

    /// The entry of `cluster`, in the page or the sector that has it.
    #[inline(always)]
    pub fn entry(&self, part: &[u8], cluster: u32) -> u32 {
        let at = self.kind().entry_offset(cluster.into()) as usize % part.len();
        self.kind().decode(cluster.into(), &part[at..]) & self.kind().mask()
    }

    pub fn set_entry(&self, page: &mut Page, cluster: u32, value: u32) {
        let at = self.kind().entry_offset(cluster.into()) as usize % PAGE;
        self.kind().encode(cluster.into(), value, &mut page.0[at..]);
    }

    pub fn count_free(&self, sector: &[u8]) -> i32 {
        let clusters = 0..(sector.len() / self.kind().entry_len()) as u32;
        clusters.filter(|&cluster| self.entry(sector, cluster) == 0).count() as i32
    }
}

/// Follows chains, with the page that was needed last.
pub struct Links {
    pub table: Table,
    loaded: Option<u32>,
    page: Box<Page>,
}

impl Links {
    pub fn new(table: Table) -> Self {
        Self { table, loaded: None, page: Page::new() }
    }

    pub fn has(&self, cluster: u32) -> bool {
        self.loaded == Some(self.table.page_of(cluster))
    }

    pub fn entry(&mut self, read: Read, cluster: u32) -> Result<u32> {
        if !self.has(cluster) {
            self.table.load(read, self.table.page_of(cluster), 0, &mut self.page)?;
            self.loaded = Some(self.table.page_of(cluster));
        }
        Ok(self.table.entry(&self.page.0, cluster))
    }
}
