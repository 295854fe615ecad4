//! A few sectors whose contents are known, to tell whether a reader still has the same card.
//!
//! Its own news of a swap can be lost with a failed command, and some readers give none. Serial
//! numbers are not enough, since cards that were written from one image share them.

use crate::fs::disk::SECTOR;

const TABLE: usize = 0;
/// The next to be read is the file system's first, or a GPT's header.
const SECOND: usize = 1;
const LAST_READ: usize = 2;
const LAST_WRITTEN: usize = 3;

#[derive(Clone, Copy)]
pub struct Witness {
    pub number: u32,
    hash: u32,
}

impl Witness {
    fn of(number: u32, bytes: &[u8]) -> Self {
        Self { number, hash: hash(&bytes[..SECTOR]) }
    }

    pub fn knows(self, sector: &[u8; SECTOR]) -> bool {
        self.hash == hash(sector)
    }
}

#[derive(Default)]
pub struct Witnesses([Option<Witness>; 4]);

impl Witnesses {
    pub fn new(sector_0: &[u8; SECTOR]) -> Self {
        let mut witnesses = Self::default();
        witnesses.0[TABLE] = Some(Witness::of(0, sector_0));
        witnesses
    }

    pub fn all(&self) -> impl Iterator<Item = Witness> + use<> {
        self.0.into_iter().flatten()
    }

    pub fn note_read(&mut self, first: u32, bytes: &[u8]) {
        if first > 0 {
            let place = if self.0[SECOND].is_none() { SECOND } else { LAST_READ };
            self.0[place] = Some(Witness::of(first, bytes));
        }
    }

    pub fn note_write(&mut self, first: u32, bytes: &[u8]) {
        for witness in self.0.iter_mut().flatten() {
            let index = witness.number.wrapping_sub(first) as usize;
            if let Some(sector) = bytes.as_chunks::<SECTOR>().0.get(index) {
                witness.hash = hash(sector);
            }
        }
        self.0[LAST_WRITTEN] = Some(Witness::of(first, bytes));
    }
}

/// FNV-1a.
fn hash(sector: &[u8]) -> u32 {
    const BASIS: u32 = 0x811c_9dc5;
    const PRIME: u32 = 0x0100_0193;
    sector.iter().fold(BASIS, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(PRIME))
}
