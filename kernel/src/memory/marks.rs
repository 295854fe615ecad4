//! How much of each stack has ever been used, for `usage` and the shell.
//!
//! A stack is filled with a pattern before its first use. The lowest word that
//! differs is as deep as it has been.

use super::stacks;
use crate::config::USAGE;
use crate::sched::{Thread, locked};
use core::ops::Range;

const PATTERN: usize = 0x5a5a_a5a5;
const WORD: usize = size_of::<usize>();

/// # Safety
/// `stack` is mapped, and not in use.
#[inline(always)]
pub unsafe fn paint(stack: Range<usize>) {
    if USAGE {
        for address in stack.step_by(WORD) {
            // SAFETY: the caller's promise.
            unsafe { (address as *mut usize).write_volatile(PATTERN) };
        }
    }
}

/// The most bytes used, and the size. `None` if the thread with `id` or its stack has gone.
pub fn of_thread(thread: &Thread, id: u64) -> Option<(usize, usize)> {
    let stack = locked(|_| stacks::of(thread));
    let used = used(&stack, || thread.id.get() == id && stacks::of(thread) == stack)?;
    Some((used, stack.len()))
}

/// On the caller's core.
pub fn of_handlers() -> usize {
    used(&locked(|_| stacks::of_handlers()), || true).unwrap_or(0)
}

/// `is_mapped` is asked in the hold that reads each word: a large stack may be freed.
fn used(stack: &Range<usize>, is_mapped: impl Fn() -> bool) -> Option<usize> {
    for address in stack.clone().step_by(WORD) {
        // SAFETY: it is aligned, and mapped for as long as the lock is held.
        let read = || unsafe { (address as *const usize).read_volatile() };
        if locked(|_| is_mapped().then(read))? != PATTERN {
            return Some(stack.end - address);
        }
    }
    Some(0)
}
