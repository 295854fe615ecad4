//! One address space's page tables, and how they are read. `changes.rs` has all that writes them.

mod changes;
mod view;

pub use view::View;

use super::entry::{self, LINK, Rights};
use super::{Frame, SPACES, first_level_table};
use crate::arch::{PAGE_SIZE, PAGE_TABLE_SIZE, SECTION_SIZE, paging};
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
pub const GROUP_SPAN: usize = TABLE_SPAN / u32::BITS as usize;
const GROUP: usize = GROUP_SPAN / PAGE_SIZE;

type Entries = [AtomicU32; ENTRIES];

static IS_TAKEN: [AtomicBool; SPACES] = [const { AtomicBool::new(false) }; _];
static IS_SET_UP: [AtomicBool; SPACES] = [const { AtomicBool::new(false) }; _];

/// There is no frame for a table, or the address is not a process's.
#[derive(Clone, Copy, Debug)]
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

    pub fn tables(&self) -> usize {
        self.linked.iter().map(|set| set.count_ones() as usize).sum()
    }

    pub fn frames(&self) -> usize {
        self.pages + self.tables()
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

    /// Calls `visit` with the address, the entry and the frame of each page in `addresses`.
    #[inline(always)]
    fn each(&self, addresses: &Range<usize>, mut visit: impl FnMut(usize, &AtomicU32, &Frame)) {
        self.each_run(addresses, |_, first, run| {
            for (index, entry) in run.iter().enumerate() {
                if let value @ 1.. = entry.load(Relaxed) {
                    // SAFETY: `visit` does not use the frame after it has emptied the entry.
                    visit(first + index * PAGE_SIZE, entry, &*unsafe { Frame::of_entry(value) });
                }
            }
        });
    }

    /// Calls `visit` for each used group's part of `addresses`, with its table, its first address
    /// and its entries.
    #[inline(always)]
    fn each_run(
        &self,
        addresses: &Range<usize>,
        mut visit: impl FnMut(&Frame, usize, &[AtomicU32]),
    ) {
        let (mut page, end) =
            (addresses.start / PAGE_SIZE, addresses.end.min(END).div_ceil(PAGE_SIZE));
        while page < end {
            let (table, index) = (self.table(page * PAGE_SIZE), page % ENTRIES);
            let groups =
                table.as_ref().map_or(0, |it| it.groups().load(Relaxed) >> (index / GROUP));
            page = match table {
                Some(table) if groups & 1 != 0 => {
                    let count = (GROUP - page % GROUP).min(end - page);
                    // SAFETY: it is a table.
                    let run = &(unsafe { entries(table.address()) })[index..][..count];
                    visit(&table, page * PAGE_SIZE, run);
                    page + count
                }
                _ if groups == 0 => page - index + ENTRIES,
                _ => page - page % GROUP + groups.trailing_zeros() as usize * GROUP,
            };
        }
    }
}

impl Drop for Tables {
    fn drop(&mut self) {
        self.clear();
        IS_TAKEN[self.number()].store(false, Release);
    }
}
