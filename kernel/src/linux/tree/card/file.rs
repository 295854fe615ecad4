//! Open files of a drive.

use super::known::Known;
use super::{dates, opener, stored};
use crate::fs::{self, Drive, Handle, OpenOptions, SeekFrom};
use crate::linux::memory::ALL_PAGES;
use crate::linux::tree::Place;
use crate::sched::user;
use crate::unix::file::{self, Closing, File};
use crate::unix::tree::StoredFile;
use crate::unix::wait::Wait;
use crate::unix::{Control, Errno, Flags, Result, Stat};
use alloc::boxed::Box;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Of a drive, for all processes together. Linked programs always have the rest, less one for the root's image
/// and one for a listing.
const MOST_OPEN: usize = fs::MAX_OPEN - 12;

static OPEN: [AtomicUsize; Drive::COUNT] = [const { AtomicUsize::new(0) }; _];

/// One of those. Dropping it closes the file, if nothing else has.
pub struct Counted(pub Handle);

impl Drop for Counted {
    fn drop(&mut self) {
        let _ = self.0.drive.with(|volume| volume.close(self.0));
        OPEN[self.0.drive as usize].fetch_sub(1, Relaxed);
    }
}

/// Call it before a file is opened, with no file's state locked.
pub fn make_room(known: &mut Known) -> Result {
    let open = &OPEN[known.drive as usize];
    if open.load(Relaxed) == MOST_OPEN {
        known.states().for_each(|mut state| state.drop_idle_pages());
    }
    if open.load(Relaxed) < MOST_OPEN { Ok(()) } else { Err(Errno::ENFILE) }
}

pub fn open(known: &Known, path: &str, flags: Flags) -> Result<Counted> {
    let options = OpenOptions { as_root: true, ..flags.into() };
    count(known.drive.with(|volume| volume.open(path, &options, opener())))
}

/// For reading, even if it has no name.
pub fn open_again(handle: Handle) -> Result<Counted> {
    count(handle.drive.with(|volume| volume.open_again(handle)))
}

fn count(opened: fs::Result<Handle>) -> Result<Counted> {
    match opened {
        Err(fs::Error::TOO_MANY) => Err(Errno::ENFILE),
        opened => Ok(opened
            .inspect(|it| _ = OPEN[it.drive as usize].fetch_add(1, Relaxed))
            .map(Counted)?),
    }
}

pub fn set_length(place: &Place, handle: Handle, length: u64) -> Result {
    let fills = handle.drive.with(|volume| volume.fills_to_lengthen(handle))?;
    let filled = if fills { fill_up_to(handle, Some(length)) } else { Ok(()) };
    let mut state = stored(place)?.lock();
    state.begin_edit(|| handle.drive.with(|volume| volume.metadata_of(handle)));
    let outcome =
        filled.and_then(|()| Ok(handle.drive.with(|volume| volume.set_len(handle, length))?));
    state.follow(outcome.is_err());
    outcome
}

/// FAT has no holes. So a long gap before `end`, or before the next write, is filled in turns, and
/// others get the drive in between. After a signal, the call that is made again goes on from there.
fn fill_up_to(handle: Handle, end: Option<u64>) -> Result {
    let gap = handle.drive.with(|volume| volume.gap(handle, end))?;
    if gap <= fs::TURN as u64 {
        return Ok(());
    }
    // On exFAT, a file may have room for zeros that are yet to be written.
    let growth = gap.saturating_sub(handle.drive.with(|volume| volume.unwritten(handle))?);
    if growth > handle.drive.space()?.free {
        return Err(fs::Error::FULL.into());
    }
    while handle.drive.with(|volume| volume.narrow_gap(handle, end))? > 0 {
        if user::is_wanted() {
            return Err(Errno::EINTR);
        }
    }
    Ok(())
}

/// The file as linked C has it, and the place to tell of changes.
struct Opening {
    file: StoredFile,
    place: Place,
    _counted: Counted,
}

pub fn adopt(place: &Place, counted: Counted, flags: Flags) -> Result<Box<dyn File>> {
    let mut state = stored(place)?.lock();
    state.openings.try_reserve(1)?;
    state.openings.push((counted.0, flags.contains(Flags::WRITE)));
    drop(state);
    file::boxed(Opening { file: StoredFile(counted.0), place: place.clone(), _counted: counted })
}

impl File for Opening {
    fn read_at(&self, buffer: &mut [u8], at: Option<u64>, wait: &Wait) -> Result<usize> {
        stored(&self.place)?.store_pages(ALL_PAGES, false)?;
        let no_writes = stored(&self.place)?.lock();
        let count = self.file.read_at(buffer, at, wait);
        drop(no_writes);
        count.inspect(|&count| self.place.note_read(count))
    }

    fn write_at(&self, bytes: &[u8], at: Option<u64>, wait: &Wait) -> Result<usize> {
        let filled = if bytes.is_empty() { Ok(()) } else { fill_up_to(self.file.0, at) };
        let mut state = stored(&self.place)?.lock();
        state.begin_edit(|| self.file.0.drive.with(|volume| volume.metadata_of(self.file.0)));
        let outcome = filled.and_then(|()| self.file.write_at(bytes, at, wait));
        if let (Some(pages), Ok(count)) = (state.follow(outcome.is_err()), outcome) {
            let at = match at {
                Some(at) => at,
                None => self.file.seek(SeekFrom::Current(0))?.saturating_sub(count as u64),
            };
            pages.follow_write(at, &bytes[..count]);
        }
        drop(state);
        outcome.inspect(|_| self.place.note_write())
    }

    fn stat(&self) -> Result<Stat> {
        self.file.stat()
    }

    fn close(&self, _: Closing) -> Result {
        let old = stored(&self.place)?.lock().forget_opening(self.file.0);
        // If the card has failed, closing tells of it.
        let _ = old.map(|old| dates::after_edit(self.file.0, &old));
        self.file.close(Closing::Asked)
    }

    fn has_position(&self) -> bool {
        true
    }

    fn seek(&self, to: SeekFrom) -> Result<u64> {
        // A write works out from the position where it was.
        let _no_writes = stored(&self.place)?.lock();
        self.file.seek(to)
    }

    fn unread(&self) -> Result<usize> {
        self.file.unread()
    }

    fn control(&self, request: Control) -> Result {
        match request {
            Control::SetLength(length) => {
                return set_length(&self.place, self.file.0, length)
                    .inspect(|()| self.place.note_write());
            }
            Control::Sync => stored(&self.place)?.store_pages(ALL_PAGES, false)?,
            _ => {}
        }
        self.file.control(request)
    }
}
