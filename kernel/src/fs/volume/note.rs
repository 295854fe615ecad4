//! The hidden file that holds the note of a rename, and keeps room for a full card.
//!
//! Its first part is for the note. The rest is lent to a rewrite that finds the card full.

use super::{Disk, Fat, Mounted, NodeId, SECTOR};
use crate::fs::{Error, Result};
use alloc::vec;
use alloc::vec::Vec;
use hadris_fat_raw::{ATTR_HIDDEN, ATTR_SYSTEM};

/// In the root.
pub const NAME: &str = ".pepita-rename";
pub const LONGEST: usize = 8 * 1024;
const SPARE: u64 = 32 * 1024;
/// A note that starts so says nothing.
const BLANK: [u8; 8] = [0; _];

#[derive(Clone, Copy, PartialEq)]
pub enum Reserve {
    Unchecked,
    /// It takes whatever becomes free. That has been counted by now, so asking is cheap.
    Short,
    /// The file has its room, or cannot be made.
    Settled,
}

impl<D: Disk> Mounted<D> {
    /// Gives the note its room, as far as there is any. It comes before all else that takes room.
    pub fn reserve(&mut self) -> Result<()> {
        match self.reserve {
            Reserve::Settled => return Ok(()),
            Reserve::Short if self.fat.free_bytes()? == 0 => return Ok(()),
            _ => self.reserve = Reserve::Settled,
        }
        let reserved = self.with_note(true, |this, note| {
            let whole = this.rooms()[1];
            match grow(&mut this.fat, note, whole) {
                Err(Error::FULL) => this.reserve = Reserve::Short,
                grown => return grown,
            }
            let length = this.fat.length_of(note)?;
            let length = this.in_clusters(length) + this.fat.free_bytes()?;
            grow(&mut this.fat, note, length)
        });
        unless_card_failed(reserved)
    }

    /// The bytes that [`reserve`](Self::reserve) is going to take.
    pub fn reserve_to_come(&mut self) -> Result<u64> {
        if self.reserve == Reserve::Settled {
            return Ok(0);
        }
        let length = self.with_note(false, |this, note| this.fat.length_of(note));
        Ok(self.rooms()[1].saturating_sub(unless_card_failed(length)?))
    }

    /// Frees `bytes` of the spare part, and returns whether it had so many.
    pub fn lend(&mut self, bytes: u64) -> Result<bool> {
        let lent = self.with_note(false, |this, note| {
            let rest = this.fat.length_of(note)?.saturating_sub(bytes);
            if rest < this.rooms()[0] {
                return Ok(false);
            }
            this.reserve = Reserve::Short;
            this.fat.set_length(note, rest).map(|()| true)
        });
        unless_card_failed(lent)
    }

    /// Rounds up to whole clusters.
    pub fn in_clusters(&self, bytes: u64) -> u64 {
        bytes.next_multiple_of(self.fat.geometry().cluster_size.into())
    }

    /// The file's length without the spare part, and with it.
    pub fn rooms(&self) -> [u64; 2] {
        let note = self.in_clusters(LONGEST as u64);
        [note, note + self.in_clusters(SPARE)]
    }

    /// Keeps `words` on the disk while `work` runs.
    pub fn noting(
        &mut self,
        words: &[u8],
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.reserve()?;
        self.with_note(true, |this, note| {
            // The first sector makes it count, and so comes last.
            let (head, tail) = words.split_at(words.len().min(SECTOR));
            grow(&mut this.fat, note, words.len() as u64)?;
            this.fat.write(note, SECTOR as u64, tail)?;
            this.fat.write(note, 0, head)?;
            this.fat.flush()?;
            let outcome = work(this);
            this.fat.write(note, 0, &BLANK)?;
            outcome
        })
    }

    /// What a power cut has left in the note, if anything.
    pub fn read_note(&mut self) -> Result<Option<Vec<u8>>> {
        self.with_note(false, |this, note| {
            let mut start = BLANK;
            this.fat.read(note, 0, &mut start)?;
            if start == BLANK {
                return Ok(None);
            }
            let mut words = vec![0; LONGEST];
            let count = this.fat.read(note, 0, &mut words)?;
            words.truncate(count);
            Ok(Some(words))
        })
    }

    pub fn blank_note(&mut self) -> Result<()> {
        self.with_note(false, |this, note| this.fat.write(note, 0, &BLANK).map(drop))
    }

    /// While it is open, it cannot be what a rename replaces.
    fn with_note<T>(
        &mut self,
        create: bool,
        work: impl FnOnce(&mut Self, NodeId) -> Result<T>,
    ) -> Result<T> {
        let note = match self.fat.lookup(NodeId::ROOT, NAME) {
            Err(Error::NOT_FOUND) if create => {
                self.fat.create(NodeId::ROOT, NAME, ATTR_HIDDEN | ATTR_SYSTEM)?
            }
            found => found?,
        };
        let outcome = self.fat.open(note).and_then(|()| {
            let outcome = work(self, note);
            self.fat.close(note).and(outcome)
        });
        self.fat.forget(note);
        outcome
    }
}

/// Files must work without the note's file too, whatever is wrong with it.
fn unless_card_failed<T: Default>(outcome: Result<T>) -> Result<T> {
    outcome.or_else(|error| if error == Error::CARD_FAILED { Err(error) } else { Ok(T::default()) })
}

/// The entry has the length at once, so that a cut cannot part the file from its clusters. On exFAT
/// it also says that the note's part is written, or that would read as zeros after a cut.
fn grow<D: Disk>(fat: &mut Fat<D>, note: NodeId, length: u64) -> Result<()> {
    if fat.length_of(note)? < length {
        fat.set_length(note, length)?;
        fat.store_entry(note)?;
    }
    let part = length.min(LONGEST as u64);
    if fat.written_of(note)? < part {
        fat.fill_up_to(note, part)?;
        fat.store_entry(note)?;
    }
    Ok(())
}
