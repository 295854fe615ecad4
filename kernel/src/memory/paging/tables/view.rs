//! Looks at a space's tables as the MMU does: at any moment, and without their owner's lock.

use super::{ENTRIES, Entries, LINKS, Tables};
use crate::arch::{PAGE_SIZE, PAGE_TABLE_SIZE, SECTION_SIZE, paging};
use crate::config::CORES;
use crate::memory::paging::Frame;
use crate::memory::paging::entry::{self, LINK, Rights};
use crate::sched::locked;
use core::sync::atomic::Ordering::Relaxed;

#[derive(Clone, Copy)]
pub struct View(&'static Entries);

impl Tables {
    pub fn view(&self) -> View {
        View(self.first_level)
    }
}

impl View {
    /// Whether USER code could use the page around `address` so. It may be out of date at once.
    #[inline(always)]
    pub fn seems_to_allow(self, address: usize, rights: Rights) -> bool {
        self.entry(address, rights).is_some()
    }

    /// Does a few instructions' `work` on that page, if USER code could, and if there is one core.
    /// With interrupts masked it is then as safe as an access by USER code. Another core could free
    /// the frame meanwhile, since it waits only for TLBs.
    #[inline(always)]
    pub fn briefly<T>(
        self,
        address: usize,
        rights: Rights,
        work: impl FnOnce(&Frame) -> T,
    ) -> Option<T> {
        if CORES > 1 {
            return None;
        }
        locked(
            #[inline(always)]
            |_| {
                let entry = self.entry(address, rights)?;
                // SAFETY: a valid entry has its reference, and nothing else runs to take it away.
                Some(work(&*unsafe { Frame::of_entry(entry) }))
            },
        )
    }

    #[inline(always)]
    fn entry(self, address: usize, rights: Rights) -> Option<u32> {
        let table = (self.0.get(address / SECTION_SIZE)?.load(Relaxed) ^ LINK) as usize;
        if !table.is_multiple_of(PAGE_TABLE_SIZE) {
            return None;
        }
        let index = address / PAGE_SIZE % (ENTRIES / LINKS);
        // SAFETY: it is in a frame. If that has just stopped being a table, it is still RAM.
        let entry = unsafe { paging::pointer(table).cast::<u32>().add(index).read_volatile() };
        entry::is_valid_for(entry, rights).then_some(entry)
    }
}
