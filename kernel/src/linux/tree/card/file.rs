//! Open files of the card, and the pages of those that are run or mapped.

use super::known::{self, Known};
use super::{opener, path_of};
use crate::fs::{self, Handle, OpenOptions, SeekFrom};
use crate::linux::memory::{Pages, Source};
use crate::linux::tree::{Place, boxed};
use crate::threads::sync::KernelMutex;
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
        ..OpenOptions::READ
    };
    match fs::with(|volume| volume.open(path, &options, opener())) {
        Err(fs::Error::TOO_MANY) => Err(Errno::ENFILE),
        opened => Ok(opened.inspect(|_| _ = OPEN.fetch_add(1, Relaxed)).map(Counted)?),
    }
}

/// What is kept of a file or folder of the card.
pub struct Stored(KernelMutex<State>);

struct State {
    /// Of its openings, which know of it even once it is removed.
    handles: Vec<Handle>,
    /// With the handle that they are read through.
    pages: Option<(Arc<Pages>, Handle)>,
}

impl Stored {
    pub fn new() -> Self {
        Self(KernelMutex::new(State { handles: Vec::new(), pages: None }))
    }

    /// It stays open while `known` is locked.
    pub fn any_handle(&self) -> Option<Handle> {
        self.0.lock_forever().handles.last().copied()
    }

    pub fn current_pages(&self, place: &Place) -> Result<Arc<Pages>> {
        let mut known = known::lock();
        if let Some(pages) = self.refreshed_pages() {
            return Ok(pages);
        }
        let source = open(&mut known, &path_of(place, b"")?, Flags::READ)?;
        let (handle, length) = (source.0, fs::with(|it| it.metadata_of(source.0))?.length);
        let pages = Pages::new(length, Some(boxed(source)?))?;
        self.0.lock_forever().pages = Some((pages.clone(), handle));
        Ok(pages)
    }

    /// Those that there are, emptied if anyone may have written to the file since the last call.
    pub fn refreshed_pages(&self) -> Option<Arc<Pages>> {
        let (pages, handle) = self.0.lock_forever().pages.clone()?;
        if fs::with(|volume| volume.may_have_changed(handle)).ok()? {
            pages.reload(fs::with(|volume| volume.metadata_of(handle)).ok()?.length);
        }
        Some(pages)
    }
}

/// Pages keep their file open, which takes a handle, and room once the file is removed.
pub fn drop_idle_pages(place: &Place) {
    if let Ok(Stored(state)) = place.node().inside() {
        state.lock_forever().pages.take_if(|(pages, _)| pages.is_unique());
    }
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
    let mut state = place.node().inside::<Stored>()?.0.lock_forever();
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
        self.file.write_at(bytes, at, wait).inspect(|_| self.note_change())
    }

    fn stat(&self) -> Result<Stat> {
        self.file.stat()
    }

    fn close(&self, _: Closing) -> Result {
        if let Ok(stored) = self.place.node().inside::<Stored>() {
            let _still = known::lock();
            stored.0.lock_forever().handles.retain(|it| it.serial != self.file.0.serial);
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
        let changes = matches!(request, Control::SetLength(_));
        self.file.control(request).map(|()| {
            if changes {
                self.note_change()
            }
        })
    }
}
