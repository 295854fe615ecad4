//! Open files of the card, and the pages of those that are run or mapped.

use super::known::{self, Known};
use super::{opener, path_of};
use crate::fs::{self, Handle, OpenOptions, SeekFrom};
use crate::linux::memory::{Pages, Source};
use crate::linux::tree::{Place, boxed};
use crate::sched::user;
use crate::threads::sync::Mutex;
use crate::unix::file::{self, Closing, File};
use crate::unix::tree::StoredFile;
use crate::unix::wait::Wait;
use crate::unix::{Control, Errno, Flags, Result, Stat};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use triomphe::Arc;

/// For all processes together. Linked programs always have the rest, less one for the root's image
/// and one for a listing.
const MOST_OPEN: usize = fs::MAX_OPEN - 12;

static OPEN: AtomicUsize = AtomicUsize::new(0);

/// One of those. Dropping it closes the file, if nothing else has.
pub struct Counted(pub Handle);

impl Drop for Counted {
    fn drop(&mut self) {
        let _ = fs::with(|volume| volume.close(self.0));
        OPEN.fetch_sub(1, Relaxed);
    }
}

pub fn open(known: &mut Known, path: &str, flags: Flags) -> Result<Counted> {
    if OPEN.load(Relaxed) == MOST_OPEN {
        known.places().iter().for_each(drop_idle_pages);
    }
    if OPEN.load(Relaxed) == MOST_OPEN {
        return Err(Errno::ENFILE);
    }
    let has = |wanted| flags.contains(wanted);
    let options = OpenOptions {
        read: has(Flags::READ),
        write: has(Flags::WRITE),
        append: has(Flags::WRITE | Flags::APPEND),
        truncate: has(Flags::TRUNCATE),
        create: has(Flags::CREATE),
        create_new: has(Flags::CREATE | Flags::EXCLUSIVE),
        synchronous: has(Flags::SYNCHRONOUS),
        as_root: true,
        ..OpenOptions::READ
    };
    match fs::with(|volume| volume.open(path, &options, opener())) {
        Err(fs::Error::TOO_MANY) => Err(Errno::ENFILE),
        opened => Ok(opened.inspect(|_| _ = OPEN.fetch_add(1, Relaxed)).map(Counted)?),
    }
}

pub fn set_length(handle: Handle, length: u64) -> Result {
    fill_up_to(handle, Some(length))?;
    Ok(fs::with(|volume| volume.set_len(handle, length))?)
}

/// FAT has no holes. So a long gap before `end`, or before the next write, is filled in turns, and
/// others get the card in between. After a signal, the call that is made again goes on from there.
fn fill_up_to(handle: Handle, end: Option<u64>) -> Result {
    let gap = fs::with(|volume| volume.gap(handle, end))?;
    if gap <= fs::TURN as u64 {
        return Ok(());
    }
    if gap > fs::space()?.free {
        return Err(fs::Error::FULL.into());
    }
    while fs::with(|volume| volume.narrow_gap(handle, end))? > 0 {
        if user::is_wanted() {
            return Err(Errno::EINTR);
        }
    }
    Ok(())
}

/// What is kept of a file or folder of the card.
pub struct Stored(Mutex<State>);

struct State {
    /// Of its openings, which know of it even once it is removed.
    handles: Vec<Handle>,
    /// With the handle that they are read through.
    pages: Option<(Arc<Pages>, Handle)>,
}

impl Stored {
    pub fn new() -> Self {
        Self(Mutex::new(State { handles: Vec::new(), pages: None }))
    }

    /// It stays open while `known` is locked.
    pub fn any_handle(&self) -> Option<Handle> {
        self.0.lock().handles.last().copied()
    }

    pub fn current_pages(&self, place: &Place) -> Result<Arc<Pages>> {
        let mut known = known::lock();
        if let Some(pages) = self.refreshed_pages() {
            return Ok(pages);
        }
        // This may be a new version of a program, which a linked one has put in place of the old.
        known.places().iter().filter(|it| is_gone(it)).for_each(drop_idle_pages);
        let source = open(&mut known, &path_of(place, b"")?, Flags::READ)?;
        let (handle, length) = (source.0, fs::with(|it| it.metadata_of(source.0))?.length);
        let pages = Pages::new(length, Some(boxed(source)?))?;
        self.0.lock().pages = Some((pages.clone(), handle));
        Ok(pages)
    }

    /// Those that there are, emptied if anyone may have written to the file since the last call.
    pub fn refreshed_pages(&self) -> Option<Arc<Pages>> {
        let (pages, handle) = self.0.lock().pages.clone()?;
        if fs::with(|volume| volume.may_have_changed(handle)).ok()? {
            pages.reload(fs::with(|volume| volume.metadata_of(handle)).ok()?.length);
        }
        Some(pages)
    }
}

/// Pages keep their file open, which takes a handle, and room once the file is removed.
pub fn drop_idle_pages(place: &Place) {
    if let Ok(Stored(state)) = place.node().inside() {
        state.lock().pages.take_if(|(pages, _)| pages.is_unique());
    }
}

fn is_gone(place: &Place) -> bool {
    let handle =
        place.node().inside().ok().and_then(|Stored(state)| Some(state.lock().pages.as_ref()?.1));
    handle.is_some_and(|it| fs::with(|volume| volume.metadata_of(it)).is_ok_and(|it| it.is_removed))
}

impl Source for Counted {
    fn read(&self, at: u64, buffer: &mut [u8]) -> Result {
        let count = self.0.read_at(buffer, at)?;
        buffer[count..].fill(0);
        Ok(())
    }
}

/// The file as linked C has it, and the place to tell of changes.
struct Opening {
    file: StoredFile,
    place: Place,
    _counted: Counted,
}

pub fn adopt(place: &Place, counted: Counted) -> Result<Box<dyn File>> {
    let mut state = place.node().inside::<Stored>()?.0.lock();
    state.handles.try_reserve(1)?;
    state.handles.push(counted.0);
    drop(state);
    file::boxed(Opening { file: StoredFile(counted.0), place: place.clone(), _counted: counted })
}

impl Opening {
    /// For those who have the file mapped, too.
    fn note_change(&self) {
        self.place.note_change();
        self.place.node().inside().ok().and_then(Stored::refreshed_pages);
    }
}

impl File for Opening {
    fn read_at(&self, buffer: &mut [u8], at: Option<u64>, wait: &Wait) -> Result<usize> {
        self.file.read_at(buffer, at, wait)
    }

    fn write_at(&self, bytes: &[u8], at: Option<u64>, wait: &Wait) -> Result<usize> {
        if !bytes.is_empty() {
            fill_up_to(self.file.0, at)?;
        }
        self.file.write_at(bytes, at, wait).inspect(|_| self.note_change())
    }

    fn stat(&self) -> Result<Stat> {
        self.file.stat()
    }

    fn close(&self, _: Closing) -> Result {
        if let Ok(stored) = self.place.node().inside::<Stored>() {
            let _still = known::lock();
            stored.0.lock().handles.retain(|it| it.serial != self.file.0.serial);
        }
        self.file.close(Closing::Asked)
    }

    fn has_position(&self) -> bool {
        true
    }

    fn seek(&self, to: SeekFrom) -> Result<u64> {
        self.file.seek(to)
    }

    fn unread(&self) -> Result<usize> {
        self.file.unread()
    }

    fn control(&self, request: Control) -> Result {
        let Control::SetLength(length) = request else { return self.file.control(request) };
        set_length(self.file.0, length).inspect(|()| self.note_change())
    }
}
