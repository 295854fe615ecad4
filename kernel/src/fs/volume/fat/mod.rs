//! FAT itself, and exFAT as far as that is the same. The `hadris-fat-raw` crate knows the formats
//! of their parts.
//!
//! Writes come in an order that a power cut may stop anywhere. A cluster is filled and taken
//! before an entry leads to it, and freed only after none does. So a cut leaves at worst lost
//! clusters, a chain that is too long, or part of a long name.
//!
//! | module | job |
//! |---|---|
//! | `tree` | making, removing and renaming |
//! | `veiling` | showing other entries than the disk has |
//! | `contents` | reading and writing a file |
//! | `nodes` | the files and directories that are in use |
//! | `directory`, `index`, `names` | a directory's entries, and finding one at once |
//! | `entry` | what an entry says, in either format |
//! | `exfat` | what exFAT does otherwise |
//! | `chain`, `clusters` | a file's clusters, and the table of them all |

mod chain;
mod clusters;
mod contents;
mod directory;
mod entry;
pub mod exfat;
mod index;
mod names;
mod nodes;
mod tree;
mod veiling;

pub use entry::{Contents, Spot};
pub use nodes::NodeId;

use super::layers::Layers;
use super::{Disk, Geometry};
use crate::fs::{Error, MAX_OPEN, Result};
use alloc::vec::Vec;
use clusters::Clusters;
use directory::Known;
use hadris_fs::Clock;
use nodes::Node;

/// Those that a call pins on its way, beside the open ones.
const PASSING_NODES: usize = 8;

pub struct Fat<D> {
    clusters: Clusters<D>,
    nodes: Vec<Node>,
    /// The most recently used comes first.
    directories: Vec<Known>,
    upcase: exfat::Upcase,
    calendar: &'static dyn Clock,
}

impl<D: Disk> Fat<D> {
    /// On failure it gives the disk back.
    pub fn mount(
        mut layers: Layers<D>,
        calendar: &'static dyn Clock,
    ) -> core::result::Result<Self, (Error, D)> {
        let geometry = match Geometry::read(&mut layers) {
            Ok(geometry) => geometry,
            Err(error) => return Err((error, layers.sectors.into_disk())),
        };
        let mut fat = Self {
            clusters: Clusters::new(layers, geometry),
            nodes: Vec::with_capacity(MAX_OPEN + PASSING_NODES),
            directories: Vec::with_capacity(directory::KEPT),
            upcase: Default::default(),
            calendar,
        };
        match if geometry.is_exfat { fat.mount_exfat() } else { fat.clusters.read_summary() } {
            Ok(()) => Ok(fat),
            Err(error) => Err((error, fat.into_layers().sectors.into_disk())),
        }
    }

    pub fn into_layers(self) -> Layers<D> {
        self.clusters.layers
    }

    #[inline(always)]
    pub fn geometry(&self) -> &Geometry {
        &self.clusters.geometry
    }

    /// Not for changing what is shown: see [`edit`](Self::edit).
    pub fn layers(&mut self) -> &mut Layers<D> {
        &mut self.clusters.layers
    }

    /// Lets `work` change any sector, but not what a pinned node knows of its entry.
    pub fn edit<T>(&mut self, work: impl FnOnce(&mut Layers<D>) -> Result<T>) -> Result<T> {
        self.directories.clear();
        self.clusters.forget_table()?;
        work(self.layers())
    }

    /// Likewise, for `work` that changes an entry and leaves its name.
    pub fn edit_entry<T>(&mut self, work: impl FnOnce(&mut Layers<D>) -> Result<T>) -> Result<T> {
        self.store_table()?;
        work(self.layers())
    }

    /// Gives the layers what has changed in the table of clusters.
    pub fn store_table(&mut self) -> Result<()> {
        self.clusters.store()
    }

    /// The first call counts them, unless the disk had a count that can be trusted.
    pub fn free_bytes(&mut self) -> Result<u64> {
        Ok(u64::from(self.clusters.count_free()?) << self.geometry().cluster_shift)
    }

    /// Whether the disk was marked as in use when it was mounted, or damage has been met since.
    pub fn stays_marked(&self) -> bool {
        self.clusters.stays_marked
    }

    /// Has the next [`sync`](Self::sync) clear even such a mark.
    pub fn trust(&mut self) {
        self.clusters.stays_marked = false;
    }

    /// Gives the disk all that is held back, but for the entries of changed files.
    pub fn flush(&mut self) -> Result<()> {
        self.store_table()?;
        self.layers().sectors.flush()
    }

    /// Gives the disk everything, and marks it as clean.
    pub fn sync(&mut self) -> Result<()> {
        // One damaged entry does not keep the others from the disk.
        let stored = (0..self.nodes.len()).map(|index| self.store_node(index));
        let stored = stored.fold(Ok(()), Result::and);
        self.drop_unused();
        self.clusters.settle().and_then(|()| self.flush()).and(stored)
    }
}
