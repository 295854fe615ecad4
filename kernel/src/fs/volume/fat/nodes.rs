//! The files and directories that are in use. Each that is found or made is pinned, until `forget`.
//!
//! A pinned file keeps its length and its first cluster here, and its entry gets them later.

use super::super::Disk;
use super::chain::Chain;
use super::entry::Entry;
use super::{Contents, Fat, Spot};
use crate::fs::{Error, Metadata, Result};
use hadris_fat_raw::{ATTR_DIRECTORY, ATTR_READ_ONLY, ShortEntry};
use hadris_fs::DateTime;

/// A seek in a file follows fewer links than this, once the file has been read so far.
const STRIDE: u32 = 64;
pub const NO_SECTOR: u64 = u64::MAX;

/// It stays with a pinned node, wherever that moves. For any other it is where the entry is, and
/// holds only until the directory changes.
#[derive(Clone, Copy, PartialEq)]
pub struct NodeId(u64);

impl NodeId {
    pub const ROOT: Self = Self(0);
    /// Past any place. It is added while a node that has moved on has the id of its old place.
    const TAKEN: u64 = 1 << 48;
}

pub struct Node {
    id: NodeId,
    /// Of its entry. `None` once it is removed.
    pub spot: Option<Spot>,
    pub chain: Chain,
    pub length: u64,
    /// See [`Contents`].
    pub written: u64,
    pub is_dir: bool,
    pins: u32,
    /// While there are any, it cannot be removed.
    pub openings: u32,
    /// Its entry lags.
    pub is_changed: bool,
    /// The sector that it ends in, if a write has shown that. Otherwise [`NO_SECTOR`].
    pub last_sector: u64,
}

impl Node {
    pub fn start_at(&mut self, first: u32) {
        self.chain.start_at(first, self.chain.is_row && first != 0);
        self.last_sector = NO_SECTOR;
    }

    #[inline(always)]
    pub fn contents(&self) -> Contents {
        let (first, is_row) = (self.chain.first, self.chain.is_row);
        Contents { first, is_row, length: self.length, written: self.written }
    }
}

impl<D: Disk> Fat<D> {
    pub fn forget(&mut self, id: NodeId) {
        if let Some(node) = self.nodes.iter_mut().find(|node| node.id == id) {
            node.pins = node.pins.saturating_sub(1);
            self.drop_unused();
        }
    }

    pub fn open(&mut self, id: NodeId) -> Result<()> {
        let index = self.file(id)?;
        self.nodes[index].openings += 1;
        Ok(())
    }

    /// Ends one [`open`](Self::open), if it is a file, and stores its entry.
    pub fn close(&mut self, id: NodeId) -> Result<()> {
        if let Ok(index) = self.file(id) {
            self.nodes[index].openings = self.nodes[index].openings.saturating_sub(1);
        }
        self.store_entry(id)
    }

    /// Gives the layers its length and its date, if it has changed.
    pub fn store_entry(&mut self, id: NodeId) -> Result<()> {
        self.index_of(id).map_or(Ok(()), |index| self.store_node(index))
    }

    /// Of its entry, in bytes from the start of the partition.
    pub fn place_of(&self, id: NodeId) -> Result<u64> {
        self.spot_of(id).map(Spot::place)
    }

    pub fn spot_of(&self, id: NodeId) -> Result<Spot> {
        match self.index_of(id) {
            Some(index) => self.nodes[index].spot.ok_or(Error::NOT_FOUND),
            None if id == NodeId::ROOT => Err(Error::ROOT),
            None => Ok(Spot(id.0 % NodeId::TAKEN)),
        }
    }

    /// Of a pinned file.
    #[inline(always)]
    pub fn length_of(&self, id: NodeId) -> Result<u64> {
        Ok(self.nodes[self.file(id)?].length)
    }

    /// All but its number.
    pub fn describe(&mut self, id: NodeId) -> Result<Metadata> {
        let entry = match id {
            NodeId::ROOT => Entry::Short(ShortEntry::new([0; _], ATTR_DIRECTORY)),
            _ => self.entry_of(id)?,
        };
        Ok(self.metadata(id, &entry))
    }

    /// A date outside FAT's years, 1980 to 2107, becomes the nearest.
    pub fn set_modified(&mut self, id: NodeId, seconds: u64) -> Result<()> {
        let moment = seconds.try_into().ok().and_then(|it| DateTime::from_unix_seconds(it).ok());
        self.change_entry(id, |entry| entry.set_modified(moment.unwrap_or(DateTime::MAX)))
    }

    #[cfg(any(feature = "linux", test))]
    pub fn set_read_only(&mut self, id: NodeId, is_read_only: bool) -> Result<()> {
        let bit = if is_read_only { ATTR_READ_ONLY } else { 0 };
        self.change_entry(id, |it| it.set_attributes(it.attributes() & !ATTR_READ_ONLY | bit))
    }

    pub(super) fn metadata(&self, id: NodeId, entry: &Entry) -> Metadata {
        let (is_dir, stored) = (entry.is_dir(), entry.contents(self.geometry().kind).length);
        let length = self.index_of(id).map_or(stored, |index| self.nodes[index].length);
        let modified = entry.modified().map_or(0, |it| it.unix_seconds());
        Metadata {
            length: if is_dir { 0 } else { length },
            is_dir,
            // On a directory, Windows means something else by it.
            is_read_only: !is_dir && entry.attributes() & ATTR_READ_ONLY != 0,
            modified: modified.max(0).cast_unsigned(),
            number: 0,
            is_removed: false,
        }
    }

    pub(super) fn pin(&mut self, spot: Spot, entry: &Entry) -> NodeId {
        let (id, contents) = (self.id_at(spot), entry.contents(self.geometry().kind));
        match self.index_of(id) {
            Some(index) => self.nodes[index].pins += 1,
            None => self.nodes.push(Node {
                id,
                spot: Some(spot),
                chain: Chain::new(&contents, STRIDE),
                length: contents.length,
                written: contents.written,
                is_dir: entry.is_dir(),
                pins: 1,
                openings: 0,
                is_changed: false,
                last_sector: NO_SECTOR,
            }),
        }
        id
    }

    pub(super) fn node_at(&mut self, spot: Spot) -> Option<&mut Node> {
        self.nodes
            .iter_mut()
            .find(|node| matches!(node.spot, Some(it) if it.place() == spot.place()))
    }

    pub(super) fn id_at(&mut self, spot: Spot) -> NodeId {
        if let Some(node) = self.node_at(spot) {
            return node.id;
        }
        let mut id = NodeId(spot.0);
        while self.index_of(id).is_some() {
            id.0 += NodeId::TAKEN;
        }
        id
    }

    #[inline(always)]
    pub(super) fn index_of(&self, id: NodeId) -> Option<usize> {
        let mut index = 0;
        while self.nodes.get(index)?.id.0 != id.0 {
            index += 1;
        }
        Some(index)
    }

    /// The index of a pinned file.
    #[inline(always)]
    pub(super) fn file(&self, id: NodeId) -> Result<usize> {
        let index = self.index_of(id).ok_or(Error::IS_A_DIRECTORY)?;
        match self.nodes.as_slice()[index] {
            Node { spot: None, .. } => Err(Error::NOT_FOUND),
            Node { is_dir: true, .. } => Err(Error::IS_A_DIRECTORY),
            _ => Ok(index),
        }
    }

    pub(super) fn store_node(&mut self, index: usize) -> Result<()> {
        let node = &mut self.nodes[index];
        if !core::mem::take(&mut node.is_changed) {
            return Ok(());
        }
        let (id, contents) = (node.id, node.contents());
        let (kind, now) = (self.geometry().kind, self.calendar.now());
        let stored = self.rewrite_entry(id, &|entry| {
            entry.set_contents(kind, &contents);
            entry.touch(now);
        });
        stored.inspect_err(|_| self.clusters.stays_marked = true)
    }

    pub(super) fn drop_unused(&mut self) {
        self.nodes.retain(|node| node.pins > 0 || node.is_changed);
    }

    fn entry_of(&mut self, id: NodeId) -> Result<Entry> {
        self.clusters.entry_at(self.spot_of(id)?)
    }

    fn change_entry(&mut self, id: NodeId, change: impl Fn(&mut Entry)) -> Result<()> {
        // First, since that gives it the present date.
        self.store_entry(id)?;
        self.rewrite_entry(id, &change)
    }

    fn rewrite_entry(&mut self, id: NodeId, change: &dyn Fn(&mut Entry)) -> Result<()> {
        let mut entry = self.entry_of(id)?;
        change(&mut entry);
        self.clusters.put_entry(self.spot_of(id)?, &entry)
    }
}
