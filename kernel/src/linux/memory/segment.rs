//! Memory that unrelated processes can map, and that is no file's.

use super::region::{MappedFile, Region, Traits};
use super::{END, Pages, Place, Rights, Space, space};
use crate::arch::PAGE_SIZE;
use crate::unix::Result;
use core::ops::Range;
use triomphe::Arc;

pub struct Segment {
    file: Arc<MappedFile>,
    length: usize,
}

impl Segment {
    /// `length` is whole pages.
    pub fn new(length: usize) -> Result<Self> {
        Ok(Self { file: MappedFile::new(Pages::anonymous(length)?, None)?, length })
    }

    pub fn attach(&self, space: &Space, place: Place, rights: Rights) -> Result<usize> {
        let mut region = Region::file(rights, self.file.clone(), 0).with(Traits::SHARED);
        region.traits.set(Traits::NEVER_WRITABLE, !rights.contains(Rights::WRITE));
        space.map(place, self.length, region)
    }

    /// Which of its pages `region` has at `address`, if it is one of its own.
    fn page_in(&self, region: &Region, address: usize) -> Option<usize> {
        let (file, number) = region.file_at(address)?;
        Arc::ptr_eq(file, &self.file).then_some(number as usize)
    }

    /// The first part that is left of a mapping at `start`.
    fn part_at(&self, space: &Space, start: usize) -> Option<Range<usize>> {
        let (state, whole) =
            (space.lock(), start.min(END)..start.saturating_add(self.length).min(END));
        let is_part = |(range, region): &(Range<usize>, &Region)| {
            self.page_in(region, range.start).map(|page| page * PAGE_SIZE)
                == range.start.checked_sub(start)
                && range.start >= start
        };
        state.regions.within(whole).find(is_part).map(|(range, _)| range)
    }

    pub fn is_at(&self, space: &Space, start: usize) -> bool {
        self.part_at(space, start).is_some()
    }

    pub fn detach(&self, space: &Space, start: usize) -> Result {
        core::iter::from_fn(|| self.part_at(space, start)).try_for_each(|part| space.unmap(part))
    }

    pub fn is_unused(&self) -> bool {
        self.file.is_unique()
    }

    /// As on Linux, each part of a mapping that has been cut counts.
    pub fn attachments(&self) -> usize {
        let mut count = 0;
        space::for_each(&mut |state| {
            let regions = state.regions.within(0..END);
            count +=
                regions.filter_map(|(range, region)| self.page_in(region, range.start)).count();
        });
        count
    }

    pub fn resident_pages(&self) -> usize {
        self.file.pages.held()
    }
}
