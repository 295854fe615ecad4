//! The heap: all RAM after the stacks, under a TLSF allocator.
//!
//! Each call takes a short, bounded time, so it runs under the kernel lock and
//! handlers may allocate too. The heap sets itself up on first use; an image
//! that never allocates has none of it.

use crate::config::USAGE;
use crate::sched::{Protected, locked};
use core::alloc::{GlobalAlloc, Layout};
use core::cell::{Cell, UnsafeCell};
use core::ptr::{self, NonNull};

/// 26 sizes doubling from 16 bytes reach 1 GB; 32 steps in each waste at most 3%.
pub(super) type Tlsf = rlsf::Tlsf<'static, u32, u32, 26, 32>;

struct Heap {
    blocks: UnsafeCell<Tlsf>,
    has_ram: Cell<bool>,
}

struct Allocator(Protected<Heap>);

#[cfg_attr(target_os = "none", global_allocator)]
static ALLOCATOR: Allocator = Allocator(Protected::new(Heap {
    blocks: UnsafeCell::new(Tlsf::new()),
    has_ram: Cell::new(false),
}));

impl Allocator {
    #[inline(always)]
    fn with<T>(&self, work: impl FnOnce(&mut Tlsf, &Cell<bool>) -> T) -> T {
        locked(|kernel| {
            let heap = self.0.get(kernel);
            // SAFETY: the lock is held, and the allocator calls nothing that allocates.
            work(unsafe { &mut *heap.blocks.get() }, &heap.has_ram)
        })
    }
}

/// The bytes that are asked for and not freed, and the most that there have been.
static USE: Protected<Cell<(usize, usize)>> = Protected::new(Cell::new((0, 0)));

#[inline(always)]
fn count(change: isize) {
    if USAGE {
        locked(|kernel| {
            let (before, most) = USE.get(kernel).get();
            let now = before.wrapping_add_signed(change);
            USE.get(kernel).set((now, most.max(now)));
        });
    }
}

pub fn heap_use() -> (usize, usize) {
    locked(|kernel| USE.get(kernel).get())
}

#[cold]
fn add_ram(blocks: &mut Tlsf) {
    let addresses = super::heap_addresses();
    if let Some(ram) = NonNull::new(addresses.start as *mut u8) {
        let ram = NonNull::slice_from_raw_parts(ram, addresses.len());
        // SAFETY: this RAM is mapped, and nothing else uses it.
        unsafe { blocks.insert_free_block_ptr(ram) };
    }
}

// SAFETY: TLSF gives out disjoint blocks that fit the layout. The default
// `realloc` and `alloc_zeroed` copy and clear outside the lock, as they must.
unsafe impl GlobalAlloc for Allocator {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        #[cfg(all(feature = "linux", target_os = "none"))]
        if let Some(block) = super::process_heap::allocate(layout) {
            return block;
        }
        self.with(|blocks, has_ram| {
            if !has_ram.replace(true) {
                add_ram(blocks);
            }
            let block = blocks.allocate(layout).inspect(|_| count(layout.size().cast_signed()));
            block.map_or(ptr::null_mut(), NonNull::as_ptr)
        })
    }

    #[inline(never)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        #[cfg(all(feature = "linux", target_os = "none"))]
        // SAFETY: the caller's promise.
        if unsafe { super::process_heap::free(block, layout) } {
            return;
        }
        count(-layout.size().cast_signed());
        // SAFETY: the caller got `block` from `alloc`, with this layout.
        self.with(|blocks, _| unsafe {
            blocks.deallocate(NonNull::new_unchecked(block), layout.align());
        });
    }
}
