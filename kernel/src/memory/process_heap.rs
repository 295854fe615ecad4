//! The heap of processes' threads. It is apart, so that they cannot use up what linked threads need.

use super::heap::Tlsf;
use super::paging::heap_addresses;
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

/// The bytes that are asked for and not freed.
pub fn process_heap_use() -> usize {
    locked(|kernel| HEAP.get(kernel).used.get())
}

/// While one lives, the running thread gets from the main heap what this one has no room for. It is
/// for code that would panic otherwise, and whose needs are bounded.
pub struct Overdraft {
    had_one: bool,
    not_send: PhantomData<*const ()>,
}

impl Overdraft {
    pub fn allow() -> Self {
        Self { had_one: sched::current().may_overdraw().replace(true), not_send: PhantomData }
    }
}

impl Drop for Overdraft {
    fn drop(&mut self) {
        sched::current().may_overdraw().set(self.had_one);
    }
}

/// `None` leaves it to the main heap.
#[inline(always)]
pub(super) fn allocate(layout: Layout) -> Option<*mut u8> {
    if !sched::current().is_process() || sched::in_handler() {
        return None;
    }
    let block = locked(|kernel| {
        let heap = HEAP.get(kernel);
        // SAFETY: the lock is held, and the allocator calls nothing that allocates.
        let blocks = unsafe { &mut *heap.blocks.get() };
        if !heap.has_ram.replace(true) {
            // SAFETY: nothing else uses this RAM.
            unsafe { super::heap::add_ram(blocks, heap_addresses()) };
        }
        blocks.allocate(layout).inspect(|_| heap.used.update(|used| used + layout.size()))
    });
    let failure = || (!sched::current().may_overdraw().get()).then(core::ptr::null_mut);
    block.map(NonNull::as_ptr).or_else(failure)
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
            heap.used.update(|used| used - layout.size());
            // SAFETY: the lock is held, and the caller got `block` with this layout.
            unsafe {
                (*heap.blocks.get()).deallocate(NonNull::new_unchecked(block), layout.align())
            }
        });
    }
    is_ours
}
