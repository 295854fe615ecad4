//! The heap of processes' threads. It is apart, so that they cannot use up what linked threads need.

use super::heap::Tlsf;
use super::paging::heap_addresses;
use crate::sched::user::Credit;
use crate::sched::{self, Protected, locked};
use core::alloc::Layout;
use core::cell::{Cell, UnsafeCell};
use core::marker::PhantomData;
use core::ptr::NonNull;

struct Heap {
    blocks: UnsafeCell<Tlsf>,
    has_ram: Cell<bool>,
    used: Cell<usize>,
}

static HEAP: Protected<Heap> = Protected::new(Heap {
    blocks: UnsafeCell::new(Tlsf::new()),
    has_ram: Cell::new(false),
    used: Cell::new(0),
});

/// Ordinary needs leave this part of it free.
const RESERVE_SHARE: usize = 8;

/// With its header and its rounding, a block takes about this.
fn cost(layout: Layout) -> usize {
    layout.size() + rlsf::GRANULARITY
}

/// The bytes that its blocks take.
pub fn process_heap_use() -> usize {
    locked(|kernel| HEAP.get(kernel).used.get())
}

/// While one lives, the running thread can allocate though this heap is full.
pub struct Overdraft {
    before: Credit,
    not_send: PhantomData<*const ()>,
}

impl Overdraft {
    /// For code that would panic otherwise, and whose needs are bounded: it gets the main heap.
    pub fn allow() -> Self {
        Self::of(Credit::MainHeap)
    }

    /// For what no process can run without: it gets only the reserve.
    pub fn of_reserve() -> Self {
        Self::of(Credit::Reserve)
    }

    /// For a part of such code that can do without: it gets no more than a process would.
    pub fn withdraw() -> Self {
        Self::of(Credit::None)
    }

    fn of(credit: Credit) -> Self {
        Self { before: sched::current().credit().replace(credit), not_send: PhantomData }
    }
}

impl Drop for Overdraft {
    fn drop(&mut self) {
        sched::current().credit().set(self.before);
    }
}

/// `None` leaves it to the main heap.
#[inline(always)]
pub(super) fn allocate(layout: Layout) -> Option<*mut u8> {
    if !sched::current().is_process() || sched::in_handler() {
        return None;
    }
    let (credit, size) = (sched::current().credit().get(), heap_addresses().len());
    let most = if credit == Credit::None { size - size / RESERVE_SHARE } else { size };
    let block = locked(|kernel| {
        let heap = HEAP.get(kernel);
        // SAFETY: the lock is held, and the allocator calls nothing that allocates.
        let blocks = unsafe { &mut *heap.blocks.get() };
        if !heap.has_ram.replace(true) {
            let ram = NonNull::new(heap_addresses().start as *mut u8)?;
            // SAFETY: this RAM is mapped, and nothing else uses it.
            unsafe { blocks.insert_free_block_ptr(NonNull::slice_from_raw_parts(ram, size)) };
        }
        let used = Some(heap.used.get() + cost(layout)).filter(|used| *used <= most)?;
        blocks.allocate(layout).inspect(|_| heap.used.set(used))
    });
    block.map(NonNull::as_ptr).or((credit != Credit::MainHeap).then(core::ptr::null_mut))
}

/// Returns whether the block was from here. Any thread may free one.
///
/// # Safety
/// As for `GlobalAlloc::dealloc`.
#[inline(always)]
pub(super) unsafe fn free(block: *mut u8, layout: Layout) -> bool {
    let is_ours = heap_addresses().contains(&block.addr());
    if is_ours {
        locked(|kernel| {
            let heap = HEAP.get(kernel);
            heap.used.update(|used| used - cost(layout));
            // SAFETY: the lock is held, and the caller got `block` with this layout.
            unsafe {
                (*heap.blocks.get()).deallocate(NonNull::new_unchecked(block), layout.align())
            }
        });
    }
    is_ours
}
