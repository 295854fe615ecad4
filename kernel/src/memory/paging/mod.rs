//! The RAM of processes, and their page tables: all that is `unsafe` about their memory.
//!
//! It is the last `[linux] memory` bytes, in four parts. None is touched before it is needed.
//!
//! | part | holds |
//! |---|---|
//! | a sixteenth | the heap of their threads: descriptors, pipes, regions |
//! | 1 MB | a first-level table for each address space |
//! | most | frames: pages, second-level tables, and the contents of files |
//! | 8 bytes a page | the frames' records |

mod entry;
mod frames;
#[cfg(feature = "hdmi")]
pub mod picture;
#[deny(unsafe_code)]
mod ranges;
mod tables;
#[cfg(test)]
mod tests;

pub use entry::Rights;
pub use frames::{Frame, frames_in_all, frames_in_use};
pub use ranges::{Full, Ranges};
pub use tables::{END, GROUP_SPAN, NoFrame, TABLE_SPAN, Tables, View};

use crate::arch::{PAGE_SIZE, paging::ram};
use core::ops::Range;

/// How many address spaces there can be: each has an ASID of its own, and 0 is the kernel's.
pub const SPACES: usize = u8::MAX as usize;

const HEAP_SHARE: usize = 16;

#[inline(always)]
pub fn heap_addresses() -> Range<usize> {
    ram().start..ram().start + (ram().len() / HEAP_SHARE).next_multiple_of(PAGE_SIZE)
}

#[inline(always)]
fn first_level_table(number: usize) -> usize {
    heap_addresses().end + number * PAGE_SIZE
}

#[inline(always)]
fn frame_addresses() -> Range<usize> {
    first_level_table(SPACES)..record_address(ram().start) / PAGE_SIZE * PAGE_SIZE
}

#[inline(always)]
fn record_address(frame: usize) -> usize {
    let offset = |address| address / PAGE_SIZE * frames::RECORD_SIZE;
    ram().end - offset(ram().end) + offset(frame)
}
