//! The partition as `fat` is shown it, and a way to it for work that `fat` does not see.
//!
//! A *veil* covers some entries of a directory. They are read and written as ever, but the disk
//! keeps what it had, until one write of their sector lifts the veil.

use super::heal::Snapshot;
use super::{Disk, SECTOR, Sectors};
use crate::fs::{Error, Result};
use alloc::vec::Vec;
use core::ops::Range;
use hadris_fat_raw::{ShortEntry, Slot};

pub struct Layers<D> {
    pub sectors: Sectors<D>,
    /// While the card heals.
    pub snapshot: Option<Snapshot>,
    veils: Vec<Veil>,
}

pub struct Veil {
    /// The place of the entry that it is for. One of exFAT has several.
    pub owner: u64,
    /// In bytes from the start of the partition. It does not cross into the next sector.
    pub place: u64,
    pub shown: Vec<u8>,
    pub stored: Vec<u8>,
    /// It goes as soon as `fat` changes these entries, and the disk gets that change.
    pub yields: bool,
}

impl Veil {
    pub fn new(owner: u64, place: u64, shown: &[u8], stored: &[u8]) -> Self {
        Self { owner, place, shown: shown.into(), stored: stored.into(), yields: false }
    }

    /// Its bytes in a transfer of `length` from the sector `first`.
    fn within(&self, first: u64, length: usize) -> Option<Range<usize>> {
        let start = usize::try_from(self.place.checked_sub(first * SECTOR as u64)?).ok()?;
        (start < length).then(|| start..start + self.shown.len())
    }
}

impl<D: Disk> Layers<D> {
    pub fn new(sectors: Sectors<D>) -> Self {
        Self { sectors, snapshot: None, veils: Vec::new() }
    }

    pub fn read(&mut self, first: u64, buffer: &mut [u8]) -> Result<()> {
        self.sectors.read(first, buffer)?;
        for veil in &self.veils {
            if let Some(range) = veil.within(first, buffer.len()) {
                buffer[range].copy_from_slice(&veil.shown);
            }
        }
        Ok(())
    }

    pub fn write(&mut self, first: u64, bytes: &[u8]) -> Result<()> {
        if let Some(snapshot) = &mut self.snapshot {
            snapshot.before_write(&mut self.sectors, first, bytes)?;
        }
        if self.veils.iter().all(|veil| veil.within(first, bytes.len()).is_none()) {
            return self.sectors.write(first, bytes);
        }
        for (number, &(mut sector)) in (first..).zip(bytes.as_chunks::<SECTOR>().0) {
            self.veils.retain(|veil| {
                !veil.yields
                    || veil.within(number, SECTOR).is_none_or(|it| sector[it] == veil.shown)
            });
            for veil in &mut self.veils {
                if let Some(range) = veil.within(number, SECTOR) {
                    veil.shown.copy_from_slice(&sector[range.clone()]);
                    sector[range].copy_from_slice(&veil.stored);
                }
            }
            self.sectors.write(number, &sector)?;
        }
        Ok(())
    }

    /// Reads a file's bytes, which no veil covers.
    pub fn read_data(&mut self, mut place: u64, mut buffer: &mut [u8]) -> Result<()> {
        while !buffer.is_empty() {
            let (number, start, count) = first_part(place, buffer.len());
            let part;
            (part, buffer) = buffer.split_at_mut(count);
            if count > SECTOR {
                self.sectors.read(number, part)?;
            } else {
                part.copy_from_slice(&self.sectors.view(number)?[start..start + count]);
            }
            place += count as u64;
        }
        Ok(())
    }

    /// Writes them. If they are its `last`, the rest of their sector need not be read.
    #[inline(always)]
    pub fn write_data(&mut self, mut place: u64, mut bytes: &[u8], last: bool) -> Result<()> {
        while !bytes.is_empty() {
            let (number, start, count) = first_part(place, bytes.len());
            if count >= SECTOR {
                self.write(number, &bytes[..count])?;
            } else {
                if let Some(snapshot) = &mut self.snapshot {
                    // It looks at what is new only in the table.
                    snapshot.before_write(&mut self.sectors, number, &[0; SECTOR])?;
                }
                let sector = self.sectors.change(number, start > 0 || !last)?;
                sector[start..start + count].copy_from_slice(&bytes[..count]);
            }
            (place, bytes) = (place + count as u64, &bytes[count..]);
        }
        Ok(())
    }

    pub fn entry_at(&mut self, place: u64) -> Result<ShortEntry> {
        match Slot::parse(&self.get(place)?) {
            Slot::Short(entry) => Ok(entry),
            _ => Err(Error::DAMAGED),
        }
    }

    /// Reads what is shown at `place`, within one sector.
    pub fn get<const LENGTH: usize>(&mut self, place: u64) -> Result<[u8; LENGTH]> {
        let (number, mut veiled) = (place / SECTOR as u64, None);
        let sector = if self.veils.is_empty() {
            self.sectors.view(number)?
        } else {
            let sector = veiled.insert([0; SECTOR]);
            self.read(number, sector).map(|()| &*sector)?
        };
        sector[place as usize % SECTOR..].first_chunk().copied().ok_or(Error::DAMAGED)
    }

    /// Writes within one sector, outside any veil, unless the disk has these bytes.
    pub fn put(&mut self, place: u64, bytes: &[u8]) -> Result<()> {
        let (number, mut sector) = (place / SECTOR as u64, [0; SECTOR]);
        self.read(number, &mut sector)?;
        let part = &mut sector[place as usize % SECTOR..][..bytes.len()];
        if part == bytes {
            return Ok(());
        }
        part.copy_from_slice(bytes);
        self.write(number, &sector)
    }

    /// If their sector is still held back, the disk never gets the entries as they are now.
    pub fn cover(&mut self, veil: Veil) -> Result<()> {
        self.put(veil.place, &veil.stored)?;
        self.veils.push(veil);
        Ok(())
    }

    /// The disk gets what was shown with the sector's next write, and `fat` what was stored.
    pub fn exchange(&mut self, owner: u64) {
        for veil in self.veils.iter_mut().filter(|veil| veil.owner == owner) {
            core::mem::swap(&mut veil.shown, &mut veil.stored);
        }
    }

    /// Leaves what was to be stored, for `fat` too.
    pub fn lift(&mut self, owner: u64) -> Result<()> {
        while let Some(veil) = self.uncover_one(owner) {
            self.put(veil.place, &veil.stored)?;
        }
        Ok(())
    }

    /// Shows what the disk has.
    pub fn uncover(&mut self, owner: u64) -> Vec<Veil> {
        core::iter::from_fn(|| self.uncover_one(owner)).collect()
    }

    fn uncover_one(&mut self, owner: u64) -> Option<Veil> {
        self.veils.extract_if(.., |veil| veil.owner == owner).next()
    }

    /// While there are any, a cut would leave lost clusters.
    pub fn has_veils(&self) -> bool {
        !self.veils.is_empty()
    }
}

/// A transfer begins with whole sectors, or else with part of one. Returns the sector, the offset
/// in it, and the length.
#[inline(always)]
fn first_part(place: u64, length: usize) -> (u64, usize, usize) {
    let start = place as usize % SECTOR;
    let is_whole = start == 0 && length >= SECTOR;
    let count = if is_whole { length - length % SECTOR } else { length.min(SECTOR - start) };
    (place / SECTOR as u64, start, count)
}
