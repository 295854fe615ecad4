//! Which pages of a file are in RAM, and how many all files have there.
//!
//! A *clean* page can be made again, from the file's source or as zeros. Any other is *kept*.

use crate::arch::PAGE_SIZE;
use crate::memory::paging::{Frame, frames_in_all};
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The pages of one chunk.
const CHUNK: u32 = 32;
pub const ALL_PAGES: Range<u32> = 0..u32::MAX;

pub(super) static CLEAN: AtomicUsize = AtomicUsize::new(0);
/// Without those of shared anonymous memory, which are a process's as its private ones are.
pub(super) static KEPT: AtomicUsize = AtomicUsize::new(0);

/// Files in RAM may fill half the frames: killing a process would not free them.
pub(super) fn most_kept() -> usize {
    frames_in_all() / 2
}

struct Chunk {
    first: u32,
    /// It is as long as its last page needs.
    frames: Vec<Option<Frame>>,
}

#[derive(Default)]
pub(super) struct Index {
    /// In order. A file may have holes of any size.
    chunks: Vec<Chunk>,
    pub length: u64,
    /// Clean pages have the source's bytes up to here, and then zeros.
    pub source_length: u64,
    /// Rises when what a clean page should hold changes.
    pub version: u32,
    pub is_anonymous: bool,
    /// It has been in a region, so some space may have its pages.
    pub was_mapped: bool,
    clean: usize,
    pub kept: usize,
}

impl Index {
    pub fn new(length: u64, source_length: u64, is_anonymous: bool) -> Self {
        let mut index = Self::default();
        (index.length, index.source_length) = (length, source_length);
        index.is_anonymous = is_anonymous;
        index
    }

    /// Whether the file has any byte in that page.
    #[inline(always)]
    pub fn reaches(&self, number: u32) -> bool {
        u64::from(number) * (PAGE_SIZE as u64) < self.length
    }

    #[inline(always)]
    fn find(&self, number: u32) -> core::result::Result<usize, usize> {
        let (first, without_holes) = (number - number % CHUNK, (number / CHUNK) as usize);
        match self.chunks.get(without_holes) {
            Some(chunk) if chunk.first == first => Ok(without_holes),
            _ => self.chunks.binary_search_by_key(&first, |chunk| chunk.first),
        }
    }

    pub fn get(&self, number: u32) -> Option<&Frame> {
        self.chunks.get(self.find(number).ok()?)?.frames.get((number % CHUNK) as usize)?.as_ref()
    }

    /// The frames of up to `most` pages from `number` on, and how many pages that covers. The
    /// frames stop short at the last that it has, or at the file's end.
    pub fn run(&self, number: u32, most: usize) -> (&[Option<Frame>], usize) {
        let at = (number % CHUNK) as usize;
        let count = most.min(CHUNK as usize - at);
        let left = self.length.div_ceil(PAGE_SIZE as u64).saturating_sub(number.into());
        let rest = self.find(number).ok().and_then(|place| self.chunks[place].frames.get(at..));
        let rest = rest.unwrap_or_default();
        (&rest[..rest.len().min(left.min(count as u64) as usize)], count)
    }

    /// Adds `frame` as a clean page, unless there is one already. Returns the file's.
    pub fn add(&mut self, number: u32, mut frame: Frame) -> Result<Frame> {
        let place = self.find(number).or_else(|place| {
            self.chunks.try_reserve(1)?;
            self.chunks.insert(place, Chunk { first: number - number % CHUNK, frames: Vec::new() });
            Ok::<_, Errno>(place)
        })?;
        let (frames, at) = (&mut self.chunks[place].frames, (number % CHUNK) as usize);
        if frames.len() <= at {
            frames.try_reserve(at + 1 - frames.len())?;
            frames.resize(at + 1, None);
        }
        let present = frames[at].get_or_insert_with(|| {
            frame.mark_clean();
            self.clean += 1;
            CLEAN.fetch_add(1, Relaxed);
            frame
        });
        Ok(present.clone())
    }

    /// Call it before a page is changed. `ENOSPC` if files in RAM hold all that they may.
    pub fn keep(&mut self, number: u32) -> Result {
        self.keep_among(number, most_kept())
    }

    /// Likewise, whatever files in RAM hold.
    pub fn keep_anyway(&mut self, number: u32) {
        let _ = self.keep_among(number, usize::MAX);
    }

    fn keep_among(&mut self, number: u32, most: usize) -> Result {
        let Some(frame) = self.get(number).filter(|frame| frame.is_clean()) else { return Ok(()) };
        if !self.is_anonymous {
            let one_more = |kept| (kept < most).then_some(kept + 1);
            KEPT.fetch_update(Relaxed, Relaxed, one_more).or(Err(Errno::ENOSPC))?;
        }
        frame.mark_changed();
        CLEAN.fetch_sub(1, Relaxed);
        (self.clean, self.kept) = (self.clean - 1, self.kept + 1);
        Ok(())
    }

    /// Calls the first kept page among `numbers` clean, and takes all up to it off that range.
    pub fn clean_next(&mut self, numbers: &mut Range<u32>) -> Option<(u32, Frame)> {
        let (Ok(place) | Err(place)) = self.find(numbers.start);
        let chunks = self.chunks[place..].iter_mut().take_while(|it| it.first < numbers.end);
        let mut frames = chunks.flat_map(|chunk| (chunk.first..=u32::MAX).zip(&mut chunk.frames));
        let found = frames.find_map(|(number, frame)| {
            let frame = frame.as_mut().filter(|it| numbers.contains(&number) && !it.is_clean())?;
            frame.mark_clean();
            Some((number, frame.clone()))
        });
        numbers.start = found.as_ref().map_or(numbers.end, |(number, _)| number + 1);
        if found.is_some() {
            (self.clean, self.kept) = (self.clean + 1, self.kept - 1);
            CLEAN.fetch_add(1, Relaxed);
            KEPT.fetch_sub(1, Relaxed);
        }
        found
    }

    /// Removes the pages among `numbers` that pass `test`, and returns how many those were. They
    /// are then clean, by which a private mapping tells them from its own copies.
    pub fn remove(&mut self, numbers: Range<u32>, test: &mut dyn FnMut(&Frame) -> bool) -> usize {
        let (mut clean, mut kept) = (0, 0);
        self.chunks.retain_mut(|chunk| {
            let [start, end] =
                [numbers.start, numbers.end].map(|it| it.saturating_sub(chunk.first));
            for place in chunk.frames.iter_mut().take(end as usize).skip(start as usize) {
                // It is counted while we still have it: its last holder may change it.
                place.take_if(|frame| {
                    let goes = test(frame);
                    if goes && frame.is_clean() {
                        clean += 1;
                    } else if goes {
                        kept += 1;
                        frame.mark_clean();
                    }
                    goes
                });
            }
            chunk.frames.iter().any(Option::is_some)
        });
        let mut smaller = Vec::new();
        if self.chunks.len() <= self.chunks.capacity() / 4
            && smaller.try_reserve_exact(self.chunks.len()).is_ok()
        {
            smaller.append(&mut self.chunks);
            self.chunks = smaller;
        }
        (self.clean, self.kept) = (self.clean - clean, self.kept - kept);
        CLEAN.fetch_sub(clean, Relaxed);
        KEPT.fetch_sub(if self.is_anonymous { 0 } else { kept }, Relaxed);
        clean + kept
    }

    /// Frees up to `most` clean pages that nothing else holds, and returns how many.
    pub fn shrink(&mut self, mut most: usize) -> usize {
        if self.clean == 0 {
            return 0;
        }
        self.remove(ALL_PAGES, &mut |frame| {
            let goes = most > 0 && frame.is_clean() && frame.is_sole();
            most -= usize::from(goes);
            goes
        })
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        self.remove(ALL_PAGES, &mut |_| true);
    }
}
