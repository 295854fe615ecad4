//! Telling the TLBs and the instruction caches of all cores that they are out of date.
//!
//! Each operation is done only after the next `paging::complete`.

use super::CACHE_LINE;
use super::paging::maintain;
use core::ops::Range;

#[inline(always)]
pub fn forget_page(asid: u8, page: usize) {
    // SAFETY: TLBIMVAIS. A TLB is refilled from the tables.
    unsafe { maintain::<8, 3, 1>(page as u32 | u32::from(asid)) }
}

/// Also the first-level entries that walks have kept.
#[inline(always)]
pub fn forget_space(asid: u8) {
    // SAFETY: TLBIASIDIS, likewise.
    unsafe { maintain::<8, 3, 2>(asid.into()) }
}

/// Writes lines out to where instructions are fetched from.
pub fn clean_code(physical: Range<usize>) {
    for line in (physical.start & !(CACHE_LINE - 1)..physical.end).step_by(CACHE_LINE) {
        // SAFETY: DCCMVAU only copies.
        unsafe { maintain::<7, 11, 1>(line as u32) }
    }
}

/// Empties the instruction caches and the branch predictors.
pub fn forget_code() {
    // SAFETY: ICIALLUIS and BPIALLIS. Both are refilled from memory.
    unsafe {
        maintain::<7, 1, 0>(0);
        maintain::<7, 1, 6>(0);
    }
}
