//! Emptying a file and writing it anew, so that a power cut leaves the old contents or the new.
//!
//! The file's entry is veiled: programs see it empty, and the new contents take new clusters,
//! while the disk's entry still leads to the old. One sector's write changes over, and only then
//! are the old clusters freed. A cut leaves lost clusters, which `heal` frees. A new file's
//! entry is veiled as removed, so that it appears with its contents.

use super::open::Open;
use super::{Disk, NodeId, Volume, path, unlink};
use crate::fs::{Error, Result};

/// How long the old contents are kept, in nanoseconds.
const LONGEST: u64 = 1_000_000_000;

pub struct Rewrite {
    pub node: NodeId,
    /// Of its entry, which owns its veils.
    place: u64,
    /// `None` for a new file.
    pub old_length: Option<u64>,
    /// Of the spare room, in bytes.
    borrowed: u64,
    /// When it counts as finished. With `None`, only a sync finishes it.
    pub ends_at: Option<u64>,
}

impl<D: Disk> Volume<D> {
    /// Veils the entry that has only just been made, and whose sector is still held back.
    pub(super) fn hide_new(&mut self, node: NodeId, is_whole: bool) -> Result<()> {
        let ends_at = self.end_of_rewrite(is_whole);
        let mounted = self.mounted()?;
        let spot = mounted.fat.spot_of(node)?;
        mounted.fat.veil_new(spot)?;
        let place = spot.place();
        mounted.rewrites.push(Rewrite { node, place, old_length: None, borrowed: 0, ends_at });
        Ok(())
    }

    /// Empties the file in `slot`, for all but the disk.
    pub(super) fn begin_rewrite(&mut self, slot: usize) -> Result<()> {
        let open = self.slot(slot)?;
        let (node, is_whole) = (open.node?, open.options.whole);
        if open.is_rewriting && self.fat()?.length_of(node)? > 0 {
            // It has finished one version, and begins the next.
            self.commit_rewrite(node)?;
        }
        let ends_at = self.end_of_rewrite(is_whole);
        // Committing may have given it another number.
        let node = self.slot(slot)?.node?;
        if let Some(rewrite) = self.take_rewrite(node) {
            // This takes over from the one under way, and empties what that has written.
            for other in self.slots(|open| open.node == Ok(node)) {
                self.slot(other)?.is_unsynced = false;
            }
            self.slot(slot)?.is_rewriting = true;
            self.mounted()?.rewrites.push(Rewrite { ends_at, ..rewrite });
            return self.fat()?.set_length(node, 0);
        }
        self.slot(slot)?.is_rewriting = true;
        let spot = self.fat()?.spot_of(node)?;
        self.unpinned(node, |this| {
            let (place, old_length) = (spot.place(), Some(this.fat()?.veil_as_emptied(spot)?));
            this.mounted()?.rewrites.push(Rewrite {
                node,
                place,
                old_length,
                borrowed: 0,
                ends_at,
            });
            Ok(())
        })
    }

    /// Gives the disk the new contents of `node`, if it is being rewritten.
    pub(super) fn commit_rewrite(&mut self, node: NodeId) -> Result<()> {
        let Some(rewrite) = self.take_rewrite(node) else { return Ok(()) };
        if rewrite.old_length.is_some() {
            let slot = self.slots(|open| open.node == Ok(node)).next().ok_or(Error::CLOSED)?;
            return self.drop_one_version(rewrite, slot, true);
        }
        let mounted = self.mounted()?;
        mounted.fat.store_entry(node)?;
        let layers = mounted.fat.layers();
        layers.exchange(rewrite.place);
        layers.lift(rewrite.place)
    }

    /// Goes back to the old contents of `node`, or to no file. Those who wrote the new get `why`.
    pub(super) fn abandon_rewrite(&mut self, node: NodeId, why: Error) -> Result<()> {
        let Some(is_new) = self.rewrite_of(node).map(|it| it.old_length.is_none()) else {
            return Ok(());
        };
        let is_affected = |open: &Open| {
            open.node == Ok(node) && (is_new || open.is_rewriting || open.is_unsynced)
        };
        let affected = self.slots(is_affected);
        let first = affected.clone().next().ok_or(Error::CLOSED)?;
        let rewrite = self.take_rewrite(node).ok_or(Error::CLOSED)?;
        for slot in affected {
            let open = self.slot(slot)?;
            (open.node, open.is_unsynced) = (Err(why), false);
            self.unpin(node)?;
        }
        if !is_new {
            return self.drop_one_version(rewrite, first, false);
        }
        let path = self.slot(first)?.path.clone();
        let removed = unlink(self.fat()?, &path);
        self.fat()?.edit(|layers| layers.lift(rewrite.place)).and(removed)
    }

    /// Shows `fat` the version that is to go, and has it free that. `slot` has its path.
    fn drop_one_version(&mut self, rewrite: Rewrite, slot: usize, keeps_new: bool) -> Result<()> {
        let path = self.slot(slot)?.path.clone();
        self.unpinned(rewrite.node, |this| {
            let mounted = this.mounted()?;
            if keeps_new {
                mounted.fat.edit_entry(|layers| {
                    layers.exchange(rewrite.place);
                    Ok(())
                })?;
            }
            // It writes the entry's sector before it frees a cluster.
            let freed = path::at_node(&mut mounted.fat, &path, |fat, node| fat.set_length(node, 0));
            mounted.fat.edit_entry(|layers| layers.lift(rewrite.place))?;
            freed.and(mounted.reserve())
        })
    }

    /// Before a file goes or is replaced, since a new one may be its copy. They have no old
    /// contents to lose.
    pub(super) fn commit_new_files(&mut self) -> Result<()> {
        for slot in self.slots(|open| open.is_rewriting && open.is_unsynced && !open.options.whole)
        {
            let node = self.slot(slot)?.node?;
            if !self.has_old_contents(node) {
                self.commit_rewrite(node)?;
            }
        }
        Ok(())
    }

    /// Finishes the rewrites that `picks`, but for those of `fs::write`.
    pub(super) fn commit_rewrites(&mut self, picks: impl Fn(&Rewrite) -> bool) -> Result<()> {
        let is_picked = |rewrite: &&Rewrite| rewrite.ends_at.is_some() && picks(rewrite);
        while let Some(&Rewrite { node, .. }) = self.rewrites().iter().find(is_picked) {
            self.commit_rewrite(node)?;
        }
        Ok(())
    }

    /// For a full card: makes room for `node` to reach `length`, and returns whether it has.
    pub(super) fn make_room(&mut self, node: NodeId, length: u64) -> Result<bool> {
        let mounted = self.mounted()?;
        let Some(index) = mounted.rewrites.iter().position(|it| it.node == node) else {
            return Ok(false);
        };
        let Rewrite { old_length, borrowed, .. } = mounted.rewrites[index];
        let Some(old) = old_length.map(|old| mounted.in_clusters(old)) else { return Ok(false) };
        let (now, free) = (mounted.fat.length_of(node)?, mounted.fat.free_bytes()?);
        let needed = mounted.in_clusters(length).saturating_sub(mounted.in_clusters(now) + free);
        // No more than the old contents will give back.
        if needed > 0 && borrowed + needed <= old && mounted.lend(needed)? {
            mounted.rewrites[index].borrowed += needed;
            return Ok(true);
        }
        self.change(|this| this.abandon_rewrite(node, Error::FULL_TO_REWRITE))?;
        Err(Error::FULL_TO_REWRITE)
    }

    pub(super) fn rewrite_of(&self, node: NodeId) -> Option<&Rewrite> {
        self.rewrites().iter().find(|rewrite| rewrite.node == node)
    }

    pub(super) fn rewrites(&self) -> &[Rewrite] {
        self.mounted.as_ref().map_or(&[], |mounted| &mounted.rewrites)
    }

    /// Whether a crash or an ending now must bring the old contents of `node` back.
    pub(super) fn has_old_contents(&self, node: NodeId) -> bool {
        self.rewrite_of(node).is_some_and(|rewrite| rewrite.old_length.is_some())
    }

    /// What `fs::write` has half written is for it alone to finish.
    pub(super) fn is_whole_rewrite(&self, node: NodeId) -> bool {
        self.rewrite_of(node).is_some_and(|rewrite| rewrite.ends_at.is_none())
    }

    pub(super) fn take_rewrite(&mut self, node: NodeId) -> Option<Rewrite> {
        let rewrites = &mut self.mounted.as_mut()?.rewrites;
        let rewrite = rewrites.extract_if(.., |rewrite| rewrite.node == node).next()?;
        let files = self.open.iter_mut().flatten();
        files.filter(|open| open.node == Ok(node)).for_each(|open| open.is_rewriting = false);
        Some(rewrite)
    }

    fn end_of_rewrite(&self, is_whole: bool) -> Option<u64> {
        (!is_whole).then(|| (self.uptime)() + LONGEST)
    }

    /// Has `fat` forget what it knows of `node`, whose entry `work` changes.
    pub(super) fn unpinned(
        &mut self,
        node: NodeId,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let slots = self.slots(|open| open.node == Ok(node));
        let outcome = slots.clone().try_for_each(|_| self.unpin(node)).and_then(|()| work(self));
        self.pin_again(slots).and(outcome)
    }
}
