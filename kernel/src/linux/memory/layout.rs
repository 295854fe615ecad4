//! Adding, removing and altering the regions of an address space.

use super::region::{Region, Traits};
use super::space::State;
use super::{END, HOLE, LOWEST, Refusal, Rights, STACK_GUARD, STACK_TOP, Space, page_of};
use crate::arch::PAGE_SIZE;
use crate::memory::paging::frames_in_all;
use crate::unix::{Errno, Result};
use core::ops::Range;

/// Mappings leave the stack room for its limit, within these bounds: the limit may be raised later,
/// and may be endless.
const STACK_ROOM: Range<usize> = 32 << 20..256 << 20;
/// As on Linux, where programs count on finding this much in `/proc/self/maps`.
const FIRST_STACK: usize = 132 << 10;

/// Where a mapping goes.
#[derive(Clone, Copy)]
pub enum Place {
    /// There if that is free and not 0, or else anywhere.
    Near(usize),
    /// In place of what is there.
    Over(usize),
    /// `EEXIST` if something is there.
    IfFree(usize),
}

/// The whole pages for `length` bytes at `start`, if a process can have them.
#[inline(always)]
pub(super) fn mappable(start: usize, length: usize) -> Result<Range<usize>> {
    let end = start.checked_add(length).filter(|end| *end <= END).ok_or(Errno::ENOMEM)?;
    match start..end.next_multiple_of(PAGE_SIZE) {
        _ if !start.is_multiple_of(PAGE_SIZE) => Err(Errno::EINVAL),
        _ if start < LOWEST => Err(Errno::EPERM),
        range if range.start < HOLE.end && HOLE.start < range.end => Err(Errno::ENOMEM),
        range => Ok(range),
    }
}

/// Pages come when they are used, so only what could never fit is refused, as on Linux.
pub(super) fn could_fit(length: usize) -> Result {
    if length / PAGE_SIZE <= frames_in_all() { Ok(()) } else { Err(Errno::ENOMEM) }
}

impl Space {
    /// Returns where it starts.
    pub fn map(&self, place: Place, length: usize, region: Region) -> Result<usize> {
        let length = length.checked_next_multiple_of(PAGE_SIZE).ok_or(Errno::ENOMEM)?;
        region.file_at(0).inspect(|(file, _)| file.pages.index().was_mapped = true);
        let (range, is_wanted_now) = self.change(|state| {
            let range = state.choose(place, length)?;
            // It gets a copy, so that a failure closes no file under the lock.
            state.add(range.clone(), region.clone().moved(0, range.start))?;
            Ok::<_, Errno>((range, state.locks_future == Some(true)))
        })?;
        if is_wanted_now {
            let _ = self.populate(range.clone());
        }
        Ok(range.start)
    }

    pub fn unmap(&self, range: Range<usize>) -> Result {
        self.change(|state| state.remove(range))
    }

    /// Maps a stack that ends at [`STACK_TOP`].
    pub fn map_stack(&self, rights: Rights) -> Result {
        let length = page_of(self.lock().limits.stack).clamp(PAGE_SIZE, FIRST_STACK);
        let stack = Region::zeros(rights).with(Traits::GROWS_DOWN);
        self.map(Place::IfFree(STACK_TOP - length), length, stack).map(drop)
    }

    /// Puts the break after a program, or above the devices, where it has room to grow.
    pub fn start_break(&self, end_of_program: usize) {
        let start = end_of_program.clamp(HOLE.end, END).next_multiple_of(PAGE_SIZE);
        self.lock().heap = start..start;
    }

    /// Returns where the break is, which is where it was if it cannot be at `wanted`.
    pub(super) fn move_break(&self, wanted: usize) -> usize {
        let (end, added) = self.change(|state| {
            let added = state.move_break(wanted).ok().filter(|_| state.locks_future == Some(true));
            (state.heap.end, added)
        });
        added.map(|range| self.populate(range));
        end
    }

    /// Brings in the pages of `range`, and copies those that a store would.
    pub(super) fn populate(&self, range: Range<usize>) -> core::result::Result<(), Refusal> {
        let mut page = range.start;
        while let Some((part, rights, is_shared)) = {
            let state = self.lock();
            let next = state.regions.within(page..range.end).next();
            next.map(|(part, region)| (part, region.rights, region.is(Traits::SHARED)))
        } {
            let copies = rights.contains(Rights::WRITE) && !is_shared;
            for page in part.clone().step_by(PAGE_SIZE).take_while(|_| !rights.is_empty()) {
                drop(self.lock_with(page, if copies { Rights::WRITE } else { Rights::READ })?);
            }
            page = part.end;
        }
        Ok(())
    }
}

impl State {
    /// `length` is whole pages.
    pub(super) fn choose(&mut self, place: Place, length: usize) -> Result<Range<usize>> {
        match place {
            _ if length == 0 => Err(Errno::EINVAL),
            Place::Over(start) => mappable(start, length),
            Place::IfFree(start) => {
                let range = mappable(start, length)?;
                self.regions.is_free(range.clone()).then_some(range).ok_or(Errno::EEXIST)
            }
            Place::Near(hint) => {
                if let Ok(range) = mappable(page_of(hint), length)
                    && self.is_vacant(&range)
                {
                    return Ok(range);
                }
                let room = page_of(self.limits.stack).clamp(STACK_ROOM.start, STACK_ROOM.end);
                let above_devices = HOLE.end..STACK_TOP - room - STACK_GUARD;
                let start = (self.regions.highest_gap(length, above_devices))
                    .or_else(|| self.regions.highest_gap(length, LOWEST..HOLE.start));
                start.map(|start| start..start + length).ok_or(Errno::ENOMEM)
            }
        }
    }

    /// Whether it is free, and clear of a stack's guard.
    pub(super) fn is_vacant(&self, range: &Range<usize>) -> bool {
        self.regions.at_or_after(range.start).is_none_or(|(next, region)| {
            range.end + if region.is(Traits::GROWS_DOWN) { STACK_GUARD } else { 0 } <= next.start
        })
    }

    /// The bytes of `range` that are in regions which pass `test`.
    pub(super) fn count(&self, range: Range<usize>, test: fn(&Region) -> bool) -> usize {
        self.regions.within(range).filter(|it| test(it.1)).map(|it| it.0.len()).sum()
    }

    /// `ENOMEM` if `region` in place of what is in `range` would exceed a limit.
    pub(super) fn admit(&self, range: &Range<usize>, region: &Region) -> Result {
        // Only a process that has set a limit pays for the counting.
        if self.limits.size.min(self.limits.data) >= END {
            return Ok(());
        }
        let exceeds = |limit, test| {
            let more = || range.len() - self.count(range.clone(), test);
            limit < END && more() > 0 && self.count(0..END, test) + more() > limit
        };
        let is_too_much = exceeds(self.limits.size, |_| true)
            || region.is_data() && exceeds(self.limits.data, Region::is_data);
        if is_too_much { Err(Errno::ENOMEM) } else { Ok(()) }
    }

    pub(super) fn widened(&self, rights: Rights) -> Rights {
        let executes = self.reading_executes && rights.contains(Rights::READ);
        if executes { rights | Rights::EXECUTE } else { rights }
    }

    fn add(&mut self, range: Range<usize>, mut region: Region) -> Result {
        region.rights = self.widened(region.rights);
        if self.locks_future.is_some() {
            region.traits |= Traits::LOCKED;
        }
        self.admit(&range, &region)?;
        let if_it_was_free = self.regions.total() + range.len();
        self.regions.set(range.clone(), region)?;
        if self.regions.total() != if_it_was_free {
            self.drop_pages(range);
        }
        Ok(())
    }

    pub(super) fn remove(&mut self, range: Range<usize>) -> Result {
        self.regions.clear(range.clone())?;
        self.drop_pages(range);
        Ok(())
    }

    pub(super) fn drop_pages(&mut self, range: Range<usize>) {
        self.note_peak();
        self.tables.unmap(range);
    }

    /// Returns the pages that it adds.
    fn move_break(&mut self, wanted: usize) -> Result<Range<usize>> {
        if !(self.heap.start..=END).contains(&wanted) {
            return Err(Errno::ENOMEM);
        }
        let [old, new] = [self.heap.end, wanted].map(|end| end.next_multiple_of(PAGE_SIZE));
        if new < old {
            self.remove(new..old)?;
        } else if new > old {
            could_fit(new - old)?;
            // A page stays free after it, so that it never joins another mapping.
            let with_gap = mappable(old, new - old + PAGE_SIZE)?;
            self.is_vacant(&with_gap).then_some(()).ok_or(Errno::ENOMEM)?;
            self.add(old..new, Region::zeros(Rights::READ | Rights::WRITE))?;
        }
        self.heap.end = wanted;
        Ok(old..new)
    }

    /// Puts in place of each region's part in `range` what `edit` makes of it, and then has the
    /// pages there follow. The result is `ENOMEM` if there are holes, though the rest is done.
    pub(super) fn edit(&mut self, range: Range<usize>, edit: Edit) -> Result {
        let (mut next, mut has_holes) = (range.start, false);
        while next < range.end
            && let Some((part, old)) = { self.regions.within(next..range.end).next() }
        {
            (has_holes, next) = (has_holes || part.start != next, part.end);
            let (mut region, old_rights) = (old.clone(), old.rights);
            edit(&mut region)?;
            if region != *old {
                let rights = region.rights;
                self.admit(&part, &region)?;
                self.regions.set(part.clone(), region)?;
                if rights != old_rights {
                    self.tables
                        .change_rights(part, |was_writable| page_rights(rights, was_writable));
                }
            }
        }
        if has_holes || next < range.end { Err(Errno::ENOMEM) } else { Ok(()) }
    }
}

pub(super) type Edit<'call> = &'call dyn Fn(&mut Region) -> Result;

/// Only a fault makes a page writable, since it may have to be copied or counted first.
fn page_rights(of_region: Rights, was_writable: bool) -> Rights {
    let keeps_them = was_writable || of_region.is_empty();
    if keeps_them { of_region } else { (of_region - Rights::WRITE) | Rights::READ }
}
