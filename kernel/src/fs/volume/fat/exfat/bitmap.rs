//! The bitmap of the clusters in use. Here the first of them is number 0.
//!
//! A card of 2 TB has 2 MB of it. So it is counted a page at a time, which also finds the full
//! sectors, and a search passes over those.

use super::super::super::bits::Set;
use super::super::super::{Disk, Layers, SECTOR};
use crate::fs::{Error, Result};
use core::ops::Range;

const BITS_A_SECTOR: u32 = SECTOR as u32 * u8::BITS;
const SECTORS_A_PAGE: u32 = 8;
const NONE: u32 = u32::MAX;

pub struct Bitmap {
    /// Its first sector in the partition.
    start: u64,
    clusters: u32,
    /// Which of its sectors is in the window, where changes gather.
    number: u32,
    window: [u8; SECTOR],
    is_changed: bool,
    /// How many sectors are counted, and the free clusters in those.
    counted: u32,
    free: u32,
    full_sectors: Set,
    /// Where the next search begins.
    next: u32,
}

impl Bitmap {
    pub fn new(start: u64, clusters: u32) -> Result<Self> {
        Ok(Self {
            start,
            clusters,
            number: NONE,
            window: [0; _],
            is_changed: false,
            counted: 0,
            free: 0,
            full_sectors: Set::up_to(clusters / BITS_A_SECTOR)?,
            next: 0,
        })
    }

    /// In the partition.
    pub fn sectors(&self) -> Range<u64> {
        self.start..self.start + u64::from(self.length())
    }

    /// `None` until all is counted.
    pub fn free(&self) -> Option<u32> {
        (self.counted == self.length()).then_some(self.free)
    }

    /// Likewise.
    pub fn percent_in_use(&self) -> Option<u8> {
        let used = u64::from(self.clusters - self.free()?);
        Some((used * 100 / u64::from(self.clusters)) as u8)
    }

    /// Cards fill from their start, so the free clusters are likely to begin about there.
    pub fn expect_in_use(&mut self, percent: u8) {
        if self.free().is_none() && (1..100).contains(&percent) {
            self.next = self.clusters / 100 * (u32::from(percent) + 1);
        }
    }

    pub fn count_more<D: Disk>(&mut self, layers: &mut Layers<D>) -> Result<()> {
        self.store(layers)?;
        let mut page = [[0; SECTOR]; SECTORS_A_PAGE as usize];
        let sectors = &mut page[..SECTORS_A_PAGE.min(self.length() - self.counted) as usize];
        layers.read(self.start + u64::from(self.counted), sectors.as_flattened_mut())?;
        for sector in sectors {
            let (mut left, mut free) = (self.clusters - self.counted * BITS_A_SECTOR, 0);
            for &word in sector.as_chunks().0 {
                let past_the_end = u32::MAX.unbounded_shl(left);
                free += match u32::from_le_bytes(word) | past_the_end {
                    0 => u32::BITS,
                    u32::MAX => 0,
                    mixed => mixed.count_zeros(),
                };
                left = left.saturating_sub(u32::BITS);
            }
            self.full_sectors.set(self.counted, free == 0);
            (self.counted, self.free) = (self.counted + 1, self.free + free);
        }
        Ok(())
    }

    /// Makes sure that `count` are free, and returns the first that [`next_free`](Self::next_free)
    /// will give. It counts on only if they are neither known of nor at hand.
    pub fn find_room<D: Disk>(&mut self, layers: &mut Layers<D>, count: u32) -> Result<u32> {
        if count > self.clusters {
            return Err(Error::FULL);
        }
        if self.free().is_none() {
            let near = self.next..self.clusters.min(self.next + BITS_A_SECTOR);
            if let Some(first) = self.first_free(layers, near)?
                && self.are_free(layers, first, count)?
            {
                return Ok(first);
            }
            while self.free < count && self.free().is_none() {
                self.count_more(layers)?;
            }
            self.next = 0;
        }
        if self.free < count { Err(Error::FULL) } else { self.next_free(layers) }
    }

    pub fn next_free<D: Disk>(&mut self, layers: &mut Layers<D>) -> Result<u32> {
        match self.first_free(layers, self.next..self.clusters)? {
            Some(found) => Ok(found),
            None => self.first_free(layers, 0..self.next)?.ok_or(Error::DAMAGED),
        }
    }

    pub fn are_free<D: Disk>(
        &mut self,
        layers: &mut Layers<D>,
        first: u32,
        count: u32,
    ) -> Result<bool> {
        let Some(end) = first.checked_add(count).filter(|&end| end <= self.clusters) else {
            return Ok(false);
        };
        for cluster in first..end {
            if *self.byte_of(layers, cluster)? & bit_of(cluster) != 0 {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns whether that changed it.
    pub fn set<D: Disk>(
        &mut self,
        layers: &mut Layers<D>,
        cluster: u32,
        is_used: bool,
    ) -> Result<bool> {
        let byte = self.byte_of(layers, cluster)?;
        if (*byte & bit_of(cluster) != 0) == is_used {
            return Ok(false);
        }
        *byte ^= bit_of(cluster);
        self.is_changed = true;
        if self.number < self.counted {
            self.free = self.free.saturating_add_signed(if is_used { -1 } else { 1 });
        }
        if is_used {
            self.next = cluster + 1;
        } else {
            self.full_sectors.set(self.number, false);
        }
        Ok(true)
    }

    pub fn store<D: Disk>(&mut self, layers: &mut Layers<D>) -> Result<()> {
        if core::mem::take(&mut self.is_changed) {
            layers.write(self.start + u64::from(self.number), &self.window)?;
        }
        Ok(())
    }

    fn first_free<D: Disk>(
        &mut self,
        layers: &mut Layers<D>,
        mut among: Range<u32>,
    ) -> Result<Option<u32>> {
        while !among.is_empty() {
            let (number, from) = (among.start / BITS_A_SECTOR, among.start % BITS_A_SECTOR);
            if !self.full_sectors.has(number) {
                self.turn_to(layers, number)?;
                let mut passed = bit_of(from) - 1;
                for index in from / u8::BITS..SECTOR as u32 {
                    let byte = self.window[index as usize] | core::mem::take(&mut passed);
                    if byte != u8::MAX {
                        let found =
                            number * BITS_A_SECTOR + index * u8::BITS + byte.trailing_ones();
                        return Ok((found < among.end).then_some(found));
                    }
                }
                self.full_sectors.set(number, from == 0);
            }
            among.start = (number + 1) * BITS_A_SECTOR;
        }
        Ok(None)
    }

    #[inline(always)]
    fn byte_of<D: Disk>(&mut self, layers: &mut Layers<D>, cluster: u32) -> Result<&mut u8> {
        self.turn_to(layers, cluster / BITS_A_SECTOR)?;
        Ok(&mut self.window[(cluster % BITS_A_SECTOR / u8::BITS) as usize])
    }

    fn turn_to<D: Disk>(&mut self, layers: &mut Layers<D>, number: u32) -> Result<()> {
        if number != self.number {
            self.store(layers)?;
            self.number = NONE;
            layers.read(self.start + u64::from(number), &mut self.window)?;
            self.number = number;
        }
        Ok(())
    }

    /// In sectors.
    fn length(&self) -> u32 {
        self.clusters.div_ceil(BITS_A_SECTOR)
    }
}

/// In its byte.
fn bit_of(cluster: u32) -> u8 {
    1 << (cluster % u8::BITS)
}
