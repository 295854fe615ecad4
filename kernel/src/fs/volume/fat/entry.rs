//! What a directory says of a file beside its name, in either format.

use super::super::{Disk, Geometry};
use super::clusters::Clusters;
use super::exfat::Head;
use crate::fs::Result;
use hadris_fat_raw::{ATTR_ARCHIVE, ATTR_DIRECTORY, FatKind, ShortEntry, date};
use hadris_fs::DateTime;

/// Where an entry is. On exFAT it may go on in the next cluster, so this also says whether its
/// directory lies in a row.
#[derive(Clone, Copy, PartialEq)]
pub struct Spot(pub u64);

impl Spot {
    const IN_A_ROW: u64 = 1;

    #[inline(always)]
    pub fn new(place: u64, is_in_a_row: bool) -> Self {
        Self(if is_in_a_row { place | Self::IN_A_ROW } else { place })
    }

    /// In bytes from the start of the partition.
    #[inline(always)]
    pub fn place(self) -> u64 {
        self.0 & !Self::IN_A_ROW
    }

    pub fn is_in_a_row(self) -> bool {
        self.0 & Self::IN_A_ROW != 0
    }
}

/// Where the bytes of a file or directory are.
#[derive(Clone, Copy, Default)]
pub struct Contents {
    /// It is 0 while there is no cluster.
    pub first: u32,
    /// The clusters follow one another, and the table says nothing of them. Only on exFAT.
    pub is_row: bool,
    pub length: u64,
    /// The bytes from here on are zeros, whatever the disk has. On FAT it is the length.
    pub written: u64,
}

#[derive(Clone, Copy)]
pub enum Entry {
    Short(ShortEntry),
    Set(Head),
}

impl Entry {
    /// It has no name and no contents.
    pub fn new(geometry: &Geometry, attributes: u8, now: DateTime) -> Self {
        if geometry.is_exfat {
            return Self::Set(Head::new(attributes, now));
        }
        let (mut entry, (day, time, rest)) =
            (ShortEntry::new([0; _], attributes), date::encode(now, None));
        entry.set_created(day, time, rest);
        entry.set_modified(day, time);
        entry.set_accessed_date(day);
        Self::Short(entry)
    }

    #[inline(always)]
    pub fn attributes(&self) -> u8 {
        match self {
            Self::Short(entry) => entry.attributes(),
            Self::Set(head) => head.attributes(),
        }
    }

    pub fn set_attributes(&mut self, attributes: u8) {
        match self {
            Self::Short(entry) => entry.set_attributes(attributes),
            Self::Set(head) => head.set_attributes(attributes),
        }
    }

    #[inline(always)]
    pub fn is_dir(&self) -> bool {
        self.attributes() & ATTR_DIRECTORY != 0
    }

    #[inline(always)]
    pub fn contents(&self, kind: FatKind) -> Contents {
        match self {
            Self::Short(entry) => {
                let (first, length) = (entry.first_cluster(kind), entry.size().into());
                Contents { first, is_row: false, length, written: length }
            }
            Self::Set(head) => head.contents(),
        }
    }

    pub fn set_contents(&mut self, kind: FatKind, contents: &Contents) {
        match self {
            Self::Short(entry) => {
                entry.set_size(contents.length as u32);
                entry.set_first_cluster(kind, contents.first);
            }
            Self::Set(head) => head.set_contents(contents),
        }
    }

    pub fn modified(&self) -> Option<DateTime> {
        match self {
            Self::Short(entry) => date::decode(entry.modified().0, entry.modified().1, 0, None),
            Self::Set(head) => head.modified(),
        }
    }

    pub fn set_modified(&mut self, moment: DateTime) {
        match self {
            Self::Short(entry) => {
                let (day, time, _) = date::encode(moment, None);
                entry.set_modified(day, time);
            }
            Self::Set(head) => head.set_modified(moment),
        }
    }

    /// Says that it has been written to `now`.
    pub fn touch(&mut self, now: DateTime) {
        self.set_modified(now);
        self.set_attributes(self.attributes() | ATTR_ARCHIVE);
        match self {
            Self::Short(entry) => entry.set_accessed_date(entry.modified().0),
            Self::Set(head) => head.set_accessed(now),
        }
    }
}

impl<D: Disk> Clusters<D> {
    pub fn entry_at(&mut self, spot: Spot) -> Result<Entry> {
        if self.geometry.is_exfat {
            return self.head_at(spot).map(Entry::Set);
        }
        self.layers.entry_at(spot.place()).map(Entry::Short)
    }

    /// It keeps its name.
    pub fn put_entry(&mut self, spot: Spot, entry: &Entry) -> Result<()> {
        match entry {
            Entry::Short(entry) => self.put(spot.place(), &entry.encode()),
            Entry::Set(head) => self.put_head(spot, head),
        }
    }
}
