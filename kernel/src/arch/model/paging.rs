//! An MMU and caches that are as unforgiving as the architecture allows, for `memory::paging`.
//!
//! Every core walks every address at every moment, and keeps all that it finds until it is told to
//! forget. Until a DSB, a walk may find any value that an entry has had since the last one, and
//! no invalidation has happened. Once a frame is written, every core has its older instructions.
//! Entries and operations are decoded as the Architecture Reference Manual has them, not through
//! the kernel's names for them.

use crate::arch::{CACHE_LINE, PAGE_SIZE};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::panic::Location;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub const USER_DOMAIN: u32 = 1;
pub const CORES: usize = 4;
pub const DEVICES: Range<usize> = 0x01c0_0000..0x0200_0000;
const RAM: Range<usize> = 0x7fe0_0000..0x8000_0000;
/// What RAM holds at power-on. It would be a valid entry at either level.
const GARBAGE: u32 = 0x7ff5_5ffe;

/// A bit for each core.
type Cores = u8;
const ALL_CORES: Cores = (1 << CORES) - 1;
/// A bit for each line of a frame.
type Lines = u64;

/// Where a barrier or an operation is in the source.
pub type Site = &'static Location<'static>;

#[derive(Clone, Copy, Default)]
struct Code {
    /// Written since the last DSB, or else not cleaned since.
    fresh: Lines,
    dirty: Lines,
    /// Who has older instructions in the cache, and in the branch predictor.
    stale: [Cores; 2],
}

#[derive(Default)]
pub struct Machine {
    /// The one that runs the kernel's code.
    pub core: usize,
    /// The first-level table of each ASID, and the pages that are walked in each.
    pub tables: BTreeMap<u8, usize>,
    pub pages: Vec<usize>,
    /// What stands there does nothing.
    pub omitted: Option<Site>,
    pub sites: BTreeSet<Site>,
    pub faults: Vec<String>,
    /// The earlier values of entries, and the operations, since the last DSB.
    older: BTreeMap<usize, Vec<u32>>,
    queued: Vec<([u32; 3], u32)>,
    /// Who has which entry for an ASID and an address: of a page, and of the first level.
    translations: BTreeMap<(u8, usize, u32), Cores>,
    links: BTreeMap<(u8, usize, u32), Cores>,
    code: BTreeMap<usize, Code>,
}

thread_local!(static MACHINE: RefCell<Machine> = RefCell::default());

pub fn with<T>(work: impl FnOnce(&mut Machine) -> T) -> T {
    MACHINE.with_borrow_mut(work)
}

pub fn frame_of(entry: u32) -> usize {
    entry as usize & !(PAGE_SIZE - 1)
}

fn is_link(entry: u32) -> bool {
    entry & 3 == 1
}

fn is_page(entry: u32) -> bool {
    entry & 2 != 0
}

/// Whether USER code may read, write and run a page: table B3-8.
pub fn rights_of(entry: u32) -> [bool; 3] {
    let reads = is_page(entry) && entry >> 4 & 3 == 3;
    [reads, reads && entry >> 9 & 1 == 0, reads && entry & 1 == 0]
}

pub fn word(physical: usize) -> u32 {
    assert!(RAM.contains(&physical));
    // SAFETY: it is in RAM, which one test has at a time.
    unsafe { pointer(physical).cast::<u32>().read() }
}

impl Machine {
    fn values(&self, entry: usize) -> impl Iterator<Item = u32> {
        self.older.get(&entry).into_iter().flatten().copied().chain([word(entry)])
    }

    /// The second-level entries that a walk may find now, through any link that a core has.
    fn walk(&self, asid: u8, page: usize) -> Vec<(u32, Cores)> {
        let kept = self.links.range((asid, page >> 20, 0)..=(asid, page >> 20, u32::MAX));
        let entries = |link: u32| self.values(link as usize & !0x3ff | (page >> 12 & 0xff) << 2);
        kept.flat_map(|(key, cores)| entries(key.2).map(|entry| (entry, *cores))).collect()
    }

    fn speculate(&mut self) {
        for (asid, table) in self.tables.clone() {
            for page in self.pages.clone() {
                let links = self.values(table + (page >> 20) * 4).filter(|link| is_link(*link));
                for link in links.collect::<Vec<_>>() {
                    self.links.insert((asid, page >> 20, link), ALL_CORES);
                }
                for (entry, cores) in self.walk(asid, page).into_iter().filter(|it| is_page(it.0)) {
                    *self.translations.entry((asid, page, entry)).or_default() |= cores;
                }
            }
        }
        let keys = || self.translations.keys().map(|it| ((it.0, it.1), frame_of(it.2)));
        if keys().zip(keys().skip(1)).any(|(one, next)| one.0 == next.0 && one.1 != next.1) {
            self.faults.push("one address has two frames at once".into());
        }
    }

    /// All that any core may find for each page now. 0 stands for no page.
    pub fn outcomes(&mut self) -> BTreeMap<(u8, usize), BTreeSet<u32>> {
        self.speculate();
        let mut all = BTreeMap::new();
        for ((&asid, table), &page) in
            self.tables.iter().flat_map(|it| self.pages.iter().map(move |page| (it, page)))
        {
            let kept = self.translations.range((asid, page, 0)..=(asid, page, u32::MAX));
            let mut found = BTreeSet::from_iter(kept.map(|(key, _)| key.2));
            if self.values(table + (page >> 20) * 4).any(|link| !is_link(link))
                || self.walk(asid, page).iter().any(|it| !is_page(it.0))
            {
                found.insert(0);
            }
            all.insert((asid, page), found);
        }
        all
    }

    pub fn has_old_code(&self, frame: usize) -> bool {
        self.code.get(&frame).is_some_and(|code| code.stale != [0; 2])
    }

    pub fn note_write(&mut self, physical: Range<usize>) {
        let code = self.code.entry(frame_of(physical.start as u32)).or_default();
        let lines = physical.start / CACHE_LINE..physical.end.div_ceil(CACHE_LINE);
        lines.for_each(|line| code.fresh |= 1 << (line % Lines::BITS as usize));
        code.stale = [ALL_CORES; 2];
    }

    /// Takes operations that one DSB completes in the worst order: cleaning last.
    fn carry_out(&mut self, operation: [u32; 3], operand: u32) {
        let (asid, page) = (operand as u8, frame_of(operand));
        let by_crm = |broadcast| if operation[1] == broadcast { ALL_CORES } else { 1 << self.core };
        let forget = |kept: &mut BTreeMap<_, Cores>, test: &dyn Fn(u8, usize) -> bool| {
            kept.retain(|&(asid, address, _), cores| {
                *cores &= if test(asid, address) { !by_crm(3) } else { ALL_CORES };
                *cores != 0
            });
        };
        match operation {
            [8, 3 | 7, 1] => forget(&mut self.translations, &|a, b| (a, b) == (asid, page)),
            [8, 3 | 7, 2] => {
                forget(&mut self.translations, &|other, _| other == asid);
                forget(&mut self.links, &|other, _| other == asid);
            }
            [7, 1 | 5, which @ (0 | 6)] => {
                for code in self.code.values_mut().filter(|it| it.fresh | it.dirty == 0) {
                    code.stale[usize::from(which == 6)] &= !by_crm(1);
                }
            }
            [7, 10 | 11, 1] => {
                let line = operand as usize % PAGE_SIZE / CACHE_LINE;
                self.code.entry(page).or_default().dirty &= !(1 << line);
            }
            _ => self.faults.push(format!("{operation:?} is no operation that is known")),
        }
    }

    fn is_present(&mut self, site: Site) -> bool {
        self.sites.insert(site);
        self.omitted != Some(site)
    }
}

pub fn ram() -> Range<usize> {
    RAM
}

pub fn pointer(physical: usize) -> *mut u8 {
    static WORDS: LazyLock<Vec<AtomicU32>> =
        LazyLock::new(|| RAM.step_by(4).map(|_| AtomicU32::new(GARBAGE)).collect());
    WORDS.as_ptr().cast::<u8>().cast_mut().wrapping_add(physical - RAM.start)
}

fn physical<T>(place: *const T) -> Option<usize> {
    let offset = place.addr().checked_sub(pointer(RAM.start).addr())?;
    (offset < RAM.len()).then_some(RAM.start + offset)
}

pub fn kernel_entry(megabyte: usize) -> u32 {
    const SECTION: u32 = 0x416;
    if DEVICES.contains(&(megabyte << 20)) { (megabyte << 20) as u32 | SECTION } else { 0 }
}

pub fn store(entry: &AtomicU32, value: u32) {
    let (place, old) = (physical(entry).unwrap(), entry.swap(value, Relaxed));
    with(|machine| {
        machine.older.entry(place).or_default().push(old);
        let (frame, is_first_level) =
            (frame_of(value), RAM.contains(&frame_of(value)) && is_link(value));
        let is_new =
            (is_first_level || is_page(value)) && (!is_page(old) || frame != frame_of(old));
        let code = machine.code.get(&frame).copied().unwrap_or_default();
        if is_new && code.fresh == Lines::MAX {
            machine.faults.push("a walk may find a frame before its bytes".into());
        }
        if rights_of(value)[2] && code.stale != [0; 2] {
            machine.faults.push("older instructions may run".into());
        }
    });
}

#[track_caller]
pub fn complete() {
    let site = Location::caller();
    with(|machine| {
        if machine.is_present(site) {
            let mut queued = std::mem::take(&mut machine.queued);
            queued.sort_by_key(|(operation, _)| matches!(operation, [7, 10 | 11, _]));
            queued
                .into_iter()
                .for_each(|(operation, operand)| machine.carry_out(operation, operand));
            machine.speculate();
            machine.older.clear();
            machine.code.values_mut().for_each(|it| it.dirty |= std::mem::take(&mut it.fresh));
        }
    });
}

#[track_caller]
pub unsafe fn maintain<const CRN: u32, const CRM: u32, const OP2: u32>(operand: u32) {
    let site = Location::caller();
    with(|it| it.is_present(site).then(|| it.queued.push(([CRN, CRM, OP2], operand))));
}

/// From now on another core may give the frame to anyone.
pub fn note_free(frame: usize) {
    with(|machine| {
        let mut kept = machine.translations.keys().chain(machine.links.keys());
        if kept.any(|key| frame_of(key.2) == frame) {
            machine.faults.push("a TLB leads to a free frame".into());
            machine.translations.retain(|key, _| frame_of(key.2) != frame);
            machine.links.retain(|key, _| frame_of(key.2) != frame);
        }
    });
}

pub unsafe fn copy(from: *const u8, to: *mut u8, length: usize) {
    // SAFETY: the caller's promise.
    unsafe { to.copy_from_nonoverlapping(from, length) };
    physical(to).inspect(|start| with(|machine| machine.note_write(*start..start + length)));
}

pub unsafe fn zero_page(to: *mut u8) {
    // SAFETY: the caller's promise.
    unsafe { copy_page([0; PAGE_SIZE].as_ptr(), to) }
}

pub unsafe fn copy_page(from: *const u8, to: *mut u8) {
    // SAFETY: the caller's promise.
    unsafe { copy(from, to, PAGE_SIZE) }
}
