//! The survey of FAT: it goes through every directory and chain, a little at a time, and notes the clusters in use.
//!
//! A power cut leaves lost clusters, chains that are longer than their files, and parts of long
//! names. Anything else that is wrong is damage.

use super::super::SECTOR;
use super::super::bits::Set;
use super::table::{Links, PAGE, Page, Read, Table};
use crate::fs::Error;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;
use hadris_fat_raw::{
    ENTRY_KANJI_E5, ENTRY_SIZE, LFN_LAST_ENTRY, LFN_SEQUENCE_MASK, RootLocation, ShortEntry, Slot,
};

/// More than power cuts can explain.
pub const MOST_LEFTOVERS: usize = 10_000;

pub enum Stop {
    Failed(Error),
    Damage(&'static str),
}

pub const BROKEN: Stop = Stop::Damage("a chain of clusters is broken");
pub const USED_TWICE: Stop = Stop::Damage("a cluster is used twice");
pub const TOO_SHORT: Stop = Stop::Damage("a file is longer than its clusters");
pub const NONSENSE: Stop = Stop::Damage("an entry of a directory makes no sense");
pub const AFTER_THE_END: Stop = Stop::Damage("a directory has entries after its end");
pub const MANY: Stop = Stop::Damage("many files have a wrong name or length");

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

type Result<T = ()> = core::result::Result<T, Stop>;
/// Where it is, and its bytes.
pub type PlacedSlot = (u64, [u8; ENTRY_SIZE]);

/// A file whose chain goes on after its end.
#[derive(Clone, Copy)]
pub struct Overlong {
    pub entry: u64,
    pub first: u32,
    /// The last cluster that it needs, and the one after.
    pub last: u32,
    pub surplus: u32,
}

/// The chain that is being followed.
struct Chain {
    entry: u64,
    first: u32,
    next: u32,
    /// How many more clusters the file needs. It goes below zero in a surplus.
    needed: i64,
}

/// The directory that is being read.
#[derive(Default)]
struct Directory {
    /// As `.` and `..` say them: 0 is the root.
    own: u32,
    parent: u32,
    next_cluster: Option<u32>,
    /// The bytes of the partition that are still to be read, of one cluster or FAT16's root.
    unread: Range<u64>,
    /// Those that are in the buffer, from the start of its page, and not yet looked at.
    buffered: Range<u64>,
    buffer_start: u64,
    slots_seen: usize,
    has_ended: bool,
}

pub struct Survey {
    pub used: Set,
    pub overlong: Vec<Overlong>,
    /// Parts of long names that belong to no file.
    pub orphans: Vec<PlacedSlot>,
    links: Links,
    /// The first cluster of each directory that is still to come, and of its parent.
    waiting: Vec<(u32, u32)>,
    directory: Directory,
    buffer: Box<Page>,
    long_name: Vec<PlacedSlot>,
    chain: Option<Chain>,
}

impl Survey {
    pub fn new(table: Table) -> crate::fs::Result<Self> {
        let directory = match table.0.root {
            RootLocation::Cluster(first) => {
                Directory { next_cluster: Some(first), ..Directory::default() }
            }
            RootLocation::Fixed { start, size } => {
                Directory { unread: start..start + size, ..Directory::default() }
            }
        };
        Ok(Self {
            used: Set::up_to(table.0.max_cluster)?,
            overlong: Vec::new(),
            orphans: Vec::new(),
            links: Links::new(table),
            waiting: Vec::new(),
            directory,
            buffer: Page::new(),
            long_name: Vec::new(),
            chain: None,
        })
    }

    /// Reads at most once, and returns whether there is more to do.
    pub fn advance(&mut self, read: Read) -> Result<bool> {
        if self.orphans.len() + self.overlong.len() > MOST_LEFTOVERS {
            return Err(MANY);
        }
        let (geometry, directory) = (self.links.table.0, &mut self.directory);
        if let Some(chain) = self.chain.take() {
            self.follow(read, chain)?;
        } else if !directory.buffered.is_empty() {
            while self.chain.is_none() && !self.directory.buffered.is_empty() {
                self.look_at_slot()?;
            }
        } else if !directory.unread.is_empty() {
            let Range { start, end } = directory.unread;
            let length = (end - start).min(PAGE as u64);
            let sectors = &mut self.buffer.0[..(length as usize).next_multiple_of(SECTOR)];
            read(start / SECTOR as u64, sectors)?;
            (directory.buffer_start, directory.buffered) = (start, start..start + length);
            directory.unread.start += length;
        } else if let Some(cluster) = directory.next_cluster {
            self.directory.next_cluster = self.claim(read, cluster)?;
            let start = geometry.place_of(cluster)?;
            self.directory.unread = start..start + u64::from(geometry.cluster_size);
        } else {
            self.orphans.append(&mut self.long_name);
            let Some((own, parent)) = self.waiting.pop() else { return Ok(false) };
            self.directory =
                Directory { own, parent, next_cluster: Some(own), ..Default::default() };
        }
        Ok(true)
    }

    /// Notes `cluster` as used, and returns the one after it.
    #[inline(always)]
    fn claim(&mut self, read: Read, cluster: u32) -> Result<Option<u32>> {
        let geometry = self.links.table.0;
        geometry.has(cluster).then_some(()).ok_or(BROKEN)?;
        if !self.used.set(cluster, true) {
            return Err(USED_TWICE);
        }
        let entry = self.links.entry(read, cluster)?;
        geometry.kind.next(entry, geometry.max_cluster).map_err(|_| BROKEN)
    }

    /// As far as one page of the table leads.
    fn follow(&mut self, read: Read, mut chain: Chain) -> Result {
        loop {
            let (last, next) = (chain.next, self.claim(read, chain.next)?);
            chain.needed -= 1;
            match next {
                None if chain.needed > 0 => {
                    return Err(TOO_SHORT);
                }
                None => return Ok(()),
                Some(surplus) if chain.needed == 0 => {
                    let Chain { entry, first, .. } = chain;
                    self.overlong.push(Overlong { entry, first, last, surplus });
                    chain.next = surplus;
                }
                Some(next) => chain.next = next,
            }
            if !self.links.has(chain.next) {
                self.chain = Some(chain);
                return Ok(());
            }
        }
    }

    fn look_at_slot(&mut self) -> Result {
        let directory = &mut self.directory;
        let (place, index) = (directory.buffered.start, directory.slots_seen);
        let bytes =
            self.buffer.0.as_chunks().0[(place - directory.buffer_start) as usize / ENTRY_SIZE];
        directory.buffered.start += ENTRY_SIZE as u64;
        directory.slots_seen += 1;

        let slot = Slot::parse(&bytes);
        if directory.own != 0 && index < 2 {
            return self.check_dots(slot, index == 1);
        }
        match slot {
            Slot::End | Slot::Free => {
                directory.has_ended |= matches!(slot, Slot::End);
                self.orphans.append(&mut self.long_name);
            }
            _ if directory.has_ended => {
                return Err(AFTER_THE_END);
            }
            Slot::Long(part) => {
                if part.sequence() & LFN_LAST_ENTRY != 0 {
                    self.orphans.append(&mut self.long_name);
                }
                self.long_name.push((place, bytes));
            }
            Slot::Short(entry) => {
                self.end_long_name(&entry);
                self.look_at_file(place, &entry)?;
            }
        }
        Ok(())
    }

    fn check_dots(&self, slot: Slot, is_second: bool) -> Result {
        let geometry = self.links.table.0;
        let wanted = if is_second { self.directory.parent } else { self.directory.own };
        let is_root = |cluster| geometry.root == RootLocation::Cluster(cluster);
        let is_right = matches!(slot, Slot::Short(entry) if entry.is_dot() && {
            let cluster = entry.first_cluster(geometry.kind);
            entry.is_dot_dot() == is_second && (cluster == wanted || wanted == 0 && is_root(cluster))
        });
        is_right.then_some(()).ok_or(Stop::Damage("a directory does not know its parent"))
    }

    /// Its parts count down to 1, and have the checksum of the entry that follows.
    fn end_long_name(&mut self, entry: &ShortEntry) {
        let fits = |(count, (_, bytes)): (u8, &PlacedSlot)| {
            matches!(Slot::parse(bytes), Slot::Long(part)
                if part.sequence() & LFN_SEQUENCE_MASK == count && part.checksum() == entry.lfn_checksum())
        };
        let has_start =
            self.long_name.first().is_some_and(|(_, bytes)| bytes[0] & LFN_LAST_ENTRY != 0);
        if !(has_start && (1..=u8::MAX).zip(self.long_name.iter().rev()).all(fits)) {
            self.orphans.append(&mut self.long_name);
        }
        self.long_name.clear();
    }

    fn look_at_file(&mut self, place: u64, entry: &ShortEntry) -> Result {
        let geometry = self.links.table.0;
        let (first, size, name) = (entry.first_cluster(geometry.kind), entry.size(), entry.name());
        let letters = &name[usize::from(name[0] == ENTRY_KANJI_E5)..];
        let is_sound = match () {
            () if entry.is_label() => first == 0,
            () if entry.is_dot() || letters.iter().any(|&byte| byte < b' ') => false,
            () if entry.is_dir() => first != 0,
            () => (first == 0) == (size == 0),
        };
        if !is_sound {
            return Err(NONSENSE);
        }
        if entry.is_dir() {
            self.waiting.push((first, self.directory.own));
        } else if first != 0 {
            let needed = size.div_ceil(geometry.cluster_size).into();
            self.chain = Some(Chain { entry: place, first, next: first, needed });
        }
        Ok(())
    }
}
