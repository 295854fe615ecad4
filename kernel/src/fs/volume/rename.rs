//! A rename that a power cut cannot leave half done.
//!
//! FAT removes the file that is replaced, adds the new name, and removes the old one, in
//! different sectors. Two names would share their clusters, so that emptying one spoils the
//! other. So a note says what is under way, and the next mount finishes it.
//!
//! The note holds the old [`Entry`], the old path, a zero, the new path and a zero.

use super::fat::Spot;
use super::path::{self, at_node, in_parent};
use super::{Disk, Fat, Mounted, NodeId, Volume, note};
use crate::fs::{Error, Result};
use alloc::string::String;
use alloc::vec::Vec;
use hadris_fat_raw::ENTRY_SIZE;

/// A file's entry in its directory. On exFAT it is the first, with the checksum of all.
#[derive(Clone, Copy, PartialEq)]
struct Entry {
    spot: Spot,
    bytes: [u8; ENTRY_SIZE],
}

impl<D: Disk> Volume<D> {
    pub fn rename(&mut self, from: &str, to: &str) -> Result<()> {
        self.change(|this| {
            match this.move_entry(from, to) {
                Err(Error::NOT_EMPTY) => this.remove_dir_of_removed(to)?,
                moved => return moved,
            }
            this.move_entry(from, to)
        })
    }

    fn move_entry(&mut self, from: &str, to: &str) -> Result<()> {
        // Its entry is about to move, and must not lag.
        let node = at_node(self.fat()?, from, |_, node| Ok(node))?;
        if self.is_whole_rewrite(node) {
            return Err(Error::OPEN);
        }
        self.commit_rewrite(node)?;
        self.commit_new_files()?;
        self.sync_all()?;

        let node =
            at_node(self.fat()?, from, |fat, it| path::check_slash(fat, it, to).and(Ok(it)))?;
        refuse_into_itself(self.fat()?, node, to)?;
        let (moved, number) = (self.paths_after_move(node, to)?, self.number_of(node)?);
        let Entry { spot, bytes } = self.mounted()?.entry_of(node)?;
        let paths = [from, "\0", to, "\0"].concat();
        let words = [&spot.0.to_le_bytes()[..], &bytes, paths.as_bytes()].concat();
        if words.len() > note::LONGEST {
            return Err(Error::LONG_NAME);
        }

        let work = |it: &mut Mounted<D>| it.noting(&words, |it| plain(&mut it.fat, from, to));
        let target = at_node(self.fat()?, to, |fat, it| Ok((it, fat.describe(it)?.is_dir)));
        match target {
            Ok((target, false)) if target != node && self.is_open(target) => {
                self.keeping_contents(to, from, work)?;
            }
            _ => work(self.mounted()?)?,
        }
        self.follow(moved);
        let new_place = at_node(self.fat()?, to, |fat, it| fat.place_of(it));
        self.numbers.vacate(spot.place());
        new_place.map(|place| self.numbers.give(place, number))
    }

    pub(super) fn follow(&mut self, moved: Vec<Option<String>>) {
        for (open, path) in self.open.iter_mut().zip(moved) {
            if let (Some(open), Some(path)) = (open, path) {
                open.path = path;
            }
        }
    }

    /// For each slot, the path that its file will have, if that changes.
    pub(super) fn paths_after_move(
        &mut self,
        node: NodeId,
        to: &str,
    ) -> Result<Vec<Option<String>>> {
        let fat = &mut self.mounted.as_mut().ok_or(Error::CARD_FAILED)?.fat;
        let is_dir = fat.describe(node)?.is_dir;
        let paths = self.open.iter().map(|open| match open {
            Some(open) if open.node == Ok(node) => Some(to.into()),
            Some(open) if is_dir => path::after_move(fat, &open.path, node, to),
            _ => None,
        });
        Ok(paths.collect())
    }
}

/// On FAT, `fat` sees to that by each directory's `..`.
fn refuse_into_itself<D: Disk>(fat: &mut Fat<D>, node: NodeId, to: &str) -> Result<()> {
    if !fat.geometry().is_exfat || node == NodeId::ROOT || !fat.describe(node)?.is_dir {
        return Ok(());
    }
    in_parent(fat, to, Error::ROOT, |_, _, _| Ok(()))?;
    let below = path::after_move(fat, to, node, "");
    if below.is_some_and(|rest| !rest.is_empty()) { Err(Error::INTO_ITSELF) } else { Ok(()) }
}

fn plain<D: Disk>(fat: &mut Fat<D>, from: &str, to: &str) -> Result<()> {
    in_parent(fat, from, Error::ROOT, |fat, old_parent, old| {
        in_parent(fat, to, Error::ROOT, |fat, parent, new| {
            fat.rename((old_parent, old), (parent, new))
        })
    })
}

impl<D: Disk> Mounted<D> {
    /// Finishes a rename that was cut.
    pub fn finish_rename(&mut self) -> Result<()> {
        let Some(words) = self.read_note()? else { return Ok(()) };
        // A PC may have changed the card since, so only the very same entry will do.
        if let Some((old, from, to)) = parse(&words)
            && self.entry_at(old.spot)? == old
        {
            let source = at_node(&mut self.fat, from, |_, node| Ok(node));
            // Its directory may have left its row since.
            let has_old_name = source.and_then(|it| self.fat.place_of(it)) == Ok(old.spot.place());
            if let Some(new) = self.twin(old, to)? {
                // Starting again also points a directory's `..` at its new parent. Only
                // the entry goes, and not its clusters.
                self.fat.drop_twin(if has_old_name { new } else { old.spot })?;
            }
            if has_old_name {
                // It may be one that was going to fail.
                let _ = plain(&mut self.fat, from, to);
            }
        }
        self.blank_note()?;
        self.fat.sync()
    }

    fn entry_at(&mut self, spot: Spot) -> Result<Entry> {
        Ok(Entry { spot, bytes: self.fat.layers().get(spot.place())? })
    }

    fn entry_of(&mut self, node: NodeId) -> Result<Entry> {
        let spot = self.fat.spot_of(node)?;
        self.entry_at(spot)
    }

    /// It is looked for by its clusters, since its name may differ from the old one only in case.
    fn twin(&mut self, old: Entry, to: &str) -> Result<Option<Spot>> {
        match in_parent(&mut self.fat, to, Error::NOT_FOUND, |fat, it, _| fat.twin(it, old.spot)) {
            Err(Error::NOT_FOUND | Error::NOT_A_DIRECTORY) => Ok(None),
            found => found,
        }
    }
}

fn parse(words: &[u8]) -> Option<(Entry, &str, &str)> {
    let (spot, rest) = words.split_first_chunk()?;
    let (&bytes, rest) = rest.split_first_chunk()?;
    let mut paths = rest.split(|&byte| byte == 0).map(str::from_utf8);
    let (from, to) = (paths.next()?.ok()?, paths.next()?.ok()?);
    Some((Entry { spot: Spot(u64::from_le_bytes(*spot)), bytes }, from, to))
}
