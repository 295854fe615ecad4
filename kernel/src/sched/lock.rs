//! The kernel lock and the state of a core. On one core the lock is the
//! interrupt mask; on more, a spin lock goes with it.

use super::cores::{KEEPS, MANY, spin_lock};
use super::scheduler::{SCHEDULER, Scheduler, idle_thread};
use super::thread::ThreadRef;
use crate::arch;
use crate::config::CORES;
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
    /// The addresses of its interrupt controller and of the table of handlers.
    pub controller: Cell<usize>,
    pub handlers: Cell<usize>,
    pub interrupt_stack: Cell<usize>,
    /// Not zero if a handler has changed the ready queue.
    pub switch_due: Cell<u32>,
    /// Negative if a handler has used the FPU. With neither, an interrupt returns by a short way.
    pub fpu_borrowed: Cell<i32>,
    /// The last thread whose registers were loaded into the FPU.
    pub(super) fpu_owner: Cell<Option<ThreadRef>>,
    /// Its number, as a bit.
    pub(super) bit: Cell<u32>,
    /// With several cores: it is in a timer's handler, and it waits for the lock at the end of an
    /// interrupt.
    pub(super) is_in_timer: Cell<bool>,
    pub(super) is_preempting: Cell<bool>,
}

// SAFETY: only its own core changes it, with interrupts masked. Others read only
// `current`, under the lock that it is changed under, and see the two `rough_` functions.
unsafe impl Sync for Core {}

const CRITICAL_SECTION: u32 = 1 << 16;

static ALL: [Core; CORES] = [const {
    Core {
        current: Cell::new(None),
        nesting: Cell::new(0),
        interrupt_stack: Cell::new(0),
        controller: Cell::new(0),
        handlers: Cell::new(0),
        switch_due: Cell::new(0),
        fpu_borrowed: Cell::new(0),
        fpu_owner: Cell::new(None),
        bit: Cell::new(0),
        is_in_timer: Cell::new(false),
        is_preempting: Cell::new(false),
    }
}; _];

/// Boot counts as a critical section of the idle thread, until `run`.
///
/// # Safety
/// Call it once, before anything else in the kernel.
pub unsafe fn init_core() {
    SCHEDULER.init();
    // SAFETY: this is the first core.
    unsafe { enter(0) }
}

/// # Safety
/// Call it once on each later core, before anything else in the kernel.
pub unsafe fn init_other_core() {
    // SAFETY: the caller's promise.
    unsafe { enter(arch::core_index()) }
}

#[inline(always)]
unsafe fn enter(index: usize) {
    let core = Core::at(index);
    core.set_current(idle_thread(index));
    core.nesting.set(CRITICAL_SECTION);
    if MANY {
        core.bit.set(1 << index);
    }
    // SAFETY: the caller runs on that core.
    unsafe { arch::set_core_pointer(core::ptr::from_ref(core).cast()) }
}

/// This core's hold for the rest of its boot.
///
/// # Safety
/// Call it once on each core, with the MMU on.
pub unsafe fn lock_for_boot() -> Locked<'static> {
    if MANY {
        // SAFETY: interrupts have been masked since entry.
        unsafe { spin_lock::take_quietly(spin_lock::Asker::Masked) };
    }
    Locked(PhantomData)
}

/// Good only while interrupts are masked or in a handler: else the thread may move.
#[inline(always)]
pub fn core() -> &'static Core {
    if !MANY && !cfg!(test) {
        return Core::at(0);
    }
    // SAFETY: `init_core` pointed it at a static.
    unsafe { &*arch::core_pointer().cast() }
}

/// Reads this core's state without the lock, and without moving in between.
#[inline(always)]
fn peek<T>(read: impl FnOnce(&Core) -> T) -> T {
    if !MANY {
        return read(core());
    }
    let saved = arch::mask_interrupts();
    let value = read(core());
    // SAFETY: this is the state that we found.
    unsafe { arch::restore_interrupts(saved) };
    value
}

/// Never zero in a handler or a critical section. A thread that moves in the middle may
/// get that of the core that it has left.
#[inline(always)]
pub(super) fn rough_nesting() -> u32 {
    let nesting = &core().nesting;
    // SAFETY: it is one aligned word of a static, and any value will do for a thread that moved.
    if MANY { unsafe { nesting.as_ptr().read_volatile() } } else { nesting.get() }
}

impl Core {
    #[inline(always)]
    pub(super) fn at(index: usize) -> &'static Self {
        &ALL[index]
    }

    #[inline(always)]
    pub fn current(&self) -> ThreadRef {
        // SAFETY: `init_core` set it, and nothing clears it.
        unsafe { self.current.get().unwrap_unchecked() }
    }

    /// The same for a core that may be switching.
    #[inline(always)]
    pub(super) fn rough_current(&self) -> ThreadRef {
        // SAFETY: it is one aligned word, which always points at a PCB.
        unsafe { self.current.as_ptr().read_volatile().unwrap_unchecked() }
    }

    /// Only for this core's own.
    #[inline(always)]
    pub(super) fn set_current(&self, thread: ThreadRef) {
        self.current.set(Some(thread));
        if MANY {
            // SAFETY: it is this core's thread from now on.
            unsafe { arch::set_running_thread(core::ptr::from_ref(thread).cast()) };
        }
    }

    pub fn handler_depth(&self) -> usize {
        (self.nesting.get() % CRITICAL_SECTION) as usize
    }
}

/// The running thread; in a handler, the one that was interrupted.
#[inline(always)]
pub fn current() -> ThreadRef {
    // SAFETY: `set_current` pointed it at a PCB, and those are static.
    if MANY { unsafe { &*arch::running_thread().cast() } } else { core().current() }
}

/// Whether this is a handler or a critical section, where nothing may block.
#[inline(always)]
pub fn in_handler() -> bool {
    peek(|core| core.nesting.get()) != 0
}

/// How many handlers are in progress beneath the caller, itself included.
#[inline(always)]
pub fn handler_depth() -> usize {
    peek(Core::handler_depth)
}

/// Keeps everything else from running ever again, for a last report.
pub fn freeze() -> Locked<'static> {
    arch::mask_interrupts();
    core().nesting.update(|nesting| nesting | CRITICAL_SECTION);
    if MANY {
        // SAFETY: nothing unmasks them after this.
        unsafe { spin_lock::freeze() };
    }
    super::record::halt();
    Locked(PhantomData)
}

/// Makes `thread` the one that a last report is about. Call it only after [`freeze`].
pub fn blame(thread: ThreadRef) {
    core().set_current(thread);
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

    /// Takes the lock where interrupts are masked without it.
    ///
    /// # Safety
    /// That is so, and the running thread expects handlers and other threads to have run.
    #[inline(always)]
    pub(super) unsafe fn seize() -> Self {
        if MANY {
            // SAFETY: the caller's promise.
            unsafe { spin_lock::take() };
        }
        Self(PhantomData)
    }

    /// Undoes [`seize`](Self::seize), or the hold that a switch came with, and leaves
    /// interrupts masked.
    ///
    /// # Safety
    /// Nothing relies on the lock until it is taken again.
    #[inline(always)]
    pub(super) unsafe fn let_go(self) {
        if MANY {
            // SAFETY: the caller's promise.
            unsafe { spin_lock::release() };
        }
    }

    /// Lets interrupts and other cores in for a moment.
    ///
    /// # Safety
    /// The caller expects others to have had the lock.
    #[inline(always)]
    pub(super) unsafe fn admit_others(self) {
        // SAFETY: the caller's promise.
        unsafe {
            if MANY { spin_lock::admit_others(self.is_local()) } else { arch::admit_interrupts() }
        }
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
        let saved_mask = if MANY { spin_lock::begin_hold(false) } else { arch::mask_interrupts() };
        Self { saved_mask, not_send: PhantomData }
    }

    /// On the kept core this may be a [local](Locked::is_local) hold, which is enough to use the
    /// running thread, to switch, and to wait in a queue that is private or that core's.
    #[inline(always)]
    pub fn take_local() -> Self {
        if !KEEPS {
            return Self::take();
        }
        Self { saved_mask: spin_lock::begin_hold(true), not_send: PhantomData }
    }

    /// A local one only if that is enough for `limit` too.
    #[inline(always)]
    pub fn take_local_for(limit: impl super::Limit) -> Self {
        if KEEPS && limit.is_local() { Self::take_local() } else { Self::take() }
    }

    /// As `drop`, which with several cores is a call.
    #[inline(always)]
    pub fn end(self) {
        if MANY {
            // SAFETY: as in `drop`.
            unsafe { spin_lock::end_hold(core::mem::ManuallyDrop::new(self).saved_mask) };
        }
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
        unsafe {
            if MANY {
                spin_lock::end_hold(self.saved_mask);
            } else {
                arch::restore_interrupts(self.saved_mask);
            }
        }
    }
}

/// Runs `work` under the kernel lock. With several cores it is smaller than a [`Hold`], and slower.
#[inline(always)]
pub fn locked<T>(work: impl FnOnce(Locked<'_>) -> T) -> T {
    if MANY {
        let saved = spin_lock::begin_hold_shared();
        let result = work(Locked(PhantomData));
        // SAFETY: the holds of `work` have ended.
        unsafe { spin_lock::end_hold_shared(saved) };
        return result;
    }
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
// SAFETY: with the lock held and `nesting` raised, nothing else can be in a section.
unsafe impl critical_section::Impl for CriticalSection {
    unsafe fn acquire() -> u32 {
        let saved = core::mem::ManuallyDrop::new(Hold::take()).saved_mask;
        core().nesting.update(|nesting| nesting + CRITICAL_SECTION);
        saved
    }

    unsafe fn release(saved: u32) {
        core().nesting.update(|nesting| nesting - CRITICAL_SECTION);
        Locked(PhantomData).reschedule();
        // `critical_section` pairs this with the innermost `acquire`.
        drop(Hold { saved_mask: saved, not_send: PhantomData });
    }
}
