//! Changing the running thread: by yielding, by preemption and when a slice ends.

use super::cores::{self, MANY, kept, spin_lock};
use super::lock::{Core, Hold, Locked, core};
use super::scheduler::SCHEDULER;
use super::shuffle;
use super::thread::ThreadRef;
use super::{Above, Hooks, cpu_time, record, wait};
use crate::arch::{self, Context, timer};
use crate::config;

impl Locked<'_> {
    /// Returns when `leaver`, the running thread, next runs.
    #[inline(always)]
    pub(super) fn switch(self, core: &Core, leaver: ThreadRef, next: ThreadRef) {
        if self.is_local() {
            self.switch_as(true, core, leaver, next)
        } else {
            self.switch_as(false, core, leaver, next)
        }
    }

    /// Each kind of hold gets its own copy, since a local one has far fewer cases.
    #[inline(always)]
    fn switch_as(self, is_local: bool, core: &Core, leaver: ThreadRef, next: ThreadRef) {
        if config::observes!(trace_scheduler) {
            Above::trace_switch(self, next);
        }
        if config::observes!(shuffle) {
            next.context.slice.set(shuffle::slice(self, next, false));
        }
        record::switch(leaver, next);
        cpu_time::switch(leaver, next);
        if MANY {
            cores::note_switch(self, leaver, next, is_local);
        }
        core.set_current(next);
        // SAFETY: the lock is held, and `next` is ready, so it has a saved context.
        unsafe { arch::switch(&leaver.context, &next.context) };
        if !is_local {
            self.widen();
        }
    }

    /// Lets a thread run that has become more urgent than this one. In a
    /// handler, that happens when the interrupt returns.
    #[inline(always)]
    pub fn reschedule(self) {
        let core = core();
        match core.nesting.get() {
            0 if self.is_local() => self.give_way(true, core),
            0 => self.give_way(false, core),
            nesting => {
                core.switch_due.set(nesting);
                if MANY && !kept::is_here() {
                    spin_lock::keep_place();
                }
            }
        }
    }

    /// The same if the only change is that `woken` is ready.
    #[inline(always)]
    pub fn reschedule_for(self, woken: ThreadRef) {
        if !(MANY && cores::ready::holds_off(woken)) {
            self.reschedule();
        }
    }

    /// A preempted thread keeps the rest of its slice. Otherwise an urgent
    /// thread that woke often would keep its equals from ever having a turn.
    #[inline(always)]
    fn give_way(self, is_local: bool, core: &Core) {
        let thread = core.current();
        let next = if is_local { cores::ready::choose_locally(thread) } else { self.ready.first() };
        if next != thread {
            let left = timer::slice_left();
            self.switch_as(is_local, core, thread, next);
            if !config::observes!(shuffle) {
                timer::resume_slice(left);
            }
        }
    }
}

/// Called by `vectors.S` on the stack of the thread that was interrupted.
pub extern "C" fn preempt_interrupted() {
    // SAFETY: interrupts are masked until the thread's frame is restored.
    unsafe {
        let kernel = Locked::assume();
        if MANY && core().is_preempting.get() {
            // This interrupt came as an earlier one waited for the lock, and that will switch.
            return;
        } else if !MANY || kept::try_take(false) {
            kernel.give_way(MANY, core());
        } else {
            core().is_preempting.set(true);
            spin_lock::take_quietly(spin_lock::Asker::Preempting);
            core().is_preempting.set(false);
            cores::attend(kernel);
        }
        kernel.let_go();
    }
}

#[inline(always)]
#[track_caller]
pub fn yield_now() {
    let hold = Hold::take_local();
    let (kernel, core) = (hold.kernel(), core());
    let thread = core.current();
    wait::assert_thread(core);
    let next = kernel.ready.rotate(thread);
    if next != thread {
        kernel.switch(core, thread, next);
    }
}

/// The handler of the slice timer.
pub fn on_slice_end() {
    // The interrupt may be left over from the thread before.
    if timer::slice_left().cast_signed() > 0 {
        return;
    }
    let hold = Hold::take_local();
    let kernel = hold.kernel();
    let thread = core().current();
    #[cfg(all(feature = "linux", target_os = "none"))]
    super::user::renew_turn(thread);
    let ticks = if config::observes!(shuffle) {
        shuffle::slice(kernel, thread, true)
    } else if config::LINUX {
        thread.context.slice.get()
    } else {
        kernel.quantum.get()
    };
    timer::restart_slice(ticks);
    if thread.is_ready() && !thread.fifo.get() {
        kernel.ready.remove_shared(thread);
        kernel.ready.push_back_shared(thread);
        kernel.reschedule_shared();
    }
}

/// Leaves the boot stack for the most urgent thread.
///
/// # Safety
/// Call it once on each core, as the last step of its boot.
pub unsafe fn run() -> ! {
    // SAFETY: interrupts have been masked since entry.
    let kernel = unsafe { Locked::assume() };
    // Boot has run in its name.
    let idle_thread = core().current();
    // SAFETY: the idle thread's stack is mapped and unused.
    unsafe { kernel.prepare(idle_thread, idle_thread.stack_top.get(), idle) };

    if MANY {
        cores::note_start(kernel, idle_thread);
    }
    let (core, first) = (core(), kernel.ready.first());
    core.nesting.set(0);
    if config::observes!(shuffle) {
        first.context.slice.set(shuffle::slice(kernel, first, false));
    }
    record::start(first);
    cpu_time::switch(idle_thread, first);
    if MANY {
        cores::note_switch(kernel, idle_thread, first, false);
    }
    core.set_current(first);
    timer::restart_slice(kernel.quantum.get());
    timer::enable_slices(true);
    // SAFETY: `first` was prepared, and nothing switches back to the boot context.
    unsafe {
        arch::switch(&Context::new(), &first.context);
        core::hint::unreachable_unchecked()
    }
}

extern "C" fn idle(_: usize) -> ! {
    // SAFETY: this is a thread's entry.
    unsafe { super::begin() };
    loop {
        // Masked from here on, or the last thread could run and block after the look.
        let saved = arch::mask_interrupts();
        if config::settings().detect_deadlocks && cores::may_be_stuck() {
            // SAFETY: interrupts are masked, and the idle thread relies on nothing.
            unsafe {
                let kernel = Locked::seize();
                kernel.report_if_stuck();
                kernel.let_go();
            }
        }
        // With no slice to end, only a device, a deadline or another core wakes this one.
        timer::enable_slices(false);
        arch::wait_for_interrupt();
        timer::restart_slice(SCHEDULER.quantum.get());
        timer::enable_slices(true);
        // SAFETY: this is the state that we found.
        unsafe { arch::restore_interrupts(saved) };
    }
}
