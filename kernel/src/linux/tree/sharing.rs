//! What `mmap` needs of an open file.

use super::node::{Change, Time};
use super::{Place, card, origin_of};
use crate::linux::memory::{ALL_PAGES, Pages};
use crate::system::console::{self, Text};
use crate::unix::{Description, Errno, Result};
use core::ops::Range;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use triomphe::Arc;

pub fn pages_of(description: &Description) -> Result<Arc<Pages>> {
    let place = origin_of(description).ok_or(Errno::ENODEV)?;
    place.contents().pages(place).inspect(|_| place.contents().note_access())
}

/// Held by a shared mapping that can write. It keeps the file open, to write the pages back.
pub struct Sharing {
    place: Place,
    pages: Arc<Pages>,
    /// The file's times have followed a store, since it was mapped or synchronised.
    is_dated: AtomicBool,
    _description: Arc<Description>,
}

impl Sharing {
    pub fn new(description: Arc<Description>, pages: Arc<Pages>) -> Result<Self> {
        let place = origin_of(&description).ok_or(Errno::ENODEV)?.clone();
        if let Some(drive) = place.mount().drive() {
            card::expect_stores(drive)?;
        }
        place.note_change();
        Ok(Self { place, pages, is_dated: AtomicBool::new(false), _description: description })
    }

    /// Whether its pages are written back, and not all that there is of the file.
    pub fn is_on_drive(&self) -> bool {
        self.place.mount().drive().is_some()
    }

    /// Whether a store must wait for [`date`](Self::date). Writing back dates a file of a drive.
    pub fn needs_date(&self) -> bool {
        !self.is_dated.load(Relaxed) && !self.is_on_drive()
    }

    /// No space may be locked.
    pub fn date(&self) {
        let times = Change::Times { accessed: None, modified: Some(Time::now()) };
        // The store is made even if the file keeps no times.
        let _ = self.place.change(times);
        self.is_dated.store(true, Relaxed);
    }

    /// Call it once a page of a file on a drive counts as changed.
    pub fn note_store(&self) {
        card::note_store(&self.place);
    }

    /// No space may be locked.
    pub fn write_back_all(&self) -> Result {
        self.write_back(ALL_PAGES, false)
    }

    /// For `msync`. No space may be locked.
    pub fn write_back(&self, numbers: Range<u32>, syncs: bool) -> Result {
        self.is_dated.store(false, Relaxed);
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
