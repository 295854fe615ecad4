//! The stacks that exist from boot on.
//!
//! They lie side by side in RAM, but each is used through addresses of its own
//! with an unmapped gap below. An overflow then faults, and costs no memory.

use super::{PageTables, STACK_AREA, marks};
use crate::arch::{self, Access, PAGE_SIZE, PAGE_TABLE_SIZE, SECTION_SIZE, mmu};
use crate::config::{CORES, MAX_THREADS, settings};
use crate::sched::{self, KernelThread, LargeStack, Protected, THREAD_COUNT, Thread, ThreadRef};
use core::cell::Cell;
use core::ops::Range;

/// Shared by all the handlers of a core, nested ones included.
pub const INTERRUPT_STACK_SIZE: usize = 16 * 1024;

/// Each stack is at the top of a window of addresses this large: 64 KB by default.
fn window_size() -> usize {
    arch::layout().stack_guard + settings().stack_size
}

// The interrupt stacks' windows come before the threads': GDB follows a backtrace only
// upwards. After the slots in RAM come the kernel threads' stacks, the interrupt stacks
// and their page tables.

fn interrupt_stack_top(core: usize) -> usize {
    let window = arch::layout().stack_guard + INTERRUPT_STACK_SIZE;
    STACK_AREA + (core + 1) * window
}

fn page_tables() -> usize {
    arch::layout().free_ram
        + (THREAD_COUNT - MAX_THREADS) * settings().stack_size
        + CORES * INTERRUPT_STACK_SIZE
}

/// Where the RAM that is left for the heap begins.
pub(super) fn end() -> usize {
    let windows = interrupt_stack_top(CORES - 1) - STACK_AREA + THREAD_COUNT * window_size();
    page_tables() + windows.div_ceil(SECTION_SIZE) * PAGE_TABLE_SIZE
}

/// # Safety
/// Call it once, during boot.
pub unsafe fn init() {
    let (mut top, mut ram) = (interrupt_stack_top(CORES - 1), arch::layout().stack_slots);
    let mut tables = PageTables(page_tables());
    for slot in 0..THREAD_COUNT + CORES {
        if slot == THREAD_COUNT {
            top = STACK_AREA;
        }
        let size = if slot < THREAD_COUNT { settings().stack_size } else { INTERRUPT_STACK_SIZE };
        top += arch::layout().stack_guard;
        for _ in 0..size / PAGE_SIZE {
            // SAFETY: nothing else uses this RAM or these addresses, and `end` counts the tables.
            unsafe { tables.map_page(top, ram, Access::Data) };
            top += PAGE_SIZE;
            ram += PAGE_SIZE;
        }
        if slot < THREAD_COUNT {
            sched::thread(slot).stack_top.set(top);
        }
    }
    sched::core().interrupt_stack.set(if CORES == 1 { top } else { interrupt_stack_top(0) });
    mmu::publish();
    // SAFETY: they are mapped now, and nothing runs on them yet.
    unsafe {
        marks::paint(of_handlers());
        marks::paint(of(sched::thread(KernelThread::Timers.slot())));
    }
}

/// Gives a later core its interrupt stack.
pub fn init_core() {
    sched::core().interrupt_stack.set(interrupt_stack_top(arch::core_index()));
    // SAFETY: this core has taken no interrupt yet.
    unsafe { marks::paint(of_handlers()) };
}

pub fn of_handlers() -> Range<usize> {
    let top = sched::core().interrupt_stack.get();
    top.wrapping_sub(INTERRUPT_STACK_SIZE)..top
}

/// The top of a stack to take the place of a slot's for good. `None` if the heap has no room.
pub fn replacement() -> Option<usize> {
    super::allocate_stack(settings().stack_size).map(LargeStack::top)
}

/// The stack that `thread`'s own code runs on. It is empty until [`init`].
pub fn of(thread: &Thread) -> Range<usize> {
    match thread.large_stack.get() {
        Some(stack) => stack.bottom()..stack.top(),
        None => thread.stack_top.get().wrapping_sub(settings().stack_size)..thread.stack_top.get(),
    }
}

static SHARED: Protected<Cell<Option<LargeStack>>> = Protected::new(Cell::new(None));

/// Tells backtraces of the stack on which threads take turns to make file calls.
pub fn share(stack: &LargeStack) {
    sched::locked(|kernel| SHARED.get(kernel).set(Some(*stack)));
}

pub fn shared() -> Option<Range<usize>> {
    sched::locked(|kernel| SHARED.get(kernel).get()).map(|stack| stack.bottom()..stack.top())
}

/// The thread that has too little stack below `sp` to be switched out.
pub fn exhausted_at(sp: usize) -> Option<ThreadRef> {
    let lowest = sp.wrapping_sub(size_of::<arch::SwitchFrame>());
    // With an iterator, the bounds check stays and brings in the code to format its panic.
    for slot in 0..THREAD_COUNT {
        if is_below(of(sched::thread(slot)).start, lowest) {
            return Some(sched::thread(slot));
        }
    }
    None
}

fn is_below(bottom: usize, address: usize) -> bool {
    bottom.wrapping_sub(address).wrapping_sub(1) < arch::layout().stack_guard
}

/// Whose stack an access to `address` has run off the bottom of.
pub enum Overflow {
    Thread,
    Handler,
}

pub fn overflowed(thread: &Thread, address: usize) -> Option<Overflow> {
    if is_below(of_handlers().start, address) {
        Some(Overflow::Handler)
    } else {
        is_below(of(thread).start, address).then_some(Overflow::Thread)
    }
}
