//! What is kept of one file of a drive: its openings, and its pages if it is run or mapped.
//!
//! A `write` goes to the drive and then to the pages. A store through a shared mapping goes to a
//! page, which is written back for a `read`, a sync or the mapping's end, or else by `scribe`.

use super::file::{self, Counted};
use super::{dates, drive_of, known, path_of};
use crate::fs::{self, Handle, Metadata};
use crate::linux::memory::{Pages, Source};
use crate::linux::tree::Place;
use crate::threads::sync::{Mutex, MutexGuard};
use crate::unix::{Errno, Flags, Result, fallible};
use alloc::vec::Vec;
use core::ops::Range;
use triomphe::Arc;

/// It is locked after `known`, and for each change to the file's bytes.
#[derive(Default)]
pub struct Stored(Mutex<State>);

#[derive(Default)]
pub struct State {
    /// With whether each may write. They know of the file even once it is removed.
    pub openings: Vec<(Handle, bool)>,
    /// For `dates`, until the last writer closes it or a date is given to it.
    pub before_edit: Option<Metadata>,
    cache: Option<Cache>,
}

struct Cache {
    pages: Arc<Pages>,
    /// What they are read through.
    source: Handle,
    /// A change has failed, which may have brought the old contents back.
    is_doubtful: bool,
}

fn length_of(handle: Handle) -> Result<u64> {
    Ok(handle.drive.with(|volume| volume.metadata_of(handle))?.length)
}

impl State {
    pub fn any_handle(&self) -> Option<Handle> {
        self.openings.last().map(|&(handle, _)| handle)
    }

    /// The latest, since one from before a failure of the card is of no use.
    fn writer(&self) -> Option<Handle> {
        self.openings.iter().rfind(|(_, writes)| *writes).map(|&(handle, _)| handle)
    }

    /// Those from before a failure of the card are the file's no more, and cannot be written back.
    pub fn has(&self, pages: &Pages) -> bool {
        self.cache.as_ref().is_some_and(|cache| core::ptr::eq(&*cache.pages, pages))
    }

    pub fn begin_edit(&mut self, look: impl FnOnce() -> fs::Result<Metadata>) {
        self.before_edit = self.before_edit.take().or_else(|| dates::before(look));
    }

    /// Returns `before_edit`, if no opening is left that may write.
    pub fn forget_opening(&mut self, handle: Handle) -> Option<Metadata> {
        self.openings.retain(|(it, _)| it.serial != handle.serial);
        if self.writer().is_none() { self.before_edit.take() } else { None }
    }

    /// For as long as the file is run. `ETXTBSY` if one has it open, or has just had.
    pub fn bar_linked_writers(&self, bars: bool) -> Result {
        let Some(cache) = &self.cache else { return Ok(()) };
        match cache.source.drive.with(|volume| volume.bar_linked_writers(cache.source, bars)) {
            Err(fs::Error::IN_USE) => Err(Errno::ETXTBSY),
            outcome => Ok(outcome?),
        }
    }

    /// Call it after each change, whatever came of that. Returns the pages, if there are any.
    pub fn follow(&mut self, has_failed: bool) -> Option<&Pages> {
        let cache = self.cache.as_mut()?;
        let followed = length_of(cache.source).and_then(|it| cache.pages.follow_length(it));
        cache.is_doubtful |= has_failed || followed.is_err();
        followed.ok().and(Some(&cache.pages))
    }

    /// Pages keep their file open, which takes a handle, and room once the file is removed.
    pub fn drop_idle_pages(&mut self) {
        self.cache.take_if(|cache| cache.pages.is_unique());
    }

    fn is_gone(&self) -> bool {
        let metadata =
            |cache: &Cache| cache.source.drive.with(|volume| volume.metadata_of(cache.source));
        self.cache.as_ref().is_some_and(|cache| metadata(cache).is_ok_and(|it| it.is_removed))
    }

    /// Those that there are, read anew if a linked program may have written to the file.
    fn refreshed_pages(&mut self) -> Result<Arc<Pages>> {
        // A mapping that can store keeps its opening. Its pages must stay the file's.
        let has_writer = self.writer().is_some();
        let cache = self.cache.as_mut().ok_or(Errno::ENOENT)?;
        let may_be_stored_to = has_writer && (!cache.pages.is_unique() || cache.pages.held() > 0);
        let length = length_of(cache.source)?;
        if may_be_stored_to {
            cache.pages.follow_length(length)?;
        } else if cache.source.drive.with(|volume| volume.may_have_changed(cache.source))?
            | core::mem::take(&mut cache.is_doubtful)
        {
            cache.pages.reload(length_of(cache.source)?);
        }
        Ok(cache.pages.clone())
    }
}

impl Stored {
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock()
    }

    pub fn current_pages(&self, place: &Place) -> Result<Arc<Pages>> {
        let mut known = known::lock(drive_of(place));
        if let Ok(pages) = self.lock().refreshed_pages() {
            return Ok(pages);
        }
        // This may be a new version of a program, which a linked one has put in place of the old.
        known.states().filter(|state| state.is_gone()).for_each(|mut it| it.drop_idle_pages());
        file::make_room(&mut known)?;
        let mut state = self.lock();
        let source = match state.any_handle() {
            Some(handle) => file::open_again(handle)?,
            None => file::open(&known, &path_of(place, b"")?, Flags::READ)?,
        };
        let handle = source.0;
        let pages = Pages::new(length_of(handle)?, Some(fallible::boxed(source)?))?;
        state.cache = Some(Cache { pages: pages.clone(), source: handle, is_doubtful: false });
        Ok(pages)
    }

    /// Writes the pages among `numbers` that mappings have changed. `syncs` makes the file last.
    pub fn store_pages(&self, mut numbers: Range<u32>, syncs: bool) -> Result {
        loop {
            let state = self.lock();
            let (Some(Cache { pages, source, .. }), Some(writer)) = (&state.cache, state.writer())
            else {
                return Ok(());
            };
            if numbers.is_empty() || pages.held() == 0 {
                return if syncs {
                    Ok(writer.drive.with(|volume| volume.sync(writer))?)
                } else {
                    Ok(())
                };
            }
            if writer.drive.is_stick() {
                // It fails if the pages are from a stick before the writer's.
                length_of(*source)?;
            }
            pages.write_back_some(&mut numbers, &mut |at, bytes| {
                Ok(writer.write_at(bytes, at).map(drop)?)
            })?;
        }
    }
}

impl Source for Counted {
    fn read(&self, at: u64, buffer: &mut [u8]) -> Result {
        let count = self.0.read_at(buffer, at)?;
        buffer[count..].fill(0);
        Ok(())
    }
}
