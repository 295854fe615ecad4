//! Address spaces, and the pages of files.
//!
//! | module | job |
//! |---|---|
//! | `space`, `region` | one address space, and what its ranges of addresses stand for |
//! | `fault`, `copy` | giving it a page when that is first used, by USER code or by a system call |
//! | `layout`, `remap`, `advice`, `calls` | `mmap` and its relatives |
//! | `pages`, `index` | the pages of a file: a cache, or the file itself if it is in RAM |
//! | `segment` | the memory that `shmat` maps |
//! | `vdso` | the one page that all have |
//! | `shortage` | what happens when no frame is free |
//! | `figures` | what `/proc` shows |
//!
//! A process has the low gigabyte:
//!
//! | addresses | hold |
//! |---|---|
//! | [`LOWEST`] up | a program that is linked for fixed addresses |
//! | [`HOLE`] | the board's devices, which only the kernel can use |
//! | above that | a position-independent program, then the break |
//! | down from the stack's room | mappings |
//! | down from [`STACK_TOP`] | the stack |
//! | [`VDSO`] | the code that reads the clocks, and that to which a signal's handler returns |
//!
//! A space is locked before an index. Neither is locked while a file is read or closed, or while
//! memory is sought, and that search takes no lock from outside this module. So a caller may hold
//! any lock that neither a [`Source`] nor the writing back of pages needs.

mod advice;
pub mod calls;
mod copy;
mod fault;
mod figures;
mod index;
mod layout;
mod pages;
mod region;
mod remap;
mod segment;
mod shortage;
mod space;
mod vdso;
mod write_back;

pub use crate::memory::paging::{END, Rights};
pub use fault::Refusal;
pub use figures::{Mapping, Usage, totals};
pub use index::ALL_PAGES;
pub use layout::Place;
pub use pages::{Pages, Source};
pub use region::{MappedFile, Region};
pub use segment::Segment;
pub use shortage::obey_sentence;
pub use space::{Limits, Space};
pub use vdso::RETURN_ADDRESS;

use crate::arch::PAGE_SIZE;
use crate::board::DEVICES;
use crate::memory::paging::{Full, NoFrame, TABLE_SPAN};
use crate::unix::Errno;
use core::ops::Range;

/// Nothing is mapped below it, so that a null pointer faults.
pub const LOWEST: usize = 0x8000;
pub const HOLE: Range<usize> =
    DEVICES.start / TABLE_SPAN * TABLE_SPAN..DEVICES.end.next_multiple_of(TABLE_SPAN);
pub const VDSO: usize = END - PAGE_SIZE;
pub const STACK_TOP: usize = VDSO;

/// How far a stack stays from the mapping below, so that a large frame does not land there.
const STACK_GUARD: usize = 1 << 20;

#[inline(always)]
fn page_of(address: usize) -> usize {
    address & !(PAGE_SIZE - 1)
}

impl From<Full> for Errno {
    fn from(_: Full) -> Self {
        Self::ENOMEM
    }
}

impl From<NoFrame> for Errno {
    fn from(_: NoFrame) -> Self {
        Self::ENOMEM
    }
}
