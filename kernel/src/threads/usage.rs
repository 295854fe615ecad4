//! What the threads have used of the CPU and of their stacks, and what the heap holds.
//!
//! These are the figures of the shell's `threads` and `memory`. Only an image that has the shell
//! or calls this module keeps them. It then fills each new thread's stack with a pattern, reads
//! the clock at each switch, and counts each allocation.

#![allow(unsafe_code, reason = "a name for the linker to miss")]

use super::app;
use super::thread::Thread;
use super::time::Duration;
use crate::Error;
use crate::memory::{self, marks};
use crate::sched::{self, Snapshot, THREAD_COUNT, cpu_time};
use alloc::string::String;
use alloc::vec::Vec;

/// What one thread had used, when it was looked at.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ThreadUsage {
    /// As in [`Thread::id`].
    pub slot: usize,
    /// `None` for one of the kernel's.
    pub application: Option<&'static str>,
    /// The start of its name.
    pub name: Option<String>,
    /// How long it has run, with the handlers that interrupted it.
    pub cpu_time: Duration,
    /// The most bytes that its stack has held. 0 on a stack that its application gave it.
    pub deepest_stack: usize,
    /// In bytes.
    pub stack_size: usize,
}

/// The heap that linked applications and the kernel share, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HeapUsage {
    /// Asked for and not freed, without the allocator's own overhead.
    pub used: usize,
    /// The most that `used` has been.
    pub peak: usize,
    /// All that it has.
    pub size: usize,
}

/// Every thread, the kernel's included. It reads the unused part of each stack.
pub fn threads() -> Vec<ThreadUsage> {
    require_counting();
    (0..THREAD_COUNT).map(sched::thread).filter_map(Snapshot::of).filter_map(measure).collect()
}

/// One thread, such as [`thread::current()`](crate::thread::current).
///
/// # Errors
/// [`Error::NoSuchThread`] once it has ended.
pub fn of(thread: Thread) -> Result<ThreadUsage, Error> {
    require_counting();
    let usage = Snapshot::of(sched::thread(thread.id())).and_then(measure);
    // If it lives now, the slot was its own all along.
    thread.priority().and(usage.ok_or(Error::NoSuchThread))
}

/// How long a core has had nothing to run since boot, as the mean of the cores.
pub fn idle_time() -> Duration {
    require_counting();
    Duration::from_nanos(cpu_time::of_idling())
}

/// The heap, as it is now.
pub fn heap() -> HeapUsage {
    require_counting();
    let (used, peak) = memory::heap_use();
    HeapUsage { used, peak, size: memory::heap_addresses().len() }
}

/// `None` if the thread has gone meanwhile.
fn measure(thread: Snapshot) -> Option<ThreadUsage> {
    let (deepest_stack, stack_size) = marks::of_thread(sched::thread(thread.slot), thread.id)?;
    Some(ThreadUsage {
        slot: thread.slot,
        application: application_of(&thread),
        name: thread.name,
        cpu_time: Duration::from_nanos(thread.cpu_time),
        deepest_stack,
        stack_size,
    })
}

/// The timers' thread takes on each callback's application, but is the kernel's.
pub(crate) fn application_of(thread: &Snapshot) -> Option<&'static str> {
    app::name_of(thread.app).filter(|_| thread.slot != sched::KernelThread::Timers.slot())
}

/// Without the feature the image does not link, and `cargo xtask` builds it again with it.
#[inline(always)]
fn require_counting() {
    #[cfg(feature = "usage")]
    crate::arch::marker::uses_usage();
    #[cfg(not(feature = "usage"))]
    let () = crate::arch::marker::needs!(__pepita_needs_usage);
}
