//! The RAM of processes, and their page tables: all that is `unsafe` about their memory.
//!
//! It is the last `[linux] memory` bytes, in four parts. None is touched before it is needed.
//!
//! | part | holds |
//! |---|---|
//! | a sixteenth | the heap of their threads: descriptors, pipes, regions |
//! | 1 MB | a first-level table for each address space |
//! | 8 bytes a page | the frames' records |
//! | the rest | frames: pages, second-level tables, and the contents of files |

mod entry;
mod frames;
#[deny(unsafe_code)]
mod ranges;
mod tables;

pub use entry::Rights;
pub use frames::{Frame, frames_in_all, frames_in_use};
pub use ranges::{Full, Ranges};
pub use tables::{END, NoFrame, TABLE_SPAN, Tables};

use crate::arch::{PAGE_SIZE, paging::ram};
use core::ops::Range;

/// How many address spaces there can be: each has an ASID of its own, and 0 is the kernel's.
pub const SPACES: usize = u8::MAX as usize;

const HEAP_SHARE: usize = 16;

fn whole_pages(bytes: usize) -> usize {
    bytes.next_multiple_of(PAGE_SIZE)
}

#[inline(always)]
pub fn heap_addresses() -> Range<usize> {
    ram().start..ram().start + heap_size()
}

// The sizes are constants of the image, so each address below is one too.

#[inline(always)]
fn ram_size() -> usize {
    ram().end.wrapping_sub(ram().start)
}

#[inline(always)]
fn heap_size() -> usize {
    whole_pages(ram_size() / HEAP_SHARE)
}

#[inline(always)]
fn first_level_table(number: usize) -> usize {
    ram().start + heap_size() + number * PAGE_SIZE
}

#[inline(always)]
fn records() -> usize {
    first_level_table(SPACES)
}

#[inline(always)]
fn first_frame() -> usize {
    records() + whole_pages(ram_size() / PAGE_SIZE * frames::RECORD_SIZE)
}
