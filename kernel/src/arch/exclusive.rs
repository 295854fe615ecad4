//! The words of mutexes and semaphores: their fast paths, and how slow paths change them.
//!
//! A fast path returns whether it changed the word. It may fail for no reason, as when
//! an interrupt comes in the middle, so callers fall back to a slow path that handles
//! every case. One core sees its own accesses in order, and needs no barrier.
//!
//! To other cores, LDREX and STREX order nothing but the word itself, and the branch
//! after them does not hold back loads. So a DMB follows each taking, or guarded data
//! could be read before the word is ours. One precedes each giving, or the word could
//! be seen free before the stores that it guarded.

use super::atomic::{AtomicU32, Ordering, fence};
use super::monitor;

const SHARED: bool = crate::config::CORES > 1 || cfg!(test);
pub const ACQUIRE: Ordering = if SHARED { Ordering::Acquire } else { Ordering::Relaxed };
pub const RELEASE: Ordering = if SHARED { Ordering::Release } else { Ordering::Relaxed };

#[inline(always)]
fn after_taking(taken: bool) -> bool {
    if SHARED && taken {
        fence(Ordering::Acquire);
    }
    taken
}

#[inline(always)]
fn before_giving() {
    if SHARED {
        fence(Ordering::Release);
    }
}

/// Stores `new` if both the word and `veto` are zero.
#[inline(always)]
pub fn claim(word: &AtomicU32, new: u32, veto: u32) -> bool {
    after_taking(monitor::claim(word, new, veto))
}

/// Stores zero if bit 0 is clear.
#[inline(always)]
pub fn clear_unless_odd(word: &AtomicU32) -> bool {
    before_giving();
    monitor::clear_unless_odd(word)
}

/// Stores zero if the word is `old`.
#[inline(always)]
pub fn clear_if(word: &AtomicU32, old: u32) -> bool {
    before_giving();
    monitor::clear_if(word, old)
}

/// Subtracts one if the word, as a signed number, is positive.
#[inline(always)]
pub fn decrement(word: &AtomicU32) -> bool {
    after_taking(monitor::decrement(word))
}

/// Adds one if bit 31 of the sum is clear.
#[inline(always)]
pub fn increment(word: &AtomicU32) -> bool {
    before_giving();
    monitor::increment(word)
}

/// Stores what `next` makes of the word, if anything, unless something has come in between. It
/// sees even a change that was undone, so `next` may follow a link. With more cores it always
/// fails, since a slow path under the lock could not see that.
#[inline(always)]
pub fn change_alone(word: &AtomicU32, next: impl FnOnce(u32) -> Option<u32>) -> Option<u32> {
    if SHARED {
        return None;
    }
    let old = monitor::load(word);
    monitor::store(word, next(old)?).then_some(old)
}

/// Stores what `next` makes of the word, if anything, and then returns the old value.
///
/// Call it under the kernel lock. On one core no fast path is then half done, since
/// an interrupt makes it start again. Another core's may be.
#[inline(always)]
pub fn change(word: &AtomicU32, next: impl Fn(u32) -> Option<u32>) -> Option<u32> {
    if SHARED {
        return word.fetch_update(Ordering::AcqRel, Ordering::Relaxed, next).ok();
    }
    let old = word.load(Ordering::Relaxed);
    word.store(next(old)?, Ordering::Relaxed);
    Some(old)
}
