//! Showing other entries than the disk has, in either format. `layers` says what a veil is.
//!
//! Each veil here has the entry's place as its owner.

use super::super::layers::Veil;
use super::super::{Disk, SECTOR};
use super::entry::Entry;
use super::exfat::{NewSet, unused};
use super::{Contents, Fat, Spot};
use crate::fs::Result;
use hadris_fat_raw::exfat::IN_USE;
use hadris_fat_raw::{ATTR_ARCHIVE, ENTRY_FREE, ENTRY_SIZE, Slot};

impl<D: Disk> Fat<D> {
    pub fn entry_at(&mut self, spot: Spot) -> Result<Entry> {
        self.clusters.entry_at(spot)
    }

    pub fn is_free(&mut self, spot: Spot) -> Result<bool> {
        let [first] = self.layers().get(spot.place())?;
        Ok(if self.geometry().is_exfat { first & IN_USE == 0 } else { first == ENTRY_FREE })
    }

    /// Keeps from the disk the entry that has only just been made, and whose sector is still held
    /// back. Its name goes too, as far as that is in the sector: another file might inherit it.
    pub fn veil_new(&mut self, spot: Spot) -> Result<()> {
        let at = spot.place() as usize % SECTOR;
        let sector: [u8; SECTOR] = self.layers().get(spot.place() - at as u64)?;
        let slots = if self.geometry().is_exfat {
            at..SECTOR.min(at + self.clusters.head_at(spot)?.slots() * ENTRY_SIZE)
        } else {
            let before = sector[..at].as_chunks().0.iter().rev();
            let parts = before.take_while(|slot| matches!(Slot::parse(slot), Slot::Long(_)));
            at - parts.count() * ENTRY_SIZE..at + ENTRY_SIZE
        };
        let place = spot.place() - (at - slots.start) as u64;
        let mut veil = Veil::new(spot.place(), place, &sector[slots.clone()], &sector[slots]);
        veil.stored.iter_mut().step_by(ENTRY_SIZE).for_each(|first| *first = self.freed(*first));
        self.layers().cover(veil)
    }

    /// Shows the file as just emptied, and returns the length that the disk keeps.
    pub fn veil_as_emptied(&mut self, spot: Spot) -> Result<u64> {
        self.store_table()?;
        let (mut entry, kind) = (self.entry_at(spot)?, self.geometry().kind);
        let length = entry.contents(kind).length;
        entry.set_contents(kind, &Contents::default());
        entry.touch(self.calendar.now());
        self.show(spot, &entry, false).map(|()| length)
    }

    /// Shows a file or directory as an empty file, until its entry is erased. That so frees nothing.
    pub fn veil_as_empty_until_erased(&mut self, spot: Spot) -> Result<()> {
        let mut entry = self.entry_at(spot)?;
        entry.set_contents(self.geometry().kind, &Contents::default());
        entry.set_attributes(ATTR_ARCHIVE);
        self.show(spot, &entry, true)
    }

    /// Shows `entry` where the disk is to have none. Its `name` has eight letters, a dot and three
    /// more, and so fits wherever any entry has been.
    pub fn veil_free_slots(&mut self, spot: Spot, entry: Entry, name: &str) -> Result<()> {
        self.directories.clear();
        match entry {
            Entry::Short(mut entry) => {
                let mut letters = name.bytes().filter(|&letter| letter != b'.');
                entry.set_name([0; _].map(|none| letters.next().unwrap_or(none)));
                entry.set_nt_case(0);
                self.show_in_free_slot(spot, spot, &entry.encode())
            }
            Entry::Set(mut head) => {
                let (set, mut before) = (NewSet::new(name, &self.upcase, &[])?, None);
                for entry in set.entries(&mut head) {
                    let slot = before.map_or(Ok(spot), |it| self.clusters.spot_after(it))?;
                    self.show_in_free_slot(spot, *before.insert(slot), entry)?;
                }
                Ok(())
            }
        }
    }

    fn show_in_free_slot(&mut self, owner: Spot, slot: Spot, shown: &[u8]) -> Result<()> {
        let mut stored: [u8; ENTRY_SIZE] = self.layers().get(slot.place())?;
        stored[0] = self.freed(stored[0]);
        self.layers().cover(Veil::new(owner.place(), slot.place(), shown, &stored))
    }

    fn show(&mut self, spot: Spot, entry: &Entry, yields: bool) -> Result<()> {
        let slots: &[_] = match entry {
            Entry::Short(entry) => &[(spot.place(), entry.encode())],
            Entry::Set(head) => &self.clusters.sealed(spot, head)?,
        };
        for (place, shown) in slots {
            let stored: [u8; ENTRY_SIZE] = self.layers().get(*place)?;
            self.layers()
                .cover(Veil { yields, ..Veil::new(spot.place(), *place, shown, &stored) })?;
        }
        Ok(())
    }

    /// What the `first` byte of a slot becomes when that is freed.
    fn freed(&self, first: u8) -> u8 {
        if self.geometry().is_exfat { unused(first) } else { ENTRY_FREE }
    }
}
