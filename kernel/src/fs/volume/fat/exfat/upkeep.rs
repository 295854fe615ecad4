//! What is done to exFAT in the background: counting its free clusters, and healing it.

use super::super::super::Disk;
use super::super::chain::Chain;
use super::super::{Fat, Spot};
use crate::fs::{Error, Result};
use core::ops::Range;

impl<D: Disk> Fat<D> {
    /// Whether [`count_more`](Self::count_more) has work.
    #[inline(always)]
    pub fn is_counting(&self) -> bool {
        matches!(&self.clusters.bitmap, Some(bitmap) if bitmap.free().is_none())
    }

    /// Returns whether it has finished, and the next sync can tell the disk what that lacks.
    pub fn count_more(&mut self) -> Result<bool> {
        let (bitmap, layers) = self.clusters.bitmap()?;
        bitmap.count_more(layers)?;
        Ok(!self.is_counting() && self.clusters.is_summary_stale)
    }

    /// A disk that came marked is not marked again, but may have a flag that must go before any change.
    pub fn renew_mark(&mut self) -> Result<()> {
        let is_due = self.geometry().is_exfat && self.clusters.is_marked;
        if is_due { self.clusters.write_flags() } else { Ok(()) }
    }

    /// FAT has none.
    pub fn bitmap_sectors(&self) -> Range<u64> {
        self.clusters.bitmap.as_ref().map_or(0..0, |bitmap| bitmap.sectors())
    }

    /// Gives the set at `spot` its checksum.
    pub fn seal(&mut self, spot: Spot) -> Result<()> {
        let head = self.clusters.head_at(spot)?;
        self.clusters.put_head(spot, &head)
    }

    /// Ends a chain with its file. Returns whether the file that begins with `first` is at `spot`.
    pub fn end_chain(&mut self, spot: Spot, first: u32) -> Result<bool> {
        let contents = match self.clusters.head_at(spot).map(|head| head.contents()) {
            Ok(contents) if contents.first == first && !contents.is_row => contents,
            Ok(_) | Err(Error::DAMAGED) => return Ok(false),
            Err(error) => return Err(error),
        };
        let last = self.geometry().clusters_for(contents.length) - 1;
        let (_, tail) = Chain::new(&contents, 1 << 20).reach(&mut self.clusters, last)?;
        self.clusters.end_at(tail).map(|()| true)
    }

    /// For one that a file has, and the bitmap lacks.
    pub fn mark_as_used(&mut self, cluster: u32) -> Result<()> {
        self.clusters.set_used(cluster, true).map(drop)
    }

    /// A bad cluster too is in use and no one's, and stays so.
    pub fn free_lost(&mut self, cluster: u32) -> Result<()> {
        if !self.geometry().kind.is_bad(self.clusters.get(cluster)?) {
            self.clusters.set_used(cluster, false)?;
        }
        Ok(())
    }
}
