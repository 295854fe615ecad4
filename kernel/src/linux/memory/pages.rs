//! The pages of one file: a cache of its source, and the only home of what is written to it.

use super::index::{ALL_PAGES, Index};
use super::region::Traits;
use super::{END, shortage, space};
use crate::arch::PAGE_SIZE;
use crate::memory::Overdraft;
use crate::memory::paging::{Frame, frames_in_all, frames_in_use};
use crate::threads::sync::{Mutex, MutexGuard};
use crate::unix::{Errno, Result, fallible};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use triomphe::Arc;

const PAGE: u64 = PAGE_SIZE as u64;
/// So that each page has a number of 32 bits, as `mmap2` needs.
const LONGEST: u64 = u32::MAX as u64 * PAGE;
/// A missing page is read with the others of its group of this many, while frames are plenty.
const READ_TOGETHER: u32 = 8;

/// Where a file's pages come from.
pub trait Source: Send + Sync {
    /// Fills `bytes`, which are a page, or less at the end of the file. No lock of ours is held.
    fn read(&self, at: u64, bytes: &mut [u8]) -> Result;
}

/// What a search for memory may hold: dropping it closes no file.
struct Listed {
    index: Mutex<Index>,
    /// In [`ALL`].
    place: AtomicUsize,
}

/// It is locked before any index.
static ALL: Mutex<Vec<Arc<Listed>>> = Mutex::new(Vec::new());

/// Frees up to `most` clean pages that are not mapped, and returns how many. Files take turns.
pub(super) fn drop_clean(most: usize) -> usize {
    static TURN: AtomicUsize = AtomicUsize::new(0);
    let (all, mut freed) = (ALL.lock(), 0);
    for _ in 0..all.len() {
        if freed < most {
            freed += all[TURN.fetch_add(1, Relaxed) % all.len()].index.lock().shrink(most - freed);
        }
    }
    freed
}

/// The caller of any method has a `Shield` up.
pub struct Pages {
    listed: Arc<Listed>,
    source: Option<Box<dyn Source>>,
}

impl Pages {
    /// Without a source it starts as zeros.
    pub fn new(length: u64, source: Option<Box<dyn Source>>) -> Result<Arc<Self>> {
        let length = length.min(LONGEST);
        Self::enlist(Index::new(length, if source.is_some() { length } else { 0 }, false), source)
    }

    /// Shared memory that is no file's.
    pub(super) fn anonymous(length: usize) -> Result<Arc<Self>> {
        Self::enlist(Index::new(length as u64, 0, true), None)
    }

    /// The pages of the display's picture, all of which it keeps.
    #[cfg(feature = "hdmi")]
    pub fn of_picture(length: usize) -> Result<Arc<Self>> {
        let mut index = Index::new(length as u64, 0, true);
        for (number, frame) in (0..).zip(crate::memory::paging::picture::frames()) {
            index.add(number, frame)?;
            index.keep_anyway(number);
        }
        Self::enlist(index, None)
    }

    fn enlist(index: Index, source: Option<Box<dyn Source>>) -> Result<Arc<Self>> {
        let listed = Listed { index: Mutex::new(index), place: AtomicUsize::new(0) };
        let listed = fallible::shared(listed)?;
        let mut all = ALL.lock();
        all.try_reserve(1)?;
        listed.place.store(all.len(), Relaxed);
        all.push(listed.clone());
        drop(all);
        fallible::shared(Self { listed, source })
    }

    #[inline(always)]
    pub(super) fn index(&self) -> MutexGuard<'_, Index> {
        self.listed.index.lock()
    }

    pub fn length(&self) -> u64 {
        self.index().length
    }

    /// How many of its pages are nowhere but in RAM.
    pub fn held(&self) -> usize {
        self.index().kept
    }

    pub fn length_and_held(&self) -> (u64, usize) {
        let index = self.index();
        (index.length, index.kept)
    }

    /// Gives fewer bytes only at the end, or if an error follows them.
    pub fn read(&self, at: u64, buffer: &mut [u8]) -> Result<usize> {
        in_pieces(at, buffer.len(), &mut |number, offset, done, count| {
            let (index, start) = (self.index(), at + done as u64);
            let count = index.length.saturating_sub(start).min(count as u64) as usize;
            let piece = &mut buffer[done..done + count];
            match index.get(number) {
                Some(frame) => frame.read(offset, piece),
                None if count == 0 || index.source_length <= start => piece.fill(0),
                None => {
                    drop(index);
                    self.fetch(number)?.read(offset, piece);
                }
            }
            Ok(count)
        })
    }

    /// Makes the file longer if need be. Takes fewer bytes only if an error follows them.
    pub fn write(&self, at: u64, bytes: &[u8]) -> Result<usize> {
        if at >= LONGEST && !bytes.is_empty() {
            return Err(Errno::EFBIG);
        }
        in_pieces(at, bytes.len(), &mut |number, offset, done, count| {
            let (mut index, mut _loaded) = (self.index(), None);
            while index.get(number).is_none() {
                drop(index);
                _loaded = Some(self.load(number)?);
                index = self.index();
            }
            index.keep(number)?;
            let start = at + done as u64;
            if start > index.length {
                clear_tail(&index);
            }
            index.get(number).inspect(|frame| frame.write(offset, &bytes[done..done + count]));
            index.length = index.length.max(start + count as u64);
            Ok(count)
        })
    }

    /// What is added is zeros. What is cut off leaves every mapping.
    pub fn set_length(&self, length: u64) -> Result {
        if length > LONGEST {
            return Err(Errno::EFBIG);
        }
        let mut index = self.index();
        let (shorter, is_cut) = (length.min(index.length), length < index.length);
        (index.length, index.source_length) = (shorter, index.source_length.min(length));
        clear_tail(&index);
        index.length = length;
        if is_cut {
            self.discard(index, length.div_ceil(PAGE) as u32..ALL_PAGES.end, true);
        }
        Ok(())
    }

    /// For when the source has changed: all pages are read anew, also where they are mapped.
    pub fn reload(&self, length: u64) {
        let mut index = self.index();
        (index.length, index.source_length) = (length.min(LONGEST), length.min(LONGEST));
        self.discard(index, ALL_PAGES, false);
    }

    /// Frees these pages, which become zeros. Only a file in RAM can have such a hole.
    pub(super) fn punch(&self, numbers: Range<u32>) -> Result {
        let is_picture = || self.index().get(0).is_some_and(Frame::is_uncached);
        if self.source.is_some() || cfg!(feature = "hdmi") && is_picture() {
            return Err(Errno::EOPNOTSUPP);
        }
        self.discard(self.index(), numbers, false);
        Ok(())
    }

    /// Drops these pages. Private copies of them go `with_copies`, or past the end.
    fn discard(&self, mut index: MutexGuard<Index>, numbers: Range<u32>, with_copies: bool) {
        index.version = index.version.wrapping_add(1);
        let is_unchanged = index.remove(numbers.clone(), &mut |_| true) == 0 && !with_copies;
        if is_unchanged || !index.was_mapped {
            return;
        }
        drop(index);
        let _no_forks = space::FORKS.lock();
        space::for_each(&mut |state| {
            state.note_peak();
            for (range, region) in state.regions.within(0..END) {
                if let Some(lost) = region.showing(range, self, &numbers) {
                    let takes_all = with_copies || region.is(Traits::SHARED);
                    state.tables.unmap_if(lost, |frame| takes_all || frame.is_clean());
                }
            }
        });
    }

    /// Like `load`, for a page that is to be read. Processes must get at their code even when one
    /// of them has filled the heap, or nothing could end that one.
    pub(super) fn fetch(&self, number: u32) -> Result<Frame> {
        let _reserve = Overdraft::of_reserve();
        loop {
            match self.load(number) {
                Err(Errno::ENOMEM) if drop_clean(shortage::margin()) == shortage::margin() => {}
                outcome => return outcome,
            }
        }
    }

    /// Brings a page into RAM, where it stays while the result lives.
    fn load(&self, number: u32) -> Result<Frame> {
        let is_short = frames_in_all() - frames_in_use() < shortage::margin();
        let first = number - number % READ_TOGETHER;
        let mut wanted = None;
        if self.source.is_some() && !is_short {
            for other in first..=first + (READ_TOGETHER - 1) {
                let is_stored = u64::from(other) * PAGE < self.index().source_length;
                match is_stored.then(|| self.load_one(other)) {
                    Some(outcome) if other == number => wanted = Some(outcome?),
                    Some(Ok(_)) => {}
                    _ => break,
                }
            }
        }
        wanted.map_or_else(|| self.load_one(number), Ok)
    }

    fn load_one(&self, number: u32) -> Result<Frame> {
        let at = u64::from(number) * PAGE;
        loop {
            let index = self.index();
            if let Some(frame) = index.get(number) {
                return Ok(frame.clone());
            }
            let (version, stored) = (index.version, index.source_length.saturating_sub(at));
            drop(index);
            let mut frame = shortage::zeroed_frame()?;
            if let (Some(source), Some(bytes), 1..) = (&self.source, frame.get_mut(), stored) {
                source.read(at, &mut bytes[..stored.min(PAGE) as usize])?;
            }
            let mut index = self.index();
            if index.version == version {
                return index.add(number, frame);
            }
        }
    }
}

/// Zeroes the rest of the last page, where a mapping may have written or the file been longer.
fn clear_tail(index: &Index) {
    let (number, offset) = ((index.length / PAGE) as u32, (index.length % PAGE) as usize);
    index.get(number).filter(|_| offset != 0).inspect(|frame| frame.zero(offset..PAGE_SIZE));
}

/// Gets a page's number, an offset in it, the bytes done, and those to do. Returns how many it did.
type Piece<'work> = &'work mut dyn FnMut(u32, usize, usize, usize) -> Result<usize>;

fn in_pieces(at: u64, length: usize, piece: Piece) -> Result<usize> {
    let (length, mut done) = (LONGEST.saturating_sub(at).min(length as u64) as usize, 0);
    while done < length {
        let position = at + done as u64;
        let (number, offset) = ((position / PAGE) as u32, (position % PAGE) as usize);
        match piece(number, offset, done, (length - done).min(PAGE_SIZE - offset)) {
            Err(errno) if done == 0 => return Err(errno),
            Ok(0) | Err(_) => break,
            Ok(count) => done += count,
        }
    }
    Ok(done)
}

impl Drop for Pages {
    fn drop(&mut self) {
        let mut all = ALL.lock();
        let place = self.listed.place.load(Relaxed);
        all.swap_remove(place);
        all.get(place).inspect(|moved| moved.place.store(place, Relaxed));
    }
}
