//! Memory that no cache holds, for structures that a device and the CPU both write at once.

use crate::arch::{Region, SECTION_SIZE, cache, mmu};
use alloc::alloc::{Layout, alloc};

/// Takes a megabyte from the heap for good, and returns its address, which is also the physical
/// one. Its bytes have no particular values. `None` if the heap has no room.
///
/// The CPU may still reorder and merge its accesses there, so they need barriers.
pub fn take_megabyte() -> Option<usize> {
    let layout = Layout::from_size_align(SECTION_SIZE, SECTION_SIZE).ok()?;
    // SAFETY: the layout is not empty. The block is a whole section, and ours for ever. Its lines
    // are dropped last, since until then the CPU may fetch them again.
    unsafe {
        let start = core::ptr::NonNull::new(alloc(layout))?.expose_provenance().get();
        mmu::remap_section(start, Region::Uncached);
        cache::invalidate(start..start + SECTION_SIZE);
        Some(start)
    }
}
