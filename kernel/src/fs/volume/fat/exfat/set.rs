//! The set of entries that a file has: its [`Head`], its name, and whatever a vendor has added.
//!
//! The first entry is *primary*, says how many *secondary* ones follow, and has their checksum.

use super::super::super::SECTOR;
use super::super::Contents;
use core::mem::offset_of;
use hadris_fat_raw::ATTR_DIRECTORY;
use hadris_fat_raw::exfat::{
    ALLOCATION_POSSIBLE, CATEGORY_SECONDARY, ENTRY_BITMAP, ENTRY_END, ENTRY_FILE, ENTRY_LABEL,
    ENTRY_NAME, ENTRY_SIZE, ENTRY_STREAM, ENTRY_UPCASE, FileEntry, GuidEntry, IMPORTANCE_BENIGN,
    IN_USE, MAX_NAME_UNITS, NAME_UNITS_PER_ENTRY, NO_FAT_CHAIN, NameEntry, RawEntry, StreamEntry,
    decode_time, encode_time, set_checksum_step,
};
use hadris_fs::DateTime;

const SECONDARIES: usize = offset_of!(FileEntry, secondary_count);
const CHECKSUM: usize = offset_of!(FileEntry, set_checksum);
const ATTRIBUTES: usize = offset_of!(FileEntry, file_attributes);
const PRIMARY_FLAGS: usize = offset_of!(GuidEntry, general_primary_flags);
const SECONDARY_FLAGS: usize = offset_of!(StreamEntry, general_secondary_flags);
const NAME_LENGTH: usize = offset_of!(StreamEntry, name_length);
const NAME_HASH: usize = offset_of!(StreamEntry, name_hash);
const WRITTEN: usize = offset_of!(StreamEntry, valid_data_length);
/// These two are the same in every entry that has clusters.
const FIRST: usize = offset_of!(StreamEntry, first_cluster);
const LENGTH: usize = offset_of!(StreamEntry, data_length);
const NAME: usize = offset_of!(NameEntry, file_name);

/// Where a date is, and its offset from UTC.
type Stamp = (usize, usize);
const CREATED: Stamp =
    (offset_of!(FileEntry, create_timestamp), offset_of!(FileEntry, create_utc_offset));
const MODIFIED: Stamp = (
    offset_of!(FileEntry, last_modified_timestamp),
    offset_of!(FileEntry, last_modified_utc_offset),
);
const ACCESSED: Stamp = (
    offset_of!(FileEntry, last_accessed_timestamp),
    offset_of!(FileEntry, last_accessed_utc_offset),
);
/// What is left over of two seconds.
const CREATED_REST: usize = offset_of!(FileEntry, create_10ms_increment);
const MODIFIED_REST: usize = offset_of!(FileEntry, last_modified_10ms_increment);

/// The first two entries, which have all but the name.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(align(4))]
pub struct Head {
    pub file: RawEntry,
    pub stream: RawEntry,
}

impl Head {
    pub const SLOTS: usize = 2;

    pub fn new(attributes: u8, now: DateTime) -> Self {
        let mut head = Self::default();
        (head.file[0], head.stream[0]) = (ENTRY_FILE, ENTRY_STREAM);
        head.file[CREATED_REST] = head.stamp(CREATED, now);
        head.set_modified(now);
        head.set_accessed(now);
        head.set_attributes(attributes);
        head.set_contents(&Contents::default());
        head
    }

    /// Whether one at `place` lies in two sectors, as only a PC makes them. A cut may then part the
    /// contents, which count, from the checksum, which healing mends.
    pub fn is_split_at(place: u64) -> bool {
        place as usize % SECTOR == SECTOR - ENTRY_SIZE
    }

    /// Of the whole set.
    pub fn slots(&self) -> usize {
        1 + usize::from(self.file[SECONDARIES])
    }

    /// Those of the head and the name.
    pub fn known_slots(&self) -> usize {
        Self::SLOTS + usize::from(self.stream[NAME_LENGTH]).div_ceil(NAME_UNITS_PER_ENTRY)
    }

    /// They are FAT's.
    pub fn attributes(&self) -> u8 {
        self.file[ATTRIBUTES]
    }

    pub fn set_attributes(&mut self, attributes: u8) {
        self.file[ATTRIBUTES] = attributes;
    }

    pub fn contents(&self) -> Contents {
        let all = allocation_of(&self.stream);
        let written = u64::from_le_bytes(field(&self.stream, WRITTEN)).min(all.length);
        if self.attributes() & ATTR_DIRECTORY != 0 { all } else { Contents { written, ..all } }
    }

    pub fn set_contents(&mut self, contents: &Contents) {
        let (stream, row) = (&mut self.stream, if contents.is_row { NO_FAT_CHAIN } else { 0 });
        stream[SECONDARY_FLAGS] =
            stream[SECONDARY_FLAGS] & !NO_FAT_CHAIN | ALLOCATION_POSSIBLE | row;
        set_field(stream, FIRST, &contents.first.to_le_bytes());
        set_field(stream, LENGTH, &contents.length.to_le_bytes());
        set_field(stream, WRITTEN, &contents.written.to_le_bytes());
    }

    /// In steps of two seconds, as on FAT.
    pub fn modified(&self) -> Option<DateTime> {
        let stamp = u32::from_le_bytes(field(&self.file, MODIFIED.0));
        decode_time(stamp, 0, self.file[MODIFIED.1], None)
    }

    pub fn set_modified(&mut self, moment: DateTime) {
        self.file[MODIFIED_REST] = self.stamp(MODIFIED, moment);
    }

    pub fn set_accessed(&mut self, moment: DateTime) {
        self.stamp(ACCESSED, moment);
    }

    /// For a name of `length` units, in a set of `slots`.
    pub fn set_name(&mut self, length: u8, hash: u16, slots: usize) {
        (self.file[SECONDARIES], self.stream[NAME_LENGTH]) = ((slots - 1) as u8, length);
        set_field(&mut self.stream, NAME_HASH, &hash.to_le_bytes());
    }

    /// The checksum so far, to which [`add_to_sum`] adds each further entry.
    pub fn sum(&self) -> u16 {
        add_to_sum(set_checksum_step(0, 0, &self.file), &self.stream)
    }

    pub fn seal(&mut self, sum: u16) {
        set_field(&mut self.file, CHECKSUM, &sum.to_le_bytes());
    }

    /// Returns what is left over.
    fn stamp(&mut self, at: Stamp, moment: DateTime) -> u8 {
        let (stamp, rest, zone) = encode_time(moment);
        set_field(&mut self.file, at.0, &stamp.to_le_bytes());
        self.file[at.1] = zone;
        rest
    }
}

pub fn add_to_sum(sum: u16, secondary: &RawEntry) -> u16 {
    set_checksum_step(sum, 1, secondary)
}

/// An entry with the next of `units`, or `None` if there are no more.
pub fn name_entry(units: &mut dyn Iterator<Item = u16>) -> Option<RawEntry> {
    let (mut entry, mut has_any) = ([0; ENTRY_SIZE], false);
    entry[0] = ENTRY_NAME;
    for (place, unit) in entry[NAME..].as_chunks_mut().0.iter_mut().zip(units) {
        (*place, has_any) = (unit.to_le_bytes(), true);
    }
    has_any.then_some(entry)
}

/// The clusters that an entry of any kind has.
pub fn allocation_of(entry: &RawEntry) -> Contents {
    let flags = match entry[0] {
        ENTRY_FILE | ENTRY_LABEL | ENTRY_NAME => 0,
        ENTRY_BITMAP | ENTRY_UPCASE => ALLOCATION_POSSIBLE,
        ENTRY_STREAM => entry[SECONDARY_FLAGS] | ALLOCATION_POSSIBLE,
        kind if kind & CATEGORY_SECONDARY != 0 => entry[SECONDARY_FLAGS],
        _ => entry[PRIMARY_FLAGS],
    };
    let length = u64::from_le_bytes(field(entry, LENGTH));
    if flags & ALLOCATION_POSSIBLE == 0 || length == 0 {
        return Contents::default();
    }
    let first = u32::from_le_bytes(field(entry, FIRST));
    Contents { first, is_row: flags & NO_FAT_CHAIN != 0, length, written: length }
}

/// Whether a directory that has only this primary entry counts as empty.
pub fn is_harmless(entry: &RawEntry) -> bool {
    entry[0] & IMPORTANCE_BENIGN != 0 && allocation_of(entry).length == 0
}

/// Whether a primary entry is one that must be understood, and is not.
pub fn is_unknown_and_critical(entry: &RawEntry) -> bool {
    entry[0] & IMPORTANCE_BENIGN == 0
        && !matches!(entry[0], ENTRY_BITMAP | ENTRY_UPCASE | ENTRY_LABEL | ENTRY_FILE)
}

/// What the first byte of an entry becomes when that goes. It never ends the directory.
pub fn unused(kind: u8) -> u8 {
    (kind & !IN_USE).max(ENTRY_END + 1)
}

pub fn field<const SIZE: usize>(entry: &RawEntry, at: usize) -> [u8; SIZE] {
    entry[at..].first_chunk().copied().unwrap_or([0; SIZE])
}

fn set_field(entry: &mut RawEntry, at: usize, bytes: &[u8]) {
    entry[at..at + bytes.len()].copy_from_slice(bytes);
}

/// What an entry is, where it stands.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    End,
    Unused,
    /// It begins the set of a file.
    File,
    /// A primary entry of another kind.
    Foreign,
    /// A secondary entry in a set.
    Part,
    /// The one that completes the set of a file.
    Last,
    /// One in no set, as a cut may leave it.
    Orphan,
}

/// Puts sets together from the entries of a directory.
pub struct Assembler {
    pub head: Head,
    units: [u16; MAX_NAME_UNITS],
    /// The entries that the set has had, and those that it still lacks.
    seen: usize,
    lacking: u8,
    sum: u16,
    is_understood: bool,
    /// The latest entry came where the set before it lacked one.
    pub has_broken_off: bool,
}

impl Assembler {
    pub fn new() -> Self {
        let (head, units) = (Head::default(), [0; _]);
        Self {
            head,
            units,
            seen: 0,
            lacking: 0,
            sum: 0,
            is_understood: true,
            has_broken_off: false,
        }
    }

    pub fn push(&mut self, entry: &RawEntry) -> Step {
        const SECONDARY: u8 = IN_USE | CATEGORY_SECONDARY;
        let (kind, is_open) = (entry[0], self.is_within_a_set());
        self.has_broken_off = is_open && kind & SECONDARY != SECONDARY;
        if is_open && !self.has_broken_off {
            return self.add(entry);
        }
        self.lacking = 0;
        match kind {
            ENTRY_END => Step::End,
            _ if kind & IN_USE == 0 => Step::Unused,
            _ if kind & CATEGORY_SECONDARY != 0 => Step::Orphan,
            ENTRY_BITMAP | ENTRY_UPCASE | ENTRY_LABEL => Step::Foreign,
            _ => {
                self.head = Head { file: *entry, ..Head::default() };
                (self.seen, self.lacking, self.is_understood) = (1, entry[SECONDARIES], true);
                if kind == ENTRY_FILE && self.lacking > 0 { Step::File } else { Step::Foreign }
            }
        }
    }

    pub fn is_within_a_set(&self) -> bool {
        self.lacking > 0
    }

    /// These three are for after [`Step::Last`].
    pub fn name(&self) -> &[u16] {
        &self.units[..self.head.stream[NAME_LENGTH].into()]
    }

    pub fn is_sealed(&self) -> bool {
        field(&self.head.file, CHECKSUM) == self.sum.to_le_bytes()
    }

    /// For a set that began at `place`, on a disk that may have been cut off.
    pub fn is_sound(&self, place: u64, was_cut: bool) -> bool {
        let has_name = !self.name().is_empty() && self.head.known_slots() <= self.seen;
        self.is_understood && has_name && (self.is_sealed() || was_cut && Head::is_split_at(place))
    }

    fn add(&mut self, entry: &RawEntry) -> Step {
        let index = self.seen;
        (self.seen, self.lacking) = (index + 1, self.lacking - 1);
        if self.head.file[0] != ENTRY_FILE {
            return Step::Part;
        }
        self.sum = add_to_sum(self.sum, entry);
        self.is_understood &= if index < Head::SLOTS {
            self.head.stream = *entry;
            self.sum = self.head.sum();
            entry[0] == ENTRY_STREAM
        } else if index < self.head.known_slots() {
            let units = &mut self.units[(index - Head::SLOTS) * NAME_UNITS_PER_ENTRY..];
            for (unit, bytes) in units.iter_mut().zip(entry[NAME..].as_chunks().0) {
                *unit = u16::from_le_bytes(*bytes);
            }
            entry[0] == ENTRY_NAME
        } else {
            entry[0] & IMPORTANCE_BENIGN != 0 || entry[0] == ENTRY_NAME
        };
        if self.lacking == 0 { Step::Last } else { Step::Part }
    }
}
