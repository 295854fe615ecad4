//! What `/proc`, `sysinfo` and `getrusage` say of memory. Sizes are in bytes.

use super::index::{CLEAN, KEPT, most_kept};
use super::region::{Content, MappedFile, Region, Traits};
use super::{END, Rights, STACK_TOP, Space};
use crate::arch::PAGE_SIZE;
use crate::memory::paging::{frames_in_all, frames_in_use, heap_addresses};
use core::ops::Range;
use core::sync::atomic::Ordering::Relaxed;
use triomphe::Arc;

/// Of all processes together.
pub struct Totals {
    pub total: usize,
    pub free: usize,
    /// Clean pages, which go when memory is short.
    pub cached: usize,
    /// What files in RAM hold, and the most that they may.
    pub in_files: usize,
    pub file_limit: usize,
    /// Of the kernel's heap for processes, which is apart from `total`.
    pub heap_used: usize,
    pub heap_total: usize,
}

pub fn totals() -> Totals {
    Totals {
        total: frames_in_all() * PAGE_SIZE,
        free: (frames_in_all() - frames_in_use()) * PAGE_SIZE,
        cached: CLEAN.load(Relaxed) * PAGE_SIZE,
        in_files: KEPT.load(Relaxed) * PAGE_SIZE,
        file_limit: most_kept() * PAGE_SIZE,
        heap_used: crate::memory::process_heap_use(),
        heap_total: heap_addresses().len(),
    }
}

/// Of one space.
#[derive(Default)]
pub struct Usage {
    /// Of its regions: all, and three kinds.
    pub size: usize,
    pub data: usize,
    pub stack: usize,
    pub code: usize,
    /// Of its pages: all, the most that there were, and those that others have too.
    pub resident: usize,
    pub peak: usize,
    pub shared: usize,
    pub faults: usize,
    /// Those that found a page of a file missing.
    pub major_faults: usize,
}

/// A line of `/proc/PID/maps`.
pub struct Mapping {
    pub addresses: Range<usize>,
    pub rights: Rights,
    pub is_shared: bool,
    pub file: Option<Arc<MappedFile>>,
    pub offset: u64,
    /// Such as `[stack]`, or else empty.
    pub label: &'static str,
}

impl Space {
    /// Only `size`, `resident`, `peak` and the faults: those need no counting.
    pub fn brief_usage(&self) -> Usage {
        let state = self.lock();
        Usage {
            size: state.regions.total(),
            resident: state.tables.pages() * PAGE_SIZE,
            peak: state.peak.max(state.tables.pages()) * PAGE_SIZE,
            faults: state.faults,
            major_faults: state.major_faults,
            ..Usage::default()
        }
    }

    pub fn usage(&self) -> Usage {
        let (brief, state) = (self.brief_usage(), self.lock());
        Usage {
            data: state.count(0..END, Region::is_data),
            stack: state.count(0..END, |it| it.is(Traits::GROWS_DOWN)),
            code: state.count(0..END, |it| it.rights - Rights::READ == Rights::EXECUTE),
            shared: state.tables.shared_pages() * PAGE_SIZE,
            ..brief
        }
    }

    /// The one that has `address`, or else the next above it.
    pub fn mapping_after(&self, address: usize) -> Option<Mapping> {
        let state = self.lock();
        let (addresses, region) = state.regions.at_or_after(address)?;
        let is_heap = addresses.start < state.heap.end && state.heap.start < addresses.end;
        let label = match region.content {
            Content::Vdso => "[vdso]",
            Content::Zeros if addresses.end == STACK_TOP => "[stack]",
            Content::Zeros if is_heap && !state.heap.is_empty() => "[heap]",
            _ => "",
        };
        let (file, number) = region.file_at(addresses.start).unzip();
        let offset = u64::from(number.unwrap_or(0)) * PAGE_SIZE as u64;
        let (rights, is_shared) = (region.rights, region.is(Traits::SHARED));
        Some(Mapping { addresses, rights, is_shared, file: file.cloned(), offset, label })
    }
}
