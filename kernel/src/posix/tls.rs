//! Thread-local storage: `errno`, and each `_Thread_local` of every C application.
//!
//! The linker script reserves a block for each slot, and for each priority of a core's
//! handlers. So a thread spends none of its stack on it, and cannot lack it.

use super::gate::Gate;
use crate::config::{CORES, MAX_THREADS};
use crate::threads::sync::KernelMutex;
use crate::{arch, sched};

// Numbers and addresses from `linker/pepita.ld`.
unsafe extern "C" {
    static __tls_blocks: u8;
    static __tls_block_size: u8;
    /// From the thread pointer to the first variable.
    static __tls_offset: u8;
    static __tls_template: u8;
    static __tls_template_size: u8;
    static __tls_size: u8;
}

#[inline(always)]
fn block(index: usize) -> usize {
    &raw const __tls_blocks as usize + index * &raw const __tls_block_size as usize
}

#[inline(always)]
fn gate_at(block: usize) -> &'static Gate {
    // SAFETY: each block begins with two aligned words, for which any value will do.
    unsafe { &*(block as *const Gate) }
}

#[inline(always)]
pub fn gate(thread: &sched::Thread) -> &'static Gate {
    gate_at(block(thread.slot()))
}

/// Gives every variable in `block` its initial value.
///
/// # Safety
/// Nothing else uses the block.
#[inline(always)]
unsafe fn reset(block: usize) {
    // As words, which are cleared by a shorter way than bytes.
    let variables = (block + &raw const __tls_offset as usize) as *mut u32;
    let words = (&raw const __tls_size as usize).div_ceil(size_of::<u32>());
    // Or the compiler, for which no address is zero, would drop the test below.
    let copied = core::hint::black_box(&raw const __tls_template_size as usize);
    // SAFETY: the linker script makes each block large enough, in whole cache lines.
    unsafe {
        variables.write_bytes(0, words);
        if copied > 0 {
            variables.cast::<u8>().copy_from_nonoverlapping(&raw const __tls_template, copied);
        }
    }
}

/// Gives a new thread its block, from its next switch on. The thread itself fills that in.
#[inline(always)]
pub fn assign(thread: &sched::Thread) {
    let block = block(thread.slot());
    gate_at(block).open(thread.app.get());
    thread.context.thread_pointer.set(block);
}

/// Gives the running thread's variables their initial values.
///
/// # Safety
/// It has its block, and has not run any C yet.
#[inline(always)]
pub unsafe fn fill_in() {
    // SAFETY: the block goes with the slot, whose earlier thread has ended.
    unsafe { reset(arch::thread_pointer()) };
}

/// Both, for the running thread.
///
/// # Safety
/// It has not run any C yet.
pub unsafe fn enter() {
    let thread = sched::current();
    assign(thread);
    arch::set_thread_pointer(thread.context.thread_pointer.get());
    // SAFETY: the caller's promise.
    unsafe { fill_in() };
}

/// Handlers of one priority never nest, so those on one core share a block.
fn handler_block(priority: u8, core: usize) -> usize {
    block(MAX_THREADS + usize::from(priority) * CORES + core)
}

/// Call it before a C handler of `priority` is attached.
pub fn prepare_handlers(priority: u8) {
    static PREPARED: KernelMutex<u32> = KernelMutex::new(0);
    let mut prepared = PREPARED.lock_forever();
    if *prepared & 1 << priority == 0 {
        for block in (0..CORES).map(|core| handler_block(priority, core)) {
            // SAFETY: no handler of this priority has been attached yet.
            unsafe { reset(block) };
            gate_at(block).close();
        }
        *prepared |= 1 << priority;
    }
}

/// Runs a C handler with its own variables, not those of whatever it interrupted.
#[inline(always)]
pub fn in_handler(priority: u8, handler: impl FnOnce()) {
    let interrupted = arch::thread_pointer();
    arch::set_thread_pointer(handler_block(priority, arch::core_index()));
    handler();
    arch::set_thread_pointer(interrupted);
}
