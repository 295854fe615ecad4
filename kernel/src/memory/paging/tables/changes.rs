//! Changing page tables, and what the TLBs and caches must be told of each change.
//!
//! Any core may walk them at any moment. `;` is a DSB, and each invalidation is for all cores.
//!
//! | change | steps | or else |
//! |---|---|---|
//! | new page or table | fill it; store; | a core finds the entry before the bytes |
//! | new rights | store; invalidate; | a walk refills its TLB from the old entry |
//! | page removed | break; invalidate; free | a TLB leads to the frame's next owner |
//! | other frame | break; invalidate; store; | two cores see different frames at one address |
//! | tables removed | unlink; invalidate the ASID; free | a walk has kept the link |
//! | new code | fill it; clean; invalidate all code; store; | older instructions run |
//!
//! Linux takes the same steps in `tlb-v7.S` and `__sync_icache_dcache`. The architecture asks for
//! an ISB after each row, and the return to USER mode serves as that. No TLB holds an invalid
//! entry, so a new page needs no invalidation. The Cortex-A7's data cache is indexed by physical
//! address, so it is cleaned through the kernel's view. Its instruction cache is indexed by virtual
//! address, so only emptying it finds every copy of a line; but it is tagged by physical address,
//! and its branch predictor never needs flushing to be right (`ID_MMFR1`), so neither is touched
//! when only a translation changes.

use super::{END, GROUP, GROUP_SPAN, NoFrame, TABLE_SPAN, Tables, entries};
use crate::arch::{PAGE_SIZE, PAGE_TABLE_SIZE, paging, upkeep};
use crate::memory::paging::Frame;
use crate::memory::paging::entry::{self, LINK, Rights};
use core::mem::ManuallyDrop;
use core::ops::Range;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Up to this many pages are invalidated one by one.
const FEW_PAGES: usize = 8;

/// The numbers of the bits that are set, from the highest.
#[inline(always)]
fn bits(mut set: u32) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || set.checked_ilog2().inspect(|bit| set ^= 1 << bit))
        .map(|bit| bit as usize)
}

#[inline(always)]
fn group_bit(address: usize) -> u32 {
    1 << (address % TABLE_SPAN / GROUP_SPAN)
}

impl Tables {
    #[cold]
    fn link(&mut self, address: usize) -> Result<ManuallyDrop<Frame>, NoFrame> {
        let number = address / TABLE_SPAN;
        let links = self.links(number).filter(|it| it.iter().all(|link| link.load(Relaxed) == 0));
        let (links, table) = (links.ok_or(NoFrame)?, Frame::zeroed().ok_or(NoFrame)?);
        table.groups().store(0, Relaxed);
        paging::complete();
        for (link, part) in links.iter().zip((table.into_address()..).step_by(PAGE_TABLE_SIZE)) {
            paging::store(link, part | LINK);
        }
        self.linked[number / u32::BITS as usize] |= 1 << (number % u32::BITS as usize);
        self.table(address).ok_or(NoFrame)
    }

    /// The table for a page that is about to be entered.
    #[inline(always)]
    fn prepare(&mut self, address: usize) -> Result<ManuallyDrop<Frame>, NoFrame> {
        let table = self.table(address).map_or_else(|| self.link(address), Ok)?;
        table.groups().store(table.groups().load(Relaxed) | group_bit(address), Relaxed);
        Ok(table)
    }

    /// Makes `frame` the page around `address`, in place of any other.
    pub fn map(&mut self, address: usize, frame: Frame, rights: Rights) -> Result<(), NoFrame> {
        let table = self.prepare(address)?;
        let entry = Self::entry(&table, address);
        if entry.load(Relaxed) != 0 {
            let page = address & !(PAGE_SIZE - 1);
            self.unmap(page..page + PAGE_SIZE);
        }
        Self::make_ready(&frame, rights);
        paging::complete();
        let attributes = entry::suited_to(&frame, entry::attributes(rights));
        paging::store(entry, frame.into_address() | attributes);
        paging::complete();
        self.pages += 1;
        Ok(())
    }

    /// Makes `frames` the pages from `first` on, where there are none, as far as the next multiple
    /// of [`GROUP_SPAN`]. They share their barriers.
    pub fn map_missing(
        &mut self,
        first: usize,
        frames: &[Option<Frame>],
        rights: Rights,
    ) -> Result<(), NoFrame> {
        let (table, attributes) = (self.prepare(first)?, entry::attributes(rights));
        // SAFETY: it is a table.
        let rest = &(unsafe { entries(table.address()) })[first % TABLE_SPAN / PAGE_SIZE..];
        let rest_of_group = &rest[..(GROUP_SPAN - first % GROUP_SPAN) / PAGE_SIZE];
        let mut count = 0;
        paging::complete();
        for (entry, frame) in rest_of_group.iter().zip(frames) {
            if let (0, Some(frame)) = (entry.load(Relaxed), frame) {
                Self::make_ready(frame, rights);
                paging::store(
                    entry,
                    frame.clone().into_address() | entry::suited_to(frame, attributes),
                );
                count += 1;
            }
        }
        paging::complete();
        self.pages += count;
        Ok(())
    }

    #[inline(always)]
    fn make_ready(frame: &Frame, rights: Rights) {
        if rights.contains(Rights::WRITE) {
            frame.mark_changed();
        }
        if rights.contains(Rights::EXECUTE) {
            frame.publish_code();
        }
    }

    /// Has every core drop what it knows of `addresses`, whose entries have changed.
    fn invalidate(&self, addresses: &Range<usize>) {
        paging::complete();
        if addresses.len() <= FEW_PAGES * PAGE_SIZE {
            let pages = (addresses.start & !(PAGE_SIZE - 1)..addresses.end).step_by(PAGE_SIZE);
            pages.for_each(|page| upkeep::forget_page(self.asid, page));
        } else {
            upkeep::forget_space(self.asid);
        }
        paging::complete();
    }

    /// Gives each page in `addresses` the `rights` that `choose` makes of whether it is writable.
    pub fn change_rights(&mut self, addresses: Range<usize>, choose: impl Fn(bool) -> Rights) {
        let mut has_changed = false;
        self.each(&addresses, |_, entry, frame| {
            let old = entry.load(Relaxed);
            let rights = choose(entry::allows(old, Rights::WRITE));
            let new = frame.address() as u32 | entry::suited_to(frame, entry::attributes(rights));
            if new != old {
                Self::make_ready(frame, rights);
                paging::store(entry, new);
                has_changed = true;
            }
        });
        if has_changed {
            self.invalidate(&addresses);
        }
    }

    pub fn unmap(&mut self, addresses: Range<usize>) {
        self.unmap_if(addresses.clone(), |_| true);
        if addresses.len() >= GROUP_SPAN {
            self.each_run(&addresses, |table, first, run| {
                if run.len() == GROUP {
                    table.groups().store(table.groups().load(Relaxed) & !group_bit(first), Relaxed);
                }
            });
        }
    }

    pub fn unmap_if(&mut self, addresses: Range<usize>, test: impl Fn(&Frame) -> bool) {
        let mut count = 0;
        self.each(&addresses, |_, entry, frame| {
            if test(frame) {
                paging::store(entry, entry::broken(entry.load(Relaxed)));
                count += 1;
            }
        });
        if count != 0 {
            self.pages -= count;
            self.invalidate(&addresses);
            self.each(&addresses, |_, entry, _| {
                let old = entry.load(Relaxed);
                if !entry::is_valid(old) {
                    paging::store(entry, 0);
                    // SAFETY: the entry has given it up, and no TLB has it.
                    unsafe { Frame::of_entry(old).release() };
                }
            });
        }
    }

    /// Gives `child`, which has none there, the same pages in each range. Those of a range that is
    /// marked as private become read-only in both. If it fails, the child has only some.
    #[inline(never)]
    pub fn share(
        &mut self,
        child: &mut Self,
        ranges: &mut dyn Iterator<Item = (Range<usize>, bool)>,
    ) -> Result<(), NoFrame> {
        let mut outcome = Ok(());
        for (addresses, is_private) in ranges {
            self.each_run(&addresses, |_, first, run| {
                outcome = outcome.and(child.inherit(first, run, is_private));
            });
        }
        self.invalidate(&(0..END));
        outcome
    }

    /// Takes the pages of a parent's `run` of entries, which starts at `first`.
    #[inline(never)]
    fn inherit(
        &mut self,
        first: usize,
        run: &[AtomicU32],
        is_private: bool,
    ) -> Result<(), NoFrame> {
        let Some(skipped) = run.iter().position(|entry| entry.load(Relaxed) != 0) else {
            return Ok(());
        };
        let table = self.prepare(first)?;
        // SAFETY: it is a table.
        let places = &(unsafe { entries(table.address()) })[first % TABLE_SPAN / PAGE_SIZE..];
        let mut pages = self.pages;
        for (entry, place) in run[skipped..].iter().zip(&places[skipped..]) {
            let mut value @ 1.. = entry.load(Relaxed) else { continue };
            if is_private && entry::allows(value, Rights::WRITE) {
                value = entry::without_writing(value);
                paging::store(entry, value);
            }
            // SAFETY: the parent's entry keeps its reference, and ours gets the new one.
            Frame::clone(&*unsafe { Frame::of_entry(value) }).into_address();
            paging::store(place, value);
            pages += 1;
        }
        self.pages = pages;
        Ok(())
    }

    /// Enters a frame that is mapped already, as `entry` has it, unless the place is taken.
    #[inline(always)]
    fn adopt(&mut self, address: usize, frame: &Frame, entry: u32) -> Result<(), NoFrame> {
        let table = self.prepare(address)?;
        let place = Self::entry(&table, address);
        if place.load(Relaxed) == 0 {
            paging::store(place, frame.clone().into_address() | (entry % PAGE_SIZE as u32));
            self.pages += 1;
        }
        Ok(())
    }

    /// Moves the pages of `from` to start at `to`, where there are none. If it fails, none has moved.
    pub fn shift(&mut self, from: Range<usize>, to: usize) -> Result<(), NoFrame> {
        for address in from.clone().step_by(PAGE_SIZE) {
            let Some(table) = self.table(address) else { continue };
            if let entry @ 1.. = Self::entry(&table, address).load(Relaxed) {
                // SAFETY: the entry stays as it is.
                let frame = unsafe { Frame::of_entry(entry) };
                if self.adopt(address - from.start + to, &frame, entry).is_err() {
                    self.unmap(to..to + from.len());
                    return Err(NoFrame);
                }
            }
        }
        self.unmap(from);
        Ok(())
    }

    /// Has every core fetch what USER code has written in `addresses`.
    pub fn publish_code(&self, addresses: Range<usize>) {
        paging::complete();
        self.each(&addresses, |page, _, frame| {
            let physical = |at: usize| frame.address() + at.clamp(page, page + PAGE_SIZE) - page;
            upkeep::clean_code(physical(addresses.start)..physical(addresses.end));
        });
        Frame::fetch_anew();
    }

    /// Frees all pages and tables.
    pub fn clear(&mut self) {
        let linked = core::mem::take(&mut self.linked);
        let all = || {
            let words = linked.iter().zip((0..).step_by(u32::BITS as usize));
            let numbers = words.flat_map(|(set, first)| bits(*set).map(move |bit| first + bit));
            numbers.filter_map(|number| self.links(number))
        };
        for link in all().flatten() {
            paging::store(link, link.load(Relaxed) & !LINK);
        }
        self.invalidate(&(0..END));
        for links in all() {
            // SAFETY: the links give it up, and no walk can come to it or has kept any of it.
            unsafe {
                Self::free(ManuallyDrop::into_inner(Frame::of_entry(links[0].load(Relaxed))))
            };
            links.iter().for_each(|link| paging::store(link, 0));
        }
        self.pages = 0;
    }

    /// # Safety
    /// `table` is one, and no core can use it or its pages through it.
    unsafe fn free(table: Frame) {
        // SAFETY: the caller's promise.
        let groups = unsafe { entries(table.address()) }.as_chunks::<GROUP>().0;
        for group in bits(table.groups().load(Relaxed)) {
            for entry in &groups[group] {
                if let entry @ 1.. = entry.load(Relaxed) {
                    // SAFETY: the entry is never read again.
                    unsafe { Frame::of_entry(entry).release() };
                }
            }
        }
    }
}
