//! Taking and freeing clusters on exFAT, and what its boot sector says of them.

use super::super::super::{Disk, Layers};
use super::super::Contents;
use super::super::chain::Chain;
use super::super::clusters::Clusters;
use super::Bitmap;
use crate::fs::{Error, Result};
use core::mem::offset_of;
use hadris_fat_raw::exfat::{BootSector, FIRST_CLUSTER, VOLUME_CLEAR_TO_ZERO, VOLUME_DIRTY};

/// The checksum of the boot region leaves these two out.
const FLAGS: u64 = offset_of!(BootSector, volume_flags) as u64;
const PERCENT_IN_USE: u64 = offset_of!(BootSector, percent_in_use) as u64;
const UNKNOWN_PERCENT: u8 = 0xff;

impl<D: Disk> Clusters<D> {
    pub(super) fn read_flags(&mut self) -> Result<()> {
        self.is_marked = u16::from_le_bytes(self.layers.get(FLAGS)?) & VOLUME_DIRTY != 0;
        self.stays_marked = self.is_marked;
        let (bitmap, layers) = self.bitmap()?;
        layers.get(PERCENT_IN_USE).map(|[percent]| bitmap.expect_in_use(percent))
    }

    /// Writes the mark as it is now, and with the mark's end how full the disk is.
    pub fn write_flags(&mut self) -> Result<()> {
        self.store()?;
        let flags = u16::from_le_bytes(self.layers.get(FLAGS)?);
        let mark = if self.is_marked { VOLUME_DIRTY } else { 0 };
        let flags = flags & !(VOLUME_DIRTY | VOLUME_CLEAR_TO_ZERO) | mark;
        self.layers.put(FLAGS, &flags.to_le_bytes())?;
        if !self.is_marked {
            let percent = self.bitmap()?.0.percent_in_use();
            self.layers.put(PERCENT_IN_USE, &[percent.unwrap_or(UNKNOWN_PERCENT)])?;
            self.is_summary_stale = percent.is_none();
        }
        Ok(())
    }

    /// Adds `count` clusters to the `had` of `chain`, or none at all. A row stays one if it can.
    pub fn lengthen(&mut self, chain: &mut Chain, had: u32, count: u32) -> Result<()> {
        let first = self.find_room(count)?;
        let Some(last) = had.checked_sub(1) else {
            let is_row = self.take_row(first, count)?;
            let first = if is_row { first } else { self.take_chain(count, None)? };
            chain.start_at(first, is_row);
            return Ok(());
        };
        let (reached, tail) = chain.reach(self, last)?;
        if reached < last || !self.geometry.has(tail) || !self.geometry.has(chain.first) {
            return Err(Error::DAMAGED);
        }
        if chain.is_row {
            if self.take_row(tail + 1, count)? {
                return Ok(());
            }
            // The entry makes these links count, when it is next stored.
            self.mark()?;
            (chain.first..tail).try_for_each(|cluster| self.link(cluster, cluster + 1))?;
            chain.start_at(chain.first, false);
        }
        self.take_chain(count, Some(tail)).map(drop)
    }

    /// Returns the cluster that [`take_chain`](Self::take_chain) will begin with.
    pub fn find_room(&mut self, count: u32) -> Result<u32> {
        let (bitmap, layers) = self.bitmap()?;
        Ok(bitmap.find_room(layers, count)? + FIRST_CLUSTER)
    }

    /// There is room. It follows `tail`, if any. Returns its start.
    pub fn take_chain(&mut self, count: u32, mut tail: Option<u32>) -> Result<u32> {
        self.mark()?;
        let mut first = None;
        for _ in 0..count {
            let (bitmap, layers) = self.bitmap()?;
            let cluster = bitmap.next_free(layers)? + FIRST_CLUSTER;
            self.set_used(cluster, true)?;
            first = first.or(Some(cluster));
            if let Some(before) = tail.replace(cluster) {
                self.link(before, cluster)?;
            }
        }
        tail.map_or(Ok(()), |last| self.end_at(last))?;
        first.ok_or(Error::DAMAGED)
    }

    /// Nothing leads to them any more. A chain that loops ends at a cluster that is free by then.
    pub fn release(&mut self, contents: &Contents) -> Result<()> {
        let mut cluster = contents.first;
        for left in (0..self.geometry.clusters_for(contents.length)).rev() {
            if !self.set_used(cluster, false)? {
                return Err(Error::DAMAGED);
            }
            cluster = match contents.is_row || left == 0 {
                true => cluster + 1,
                false => self.next(cluster)?.ok_or(Error::DAMAGED)?,
            };
        }
        Ok(())
    }

    /// Returns whether that changed it.
    pub fn set_used(&mut self, cluster: u32, is_used: bool) -> Result<bool> {
        let number = self.check(cluster)? - FIRST_CLUSTER;
        self.mark()?;
        let (bitmap, layers) = self.bitmap()?;
        bitmap.set(layers, number, is_used)
    }

    pub fn bitmap(&mut self) -> Result<(&mut Bitmap, &mut Layers<D>)> {
        Ok((self.bitmap.as_deref_mut().ok_or(Error::DAMAGED)?, &mut self.layers))
    }

    /// Returns whether they were free.
    fn take_row(&mut self, first: u32, count: u32) -> Result<bool> {
        let (bitmap, layers) = self.bitmap()?;
        if !bitmap.are_free(layers, first - FIRST_CLUSTER, count)? {
            return Ok(false);
        }
        (first..first + count).try_for_each(|it| self.set_used(it, true).map(drop)).and(Ok(true))
    }
}
