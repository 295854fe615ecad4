//! Work on a file of many gigabytes may go through megabytes of the table in one turn, and no sync
//! can come meanwhile. So the disk first gets what has been written.

use super::super::super::Disk;
use super::super::Fat;
use crate::fs::Result;
use hadris_fat_raw::exfat::FIRST_CLUSTER;

/// Their links fill 32 sectors.
const MANY_CLUSTERS: u32 = 4096;

impl<D: Disk> Fat<D> {
    /// For work on `count` clusters. The node at `except` is in the middle of a change.
    pub fn before_work_on(&mut self, count: u32, except: Option<usize>) -> Result<()> {
        if count < MANY_CLUSTERS || !self.geometry().is_exfat {
            return Ok(());
        }
        for index in (0..self.nodes.len()).filter(|&index| Some(index) != except) {
            // The next sync tells of a failure.
            self.nodes[index].is_changed = self.store_node(index).is_err();
        }
        self.flush()
    }

    /// Up to 4 GiB it takes no longer than on FAT.
    #[inline(always)]
    pub fn before_seeking(&mut self, index: usize, position: u64) -> Result<()> {
        if position > u32::MAX.into() { self.before_seeking_far(index, position) } else { Ok(()) }
    }

    #[cold]
    fn before_seeking_far(&mut self, index: usize, position: u64) -> Result<()> {
        let node = &self.nodes[index];
        let wanted = self.geometry().clusters_for(position.min(node.length));
        self.before_work_on(node.chain.links_up_to(wanted), None)
    }

    /// A row that cannot go on gets a link for each cluster that it `had`.
    pub fn before_lengthening(&mut self, index: usize, had: u32, count: u32) -> Result<()> {
        let chain = &self.nodes[index].chain;
        let mut links = chain.links_up_to(had);
        if chain.is_row && had >= MANY_CLUSTERS {
            let after = chain.first.saturating_add(had) - FIRST_CLUSTER;
            let (bitmap, layers) = self.clusters.bitmap()?;
            if count < MANY_CLUSTERS && !bitmap.are_free(layers, after, count)? {
                links = had;
            }
        }
        self.before_work_on(links.saturating_add(count), None)
    }
}
