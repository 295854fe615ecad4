//! Keeps the most urgent threads on the cores.
//!
//! A core only ever switches itself. Whoever changes the queues switches its own
//! core if that should, and on giving up the lock signals the cores that should
//! too. A signalled core attends to that before it does anything else under the
//! lock. So a thread that was suspended, stopped or diverted from elsewhere never
//! acts in the kernel, just as if it had been preempted first.

use super::queues::Queues;
use super::{Affinity, MANY, spin_lock};
use crate::arch::{self, fpu};
use crate::config::CORES;
use crate::sched::Shield;
use crate::sched::lock::{Core, Locked, Protected, core, current, locked};
use crate::sched::scheduler::{KernelThread, THREAD_COUNT, idle_thread, thread};
use crate::sched::thread::{Priority, Thread, ThreadRef};
use core::cell::Cell;
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};
use spin::Once;

struct State {
    queues: Queues<CORES, THREAD_COUNT>,
    /// The cores that each thread may not use, so that zero is all.
    barred: [Cell<u8>; THREAD_COUNT],
    /// The core that each thread is visiting, as a bit. It overrides `barred`.
    visiting: [Cell<u8>; THREAD_COUNT],
    /// Some core may have a better thread to run.
    changed: Cell<bool>,
    /// The cores that have something to attend to, and those of them not yet told.
    summoned: Cell<u8>,
    untold: Cell<u8>,
}

static STATE: Protected<State> = Protected::new(State {
    queues: Queues::new(),
    barred: [const { Cell::new(0) }; _],
    visiting: [const { Cell::new(0) }; _],
    changed: Cell::new(false),
    summoned: Cell::new(0),
    untold: Cell::new(0),
});

/// The cores after the first. Changed only under the lock, during boot.
static JOINED: AtomicU8 = AtomicU8::new(0);

/// What the scheduler needs of the interrupt controller.
pub struct Signals {
    /// Interrupts the cores whose bits are set. Their handler is [`on_signal`].
    pub send: fn(u8),
    /// Keeps every interrupt from this core.
    pub silence: fn(),
}

static SIGNALS: Once<Signals> = Once::new();

fn state() -> &'static State {
    // SAFETY: every way into this file takes or is given the lock.
    STATE.get(unsafe { Locked::assume() })
}

/// The cores that run threads.
pub fn online() -> Affinity {
    Affinity::from_bits(if MANY { JOINED.load(Relaxed) | 1 } else { 1 })
}

/// Counts `core` in. It takes its first thread once it gets the lock.
pub fn join(_: Locked, core: usize) {
    JOINED.store(JOINED.load(Relaxed) | 1 << core, Relaxed);
}

pub fn set_signal(send: fn(u8), silence: fn()) {
    SIGNALS.call_once(|| Signals { send, silence });
}

pub(super) fn signal(cores: u8) {
    if let Some(signals) = SIGNALS.get().filter(|_| cores != 0) {
        (signals.send)(cores);
    }
}

pub(super) fn park() -> ! {
    arch::mask_interrupts();
    SIGNALS.get().inspect(|signals| (signals.silence)());
    loop {
        arch::wait_for_interrupt();
    }
}

/// The handler of the signal between cores. The work is done as the interrupt returns.
pub fn on_signal() {
    spin_lock::park_if_frozen();
    core().switch_due.set(1);
}

/// The ready queue, for `Ready` to pass its calls to.
pub mod ready {
    use super::{Priority, Thread, ThreadRef, state, thread};

    #[inline(never)]
    pub fn push_back(thread: &Thread) {
        let cores = match state().visiting[thread.slot()].get() {
            0 => !state().barred[thread.slot()].get(),
            visited => visited,
        };
        state().queues.push_back(thread.slot(), thread.priority().level(), cores);
        state().changed.set(true);
    }

    #[inline(never)]
    pub fn remove(thread: &Thread) {
        state().queues.remove(thread.slot());
        state().changed.set(true);
    }

    pub fn turn_to(thread: &Thread) {
        state().queues.turn_to(thread.slot());
    }

    /// In this core's ring.
    pub fn first_at(priority: Priority) -> Option<ThreadRef> {
        state().queues.first_at(crate::arch::core_index(), priority.level()).map(thread)
    }

    /// Those that this core may run.
    pub fn iter() -> impl Iterator<Item = ThreadRef> {
        state().queues.iter(crate::arch::core_index()).map(thread)
    }
}

fn choice(core: usize) -> Option<usize> {
    state().queues.choice(core, Core::at(core).current().slot(), KernelThread::Expiry.slot())
}

/// Whether no core has a thread, or is about to take one.
pub fn all_idle(_: Locked) -> bool {
    let is_idle = |core| Core::at(core).current() == idle_thread(core) && choice(core).is_none();
    online().cores().all(is_idle)
}

/// The thread that this core is to run from now on.
#[inline(never)]
pub fn choose() -> ThreadRef {
    let core = arch::core_index();
    let chosen = choice(core).inspect(|&slot| state().queues.start_turn(slot));
    chosen.map_or(idle_thread(core), thread)
}

/// Call it just before this core switches.
#[inline(never)]
pub fn note_switch(leaver: &Thread, next: &Thread) {
    state().queues.set_running(leaver.slot(), None);
    state().queues.set_running(next.slot(), Some(arch::core_index()));
    state().changed.set(true);
    // It may next run on another core, which cannot reach into this FPU.
    if leaver.context.owns_fpu() {
        leaver.context.set_owns_fpu(false);
        // SAFETY: the FPU is enabled for the thread that owns it.
        unsafe { fpu::save(&leaver.fpu) };
    }
    #[cfg(all(feature = "linux", target_os = "none"))]
    crate::sched::user::vacate_fpu();
}

/// The same for its first switch, which answers any summons so far. The signal for that
/// may have been lost as the core set up its interrupts, and no other would be sent.
pub fn note_start(idle: &Thread, first: &Thread) {
    state().summoned.update(|summoned| summoned & !(1 << arch::core_index()));
    note_switch(idle, first);
}

fn summon(core: usize) {
    let state = state();
    if state.summoned.replace(state.summoned.get() | 1 << core) & 1 << core == 0 {
        state.untold.update(|untold| untold | 1 << core);
    }
}

/// Summons the cores that should switch, and returns all that are summoned and not yet told.
#[inline(always)]
pub(super) fn cores_to_signal(_: Locked) -> u8 {
    let state = state();
    if state.changed.replace(false) {
        summon_those_that_should_switch();
    }
    state.untold.replace(0)
}

fn summon_those_that_should_switch() {
    let others = online().bits() & !(1 << arch::core_index());
    let running = |core| Core::at(core).current().slot();
    let is_idle = |core| Core::at(core).current() == idle_thread(core);
    state().queues.for_each_to_switch(others, running, is_idle, choice, summon);
}

/// Returns once each other core that runs a process has taken the lock, and so passed a barrier.
/// It disturbs no linked thread: a core passes one as it turns from that to a process.
#[cfg(all(feature = "linux", target_os = "none"))]
pub fn order_processes() {
    for core in online().cores().filter(|_| MANY) {
        let runs_another = || Core::at(core).current().is_process() && core != arch::core_index();
        if locked(|_| runs_another().then(|| summon(core))).is_some() {
            while locked(|_| runs_another() && state().summoned.get() & 1 << core != 0) {
                core::hint::spin_loop();
            }
        }
    }
}

/// Does what this core was summoned for, unless it is in a handler.
pub(super) fn attend(kernel: Locked) {
    let (state, bit) = (state(), 1 << arch::core_index());
    if state.summoned.get() & bit == 0 || core().nesting.get() != 0 {
        return;
    }
    state.summoned.update(|summoned| summoned & !bit);
    // Another core may have been passed over for us, and we may now want nothing.
    state.changed.set(true);
    let thread = current();
    if !thread.is_shielded() && thread.is_stopping() {
        kernel.stop_self();
    }
    kernel.reschedule_shared();
    if !thread.is_shielded() && thread.is_to_divert() {
        kernel.run_diversion();
    }
}

impl Locked<'_> {
    /// Whether `thread` has a core at this moment.
    #[inline(always)]
    pub fn is_on_a_core(self, thread: &Thread) -> bool {
        if MANY {
            state().queues.core_running(thread.slot()).is_some()
        } else {
            thread == current()
        }
    }

    /// Wakes no other core for this hold's changes until this one next takes the lock, which
    /// it must be about to. By then it may have taken the new thread itself.
    #[inline(always)]
    pub(in crate::sched) fn postpone_signals(self) {
        if MANY && state().changed.replace(false) {
            state().summoned.update(|summoned| summoned | 1 << arch::core_index());
        }
    }

    /// If `thread` is running on another core, has that look at its requests, and returns true.
    #[inline(always)]
    pub(in crate::sched) fn summon_if_elsewhere(self, thread: &Thread) -> bool {
        let elsewhere =
            || state().queues.core_running(thread.slot()).filter(|_| thread != current());
        MANY && elsewhere().inspect(|&core| summon(core)).is_some()
    }

    #[inline(always)]
    pub fn affinity(self, thread: &Thread) -> Affinity {
        let barred = if MANY { state().barred[thread.slot()].get() } else { 0 };
        Affinity::from_bits(online().bits() & !barred)
    }

    /// Follow it with `reschedule` if the thread may be the running one.
    #[inline(always)]
    pub fn set_affinity(self, thread: &Thread, affinity: Affinity) {
        if MANY {
            state().barred[thread.slot()].set(!affinity.bits());
            self.requeue(thread);
        }
    }

    /// Puts a ready thread in the rings of the cores that it may now use.
    fn requeue(self, thread: &Thread) {
        if thread.is_ready() {
            ready::remove(thread);
            ready::push_back(thread);
            if self.is_on_a_core(thread) {
                ready::turn_to(thread);
            }
        }
    }
}

/// Runs `work` on `core`, at a moment when no handler is in progress there. A
/// handler cannot move, so there it runs where it is. No change of affinity
/// meanwhile takes the thread elsewhere.
#[inline(always)]
pub fn visit<T>(core: usize, work: impl FnOnce() -> T) -> T {
    fn move_to(visited: u8, floor: Priority) {
        locked(|kernel| {
            kernel.set_floor(floor);
            state().visiting[current().slot()].set(visited);
            kernel.requeue(current());
            kernel.reschedule_shared();
        });
    }
    if !MANY || crate::sched::in_handler() {
        return work();
    }
    let _shield = Shield::raise();
    move_to(1 << core, Priority::MAX);
    let result = work();
    move_to(0, Priority::MIN);
    result
}
