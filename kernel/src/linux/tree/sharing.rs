//! What `mmap` needs of an open file.

use super::node::ALL_PAGES;
use super::{Place, card, origin_of};
use crate::linux::memory::Pages;
use crate::system::console::{self, Text};
use crate::unix::{Description, Errno, Result};
use core::ops::Range;
use triomphe::Arc;

pub fn pages_of(description: &Description) -> Result<Arc<Pages>> {
    let place = origin_of(description).ok_or(Errno::ENODEV)?;
    place.contents().pages(place)
}

/// Held by a shared mapping that can write. It keeps the file open, to write the pages back.
pub struct Sharing {
    place: Place,
    pages: Arc<Pages>,
    _description: Arc<Description>,
}

fn is_on_card(place: &Place) -> bool {
    card::IS_REAL && place.mount().is_card()
}

impl Sharing {
    pub fn new(description: Arc<Description>, pages: Arc<Pages>) -> Result<Self> {
        let place = origin_of(&description).ok_or(Errno::ENODEV)?.clone();
        if is_on_card(&place) {
            card::expect_stores()?;
        }
        place.note_change();
        Ok(Self { place, pages, _description: description })
    }

    /// Whether its pages are written back, and not all that there is of the file.
    pub fn is_on_card(&self) -> bool {
        is_on_card(&self.place)
    }

    /// Call it once a page of a file on the card counts as changed.
    pub fn note_store(&self) {
        card::note_store();
    }

    /// No space may be locked.
    pub fn write_back_all(&self) -> Result {
        self.write_back(ALL_PAGES, false)
    }

    /// For `msync`. No space may be locked.
    pub fn write_back(&self, numbers: Range<u32>, syncs: bool) -> Result {
        self.place.contents().write_back(&self.pages, numbers, syncs)
    }
}

impl Drop for Sharing {
    fn drop(&mut self) {
        if self.write_back_all().is_err() && !self.place.is_removed() {
            let (path, mut text) = (self.place.path(), Text::new(console::queue));
            text.str("Pepita: what was stored in a mapping of ");
            text.bytes(path.as_deref().unwrap_or(b"a file")).str(" is lost\n").finish();
        }
    }
}
