//! RAM that a display reads by itself, past the caches.
//!
//! A process that draws never says when it is done, so no one could clean its lines. Every view
//! of this RAM is therefore uncached, which still merges writes.

use super::stacks;
use crate::arch::{self, Region, SECTION_SIZE, cache, mmu};
use core::ops::Range;
use core::sync::atomic::AtomicU32;

const LEAST_HEAP: usize = 4 * SECTION_SIZE;

/// Ends the RAM of the heap and of processes below `addresses`, and maps those anew. `None` if
/// they are not in RAM, or leave too little of it.
///
/// # Safety
/// Call it once, with the MMU on, before the heap is used and before other cores run. The
/// addresses start at a page, and are at most 64 MB.
pub unsafe fn set_aside(addresses: Range<usize>) -> Option<&'static [AtomicU32]> {
    let start = addresses.start / SECTION_SIZE * SECTION_SIZE;
    let ram_end = start.checked_sub(room_for_records())?;
    let heap_end = ram_end.checked_sub(arch::ram_end() - super::heap_addresses().end)?;
    if addresses.end > arch::ram_end() || heap_end < stacks::end() + LEAST_HEAP {
        return None;
    }
    let end = addresses.end.next_multiple_of(SECTION_SIZE);
    // SAFETY: nothing uses these megabytes, now or later, but through the words that we return.
    unsafe {
        arch::end_ram_at(ram_end);
        for section in (start..end).step_by(SECTION_SIZE) {
            mmu::remap_section(section, Region::Uncached);
        }
        // `bootm` empties the caches, but `go` does not, and until now a core could fill them.
        cache::invalidate(start..end);
        #[cfg(all(feature = "linux", target_os = "none"))]
        super::paging::picture::adopt(addresses.clone());
        let words = addresses.len() / size_of::<AtomicU32>();
        Some(core::slice::from_raw_parts(addresses.start as *const AtomicU32, words))
    }
}

/// The records of processes' frames end their RAM, and those of the picture's pages come next.
fn room_for_records() -> usize {
    if crate::config::LINUX { SECTION_SIZE } else { 0 }
}
