//! Keeps the most urgent threads on the cores.
//!
//! A core only ever switches itself. Whoever changes the queues switches its own
//! core if that should, and on giving up the lock signals the cores that should
//! too. A signalled core attends to that before it does anything else under the
//! lock. So a thread that was suspended, stopped or diverted from elsewhere never
//! acts in the kernel, just as if it had been preempted first.

use super::kept::{self, KEEPS, KEPT};
use super::queues::{OVERTAKER, Queues};
use super::{Affinity, MANY, bell, kept_alarm, spin_lock};
use crate::arch::{self, fpu};
use crate::sched::Shield;
use crate::sched::lock::{Core, Locked, Protected, core, current, locked};
use crate::sched::scheduler::idle_thread;
use crate::sched::thread::{Levels, Priority, Thread, ThreadRef};
use core::cell::Cell;
use core::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};
use spin::Once;

#[repr(C)]
struct State {
    /// Those of `SUMMONED` that are not yet told.
    untold: Cell<u32>,
    /// News that waits until a core answers its summons.
    postponed: Cell<u32>,
    queues: Queues,
}

static STATE: Protected<State> =
    Protected::new(State { queues: Queues::new(), untold: Cell::new(0), postponed: Cell::new(0) });

/// The cores that have something to attend to. Changed only under the lock.
static SUMMONED: AtomicU32 = AtomicU32::new(0);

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

#[inline(always)]
fn state() -> &'static State {
    // SAFETY: every way into this file takes or is given the lock.
    STATE.get(unsafe { Locked::assume() })
}

/// The cores that run threads.
#[inline(always)]
pub fn online() -> Affinity {
    Affinity([if MANY { JOINED.load(Relaxed) | 1 } else { 1 }; _])
}

/// Counts `core` in. It takes its first thread once it gets the lock.
pub fn join(_: Locked, core: usize) {
    JOINED.store(JOINED.load(Relaxed) | 1 << core, Relaxed);
}

pub fn set_signal(send: fn(u8), silence: fn()) {
    SIGNALS.call_once(|| Signals { send, silence });
}

pub(super) fn signal(cores: u8) {
    if let Some(signals) = SIGNALS.get() {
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
    // It may have answered already, as it took the lock for something else.
    if summoned() & core().bit.get() != 0 || kept::is_here() {
        core().switch_due.set(1);
    } else {
        bell::pass_on();
    }
}

/// The ready queue, for `Ready` to pass its calls to.
pub mod ready {
    use super::{KEPT, OVERTAKER, Thread, ThreadRef, core, current, state};

    #[inline(always)]
    pub fn push_back(thread: ThreadRef) {
        state().queues.push_back(thread);
    }

    /// For the expiry thread, before it is ready.
    pub fn let_overtake(thread: &Thread) {
        thread.place().set_group(OVERTAKER);
    }

    /// Whether the running thread keeps its core from `woken`.
    #[inline(always)]
    pub fn holds_off(woken: &Thread) -> bool {
        state().queues.holds_off(current(), woken)
    }

    #[inline(never)]
    pub fn remove(thread: ThreadRef) {
        state().queues.remove(thread);
    }

    /// It does nothing for a thread that is not running.
    pub fn turn_to(thread: &Thread) {
        state().queues.keep_turn(thread);
    }

    /// The thread that this core is to run from now on.
    #[inline(always)]
    pub fn choose() -> ThreadRef {
        state().queues.choose(current()).unwrap_or_else(idle)
    }

    /// The same on the kept core.
    #[inline(always)]
    pub fn choose_locally(running: ThreadRef) -> ThreadRef {
        state().queues.choose_on(KEPT, running).unwrap_or_else(idle)
    }

    /// The same once `running` is no longer ready.
    #[inline(always)]
    pub fn successor(running: ThreadRef) -> ThreadRef {
        state().queues.successor(running).unwrap_or_else(idle)
    }

    fn idle() -> ThreadRef {
        super::idle_thread(crate::arch::core_index())
    }

    /// This core's own and those that wait for it, the most urgent first.
    pub fn iter() -> impl Iterator<Item = ThreadRef> {
        let (waiting, own) = (|| state().queues.iter(core().bit.get()), current());
        let ahead = waiting().take_while(|it| !holds_off(it)).count();
        let own = Some(own).filter(|own| own.is_ready());
        waiting().take(ahead).chain(own).chain(waiting().skip(ahead))
    }
}

/// The cores that are about to look for a thread. It needs no lock.
#[inline(always)]
pub(super) fn summoned() -> u32 {
    if MANY { SUMMONED.load(Relaxed) } else { 0 }
}

fn all_idle() -> bool {
    online().cores().all(|core| Core::at(core).rough_current() == idle_thread(core))
}

/// Whether an idle core should take the lock to look for a deadlock. A core that is summoned
/// looks when it has nothing more to do, and the kept core disturbs no other, nor they it.
#[inline(always)]
pub fn may_be_stuck() -> bool {
    // Each core has passed a barrier since it chose to idle, so the last sees all the others.
    summoned() == 0 && (!kept::is_here() || !kept_alarm::has_deadlines() && all_idle())
}

/// Whether no core has a thread, or is about to take one. The caller's is idle.
pub fn is_stuck(kernel: Locked) -> bool {
    let looks_so = || summoned() == 0 && !kept_alarm::has_deadlines() && all_idle();
    if !looks_so() {
        return false;
    }
    if KEEPS {
        kernel.reach_kept_core();
    }
    // This hold may have come with a switch, and have news that no core is summoned for yet.
    looks_so() && state().queues.are_empty()
}

/// The priority of the kept core's thread, and those above it.
#[inline(always)]
pub(super) fn levels_to_watch(_: Locked) -> Levels {
    state().queues.not_below(KEPT)
}

/// Notes that this hold has the local lock too, and returns whether that was known. As news for
/// the kept core, it makes the end of the hold look at that core's queue.
#[inline(always)]
pub(super) fn note_reach(_: Locked) -> bool {
    kept::is_among(state().queues.news.replace(state().queues.news.get() | KEPT))
}

/// Call it just before this core switches.
#[inline(always)]
pub fn note_switch(kernel: Locked, leaver: ThreadRef, next: ThreadRef, is_local: bool) {
    let is_kept = is_local || kept::is_here();
    if KEEPS && !is_kept {
        if leaver.place().is_kept() {
            kept::reach(leaver);
        }
        next.place().is_guarded.set(next.place().is_guarded.get() && next.queue.get().is_some());
    }
    state().queues.switch(leaver, next, is_local);
    if is_kept {
        kept_alarm::review(kernel);
    }
    // It may next run on another core, which cannot reach into this FPU.
    if leaver.context.owns_fpu() {
        leaver.context.set_owns_fpu(false);
        // SAFETY: the FPU is enabled for the thread that owns it.
        unsafe { fpu::save(&leaver.fpu) };
    }
    #[cfg(all(feature = "linux", target_os = "none"))]
    crate::sched::user::vacate_fpu();
}

/// Call it before this core's first choice, which answers any summons so far. The signal for
/// that may have been lost as the core set up its interrupts, and no other would be sent.
pub fn note_start(kernel: Locked, idle: &Thread) {
    state().queues.start(core().bit.get(), idle);
    if kept::is_here() {
        idle.place().set_group(KEPT);
        idle.place().is_guarded.set(true);
    }
    bell::answer(kernel);
    state().queues.ask_again();
    SUMMONED.store(SUMMONED.load(Relaxed) & !core().bit.get(), Relaxed);
}

#[inline(always)]
fn summon(cores: u32) {
    let before = SUMMONED.load(Relaxed);
    SUMMONED.store(before | cores, Relaxed);
    state().untold.set(state().untold.get() | cores & !before);
}

/// For something other than the queues. The signal is sent as this hold ends. For the kept core,
/// the hold must have reached it.
pub(super) fn summon_to_attend(core: u32) {
    summon(core);
    state().queues.add_news(core);
}

/// The other cores for which something has changed.
#[inline(always)]
pub(super) fn news(_: Locked) -> u32 {
    state().queues.news.get() & !core().bit.get()
}

/// Summons the cores that should switch, and returns all that are summoned and not yet told.
///
/// # Safety
/// The hold ends here.
#[inline(always)]
pub(super) unsafe fn cores_to_signal(_: Locked) -> u32 {
    let (others, news) =
        (u32::from(online().bits()) & !core().bit.get(), state().queues.news.take());
    let mut cores = state().queues.to_summon(news & others);
    if kept::is_among(news) {
        // To give way to a thread that was woken, it needs a signal but not the kernel lock.
        if !state().queues.is_kept_unsettled() {
            state().untold.set(state().untold.get() | cores & KEPT);
            cores &= !KEPT;
        }
        summon(cores);
        // SAFETY: only `note_reach` makes such news, and the caller promises the rest.
        unsafe { kept::LOCAL.release() };
    } else {
        summon(cores);
    }
    state().untold.replace(0)
}

/// Whether this core has been summoned, and is not in a handler.
#[inline(always)]
pub(super) fn is_to_attend(_: Locked) -> bool {
    summoned() & core().bit.get() != 0 && core().nesting.get() == 0
}

/// Returns once each other core that runs a process has taken the lock, and so passed a barrier.
/// It disturbs no linked thread: a core passes one as it turns from that to a process.
#[cfg(all(feature = "linux", target_os = "none"))]
pub fn order_processes() {
    for core in online().cores().filter(|_| MANY) {
        let runs_another = || Core::at(core).current().is_process() && core != arch::core_index();
        if locked(|_| runs_another().then(|| summon_to_attend(1 << core))).is_some() {
            while locked(|_| runs_another() && SUMMONED.load(Relaxed) & 1 << core != 0) {
                core::hint::spin_loop();
            }
        }
    }
}

/// Does what this core was summoned for, or what a handler has left for it.
///
/// # Safety
/// The caller expects a switch, and perhaps a local hold afterwards.
#[inline(never)]
pub unsafe fn attend(kernel: Locked) {
    SUMMONED.store(SUMMONED.load(Relaxed) & !core().bit.get(), Relaxed);
    state().queues.add_news(state().postponed.replace(0));
    state().queues.ask_again();
    bell::answer(kernel);
    let thread = current();
    if thread.is_stopping() && !thread.is_shielded() {
        kernel.stop_self();
    }
    if KEEPS && !thread.is_to_divert() {
        // SAFETY: the caller's promise.
        unsafe { kept::narrow(kernel) };
    }
    kernel.reschedule_shared();
    if thread.is_to_divert() && !thread.is_shielded() {
        kernel.run_diversion();
    }
}

impl Locked<'_> {
    /// Whether `thread` has a core at this moment.
    #[inline(always)]
    pub fn is_on_a_core(self, thread: &Thread) -> bool {
        kept::reach(thread);
        if MANY { thread.place().running_on() != 0 } else { thread == current() }
    }

    /// Wakes no other core for this hold's changes until this one next takes the lock, which
    /// it must be about to. By then it may have taken the new thread itself.
    #[inline(always)]
    pub(in crate::sched) fn postpone_signals(self) {
        if MANY && state().untold.get() == 0 {
            let news = state().queues.news.replace(state().queues.news.get() & KEPT);
            state().postponed.set(state().postponed.get() | news & !KEPT);
            SUMMONED.store(SUMMONED.load(Relaxed) | core().bit.get(), Relaxed);
        }
    }

    /// If `thread` is running on another core, has that look at its requests, and returns true.
    #[inline(always)]
    pub(in crate::sched) fn summon_if_elsewhere(self, thread: &Thread) -> bool {
        let is_elsewhere = MANY && thread != current() && self.is_on_a_core(thread);
        if is_elsewhere {
            summon_to_attend(thread.place().running_on());
        }
        is_elsewhere
    }

    #[inline(always)]
    pub fn affinity(self, thread: &Thread) -> Affinity {
        let barred = if MANY { thread.place().barred.get() } else { 0 };
        Affinity::from_bits(online().bits() & !barred)
    }

    /// Follow it with `reschedule` if the thread may be the running one.
    #[inline(always)]
    pub fn set_affinity(self, thread: ThreadRef, affinity: Affinity) {
        if MANY {
            thread.place().barred.set(!affinity.bits());
            self.requeue(thread);
        }
    }

    /// Puts a thread in the group of the cores that it may now use.
    fn requeue(self, thread: ThreadRef) {
        let place = thread.place();
        let group = match place.visiting.get() {
            0 => Affinity::from_bits(!place.barred.get()).bits().into(),
            visited => visited.into(),
        };
        if KEEPS {
            // One that leaves stays guarded until it runs elsewhere.
            place.is_guarded.set(group == KEPT || place.is_guarded.get() && thread.is_live());
            kept::reach(thread);
        }
        if thread.is_ready() {
            ready::remove(thread);
        }
        place.set_group(group);
        kept_alarm::refile(self, thread, None);
        if thread.is_ready() {
            self.ready.push_back_shared(thread);
            ready::turn_to(thread);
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
            current().place().visiting.set(visited);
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
