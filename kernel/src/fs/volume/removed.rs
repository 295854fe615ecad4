//! Files that are open and have no name, as on Unix.
//!
//! `fat` needs an entry for each file. So a veil shows it one, under a name that no program
//! can give, in a slot that the disk has free. A cut leaves lost clusters, which `heal` frees.
//! A directory that holds nothing but such entries is removed in the same way.

use super::{Disk, Fat, Mounted, NodeId, Volume, path, unlink};
use crate::fs::{Error, Result};
use alloc::string::String;
use hadris_fat_raw::{ATTR_ARCHIVE, ENTRY_SIZE};

/// A temporary file has it only until its sector is first written.
const PASSING_NAME: &str = "$PEPITA$.TMP";

impl<D: Disk> Volume<D> {
    /// Has `work` remove or replace `path`, without freeing what is there. That then takes the
    /// slot of `home`, which `work` has left free.
    pub(super) fn keeping_contents(
        &mut self,
        path: &str,
        home: &str,
        work: impl FnOnce(&mut Mounted<D>) -> Result<()>,
    ) -> Result<()> {
        let (node, spot) = path::at_node(self.fat()?, path, |fat, it| Ok((it, fat.spot_of(it)?)))?;
        if self.is_whole_rewrite(node) {
            return Err(Error::OPEN);
        }
        if !self.has_old_contents(node) {
            self.commit_rewrite(node)?;
        }
        let free = path::at_node(self.fat()?, home, |fat, it| fat.spot_of(it))?;
        let (place, name) = (spot.place(), secret_name(free.place()));
        let moved = self.paths_after_move(node, &[home, "/../", &name].concat())?;
        self.unpinned(node, |this| {
            let mounted = this.mounted()?;
            let kept = mounted.fat.entry_at(spot)?;
            // Of a file that is being rewritten, `fat` is to free the old contents.
            let rewrite = mounted.fat.edit(|layers| Ok(layers.uncover(place)))?;
            if rewrite.is_empty() {
                mounted.fat.veil_as_empty_until_erased(spot)?;
            }
            let outcome = work(mounted);
            mounted.fat.edit(|layers| Ok(layers.uncover(place)))?;
            let is_gone = mounted.fat.is_free(free)?;
            if is_gone {
                mounted.fat.veil_free_slots(free, kept, &name)?;
            } else {
                rewrite.into_iter().try_for_each(|veil| mounted.fat.layers().cover(veil))?;
            }
            if is_gone {
                this.take_rewrite(node);
                this.numbers.vacate(place);
                this.follow(moved);
                for open in this.open.iter_mut().flatten().filter(|open| open.node == Ok(node)) {
                    (open.is_removed, open.is_unsynced) = (true, false);
                }
            }
            outcome.and_then(|()| this.mounted()?.reserve())
        })
    }

    /// Removes a directory that `fat` finds not empty, if programs find it so.
    pub(super) fn remove_dir_of_removed(&mut self, path: &str) -> Result<()> {
        path::at_node(self.fat()?, path, has_only_removed)?;
        self.keeping_contents(path, path, |mounted| unlink(&mut mounted.fat, path))
    }
}

impl<D: Disk> Mounted<D> {
    /// Makes a file that the disk never knows of, and returns its path.
    pub fn create_removed(&mut self) -> Result<String> {
        let node = self.fat.create(NodeId::ROOT, PASSING_NAME, ATTR_ARCHIVE)?;
        let spot = self.fat.spot_of(node);
        self.fat.forget(node);
        let (entry, name) = (self.fat.entry_at(spot?)?, secret_name(spot?.place()));
        self.fat.veil_free_slots(spot?, entry, &name).map(|()| name)
    }

    /// Frees the removed file at `path` and the removed directories above it, unless in use.
    pub fn free_removed(&mut self, path: &str) -> Result<()> {
        let mut names = path::names(path);
        while let Some(name) = names.pop().filter(|name| path::is_secret(name)) {
            let freed = path::walk(&mut self.fat, &names).and_then(|parent| {
                let freed = free(&mut self.fat, parent, name);
                self.fat.forget(parent);
                freed
            });
            match freed {
                Err(Error::OPEN | Error::NOT_EMPTY | Error::NOT_FOUND) => break,
                freed => self.fat.edit(|layers| layers.lift(freed?))?,
            }
        }
        self.reserve()
    }
}

/// Returns where its entry was.
fn free<D: Disk>(fat: &mut Fat<D>, parent: NodeId, name: &str) -> Result<u64> {
    let node = fat.lookup(parent, name)?;
    let (place, metadata) = (fat.place_of(node), fat.describe(node));
    fat.forget(node);
    fat.remove(parent, name, metadata?.is_dir)?;
    place
}

fn has_only_removed<D: Disk>(fat: &mut Fat<D>, directory: NodeId) -> Result<()> {
    let mut position = 0;
    while let Some((name, ..)) = fat.next_entry(directory, &mut position)? {
        if !path::is_secret(&name) {
            return Err(Error::NOT_EMPTY);
        }
    }
    Ok(())
}

/// The mark, and the number of the slot with a letter for each four bits, as a short name.
fn secret_name(place: u64) -> String {
    let letter = |index: u32| b'A' + ((place / ENTRY_SIZE as u64) >> (4 * index) & 0xf) as u8;
    let mut name = String::from(path::SECRET);
    name.extend((0..10).map(letter).map(char::from));
    name.insert(8, '.');
    name
}
