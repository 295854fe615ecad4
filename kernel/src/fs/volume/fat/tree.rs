//! Finding, listing, making, removing and renaming, in a pinned directory or the root.

use super::super::Disk;
use super::directory::{FIXED_ROOT, Found, Item, blank_chain};
use super::entry::Entry;
use super::exfat::{allocation_of, is_harmless};
use super::{Contents, Fat, NodeId, Spot, names};
use crate::fs::{Error, Metadata, Result};
use alloc::string::String;
use core::ops::ControlFlow;
use hadris_fat_raw::{
    ATTR_ARCHIVE, ATTR_DIRECTORY, ENTRY_FREE, ENTRY_SIZE, RootLocation, ShortEntry,
};

/// What `..` has for the root, wherever that is.
const ROOT_AS_PARENT: u32 = 0;

impl<D: Disk> Fat<D> {
    /// It pins the node.
    pub fn lookup(&mut self, parent: NodeId, name: &str) -> Result<NodeId> {
        let parent = self.start_of(parent)?;
        let found = self.directory(&parent).find(name)?.ok_or(Error::NOT_FOUND)?;
        Ok(self.pin(found.spot, &found.entry))
    }

    /// The next entry from the slot at `position`, which moves past it. The node is not pinned.
    pub fn next_entry(
        &mut self,
        parent: NodeId,
        position: &mut u64,
    ) -> Result<Option<(String, NodeId, Metadata)>> {
        let (parent, slot) = (self.start_of(parent)?, (*position).try_into().unwrap_or(u32::MAX));
        let found = self.directory(&parent).scan(slot, &mut |item| match item {
            Item::Named(slots, spot, named) => {
                ControlFlow::Break((slots.end, spot, named.entry(), named.to_list()))
            }
            _ => ControlFlow::Continue(()),
        })?;
        let Some((next, spot, entry, name)) = found.break_value() else { return Ok(None) };
        // First, so that a bad name does not hide those after it.
        *position = next.into();
        let (name, id) = (name?, self.id_at(spot));
        Ok(Some((name, id, self.metadata(id, &entry))))
    }

    /// Makes an empty file, or with that attribute a directory, and pins it.
    pub fn create(&mut self, parent: NodeId, name: &str, attributes: u8) -> Result<NodeId> {
        let mut home = self.start_of(parent)?;
        names::check_new(name)?;
        let mut entry = Entry::new(self.geometry(), attributes, self.calendar.now());

        let mut directory = self.directory(&home);
        if directory.find(name)?.is_some() {
            return Err(Error::EXISTS);
        }
        let name = directory.name(name, None, None)?;
        if entry.is_dir() || self.geometry().is_exfat {
            home = self.make_room(parent, name.slots())?;
        }
        if entry.is_dir() {
            self.begin_directory(&mut entry, home.first)?;
        }
        let spot = self.directory(&home).insert(&name, &mut entry)?;
        Ok(self.pin(spot, &entry))
    }

    /// A file must not be open, and a directory must be empty. Its pinned node is then not found.
    pub fn remove(&mut self, parent: NodeId, name: &str, is_dir: bool) -> Result<()> {
        let parent = self.start_of(parent)?;
        let found = self.directory(&parent).find(name)?.ok_or(Error::NOT_FOUND)?;
        self.check_removal(&found, is_dir)?;
        let contents = self.erase(&parent, &found)?;
        self.free(&contents)
    }

    /// What has the new name goes first, then that name is added, and then the old one goes.
    /// On exFAT, which has no `..`, the caller has seen that no directory moves into itself.
    pub fn rename(&mut self, from: (NodeId, &str), to: (NodeId, &str)) -> Result<()> {
        let (old_parent, mut new_parent) = (self.start_of(from.0)?, self.start_of(to.0)?);
        names::check_new(to.1)?;
        let source = self.directory(&old_parent).find(from.1)?.ok_or(Error::NOT_FOUND)?;
        let (mut entry, kind, mut dot_dot) = (source.entry, self.geometry().kind, None);
        if !entry.is_dir() {
            entry.set_attributes(entry.attributes() | ATTR_ARCHIVE);
        } else if !self.geometry().is_exfat {
            let first = self.clusters.check(entry.contents(kind).first)?;
            if self.is_within(new_parent.first, first)? {
                return Err(Error::INTO_ITSELF);
            }
            if old_parent.first != new_parent.first {
                dot_dot = Some(self.dot_dot(first)?);
            }
        }

        let is_source = |found: &Found| found.spot.place() == source.spot.place();
        let target = match self.directory(&new_parent).find(to.1)? {
            Some(it) if is_source(&it) && it.is_exact => return Ok(()),
            found => found.filter(|it| !is_source(it)),
        };
        target.iter().try_for_each(|target| self.check_removal(target, entry.is_dir()))?;
        let mut directory = self.directory(&new_parent);
        let name = directory.name(to.1, Some(&source), target.as_ref())?;
        // Nothing goes before the new name is sure to fit, as it does in the place of its target.
        let index = directory.index()?;
        index.reserve_to_replace()?;
        if target.as_ref().is_none_or(|it| index.fit(&it.slots, name.slots()).is_none()) {
            new_parent = self.make_room(to.0, name.slots())?;
        }

        let replaced = target.map(|target| self.erase(&new_parent, &target)).transpose()?;
        let spot = self.directory(&new_parent).insert(&name, &mut entry)?;
        if let Some((place, mut dot_dot)) = dot_dot {
            dot_dot.set_first_cluster(kind, self.as_parent(new_parent.first));
            self.clusters.put(place, &dot_dot.encode())?;
        }
        // It may be the one that has grown.
        let old_parent = self.start_of(from.0)?;
        self.directory(&old_parent).erase(&source)?;
        if let Some(node) = self.node_at(source.spot) {
            node.spot = Some(spot);
        }
        replaced.map_or(Ok(()), |contents| self.free(&contents))
    }

    /// Another entry in `parent` with the clusters of the one at `spot`, as a rename that was cut
    /// leaves it.
    pub fn twin(&mut self, parent: NodeId, spot: Spot) -> Result<Option<Spot>> {
        let (parent, kind) = (self.start_of(parent)?, self.geometry().kind);
        // Empty files share nothing.
        let first @ 1.. = self.entry_at(spot)?.contents(kind).first else { return Ok(None) };
        let found = self.directory(&parent).scan(0, &mut |item| match item {
            Item::Named(_, other, named)
                if other.place() != spot.place() && named.entry().contents(kind).first == first =>
            {
                ControlFlow::Break(other)
            }
            _ => ControlFlow::Continue(()),
        })?;
        Ok(found.break_value())
    }

    /// Erases one of two twins, and leaves their clusters.
    pub fn drop_twin(&mut self, spot: Spot) -> Result<()> {
        self.directories.clear();
        match self.geometry().is_exfat {
            true => self.clusters.erase_set(spot),
            false => self.clusters.put(spot.place(), &[ENTRY_FREE]),
        }
    }

    /// Sees that `parent` has `count` free slots, and returns where it then is.
    fn make_room(&mut self, parent: NodeId, count: u32) -> Result<Contents> {
        let contents = self.start_of(parent)?;
        match self.index_of(parent).filter(|_| self.geometry().is_exfat) {
            Some(node) => {
                let slots = self.directory(&contents).index()?.room(count).ok_or(Error::FULL)?;
                self.lengthen_directory(node, slots.end * ENTRY_SIZE as u32)?;
            }
            None => _ = self.directory(&contents).make_room(count)?,
        }
        self.start_of(parent)
    }

    /// Gives `entry` a cluster, which on FAT has `.` and `..`.
    fn begin_directory(&mut self, entry: &mut Entry, parent: u32) -> Result<()> {
        let (kind, first) = (self.geometry().kind, blank_chain(&mut self.clusters, 1)?);
        let Entry::Short(entry) = entry else {
            let length = self.geometry().cluster_size.into();
            entry.set_contents(kind, &Contents { first, is_row: false, length, written: length });
            return Ok(());
        };
        entry.set_first_cluster(kind, first);
        let dots = [(b".          ", first), (b"..         ", self.as_parent(parent))];
        let dots = dots.map(|(name, cluster)| {
            let mut dot = *entry;
            dot.set_name(*name);
            dot.set_attributes(ATTR_DIRECTORY);
            dot.set_first_cluster(kind, cluster);
            dot.encode()
        });
        let place = self.geometry().place_of(first)?;
        self.layers().put(place, dots.as_flattened())
    }

    fn check_removal(&mut self, found: &Found, is_dir: bool) -> Result<()> {
        if found.entry.is_dir() != is_dir {
            return Err(if is_dir { Error::NOT_A_DIRECTORY } else { Error::IS_A_DIRECTORY });
        }
        if !is_dir {
            let is_open = self.node_at(found.spot).is_some_and(|node| node.openings > 0);
            return if is_open { Err(Error::OPEN) } else { Ok(()) };
        }
        let contents = self.checked(found.entry.contents(self.geometry().kind))?;
        let any = self.directory(&contents).scan(0, &mut |item| match item {
            Item::Named(..) => ControlFlow::Break(Error::NOT_EMPTY),
            Item::Foreign(entry) if !is_harmless(entry) => ControlFlow::Break(Error::DAMAGED),
            _ => ControlFlow::Continue(()),
        })?;
        any.break_value().map_or(Ok(()), Err)
    }

    /// Returns its contents, which are still to be freed.
    fn erase(&mut self, parent: &Contents, found: &Found) -> Result<Contents> {
        let mut directory = self.directory(parent);
        let extras = directory.extras_of(found)?;
        directory.erase(found)?;
        let stored = found.entry.contents(self.geometry().kind);
        let contents = self.node_at(found.spot).map_or(stored, |node| {
            (node.spot, node.is_changed) = (None, false);
            node.contents()
        });
        extras.iter().try_for_each(|extra| self.free(&allocation_of(extra)))?;
        Ok(contents)
    }

    fn free(&mut self, contents: &Contents) -> Result<()> {
        if contents.first == 0 {
            return Ok(());
        }
        // The cluster may come to be another directory's.
        self.directories.retain(|known| known.chain.first != contents.first);
        self.before_work_on(self.geometry().clusters_for(contents.length), None)?;
        self.clusters.free(contents)
    }

    /// Where a directory is.
    fn start_of(&self, id: NodeId) -> Result<Contents> {
        let Some(index) = self.index_of(id) else { return Ok(self.root()) };
        let node = &self.nodes[index];
        node.spot.ok_or(Error::NOT_FOUND)?;
        if node.is_dir { self.checked(node.contents()) } else { Err(Error::NOT_A_DIRECTORY) }
    }

    /// A directory has a cluster, unless it is an empty one of exFAT.
    #[inline(always)]
    fn checked(&self, directory: Contents) -> Result<Contents> {
        let geometry = self.geometry();
        let is_sound = geometry.has(directory.first) || geometry.is_exfat && directory.length == 0;
        if is_sound { Ok(directory) } else { Err(Error::DAMAGED) }
    }

    /// It is as long as its chain.
    pub fn root(&self) -> Contents {
        let first = match self.geometry().root {
            RootLocation::Cluster(cluster) => cluster,
            RootLocation::Fixed { .. } => FIXED_ROOT,
        };
        Contents { first, is_row: false, length: u64::MAX, written: u64::MAX }
    }

    fn as_parent(&self, first: u32) -> u32 {
        if first == self.root().first { ROOT_AS_PARENT } else { first }
    }

    /// The place and the entry of a directory's `..`.
    fn dot_dot(&mut self, first: u32) -> Result<(u64, ShortEntry)> {
        let place = self.geometry().place_of(first)? + ENTRY_SIZE as u64;
        let entry = self.layers().entry_at(place)?;
        entry.is_dot_dot().then_some((place, entry)).ok_or(Error::DAMAGED)
    }

    /// Whether `directory` is `ancestor` or lies below it.
    fn is_within(&mut self, mut directory: u32, ancestor: u32) -> Result<bool> {
        for _ in 0..self.geometry().max_cluster {
            if directory == ancestor || self.as_parent(directory) == ROOT_AS_PARENT {
                return Ok(directory == ancestor);
            }
            directory = self.dot_dot(directory)?.1.first_cluster(self.geometry().kind);
        }
        Err(Error::DAMAGED)
    }
}
