//! How the slow paths order their accesses to a word that fast paths change too.

use crate::config::CORES;
use core::sync::atomic::{AtomicU32, Ordering};

pub const ACQUIRE: Ordering = if CORES > 1 { Ordering::Acquire } else { Ordering::Relaxed };
pub const RELEASE: Ordering = if CORES > 1 { Ordering::Release } else { Ordering::Relaxed };

/// Stores what `next` makes of the word, if anything, and then returns the old value.
///
/// Call it under the kernel lock. On one core no fast path is then half done, since
/// an interrupt makes it start again. Another core's may be.
#[inline(always)]
pub fn change(word: &AtomicU32, next: impl Fn(u32) -> Option<u32>) -> Option<u32> {
    if CORES > 1 {
        return word.fetch_update(Ordering::AcqRel, Ordering::Relaxed, next).ok();
    }
    let old = word.load(Ordering::Relaxed);
    word.store(next(old)?, Ordering::Relaxed);
    Some(old)
}
