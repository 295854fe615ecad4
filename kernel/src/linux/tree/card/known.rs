//! A drive's places that are in use, and some that were lately.

use super::stored::{State, Stored};
use super::{kind_of, mount_of, stored};
use crate::fs::{Drive, Metadata};
use crate::linux::tree::Place;
use crate::linux::tree::node::Node;
use crate::threads::sync::{Mutex, MutexGuard};
use crate::unix::Result;
use alloc::vec::Vec;

/// How many may be added before the unused ones go.
const SLACK: usize = 64;

pub struct Known {
    pub drive: Drive,
    /// In the order of their numbers.
    places: Vec<Place>,
    sweep_at: usize,
}

/// While it is held, no process renames anything on the drive, so a path stays true.
pub fn lock(drive: Drive) -> MutexGuard<'static, Known> {
    static KNOWN: [Mutex<Known>; Drive::COUNT] = [
        Mutex::new(Known::new(Drive::Card)),
        #[cfg(feature = "usb")]
        Mutex::new(Known::new(Drive::Stick)),
    ];
    KNOWN[drive as usize].lock()
}

impl Known {
    const fn new(drive: Drive) -> Self {
        Self { drive, places: Vec::new(), sweep_at: SLACK }
    }

    fn search(&self, number: u64) -> core::result::Result<usize, usize> {
        self.places.binary_search_by_key(&number, |place| place.node().number)
    }

    pub fn find(&self, folder: &Place, name: &[u8], metadata: &Metadata) -> Option<Place> {
        let place = &self.places[self.search(metadata.number).ok()?];
        (place.kind() == kind_of(metadata) && place.is_called(folder, name)).then(|| place.clone())
    }

    /// It takes over from a place that has the number, whose file was reached by another name.
    pub fn remember(&mut self, folder: &Place, name: &[u8], metadata: &Metadata) -> Result<Place> {
        if self.places.len() >= self.sweep_at {
            self.places.retain(|place| !place.is_unused());
            self.sweep_at = self.places.len() + SLACK;
        }
        self.places.try_reserve(1)?;
        let (found, kind) = (self.search(metadata.number), kind_of(metadata));
        let node = match found.map(|index| &self.places[index]) {
            Ok(old) if old.kind() == kind => old.node().clone(),
            _ => Node::new(mount_of(self.drive), metadata.number, kind, Stored::default())?,
        };
        let place = Place::new(node, Some(folder), name)?;
        match found {
            Ok(index) => self.places[index] = place.clone(),
            Err(index) => self.places.insert(index, place.clone()),
        }
        Ok(place)
    }

    /// Its file has been removed.
    pub fn forget(&mut self, place: &Place) {
        place.mark_removed();
        if let Ok(index) = self.search(place.node().number) {
            self.places.remove(index);
        }
    }

    /// Locks that of each in turn.
    pub fn states(&self) -> impl Iterator<Item = MutexGuard<'_, State>> {
        self.places.iter().flat_map(stored).map(Stored::lock)
    }

    /// The first with a number above this one.
    pub fn after(&self, number: u64) -> Option<Place> {
        self.places.get(self.places.partition_point(|it| it.node().number <= number)).cloned()
    }
}
