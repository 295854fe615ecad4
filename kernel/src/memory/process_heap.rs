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
    /// The most that may be used without credit. It is 0 until the heap has its RAM.
    ordinary: Cell<usize>,
    used: Cell<usize>,
    spares: [Spares; CLASSES],
}

/// Small blocks have sizes in so many steps.
const CLASSES: usize = 32;
const SPARES: usize = 3;
/// With its header, a block of each class is a whole number of granules.
const SMALLEST: usize = rlsf::GRANULARITY / 2;

/// The last blocks of one class to be freed. Giving one out again is much quicker than a search.
struct Spares {
    count: Cell<usize>,
    addresses: [Cell<usize>; SPARES],
}

impl Spares {
    #[inline(always)]
    fn take(&self) -> Option<*mut u8> {
        let last = self.count.get().wrapping_sub(1);
        let address = self.addresses.get(last)?.get();
        self.count.set(last);
        Some(address as *mut u8)
    }

    /// Returns whether it had room.
    #[inline(always)]
    fn keep(&self, block: *mut u8) -> bool {
        let Some(place) = self.addresses.get(self.count.get()) else { return false };
        place.set(block as usize);
        self.count.update(|count| count + 1);
        true
    }
}

#[inline(always)]
fn class_of(layout: Layout) -> Option<usize> {
    let class = (layout.size() + SMALLEST - 1) / rlsf::GRANULARITY;
    (class < CLASSES && layout.align() <= SMALLEST).then_some(class)
}

/// What the allocator is asked for: a small block suits all of its class.
#[inline(always)]
fn widened(layout: Layout) -> Layout {
    let of_class =
        |class| Layout::from_size_align(SMALLEST + class * rlsf::GRANULARITY, SMALLEST).ok();
    class_of(layout).and_then(of_class).unwrap_or(layout)
}

static HEAP: Protected<Heap> = Protected::new(Heap {
    blocks: UnsafeCell::new(Tlsf::new()),
    ordinary: Cell::new(0),
    used: Cell::new(0),
    spares: [const { Spares { count: Cell::new(0), addresses: [const { Cell::new(0) }; _] } }; _],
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
    let spare = class_of(layout).and_then(|class| {
        locked(|kernel| {
            let heap = HEAP.get(kernel);
            let used =
                Some(heap.used.get() + cost(layout)).filter(|it| *it <= heap.ordinary.get())?;
            heap.spares[class].take().inspect(|_| heap.used.set(used))
        })
    });
    spare.or_else(|| allocate_anew(layout))
}

#[inline(never)]
fn allocate_anew(layout: Layout) -> Option<*mut u8> {
    let credit = sched::current().credit().get();
    let mut is_last_try = false;
    let block = loop {
        match search(layout, credit) {
            None if !is_last_try => is_last_try = true,
            block => break block,
        }
        give_up_spares();
    };
    block.map(NonNull::as_ptr).or((credit != Credit::MainHeap).then(core::ptr::null_mut))
}

#[inline(always)]
fn search(layout: Layout, credit: Credit) -> Option<NonNull<u8>> {
    locked(|kernel| {
        let heap = HEAP.get(kernel);
        // SAFETY: the lock is held, and the allocator calls nothing that allocates.
        let blocks = unsafe { &mut *heap.blocks.get() };
        if heap.ordinary.get() == 0 {
            let (ram, size) =
                (NonNull::new(heap_addresses().start as *mut u8)?, heap_addresses().len());
            heap.ordinary.set(size - size / RESERVE_SHARE);
            // SAFETY: this RAM is mapped, and nothing else uses it.
            unsafe { blocks.insert_free_block_ptr(NonNull::slice_from_raw_parts(ram, size)) };
        }
        let most =
            if credit == Credit::None { heap.ordinary.get() } else { heap_addresses().len() };
        let used = Some(heap.used.get() + cost(layout)).filter(|used| *used <= most)?;
        blocks.allocate(widened(layout)).inspect(|_| heap.used.set(used))
    })
}

/// They may lie between blocks that are free.
#[cold]
fn give_up_spares() {
    for class in 0..CLASSES {
        for _ in 0..SPARES {
            locked(|kernel| {
                let heap = HEAP.get(kernel);
                if let Some(block) = heap.spares[class].take() {
                    // SAFETY: it has been freed, and all small blocks have this alignment.
                    unsafe { heap.give_back(block, SMALLEST) }
                }
            });
        }
    }
}

impl Heap {
    /// # Safety
    /// `block` is from `blocks`, which was asked for this alignment, and is used no more.
    #[inline(never)]
    unsafe fn give_back(&self, block: *mut u8, alignment: usize) {
        // SAFETY: the caller's promise, and `self` is reached only under the lock.
        unsafe { (*self.blocks.get()).deallocate(NonNull::new_unchecked(block), alignment) }
    }
}

/// Returns whether the block was from here. Any thread may free one.
///
/// # Safety
/// As for `GlobalAlloc::dealloc`.
#[inline(always)]
pub(super) unsafe fn free(block: *mut u8, layout: Layout) -> bool {
    // The main heap lies below.
    let is_ours = block.addr() >= heap_addresses().start;
    if is_ours {
        locked(|kernel| {
            let heap = HEAP.get(kernel);
            heap.used.update(|used| used - cost(layout));
            if !class_of(layout).is_some_and(|class| heap.spares[class].keep(block)) {
                // SAFETY: the caller got `block` with this layout.
                unsafe { heap.give_back(block, widened(layout).align()) }
            }
        });
    }
    is_ours
}
