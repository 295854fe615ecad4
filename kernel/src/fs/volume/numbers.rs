//! The number that tells a file from all others, which FAT does not store.
//!
//! It is that of the slot with the file's entry. A rename moves the entry, so an open file
//! keeps its number by itself, and the latest moves are remembered for the others.

use super::{Disk, NodeId, Volume};
use crate::fs::{Error, Result};
use alloc::vec::Vec;
use hadris_fat_raw::ENTRY_SIZE;

const REMEMBERED: usize = 256;
/// No slot has these: the first is in the boot sector, and the others are past any disk.
const ROOT: u64 = 1;
const PAST_THE_SLOTS: u64 = 1 << 40;
const FIRST_FRESH: u64 = 1 << 60;
/// The bits that count the sticks that have gone.
#[cfg(feature = "usb")]
pub const ERA: u64 = FIRST_FRESH - (1 << 48);

#[cfg(feature = "usb")]
pub fn era_after(era: u64) -> u64 {
    (era | !ERA).wrapping_add(1) & ERA
}

#[derive(Default)]
pub struct Numbers {
    /// Places whose entry has not the number of its slot, with that number. The oldest is first.
    moved: Vec<(u64, u64)>,
    vacated: u64,
}

impl Numbers {
    pub fn give(&mut self, place: u64, number: u64) {
        self.moved.retain(|&(known, _)| known != place);
        if self.moved.len() == REMEMBERED {
            self.moved.remove(0);
        }
        self.moved.push((place, number));
    }

    /// The file that was at `place` has taken its number along.
    pub fn vacate(&mut self, place: u64) {
        self.vacated += 1;
        self.give(place, FIRST_FRESH + self.vacated);
    }
}

impl<D: Disk> Volume<D> {
    /// Whether a file's number is from the disk that is there now.
    #[cfg(all(feature = "linux", feature = "usb"))]
    pub fn has_given(&self, number: u64) -> bool {
        number & ERA == self.era
    }

    pub(super) fn number_of(&mut self, node: NodeId) -> Result<u64> {
        if let Some(open) = self.open.iter().flatten().find(|open| open.node == Ok(node)) {
            return Ok(open.number);
        }
        let place = match self.fat()?.place_of(node) {
            Err(Error::ROOT) => return Ok(ROOT),
            place => place?,
        };
        let moved = &self.numbers.moved;
        let given = moved.iter().find(|&&(known, _)| known == place);
        let mut number = given.map_or(place / ENTRY_SIZE as u64, |&(_, number)| number);
        #[cfg(feature = "usb")]
        {
            number |= self.era;
        }
        // Only after a move has been forgotten.
        while self.open.iter().flatten().any(|open| open.number == number)
            || moved.iter().any(|&(known, its)| its == number && known != place)
        {
            number += PAST_THE_SLOTS;
        }
        Ok(number)
    }
}
