//! The files and directories that are in use. Each that is found or made is pinned, until `forget`.
//!
//! A pinned file keeps its length and its first cluster here, and its entry gets them later.

use super::super::Disk;
use super::Fat;
use super::chain::Chain;
use crate::fs::{Error, Metadata, Result};
use hadris_fat_raw::{ATTR_ARCHIVE, ATTR_READ_ONLY, ShortEntry, date};
use hadris_fs::DateTime;

/// A seek in a file follows fewer links than this, once the file has been read so far.
const STRIDE: u32 = 64;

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
    /// Of its entry, in bytes from the start of the partition. `None` once it is removed.
    pub place: Option<u64>,
    pub chain: Chain,
    pub length: u32,
    pub is_dir: bool,
    pins: u32,
    /// While there are any, it cannot be removed.
    pub openings: u32,
    /// Its entry lags.
    pub is_changed: bool,
    /// The sector that it ends in, if a write has shown that. Otherwise 0.
    pub last_sector: u64,
}

impl Node {
    pub fn start_at(&mut self, first: u32) {
        (self.chain, self.last_sector) = (Chain::new(first, STRIDE), 0);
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
        match self.index_of(id) {
            Some(index) => self.nodes[index].place.ok_or(Error::NOT_FOUND),
            None if id == NodeId::ROOT => Err(Error::ROOT),
            None => Ok(id.0 % NodeId::TAKEN),
        }
    }

    /// Of a pinned file.
    #[inline(always)]
    pub fn length_of(&self, id: NodeId) -> Result<u64> {
        Ok(self.nodes[self.file(id)?].length.into())
    }

    /// All but its number.
    pub fn describe(&mut self, id: NodeId) -> Result<Metadata> {
        let entry = match id {
            NodeId::ROOT => ShortEntry::new([0; _], hadris_fat_raw::ATTR_DIRECTORY),
            _ => self.entry_of(id)?,
        };
        Ok(self.metadata(id, &entry))
    }

    /// A date outside FAT's years, 1980 to 2107, becomes the nearest.
    pub fn set_modified(&mut self, id: NodeId, seconds: u64) -> Result<()> {
        let moment = seconds.try_into().ok().and_then(|it| DateTime::from_unix_seconds(it).ok());
        let (day, time, _) = date::encode(moment.unwrap_or(DateTime::MAX), None);
        self.change_entry(id, |entry| entry.set_modified(day, time))
    }

    #[cfg(any(feature = "linux", test))]
    pub fn set_read_only(&mut self, id: NodeId, is_read_only: bool) -> Result<()> {
        let bit = if is_read_only { ATTR_READ_ONLY } else { 0 };
        self.change_entry(id, |it| it.set_attributes(it.attributes() & !ATTR_READ_ONLY | bit))
    }

    pub(super) fn metadata(&self, id: NodeId, entry: &ShortEntry) -> Metadata {
        let (is_dir, (day, time)) = (entry.is_dir(), entry.modified());
        let length = self.index_of(id).map_or(entry.size(), |index| self.nodes[index].length);
        let modified = date::decode(day, time, 0, None).map_or(0, |it| it.unix_seconds());
        Metadata {
            length: if is_dir { 0 } else { length.into() },
            is_dir,
            // On a directory, Windows means something else by it.
            is_read_only: !is_dir && entry.attributes() & ATTR_READ_ONLY != 0,
            modified: modified.max(0).cast_unsigned(),
            number: 0,
            is_removed: false,
        }
    }

    pub(super) fn pin(&mut self, place: u64, entry: &ShortEntry) -> NodeId {
        let id = self.id_at(place);
        match self.index_of(id) {
            Some(index) => self.nodes[index].pins += 1,
            None => self.nodes.push(Node {
                id,
                place: Some(place),
                chain: Chain::new(entry.first_cluster(self.geometry().kind()), STRIDE),
                length: entry.size(),
                is_dir: entry.is_dir(),
                pins: 1,
                openings: 0,
                is_changed: false,
                last_sector: 0,
            }),
        }
        id
    }

    pub(super) fn node_at(&mut self, place: u64) -> Option<&mut Node> {
        self.nodes.iter_mut().find(|node| node.place == Some(place))
    }

    pub(super) fn id_at(&mut self, place: u64) -> NodeId {
        if let Some(node) = self.node_at(place) {
            return node.id;
        }
        let mut id = NodeId(place);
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
        match self.nodes[index] {
            Node { place: None, .. } => Err(Error::NOT_FOUND),
            Node { is_dir: true, .. } => Err(Error::IS_A_DIRECTORY),
            _ => Ok(index),
        }
    }

    pub(super) fn store_node(&mut self, index: usize) -> Result<()> {
        let node = &mut self.nodes[index];
        if !core::mem::take(&mut node.is_changed) {
            return Ok(());
        }
        let (id, first, length) = (node.id, node.chain.first, node.length);
        let (kind, (day, time, _)) = (self.geometry().kind(), self.now());
        let stored = self.rewrite_entry(id, &|entry| {
            entry.set_size(length);
            entry.set_first_cluster(kind, first);
            entry.set_modified(day, time);
            entry.set_accessed_date(day);
            entry.set_attributes(entry.attributes() | ATTR_ARCHIVE);
        });
        stored.inspect_err(|_| self.clusters.stays_marked = true)
    }

    pub(super) fn drop_unused(&mut self) {
        self.nodes.retain(|node| node.pins > 0 || node.is_changed);
    }

    /// The day, the time, and what is left over, as an entry has them.
    pub(super) fn now(&self) -> (u16, u16, u8) {
        date::encode(self.calendar.now(), None)
    }

    fn entry_of(&mut self, id: NodeId) -> Result<ShortEntry> {
        let place = self.place_of(id)?;
        self.layers().entry_at(place)
    }

    fn change_entry(&mut self, id: NodeId, change: impl Fn(&mut ShortEntry)) -> Result<()> {
        // First, since that gives it the present date.
        self.store_entry(id)?;
        self.rewrite_entry(id, &change)
    }

    fn rewrite_entry(&mut self, id: NodeId, change: &dyn Fn(&mut ShortEntry)) -> Result<()> {
        let mut entry = self.entry_of(id)?;
        change(&mut entry);
        self.clusters.put(self.place_of(id)?, &entry.encode())
    }
}
