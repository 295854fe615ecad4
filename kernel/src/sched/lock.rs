//! The kernel lock and the state of a core. On one core the lock is the
//! interrupt mask.

use super::scheduler::{KernelThread, SCHEDULER, Scheduler};
use super::thread::ThreadRef;
use crate::arch;
use core::cell::Cell;
use core::marker::PhantomData;
use core::ops::Deref;

/// What each core has of its own. TPIDRPRW points at it.
#[repr(C)]
pub struct Core {
    pub(super) current: Cell<Option<ThreadRef>>,
    /// Handlers in progress, plus [`CRITICAL_SECTION`] for each of those. While
    /// it is not zero, nothing may block or switch.
    pub nesting: Cell<u32>,
    pub interrupt_stack: Cell<usize>,
    /// The addresses of its interrupt controller and of the table of handlers.
    pub controller: Cell<usize>,
    pub handlers: Cell<usize>,
    /// Not zero if a handler has changed the ready queue.
    pub switch_due: Cell<u32>,
    /// Negative if a handler has used the FPU. With neither, an interrupt returns by a short way.
    pub fpu_borrowed: Cell<i32>,
    /// The last thread whose registers were loaded into the FPU.
    pub(super) fpu_owner: Cell<Option<ThreadRef>>,
}

// SAFETY: only its own core uses it, and changes it only with interrupts masked.
unsafe impl Sync for Core {}

const CRITICAL_SECTION: u32 = 1 << 16;

static FIRST_CORE: Core = Core {
    current: Cell::new(None),
    nesting: Cell::new(0),
    interrupt_stack: Cell::new(0),
    controller: Cell::new(0),
    handlers: Cell::new(0),
    switch_due: Cell::new(0),
    fpu_borrowed: Cell::new(0),
    fpu_owner: Cell::new(None),
};

/// Boot counts as a critical section of the idle thread, until `run`.
///
/// # Safety
/// Call it once, before anything else in the kernel.
pub unsafe fn init_core() {
    SCHEDULER.init();
    FIRST_CORE.current.set(Some(SCHEDULER.kernel_thread(KernelThread::Idle)));
    FIRST_CORE.nesting.set(CRITICAL_SECTION);
    // SAFETY: this is the first core.
    unsafe { arch::set_core_pointer((&raw const FIRST_CORE).cast()) }
}

#[inline(always)]
pub fn core() -> &'static Core {
    // SAFETY: `init_core` pointed it at a static.
    unsafe { &*arch::core_pointer().cast() }
}

impl Core {
    #[inline(always)]
    pub fn current(&self) -> ThreadRef {
        // SAFETY: `init_core` set it, and nothing clears it.
        unsafe { self.current.get().unwrap_unchecked() }
    }

    pub fn handler_depth(&self) -> usize {
        (self.nesting.get() % CRITICAL_SECTION) as usize
    }
}

/// The running thread; in a handler, the one that was interrupted.
#[inline(always)]
pub fn current() -> ThreadRef {
    core().current()
}

/// Whether this is a handler or a critical section, where nothing may block.
#[inline(always)]
pub fn in_handler() -> bool {
    core().nesting.get() != 0
}

/// Keeps everything else from running ever again, for a last report.
pub fn freeze() -> Locked<'static> {
    arch::mask_interrupts();
    core().nesting.update(|nesting| nesting | CRITICAL_SECTION);
    Locked(PhantomData)
}

/// Proof that the kernel lock is held, and the way to the scheduler.
#[derive(Clone, Copy)]
pub struct Locked<'hold>(PhantomData<&'hold *const ()>);

impl Locked<'_> {
    /// # Safety
    /// The lock is held for as long as the result is used.
    #[inline(always)]
    pub unsafe fn assume() -> Self {
        Self(PhantomData)
    }
}

impl Deref for Locked<'_> {
    type Target = &'static Scheduler;

    #[inline(always)]
    fn deref(&self) -> &&'static Scheduler {
        static REFERENCE: &Scheduler = &SCHEDULER;
        &REFERENCE
    }
}

/// One hold of the kernel lock. If the holder blocks, other threads have the
/// lock in the meantime.
///
/// [`locked`] is the usual way to take it. A closure loses `#[track_caller]`, so
/// blocking calls, which report their caller's line, use this instead.
pub struct Hold {
    saved_mask: u32,
    not_send: PhantomData<*const ()>,
}

impl Hold {
    #[inline(always)]
    pub fn take() -> Self {
        Self { saved_mask: arch::mask_interrupts(), not_send: PhantomData }
    }

    #[inline(always)]
    pub fn kernel(&self) -> Locked<'_> {
        Locked(PhantomData)
    }
}

impl Drop for Hold {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: holds do not overlap, so this is the state that `take` found.
        unsafe { arch::restore_interrupts(self.saved_mask) };
    }
}

/// Runs `work` under the kernel lock.
#[inline(always)]
pub fn locked<T>(work: impl FnOnce(Locked<'_>) -> T) -> T {
    let hold = Hold::take();
    work(hold.kernel())
}

/// Data that the kernel lock guards. Use `Cell`s inside it.
#[repr(transparent)]
pub struct Protected<T>(T);

// SAFETY: the lock lets one thread or handler at a time reach the value.
unsafe impl<T: Send> Sync for Protected<T> {}

impl<T> Protected<T> {
    pub const fn new(value: T) -> Self {
        Self(value)
    }

    #[inline(always)]
    pub fn get<'hold>(&'hold self, _: Locked<'hold>) -> &'hold T {
        &self.0
    }

    pub fn get_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

/// For driver crates from the registry. A thread that is woken inside the
/// section runs when it ends.
#[cfg(target_os = "none")]
struct CriticalSection;
#[cfg(target_os = "none")]
critical_section::set_impl!(CriticalSection);

#[cfg(target_os = "none")]
// SAFETY: with interrupts masked and `nesting` raised, nothing else runs on the core.
unsafe impl critical_section::Impl for CriticalSection {
    unsafe fn acquire() -> u32 {
        let saved = arch::mask_interrupts();
        core().nesting.update(|nesting| nesting + CRITICAL_SECTION);
        saved
    }

    unsafe fn release(saved: u32) {
        core().nesting.update(|nesting| nesting - CRITICAL_SECTION);
        Locked(PhantomData).reschedule();
        // SAFETY: `critical_section` pairs this with the innermost `acquire`.
        unsafe { arch::restore_interrupts(saved) }
    }
}
