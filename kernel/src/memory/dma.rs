//! Memory that a device reads and writes by itself.
//!
//! A device goes by physical addresses and past the caches. So a buffer comes from
//! the heap, which is mapped to itself as stacks are not, and shares no cache line.

use crate::arch::{CACHE_LINE, cache};
use alloc::alloc::{Layout, alloc_zeroed};
use core::ops::{Deref, DerefMut, Range};

/// It is never freed, so a device that stalls and goes on later can harm nothing else.
///
/// Ranges are offsets, and grow to whole cache lines. Keep what the device has in
/// other lines than what the CPU is writing: give a descriptor a line of its own.
pub struct DmaBuffer(&'static mut [u8]);

impl DmaBuffer {
    /// At least `length` zeros, or `None` if the heap has no room.
    pub fn new(length: usize) -> Option<Self> {
        let layout = Layout::from_size_align(length.max(1), CACHE_LINE).ok()?.pad_to_align();
        // SAFETY: the size is not 0. The block is initialised, and ours for ever.
        let bytes = unsafe {
            let start = core::ptr::NonNull::new(alloc_zeroed(layout))?;
            core::slice::from_raw_parts_mut(start.as_ptr(), layout.size())
        };
        let mut buffer = Self(bytes);
        buffer.give(0..layout.size());
        Some(buffer)
    }

    /// What to tell the device.
    pub fn address(&self, offset: usize) -> u32 {
        self.0[offset..].as_ptr() as u32
    }

    /// Call it before the device reads `range`, and also before it writes there: a
    /// changed line could otherwise leave the cache later, over the device's bytes.
    pub fn give(&mut self, range: Range<usize>) {
        cache::clean(self.addresses(range));
    }

    /// Call it after the device has written `range`, and before reading. The CPU may
    /// have fetched the old bytes again at any time.
    pub fn take(&mut self, range: Range<usize>) {
        // SAFETY: the buffer is whole lines of plain bytes.
        unsafe { cache::invalidate(self.addresses(range)) }
    }

    /// A descriptor's word, read in one access. `offset` is a multiple of 4.
    pub fn word(&self, offset: usize) -> u32 {
        let word = self.0[offset..offset + 4].as_ptr().cast::<u32>();
        assert!(word.is_aligned());
        // SAFETY: it is inside the buffer, and aligned.
        unsafe { word.read_volatile() }
    }

    /// Writes a word in one access, after those that were set before it.
    pub fn set_word(&mut self, offset: usize, value: u32) {
        let word = self.0[offset..offset + 4].as_mut_ptr().cast::<u32>();
        assert!(word.is_aligned());
        // SAFETY: it is inside the buffer, and aligned.
        unsafe { word.write_volatile(value) }
    }

    fn addresses(&mut self, range: Range<usize>) -> Range<usize> {
        let Range { start, end } = self.0[range].as_mut_ptr_range();
        start.expose_provenance()..end.expose_provenance()
    }
}

impl Deref for DmaBuffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0
    }
}

impl DerefMut for DmaBuffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        self.0
    }
}
