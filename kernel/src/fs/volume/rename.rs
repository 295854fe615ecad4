//! A rename that a power cut cannot leave half done.
//!
//! FAT removes the file that is replaced, adds the new name, and removes the old one, in
//! different sectors. Two names would share their clusters, so that emptying one spoils the
//! other. So a note says what is under way, and the next mount finishes it.

use super::path::{self, at_node, in_parent};
use super::{Disk, Fat, SECTOR, Sectors};
use crate::fs::{Error, Result};
use alloc::vec;
use hadris_fs::{DirCursor, Extent, Name, NodeId, OpenMode, RenameMode, SetAttr};
use hadris_storage::BlockIndex;
use hadris_storage::sync::BlockDevice;

/// In the root. It holds the old [`Entry`], the old path, a zero and the new path.
const NOTE: &str = ".pepita-rename";
const LONGEST_NOTE: usize = 8 * 1024;
/// As the first byte of an entry.
const REMOVED: u8 = 0xe5;

/// A file's entry in its directory.
#[derive(Clone, Copy, PartialEq)]
pub struct Entry {
    /// In bytes from the start of the partition.
    place: u64,
    bytes: [u8; 32],
}

impl Entry {
    fn at<D: Disk>(fat: &mut Fat<D>, place: u64) -> Result<Self> {
        let mut bytes = [0; _];
        fat.read_raw(place, &mut bytes)?;
        Ok(Self { place, bytes })
    }

    fn of<D: Disk>(fat: &mut Fat<D>, node: NodeId) -> Result<Self> {
        let mut record = [Extent::new(0, 0)];
        match fat.records(node, &mut record)? {
            0 => Err(Error::ROOT),
            _ => Self::at(fat, record[0].offset()),
        }
    }

    fn first_cluster(&self) -> [u8; 4] {
        [20, 21, 26, 27].map(|offset| self.bytes[offset])
    }

    /// Leaves its clusters alone, which the crate cannot do.
    pub fn remove<D: Disk>(self, partition: &mut Sectors<D>) -> Result<()> {
        let (sector, mut bytes) = (BlockIndex::new(self.place / SECTOR as u64), [0; SECTOR]);
        let done = partition.read_blocks(sector, &mut bytes).and_then(|()| {
            bytes[self.place as usize % SECTOR] = REMOVED;
            partition.write_blocks(sector, &bytes)
        });
        done.and_then(|()| partition.flush()).map_err(|_| Error::CARD_FAILED)
    }
}

pub fn with_note<D: Disk>(fat: &mut Fat<D>, from: &str, to: &str) -> Result<()> {
    // An open file's entry may lag.
    fat.sync()?;
    let Entry { place, bytes } = at_node(fat, from, |fat, node| {
        path::check_slash(fat, node, to)?;
        Entry::of(fat, node)
    })?;
    let words = [&place.to_le_bytes()[..], &bytes, from.as_bytes(), &[0], to.as_bytes()].concat();
    let renamed = fat.create(fat.root(), Name::new(NOTE), &SetAttr::new()).map(|note| {
        let mut work = || {
            // While it is open, it cannot be what is replaced.
            fat.open(note, OpenMode::Write)?;
            fat.write(note, 0, &words)?;
            fat.sync()?;
            plain(fat, from, to)
        };
        let (renamed, closed) = (work(), fat.close(note));
        fat.forget(note, 1);
        closed.map_err(Error::from).and_then(|()| remove_note(fat)).and(renamed)
    });
    match renamed.map_err(Error::from).flatten() {
        // The note must not be what makes it fail.
        Err(Error::FULL | Error::EXISTS) => plain(fat, from, to),
        renamed => renamed,
    }
}

fn plain<D: Disk>(fat: &mut Fat<D>, from: &str, to: &str) -> Result<()> {
    let renamed = in_parent(fat, from, Error::ROOT, |fat, old_parent, old| {
        in_parent(fat, to, Error::ROOT, |fat, new_parent, new| {
            Ok(fat.rename(old_parent, old, new_parent, new, RenameMode::Replace)?)
        })
    });
    // The crate has one error for both.
    let is_inside = |error| error == Error::BAD_NAME && path::is_inside(to, from);
    renamed.map_err(|error| if is_inside(error) { Error::INTO_ITSELF } else { error })
}

fn remove_note<D: Disk>(fat: &mut Fat<D>) -> Result<()> {
    Ok(fat.unlink(fat.root(), Name::new(NOTE))?)
}

/// Finishes a rename that was cut. It may first return an entry that has to be removed.
pub fn finish<D: Disk>(fat: &mut Fat<D>) -> Result<Option<Entry>> {
    let words = at_node(fat, NOTE, |fat, note| {
        let mut words = vec![0; LONGEST_NOTE];
        let count = fat.read(note, 0, &mut words)?;
        words.truncate(count);
        Ok(words)
    })?;
    // A PC may have changed the card since, so only the very same entry will do.
    if let Some((old, from, to)) = parse(&words)
        && Entry::at(fat, old.place)? == old
    {
        let has_old_name = at_node(fat, from, Entry::of) == Ok(old);
        if let Some(new) = twin(fat, old, to)? {
            // Starting again also points a directory's `..` at its new parent.
            return Ok(Some(if has_old_name { new } else { old }));
        }
        if has_old_name {
            // It may be one that was going to fail.
            let _ = plain(fat, from, to);
        }
    }
    remove_note(fat)?;
    fat.sync()?;
    Ok(None)
}

fn parse(words: &[u8]) -> Option<(Entry, &str, &str)> {
    let (place, rest) = words.split_first_chunk().filter(|_| words.len() < LONGEST_NOTE)?;
    let (&bytes, paths) = rest.split_first_chunk()?;
    let (from, to) = str::from_utf8(paths).ok()?.split_once('\0')?;
    Some((Entry { place: u64::from_le_bytes(*place), bytes }, from, to))
}

/// Another entry with the clusters of `old`, in the directory of `to`. Not by its name,
/// which may differ from the old one only in case.
fn twin<D: Disk>(fat: &mut Fat<D>, old: Entry, to: &str) -> Result<Option<Entry>> {
    let found = in_parent(fat, to, Error::NOT_FOUND, |fat, parent, _| {
        let mut cursor = DirCursor::from_raw(0);
        while let Some(listed) = fat.readdir(parent, cursor)? {
            let entry = Entry::of(fat, listed.node())?;
            if entry.place != old.place && entry.first_cluster() == old.first_cluster() {
                return Ok(Some(entry));
            }
            cursor = listed.next_cursor();
        }
        Ok(None)
    });
    match found {
        Err(Error::NOT_FOUND | Error::NOT_A_DIRECTORY) => Ok(None),
        // Empty files share nothing.
        found => Ok(found?.filter(|_| old.first_cluster() != [0; 4])),
    }
}
