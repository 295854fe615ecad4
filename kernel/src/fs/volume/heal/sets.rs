//! The survey of exFAT: it goes through every directory, and notes the clusters in use.
//!
//! A power cut leaves lost clusters, chains that do not end with their files, secondary entries in
//! no set, and an old checksum in a head that is split. Anything else that is wrong is damage.

use super::super::bits::Set;
use super::super::fat::exfat::{Assembler, Head, Step, allocation_of, is_unknown_and_critical};
use super::super::fat::{Contents, Spot};
use super::super::{Geometry, SECTOR};
use super::survey::{AFTER_THE_END, BROKEN, MANY, MOST_LEFTOVERS, NONSENSE, PlacedSlot, Stop};
use super::survey::{TOO_SHORT, USED_TWICE};
use super::table::{Links, PAGE, Page, Read, Table};
use alloc::boxed::Box;
use alloc::vec::Vec;
use hadris_fat_raw::ATTR_DIRECTORY;
use hadris_fat_raw::exfat::{ENTRY_FILE, ENTRY_SIZE, FIRST_CLUSTER, RawEntry};

/// Of a row, in one advance.
const MOST_CLAIMS: u32 = 128;

type Result<T = ()> = core::result::Result<T, Stop>;

/// What a cut has left in a directory.
pub enum Leftover {
    Orphan(PlacedSlot),
    /// The set at the spot, whose primary entry has these bytes, needs its checksum.
    Unsealed(Spot, RawEntry),
    /// Its chain, which begins with this cluster, needs an end.
    Unended(Spot, u32),
}

/// Clusters that are still to be noted as used.
struct Claim {
    contents: Contents,
    /// Of the entry, if they are a file's or a directory's.
    owner: Option<Spot>,
    next: u32,
    /// `None` for the root, which is as long as its chain.
    left: Option<u32>,
}

/// How far a directory has been read.
#[derive(Default)]
struct Directory {
    contents: Contents,
    cluster: u32,
    position: u64,
    has_ended: bool,
}

pub struct SetSurvey {
    /// By their numbers in the bitmap.
    pub used: Set,
    pub leftovers: Vec<Leftover>,
    links: Links,
    claims: Vec<Claim>,
    waiting: Vec<Contents>,
    directory: Directory,
    buffer: Box<Page>,
    set: Assembler,
    /// Of the set that is being put together.
    start: Spot,
}

impl SetSurvey {
    pub fn new(geometry: Geometry, root: Contents) -> crate::fs::Result<Self> {
        Ok(Self {
            used: Set::up_to(geometry.max_cluster - FIRST_CLUSTER)?,
            leftovers: Vec::new(),
            links: Links::new(Table(geometry)),
            claims: [Claim { contents: root, owner: None, next: root.first, left: None }].into(),
            waiting: [root].into(),
            directory: Directory::default(),
            buffer: Page::new(),
            set: Assembler::new(),
            start: Spot(0),
        })
    }

    /// Reads at most twice, and returns whether there is more to do. A directory's clusters are
    /// claimed before it is read, so one that leads back to itself is found out.
    pub fn advance(&mut self, read: Read) -> Result<bool> {
        if self.leftovers.len() > MOST_LEFTOVERS {
            return Err(MANY);
        }
        if let Some(claim) = self.claims.pop() {
            self.follow(read, claim)?;
        } else if self.directory.position < self.directory.contents.length {
            self.read_on(read)?;
        } else if self.set.is_within_a_set() {
            return Err(NONSENSE);
        } else {
            let Some(contents) = self.waiting.pop() else { return Ok(false) };
            self.directory = Directory { contents, cluster: contents.first, ..Default::default() };
        }
        Ok(true)
    }

    /// As far as one page of the table leads.
    fn follow(&mut self, read: Read, mut claim: Claim) -> Result {
        let geometry = self.links.table.0;
        for _ in 0..MOST_CLAIMS {
            let cluster = Some(claim.next).filter(|&it| geometry.has(it)).ok_or(BROKEN)?;
            if !self.used.set(cluster - FIRST_CLUSTER, true) {
                return Err(USED_TWICE);
            }
            claim.left = claim.left.map(|left| left - 1);
            if claim.contents.is_row {
                claim.next += 1;
                if claim.left == Some(0) {
                    return Ok(());
                }
                continue;
            }
            claim.next = self.links.entry(read, cluster)?;
            match (claim.left, geometry.kind.is_end_of_chain(claim.next)) {
                (None | Some(0), true) => return Ok(()),
                (Some(0), false) => {
                    let owner = claim.owner.ok_or(BROKEN)?;
                    self.leftovers.push(Leftover::Unended(owner, claim.contents.first));
                    return Ok(());
                }
                (_, true) => return Err(TOO_SHORT),
                _ if !self.links.has(claim.next) => break,
                _ => {}
            }
        }
        self.claims.push(claim);
        Ok(())
    }

    /// Looks at the directory's next page.
    fn read_on(&mut self, read: Read) -> Result {
        let (geometry, directory) = (self.links.table.0, &mut self.directory);
        let (size, is_row) = (geometry.cluster_size, directory.contents.is_row);
        let (within, length) = (directory.position as u32 % size, PAGE.min(size as usize));
        let start = geometry.place_of(directory.cluster)? + u64::from(within);
        read(start / SECTOR as u64, &mut self.buffer.0[..length])?;
        directory.position += length as u64;
        if within + length as u32 == size {
            directory.cluster = match is_row {
                true => directory.cluster + 1,
                false => self.links.entry(read, directory.cluster)?,
            };
            if geometry.kind.is_end_of_chain(directory.cluster) {
                directory.contents.length = directory.position;
            }
        }
        for index in 0..length / ENTRY_SIZE {
            let entry = self.buffer.0.as_chunks().0[index];
            self.look_at(Spot::new(start + (index * ENTRY_SIZE) as u64, is_row), &entry)?;
        }
        Ok(())
    }

    fn look_at(&mut self, spot: Spot, entry: &RawEntry) -> Result {
        if self.directory.has_ended {
            return if entry[0] == ENTRY_FILE { Err(AFTER_THE_END) } else { Ok(()) };
        }
        let step = self.set.push(entry);
        match step {
            _ if self.set.has_broken_off => return Err(NONSENSE),
            Step::End => self.directory.has_ended = true,
            Step::Unused => {}
            Step::Orphan => self.leftovers.push(Leftover::Orphan((spot.place(), *entry))),
            Step::File => self.start = spot,
            Step::Foreign if entry[0] == ENTRY_FILE => return Err(NONSENSE),
            Step::Foreign if is_unknown_and_critical(entry) => return Err(NONSENSE),
            // The stream, whose turn comes with the whole set.
            Step::Part if *entry == self.set.head.stream => {}
            Step::Foreign | Step::Part => self.claim(allocation_of(entry), None),
            Step::Last => {
                self.claim(allocation_of(entry), None);
                self.look_at_file(self.set.head)?;
            }
        }
        Ok(())
    }

    fn look_at_file(&mut self, head: Head) -> Result {
        if !self.set.is_sound(self.start.place(), true) {
            return Err(NONSENSE);
        }
        if !self.set.is_sealed() {
            self.leftovers.push(Leftover::Unsealed(self.start, head.file));
        }
        self.claim(head.contents(), Some(self.start));
        if head.attributes() & ATTR_DIRECTORY != 0 {
            self.waiting.push(head.contents());
        }
        Ok(())
    }

    fn claim(&mut self, contents: Contents, owner: Option<Spot>) {
        if let count @ 1.. = self.links.table.0.clusters_for(contents.length) {
            self.claims.push(Claim { contents, owner, next: contents.first, left: Some(count) });
        }
    }
}
