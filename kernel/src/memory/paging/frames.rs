//! Pages of RAM, each counted like an `Arc`. No lock is taken, so no linked thread is delayed.

use super::{frame_addresses, record_address};
use crate::arch::{PAGE_SIZE, paging, upkeep};
use core::mem::ManuallyDrop;
use core::num::NonZeroU32;
use core::ops::Range;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

struct Record {
    references: AtomicU32,
    /// Of a free frame, the next one's address. Of a page table, the groups of entries that it
    /// has used. Of any other, one of the three states below.
    note: AtomicU32,
}

pub(super) const RECORD_SIZE: usize = size_of::<Record>();

const CHANGED: u32 = 0;
const CLEAN: u32 = 1;
/// Clean, and the instruction caches hold nothing older.
const CLEAN_CODE: u32 = 2;

/// The first free frame's address, or 0. The upper half counts changes: a thread that was held up
/// must not take a list that has the same head again for the list that it saw.
static FREE: AtomicU64 = AtomicU64::new(0);
const ONE_CHANGE: u64 = 1 << u32::BITS;
/// How many frames have ever been used. The records of the rest are not set up.
static TOUCHED: AtomicUsize = AtomicUsize::new(0);
/// It rises after a frame is taken, and falls before one is put back.
static IN_USE: AtomicUsize = AtomicUsize::new(0);

#[inline(always)]
pub fn frames_in_all() -> usize {
    frame_addresses().len() / PAGE_SIZE
}

pub fn frames_in_use() -> usize {
    IN_USE.load(Relaxed)
}

/// # Safety
/// `address` is that of a frame that has been used.
#[inline(always)]
unsafe fn record(address: u32) -> &'static Record {
    // SAFETY: each frame has a record there, and nothing else uses that RAM.
    unsafe { &*paging::pointer(record_address(address as usize)).cast() }
}

/// Gives a frame that is in no list a reference that no one has.
///
/// # Safety
/// Its record is unused.
#[cfg(feature = "hdmi")]
pub(super) unsafe fn keep_for_ever(address: u32) {
    let record = Record { references: AtomicU32::new(1), note: AtomicU32::new(CHANGED) };
    // SAFETY: the caller's promise.
    unsafe { paging::pointer(record_address(address as usize)).cast::<Record>().write(record) };
}

#[inline(always)]
fn with_head(list: u64, head: u32) -> u64 {
    (list & !u64::from(u32::MAX) | u64::from(head)).wrapping_add(ONE_CHANGE)
}

/// The address of a frame that has never been used.
#[inline(always)]
fn untouched() -> Option<NonZeroU32> {
    let one_more = |count| (count < frames_in_all()).then_some(count + 1);
    let number = TOUCHED.fetch_update(Relaxed, Relaxed, one_more).ok()?;
    NonZeroU32::new((frame_addresses().start + number * PAGE_SIZE) as u32)
}

/// One reference to a page. USER code may change its bytes at any time, so they are only copied.
#[derive(PartialEq)]
pub struct Frame(NonZeroU32);

impl Frame {
    /// It still holds what its last owner left.
    #[inline(always)]
    fn take() -> Option<Self> {
        let popped = FREE.fetch_update(AcqRel, Acquire, |list| {
            // SAFETY: it was in the list.
            let next = unsafe { record(NonZeroU32::new(list as u32)?.get()) }.note.load(Relaxed);
            Some(with_head(list, next))
        });
        let address = popped.map_or_else(|_| untouched(), |list| NonZeroU32::new(list as u32));
        let frame = Self(address?);
        IN_USE.fetch_add(1, Relaxed);
        frame.record().references.store(1, Relaxed);
        frame.record().note.store(CHANGED, Relaxed);
        Some(frame)
    }

    pub fn zeroed() -> Option<Self> {
        // SAFETY: it is ours alone.
        Self::take().inspect(|frame| unsafe { paging::zero_page(frame.bytes(0, PAGE_SIZE)) })
    }

    pub fn copy(&self) -> Option<Self> {
        let from = self.bytes(0, PAGE_SIZE);
        // SAFETY: the new one is ours alone.
        Self::take().inspect(|to| unsafe { paging::copy_page(from, to.bytes(0, PAGE_SIZE)) })
    }

    /// The bytes, if this is the only reference.
    pub fn get_mut(&mut self) -> Option<&mut [u8; PAGE_SIZE]> {
        // SAFETY: a page table's entry is a reference too, until no TLB has it.
        self.is_sole().then(|| unsafe { &mut *self.bytes(0, PAGE_SIZE).cast() })
    }

    /// Whether it is of a display's picture, and so is not cached.
    #[inline(always)]
    pub fn is_uncached(&self) -> bool {
        cfg!(feature = "hdmi") && self.address() >= paging::ram().end
    }

    pub fn is_sole(&self) -> bool {
        self.record().references.load(Acquire) == 1
    }

    #[inline(always)]
    pub fn read(&self, offset: usize, buffer: &mut [u8]) {
        // SAFETY: they are in the frame, to which no Rust reference points while it is borrowed.
        unsafe { paging::copy(self.bytes(offset, buffer.len()), buffer.as_mut_ptr(), buffer.len()) }
    }

    #[inline(always)]
    pub fn write(&self, offset: usize, bytes: &[u8]) {
        // SAFETY: as for reading.
        unsafe { paging::copy(bytes.as_ptr(), self.bytes(offset, bytes.len()), bytes.len()) }
    }

    /// Reads until a zero, and returns where that is in `buffer`.
    #[cfg(target_os = "none")]
    #[inline(always)]
    pub fn read_string(&self, offset: usize, buffer: &mut [u8]) -> Option<usize> {
        let from = self.bytes(offset, buffer.len());
        // SAFETY: as for reading.
        unsafe { paging::copy_string(from, buffer.as_mut_ptr(), buffer.len()) }
    }

    pub fn zero(&self, offsets: Range<usize>) {
        // SAFETY: as for reading.
        unsafe { self.bytes(offsets.start, offsets.len()).write_bytes(0, offsets.len()) }
    }

    /// The aligned word around `offset`.
    #[inline(always)]
    pub fn word(&self, offset: usize) -> &AtomicU32 {
        const WORD: usize = size_of::<u32>();
        // SAFETY: it is aligned, and in the frame.
        unsafe { &*self.bytes(offset % PAGE_SIZE / WORD * WORD, WORD).cast() }
    }

    /// Likewise for two words.
    #[cfg(target_os = "none")]
    pub fn double_word(&self, offset: usize) -> &AtomicU64 {
        const SIZE: usize = size_of::<u64>();
        // SAFETY: it is aligned, and in the frame.
        unsafe { &*self.bytes(offset % PAGE_SIZE / SIZE * SIZE, SIZE).cast() }
    }

    /// Says that it holds what a file does, and so can be dropped and read again.
    pub fn mark_clean(&mut self) {
        self.record().note.store(CLEAN, Relaxed);
    }

    pub fn is_clean(&self) -> bool {
        self.record().note.load(Relaxed) != CHANGED
    }

    #[inline(always)]
    pub fn mark_changed(&self) {
        self.record().note.store(CHANGED, Relaxed);
    }

    /// Has every core fetch what it holds now. A clean frame needs that only once.
    #[inline(always)]
    pub(super) fn publish_code(&self) {
        if self.record().note.load(Acquire) != CLEAN_CODE {
            self.publish_new_code();
        }
    }

    #[cold]
    #[inline(never)]
    fn publish_new_code(&self) {
        paging::complete();
        upkeep::clean_code(self.address()..self.address() + PAGE_SIZE);
        Self::fetch_anew();
        let _ = self.record().note.compare_exchange(CLEAN, CLEAN_CODE, Release, Relaxed);
    }

    /// Call it after cleaning code.
    pub(super) fn fetch_anew() {
        paging::complete();
        upkeep::forget_code();
        paging::complete();
    }

    #[inline(always)]
    fn bytes(&self, offset: usize, length: usize) -> *mut u8 {
        assert!(offset <= PAGE_SIZE && length <= PAGE_SIZE - offset);
        paging::pointer(self.address() + offset)
    }

    #[inline(always)]
    fn record(&self) -> &'static Record {
        // SAFETY: it is in use.
        unsafe { record(self.0.get()) }
    }

    /// For a frame that is a page table.
    #[inline(always)]
    pub(super) fn groups(&self) -> &'static AtomicU32 {
        &self.record().note
    }

    #[inline(always)]
    pub(super) fn address(&self) -> usize {
        self.0.get() as usize
    }

    /// Gives the reference to an entry of a table.
    #[inline(always)]
    pub(super) fn into_address(self) -> u32 {
        ManuallyDrop::new(self).0.get()
    }

    /// # Safety
    /// `entry` holds a reference from [`into_address`](Self::into_address), beside bits below a
    /// page. It keeps that for as long as the result is used, or gives it up if that is dropped.
    #[inline(always)]
    pub(super) unsafe fn of_entry(entry: u32) -> ManuallyDrop<Self> {
        let address = entry & !(PAGE_SIZE as u32 - 1);
        // SAFETY: no frame is at 0. The hint spares an `Option` of it a test.
        unsafe {
            core::hint::assert_unchecked(address != 0);
            ManuallyDrop::new(Self(NonZeroU32::new_unchecked(address)))
        }
    }

    /// Drops it, for a loop: the compiler would make a call of that.
    ///
    /// # Safety
    /// It is used no more.
    #[inline(always)]
    pub(super) unsafe fn release(&self) {
        if self.record().references.fetch_sub(1, Release) == 1 {
            ManuallyDrop::new(Self(self.0)).free();
        }
    }

    #[inline(never)]
    fn free(&self) {
        #[cfg(test)]
        paging::note_free(self.address());
        IN_USE.fetch_sub(1, Relaxed);
        let _ = FREE.fetch_update(AcqRel, Relaxed, |list| {
            self.record().note.store(list as u32, Relaxed);
            Some(with_head(list, self.0.get()))
        });
    }
}

impl Clone for Frame {
    /// The count cannot overflow: all page tables together have fewer entries.
    #[inline(always)]
    fn clone(&self) -> Self {
        self.record().references.fetch_add(1, Relaxed);
        Self(self.0)
    }
}

impl Drop for Frame {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: this is its end.
        unsafe { self.release() }
    }
}
