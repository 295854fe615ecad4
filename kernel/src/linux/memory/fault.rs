//! Giving an address space a page when it is first read, written or run.

use super::region::{Content, MappedFile, Region, Traits};
use super::space::State;
use super::{HOLE, LOWEST, Rights, STACK_GUARD, Space, page_of, shortage, vdso};
use crate::arch::PAGE_SIZE;
use crate::arch::user::Use;
use crate::linux::tree::Sharing;
use crate::memory::paging::{Frame, GROUP_SPAN, NoFrame, Tables};
use crate::threads::sync::MutexGuard;
use crate::unix::Errno;
use core::ops::Range;
use triomphe::Arc;

/// With a page of a file come those of its neighbours in this span that are in RAM already.
const NEIGHBOURHOOD: usize = 16 * PAGE_SIZE;
const _: () = assert!(GROUP_SPAN.is_multiple_of(NEIGHBOURHOOD));

/// Why a page cannot be had.
#[derive(Clone, Copy, PartialEq)]
pub enum Refusal {
    Unmapped,
    /// It is unmapped, and just below a stack that cannot grow so far.
    StackOverflow,
    /// Its region does not allow that use.
    Forbidden,
    PastTheEnd,
    /// The file cannot be read.
    Unreadable,
    /// The file is in RAM, and such files hold all that they may.
    NoSpace,
    /// The space has lost its pages for want of memory.
    NoMemory,
}

/// What must be seen to without the lock.
enum Lack {
    Refused(Refusal),
    Frame,
    Page(Arc<MappedFile>, u32),
    /// This file of the card must be written back before more of it can be changed.
    Room(Arc<MappedFile>),
    /// This file's times must show the store.
    Date(Arc<MappedFile>),
}

impl From<NoFrame> for Lack {
    fn from(_: NoFrame) -> Self {
        Self::Frame
    }
}

impl From<Refusal> for Lack {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl Space {
    /// Makes it possible to use `address` so.
    pub fn fault(&self, address: usize, usage: Use) -> Result<(), Refusal> {
        let wanted = match usage {
            Use::Read => Rights::READ,
            Use::Write => Rights::WRITE,
            Use::Execute => Rights::EXECUTE,
        };
        let outcome = self.lock().supply(page_of(address), wanted);
        outcome.or_else(|lack| self.try_again(lack, address, wanted).map(drop))
    }

    /// Locks it, with a page at `address` that has the `wanted` right.
    pub(super) fn lock_with(
        &self,
        address: usize,
        wanted: Rights,
    ) -> Result<MutexGuard<'_, State>, Refusal> {
        let mut state = self.lock();
        let Err(lack) = state.supply(page_of(address), wanted) else { return Ok(state) };
        drop(state);
        self.try_again(lack, address, wanted)
    }

    /// The same after a first try, which has failed for this `lack`.
    #[cold]
    #[inline(never)]
    fn try_again(
        &self,
        mut lack: Lack,
        address: usize,
        wanted: Rights,
    ) -> Result<MutexGuard<'_, State>, Refusal> {
        // Keeps what was read from being dropped before the next try.
        let mut loaded = None;
        loop {
            match lack {
                Lack::Refused(refusal) => return Err(refusal),
                Lack::Frame => shortage::relieve().or(Err(Refusal::NoMemory))?,
                Lack::Page(file, number) => match file.pages.fetch(number) {
                    Ok(frame) => loaded = Some(frame),
                    Err(Errno::ENOMEM) => return Err(Refusal::NoMemory),
                    Err(_) => return Err(Refusal::Unreadable),
                },
                Lack::Date(file) => file.sharing.iter().for_each(Sharing::date),
                Lack::Room(file) => {
                    let written = file.sharing.as_ref().map(Sharing::write_back_all);
                    written.and_then(Result::ok).ok_or(Refusal::NoSpace)?;
                }
            }
            let mut state = self.lock();
            let Err(next) = state.supply(page_of(address), wanted) else {
                state.major_faults = state.major_faults.wrapping_add(loaded.is_some().into());
                return Ok(state);
            };
            lack = next;
        }
    }
}

impl State {
    #[inline(never)]
    fn supply(&mut self, page: usize, wanted: Rights) -> Result<(), Lack> {
        self.enter_page(page, wanted).inspect(|()| self.faults = self.faults.wrapping_add(1))
    }

    #[inline(always)]
    fn enter_page(&mut self, page: usize, wanted: Rights) -> Result<(), Lack> {
        if self.sentence.is_some() {
            return Err(Refusal::NoMemory.into());
        }
        let (range, region) = match self.regions.at(page) {
            Some(found) => found,
            None => {
                self.grow_stack(page)?;
                self.regions.at(page).ok_or(Refusal::Unmapped)?
            }
        };
        if !region.allows(wanted) {
            return Err(Refusal::Forbidden.into());
        }
        let tables = &mut self.tables;
        if tables.page(page).is_none() {
            match &region.content {
                Content::File(..) => bring(tables, page, range, region, wanted)?,
                Content::Zeros => {
                    return Ok(tables.map(page, Frame::zeroed().ok_or(NoFrame)?, region.rights)?);
                }
                Content::Vdso => {
                    let frame = vdso::frame().ok_or(Refusal::Unmapped)?;
                    tables.map(page, frame, (region.rights - Rights::WRITE) | Rights::READ)?;
                }
            }
        }
        // Another thread may have had the same fault first.
        match tables.reach(page, wanted) {
            Some(_) => Ok(()),
            None => make_writable(tables, page, region),
        }
    }

    /// Extends the region above `page`, which is in none, if that is a stack.
    #[cold]
    pub(super) fn grow_stack(&mut self, page: usize) -> Result<(), Refusal> {
        let above = self.regions.at_or_after(page).filter(|it| it.1.is(Traits::GROWS_DOWN));
        let (range, _) = above.ok_or(Refusal::Unmapped)?;
        let floor = if range.start >= HOLE.end { HOLE.end } else { LOWEST };
        let mut below = self.regions.within(page.saturating_sub(STACK_GUARD)..page);
        let is_too_near = below.any(|(_, it)| !it.rights.is_empty() && !it.is(Traits::GROWS_DOWN));
        drop(below);
        if page < floor
            || is_too_near
            || range.end - page > self.limits.stack
            || self.regions.total() + (range.start - page) > self.limits.size
        {
            // A frame may be large, and so miss the last page by far.
            let reach = self.limits.stack.saturating_add(STACK_GUARD);
            let is_near = page >= floor && range.end - page <= reach;
            return Err(if is_near { Refusal::StackOverflow } else { Refusal::Unmapped });
        }
        self.regions.extend_down(range.start, page);
        Ok(())
    }
}

/// Maps the file's own page, read-only: a store must first be counted, or be given a copy.
#[inline(never)]
fn bring(
    tables: &mut Tables,
    page: usize,
    range: Range<usize>,
    region: &Region,
    wanted: Rights,
) -> Result<(), Lack> {
    let (file, number) = region.file_at(page).ok_or(Refusal::Unmapped)?;
    let (index, rights) = (file.pages.index(), (region.rights - Rights::WRITE) | Rights::READ);
    if !index.reaches(number) {
        return Err(Refusal::PastTheEnd.into());
    }
    let frame = index.get(number).ok_or_else(|| Lack::Page(file.clone(), number))?;
    if wanted == Rights::WRITE && !region.is(Traits::SHARED) {
        return Ok(tables.map(page, frame.copy().ok_or(NoFrame)?, region.rights)?);
    }
    let first = page & !(NEIGHBOURHOOD - 1);
    let (mut next, end) = (first.max(range.start), (first + NEIGHBOURHOOD).min(range.end));
    while let Some((_, number)) = region.file_at(next).filter(|_| next < end) {
        let (frames, count) = index.run(number, (end - next) / PAGE_SIZE);
        tables.map_missing(next, frames, rights)?;
        next += count * PAGE_SIZE;
    }
    Ok(())
}

/// For a page that is there, in a region that may be written.
#[inline(never)]
fn make_writable(tables: &mut Tables, page: usize, region: &Region) -> Result<(), Lack> {
    let frame = tables.page(page).ok_or(Refusal::Unmapped)?;
    match region.file_at(page).filter(|_| region.is(Traits::SHARED)) {
        Some((file, number)) => keep(file, number, &frame)?,
        None if frame.is_sole() => {}
        None => {
            let copy = frame.copy().ok_or(NoFrame)?;
            return Ok(tables.map(page, copy, region.rights)?);
        }
    }
    tables.change_rights(page..page + PAGE_SIZE, |_| region.rights);
    Ok(())
}

fn keep(file: &Arc<MappedFile>, number: u32, frame: &Frame) -> Result<(), Lack> {
    /// So many of a file of the card may be changed, however full the files in RAM are.
    const ALWAYS: usize = 8;
    if file.sharing.as_ref().is_some_and(Sharing::needs_date) {
        return Err(Lack::Date(file.clone()));
    }
    let mut index = file.pages.index();
    // If it is no longer the file's, that is being cut, and the page is about to be unmapped.
    if index.get(number) != Some(frame) {
        return Ok(());
    }
    let Some(sharing) = file.sharing.as_ref().filter(|it| it.is_on_drive()) else {
        return index.keep(number).map_err(|_| Refusal::NoSpace.into());
    };
    if index.kept < ALWAYS {
        index.keep_anyway(number);
    }
    index.keep(number).map_err(|_| Lack::Room(file.clone()))?;
    sharing.note_store();
    Ok(())
}
