//! Finding, listing, making, removing and renaming, in a pinned directory or the root.

use super::super::Disk;
use super::directory::{FIXED_ROOT, Found, Item, blank_chain};
use super::{Fat, NodeId, names};
use crate::fs::{Error, Metadata, Result};
use alloc::string::String;
use core::ops::ControlFlow;
use hadris_fat_raw::{
    ATTR_ARCHIVE, ATTR_DIRECTORY, ENTRY_SIZE, MAX_DIR_ENTRIES, RootLocation, ShortEntry,
};

/// What `..` has for the root, wherever that is.
const ROOT_AS_PARENT: u32 = 0;

impl<D: Disk> Fat<D> {
    /// It pins the node.
    pub fn lookup(&mut self, parent: NodeId, name: &str) -> Result<NodeId> {
        let parent = self.start_of(parent)?;
        let found = self.directory(parent).find(name)?.ok_or(Error::NOT_FOUND)?;
        Ok(self.pin(found.place, &found.entry))
    }

    /// The next entry from the slot at `position`, which moves past it. The node is not pinned.
    pub fn next_entry(
        &mut self,
        parent: NodeId,
        position: &mut u64,
    ) -> Result<Option<(String, NodeId, Metadata)>> {
        let (parent, slot) = (self.start_of(parent)?, (*position).min(MAX_DIR_ENTRIES.into()));
        let found = self.directory(parent).scan(slot as u32, &mut |item| match item {
            Item::Named(slots, place, names) => {
                ControlFlow::Break((slots.end, place, *names.entry, names.to_list()))
            }
            Item::Free(_) => ControlFlow::Continue(()),
        })?;
        let Some((next, place, entry, name)) = found.break_value() else { return Ok(None) };
        let (name, id) = (name?, self.id_at(place));
        *position = next.into();
        Ok(Some((name, id, self.metadata(id, &entry))))
    }

    /// Makes an empty file, or with that attribute a directory, and pins it.
    pub fn create(&mut self, parent: NodeId, name: &str, attributes: u8) -> Result<NodeId> {
        let parent = self.start_of(parent)?;
        names::check_new(name)?;
        let (mut entry, (day, time, rest)) = (ShortEntry::new([0; _], attributes), self.now());
        entry.set_created(day, time, rest);
        entry.set_modified(day, time);
        entry.set_accessed_date(day);

        let mut directory = self.directory(parent);
        if directory.find(name)?.is_some() {
            return Err(Error::EXISTS);
        }
        let name = directory.name(name, &[])?;
        if entry.is_dir() {
            directory.make_room(name.slots())?;
            self.begin_directory(&mut entry, parent)?;
        }
        let place = self.directory(parent).insert(&name, &mut entry)?;
        Ok(self.pin(place, &entry))
    }

    /// A file must not be open, and a directory must be empty. Its pinned node is then not found.
    pub fn remove(&mut self, parent: NodeId, name: &str, is_dir: bool) -> Result<()> {
        let parent = self.start_of(parent)?;
        let found = self.directory(parent).find(name)?.ok_or(Error::NOT_FOUND)?;
        self.check_removal(&found, is_dir)?;
        let first = self.erase(parent, &found)?;
        self.free(first)
    }

    /// What has the new name goes first, then that name is added, and then the old one goes.
    pub fn rename(&mut self, from: (NodeId, &str), to: (NodeId, &str)) -> Result<()> {
        let (old_parent, new_parent) = (self.start_of(from.0)?, self.start_of(to.0)?);
        names::check_new(to.1)?;
        let source = self.directory(old_parent).find(from.1)?.ok_or(Error::NOT_FOUND)?;
        let (mut entry, kind) = (source.entry, self.geometry().kind());
        let first = entry.first_cluster(kind);
        if !entry.is_dir() {
            entry.set_attributes(entry.attributes() | ATTR_ARCHIVE);
        } else if self.is_within(new_parent, self.clusters.check(first)?)? {
            return Err(Error::INTO_ITSELF);
        }
        let new_home = entry.is_dir() && old_parent != new_parent;
        let dot_dot = if new_home { Some(self.dot_dot(first)?) } else { None };

        let target = match self.directory(new_parent).find(to.1)? {
            Some(it) if it.place == source.place && it.is_exact => return Ok(()),
            found => found.filter(|it| it.place != source.place),
        };
        target.iter().try_for_each(|target| self.check_removal(target, entry.is_dir()))?;
        let mut directory = self.directory(new_parent);
        let leaving = [source.place, target.as_ref().unwrap_or(&source).place];
        let name = directory.name(to.1, &leaving)?;
        // Nothing goes before the new name is sure to fit, as it does in the place of its target.
        directory.index()?.reserve_to_replace()?;
        if target.as_ref().is_none_or(|it| (it.slots.len() as u32) < name.slots()) {
            directory.make_room(name.slots())?;
        }

        let replaced = target.map_or(Ok(0), |target| self.erase(new_parent, &target))?;
        let place = self.directory(new_parent).insert(&name, &mut entry)?;
        if let Some((place, mut dot_dot)) = dot_dot {
            dot_dot.set_first_cluster(kind, self.as_parent(new_parent));
            self.clusters.put(place, &dot_dot.encode())?;
        }
        self.directory(old_parent).erase(&source)?;
        if let Some(node) = self.node_at(source.place) {
            node.place = Some(place);
        }
        self.free(replaced)
    }

    /// Gives `entry` a cluster with `.` and `..`.
    fn begin_directory(&mut self, entry: &mut ShortEntry, parent: u32) -> Result<()> {
        let (kind, first) = (self.geometry().kind(), blank_chain(&mut self.clusters, 1)?);
        entry.set_first_cluster(kind, first);
        let dots = [(b".          ", first), (b"..         ", self.as_parent(parent))];
        let dots = dots.map(|(name, cluster)| {
            let mut dot = *entry;
            dot.set_name(*name);
            dot.set_attributes(ATTR_DIRECTORY);
            dot.set_first_cluster(kind, cluster);
            dot.encode()
        });
        let place = self.clusters.place_of(first)?;
        self.layers().put(place, dots.as_flattened())
    }

    fn check_removal(&mut self, found: &Found, is_dir: bool) -> Result<()> {
        if found.entry.is_dir() != is_dir {
            return Err(if is_dir { Error::NOT_A_DIRECTORY } else { Error::IS_A_DIRECTORY });
        }
        if !is_dir {
            let is_open = self.node_at(found.place).is_some_and(|node| node.openings > 0);
            return if is_open { Err(Error::OPEN) } else { Ok(()) };
        }
        let first = self.clusters.check(found.entry.first_cluster(self.geometry().kind()))?;
        let any = self.directory(first).scan(0, &mut |item| match item {
            Item::Named(..) => ControlFlow::Break(()),
            Item::Free(_) => ControlFlow::Continue(()),
        })?;
        if any.is_break() { Err(Error::NOT_EMPTY) } else { Ok(()) }
    }

    /// Returns its first cluster, which is still to be freed.
    fn erase(&mut self, parent: u32, found: &Found) -> Result<u32> {
        self.directory(parent).erase(found)?;
        let stored = found.entry.first_cluster(self.geometry().kind());
        Ok(self.node_at(found.place).map_or(stored, |node| {
            (node.place, node.is_changed) = (None, false);
            node.chain.first
        }))
    }

    fn free(&mut self, first: u32) -> Result<()> {
        if first == 0 {
            return Ok(());
        }
        // The cluster may come to be another directory's.
        self.directories.retain(|known| known.chain.first != first);
        self.clusters.free_chain(first)
    }

    /// The first cluster of a directory.
    fn start_of(&self, id: NodeId) -> Result<u32> {
        let Some(index) = self.index_of(id) else { return Ok(self.root()) };
        let node = &self.nodes[index];
        node.place.ok_or(Error::NOT_FOUND)?;
        if node.is_dir {
            self.clusters.check(node.chain.first)
        } else {
            Err(Error::NOT_A_DIRECTORY)
        }
    }

    fn root(&self) -> u32 {
        match self.geometry().root() {
            RootLocation::Cluster(cluster) => cluster,
            RootLocation::Fixed { .. } => FIXED_ROOT,
        }
    }

    fn as_parent(&self, first: u32) -> u32 {
        if first == self.root() { ROOT_AS_PARENT } else { first }
    }

    /// The place and the entry of a directory's `..`.
    fn dot_dot(&mut self, first: u32) -> Result<(u64, ShortEntry)> {
        let place = self.clusters.place_of(first)? + ENTRY_SIZE as u64;
        let entry = self.layers().entry_at(place)?;
        entry.is_dot_dot().then_some((place, entry)).ok_or(Error::DAMAGED)
    }

    /// Whether `directory` is `ancestor` or lies below it.
    fn is_within(&mut self, mut directory: u32, ancestor: u32) -> Result<bool> {
        for _ in 0..self.geometry().max_cluster() {
            if directory == ancestor || self.as_parent(directory) == ROOT_AS_PARENT {
                return Ok(directory == ancestor);
            }
            directory = self.dot_dot(directory)?.1.first_cluster(self.geometry().kind());
        }
        Err(Error::DAMAGED)
    }
}
