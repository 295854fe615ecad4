//! The pages of a display's picture as frames, so that processes can map them.
//!
//! They lie beyond the RAM of processes, and each has a reference that is never dropped.

use super::{Frame, frames};
use crate::arch::PAGE_SIZE;
use core::ops::Range;
use spin::Once;

static ADDRESSES: Once<Range<usize>> = Once::new();

/// # Safety
/// Call it once. The addresses start at a page, are mapped uncached, and are no one else's. So is
/// the room for their records, which follow those of all other frames, but it is cached.
pub unsafe fn adopt(addresses: Range<usize>) {
    for page in addresses.clone().step_by(PAGE_SIZE) {
        // SAFETY: the caller's promise.
        unsafe { frames::keep_for_ever(page as u32) };
    }
    ADDRESSES.call_once(|| addresses);
}

pub fn frames() -> impl Iterator<Item = Frame> {
    let pages = ADDRESSES.get().cloned().unwrap_or_default().step_by(PAGE_SIZE);
    // SAFETY: each has that reference.
    pages.map(|page| Frame::clone(&*unsafe { Frame::of_entry(page as u32) }))
}
