//! One address space's page tables, and what the TLBs and caches must be told of each change.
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
//! These are the sequences of the Architecture Reference Manual (B3.10.1, B2.2.9), and of Linux's
//! `tlb-v7.S` and `__sync_icache_dcache`. Their last step, an ISB, is the return to USER mode. No
//! TLB holds an invalid entry, so a new page needs no invalidation. The Cortex-A7's data cache is
//! indexed by physical address, so it is cleaned through the kernel's view. Its instruction cache
//! is indexed by virtual address, so only emptying it finds every copy of a line; but it is tagged
//! by physical address, and its branch predictor never needs flushing to be right (`ID_MMFR1`), so
//! neither is touched when only a translation changes.

use super::entry::{self, LINK, Rights};
use super::{Frame, SPACES, first_level_table};
use crate::arch::{PAGE_SIZE, PAGE_TABLE_SIZE, SECTION_SIZE, paging, upkeep};
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::{Deref, Range};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU32};

/// Where a process's addresses end and the kernel's begin.
pub const END: usize = 1 << 30;

const ENTRIES: usize = PAGE_SIZE / size_of::<u32>();
/// The hardware's tables are a quarter of a frame, so four neighbours are used as one.
const LINKS: usize = PAGE_SIZE / PAGE_TABLE_SIZE;
/// The addresses that one frame of entries describes.
pub const TABLE_SPAN: usize = LINKS * SECTION_SIZE;
/// A table has a bit for each such span that it has used, so that loops skip the others.
const GROUP_SPAN: usize = TABLE_SPAN / u32::BITS as usize;
/// Up to this many pages are invalidated one by one.
const FEW_PAGES: usize = 8;

type Entries = [AtomicU32; ENTRIES];

static IS_TAKEN: [AtomicBool; SPACES] = [const { AtomicBool::new(false) }; _];
static IS_SET_UP: [AtomicBool; SPACES] = [const { AtomicBool::new(false) }; _];

/// There is no frame for a table, or the address is not a process's.
#[derive(Debug)]
pub struct NoFrame;

/// The frame of a page, for as long as the tables stay as they are.
pub struct Mapped<'tables>(ManuallyDrop<Frame>, PhantomData<&'tables Tables>);

impl Deref for Mapped<'_> {
    type Target = Frame;

    #[inline(always)]
    fn deref(&self) -> &Frame {
        &self.0
    }
}

/// Each entry that is not 0 holds a reference to its frame.
pub struct Tables {
    first_level: &'static Entries,
    asid: u8,
    /// A bit for each table that it has.
    linked: [u32; END / TABLE_SPAN / u32::BITS as usize],
    pages: usize,
}

/// # Safety
/// The page at `physical` is a table, and stays one while the result is used.
#[inline(always)]
unsafe fn entries<'any>(physical: usize) -> &'any Entries {
    // SAFETY: the caller's promise.
    unsafe { &*paging::pointer(physical).cast() }
}

/// The numbers of the bits that are set, from the highest.
#[inline(always)]
fn bits(mut set: u32) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || set.checked_ilog2().inspect(|bit| set ^= 1 << bit))
        .map(|bit| bit as usize)
}

impl Tables {
    /// With no pages. `None` if every ASID is taken.
    pub fn new() -> Option<Self> {
        let number = IS_TAKEN.iter().position(|it| !it.load(Relaxed) && !it.swap(true, Acquire))?;
        // SAFETY: that page is never anything else.
        let first_level = unsafe { entries(first_level_table(number)) };
        if !IS_SET_UP[number].swap(true, Relaxed) {
            for (megabyte, link) in first_level.iter().enumerate() {
                paging::store(link, paging::kernel_entry(megabyte));
            }
            paging::complete();
        }
        Some(Self { first_level, asid: number as u8 + 1, linked: [0; _], pages: 0 })
    }

    /// Below [`SPACES`], and no other has it.
    pub fn number(&self) -> usize {
        usize::from(self.asid) - 1
    }

    #[cfg(target_os = "none")]
    pub fn translation(&self) -> crate::arch::user::Translation {
        // SAFETY: the table goes with the ASID, and `link` leaves the kernel's entries alone.
        unsafe { crate::arch::user::Translation::new(first_level_table(self.number()), self.asid) }
    }

    pub fn pages(&self) -> usize {
        self.pages
    }

    /// Of its pages and its tables.
    pub fn frames(&self) -> usize {
        self.pages + self.linked.iter().map(|set| set.count_ones() as usize).sum::<usize>()
    }

    /// Those whose frames something else has too.
    pub fn shared_pages(&self) -> usize {
        let mut count = 0;
        self.each(&(0..END), |_, _, frame| count += usize::from(!frame.is_sole()));
        count
    }

    /// The page around `address`, if USER code could use it so.
    #[inline(always)]
    pub fn reach(&self, address: usize, rights: Rights) -> Option<Mapped<'_>> {
        self.page_if(address, |entry| entry::allows(entry, rights))
    }

    #[inline(always)]
    pub fn page(&self, address: usize) -> Option<Mapped<'_>> {
        self.page_if(address, entry::is_valid)
    }

    #[inline(always)]
    fn page_if(&self, address: usize, test: impl Fn(u32) -> bool) -> Option<Mapped<'_>> {
        let table = self.table(address)?;
        let entry = Self::entry(&table, address).load(Relaxed);
        // SAFETY: it is not 0, and only `&mut self` changes it.
        test(entry).then(|| Mapped(unsafe { Frame::of_entry(entry) }, PhantomData))
    }

    #[inline(always)]
    fn table(&self, address: usize) -> Option<ManuallyDrop<Frame>> {
        let link = self.first_level.get(address / TABLE_SPAN * LINKS)?.load(Relaxed);
        // SAFETY: `link` made it, and only `clear` takes it away.
        (link % PAGE_SIZE as u32 == LINK).then(|| unsafe { Frame::of_entry(link) })
    }

    #[inline(always)]
    fn entry(table: &Frame, address: usize) -> &AtomicU32 {
        // SAFETY: it came from `table`.
        &(unsafe { entries(table.address()) })[address / PAGE_SIZE % ENTRIES]
    }

    fn links(&self, table: usize) -> Option<&'static [AtomicU32; LINKS]> {
        self.first_level.as_chunks().0.get(table)
    }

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
        let group = 1 << (address % TABLE_SPAN / GROUP_SPAN);
        table.groups().store(table.groups().load(Relaxed) | group, Relaxed);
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
        paging::store(entry, frame.into_address() | entry::attributes(rights));
        paging::complete();
        self.pages += 1;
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

    /// Calls `visit` with the address, the entry and the frame of each page in `addresses`.
    #[inline(always)]
    fn each(&self, addresses: &Range<usize>, mut visit: impl FnMut(usize, &AtomicU32, &Frame)) {
        let (mut address, end) = (addresses.start & !(PAGE_SIZE - 1), addresses.end.min(END));
        while address < end {
            let Some(table) = self.table(address) else {
                address = (address | (TABLE_SPAN - 1)) + 1;
                continue;
            };
            let group_end = ((address | (GROUP_SPAN - 1)) + 1).min(end);
            if table.groups().load(Relaxed) >> (address % TABLE_SPAN / GROUP_SPAN) & 1 != 0 {
                while address < group_end {
                    let entry = Self::entry(&table, address);
                    if let value @ 1.. = entry.load(Relaxed) {
                        // SAFETY: `visit` does not use the frame after it has emptied the entry.
                        visit(address, entry, &*unsafe { Frame::of_entry(value) });
                    }
                    address += PAGE_SIZE;
                }
            }
            address = group_end;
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
            let new = frame.address() as u32 | entry::attributes(rights);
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
        self.unmap_if(addresses, |_| true);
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
                    drop(ManuallyDrop::into_inner(unsafe { Frame::of_entry(old) }));
                }
            });
        }
    }

    /// Gives `child`, which has none there, the same pages in each range. Those of a range that is
    /// marked as private become read-only in both.
    pub fn share(
        &mut self,
        child: &mut Self,
        ranges: &mut dyn Iterator<Item = (Range<usize>, bool)>,
    ) -> Result<(), NoFrame> {
        let mut outcome = Ok(());
        for (addresses, is_private) in ranges {
            self.each(&addresses, |address, entry, frame| {
                if is_private {
                    paging::store(entry, entry::without_writing(entry.load(Relaxed)));
                }
                if child.adopt(address, frame, entry.load(Relaxed)).is_err() {
                    outcome = Err(NoFrame);
                }
            });
        }
        self.invalidate(&(0..END));
        outcome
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
        let groups =
            unsafe { entries(table.address()) }.as_chunks::<{ GROUP_SPAN / PAGE_SIZE }>().0;
        for group in bits(table.groups().load(Relaxed)) {
            for entry in &groups[group] {
                if let entry @ 1.. = entry.load(Relaxed) {
                    // SAFETY: the entry is never read again.
                    drop(ManuallyDrop::into_inner(unsafe { Frame::of_entry(entry) }));
                }
            }
        }
    }
}

impl Drop for Tables {
    fn drop(&mut self) {
        self.clear();
        IS_TAKEN[self.number()].store(false, Release);
    }
}
