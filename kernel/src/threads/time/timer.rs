//! Software timers, served by one kernel thread that starts with the first.

#![allow(unsafe_code, reason = "it starts threads on bare stacks")]

use super::Duration;
use crate::Error;
use crate::memory::{marks, stacks};
use crate::sched::{
    self, Above, Deadline, Hooks, KernelThread, Life, Locked, Priority, Protected, ThreadRef,
    WaitQueue, clock, locked,
};
use crate::threads::thread::launch;
use crate::threads::{Cleanup, app};
use core::cell::Cell;

/// Calls a function after a delay, or at a steady rate, without a thread slot.
///
/// All callbacks run in turn on one thread of the highest priority, so keep them
/// short. One that starts a thread or exits panics: wake a thread to do that.
/// Handlers may start and stop timers. A timer belongs to the application whose thread,
/// handler or callback last started it. When that ends, the timer stops, and a callback in
/// progress is stopped as its threads are.
///
/// ```
/// use pepita::{sync::Semaphore, time::{Duration, Timer}};
///
/// static TICKS: Semaphore = Semaphore::new(0);
/// static METRONOME: Timer = Timer::new(|| TICKS.release());
///
/// METRONOME.start_periodic(Duration::from_millis(10));
/// for _ in 0..3 {
///     TICKS.acquire();
/// }
/// METRONOME.stop();
/// ```
pub struct Timer {
    callback: fn(),
    state: Protected<State>,
}

struct State {
    due: Cell<Option<u64>>,
    /// In nanoseconds; zero for a timer that fires once.
    period: Cell<u64>,
    app: Cell<u16>,
    listed: Cell<bool>,
    next: Cell<Option<&'static Timer>>,
}

/// Timers are static, so one that was ever started simply stays in the list.
struct Service {
    timers: Cell<Option<&'static Timer>>,
    /// A timer was started while the thread was looking through the list.
    changed: Cell<bool>,
}

static SERVICE: Protected<Service> =
    Protected::new(Service { timers: Cell::new(None), changed: Cell::new(false) });
static WAITING_FOR_WORK: WaitQueue = WaitQueue::new();
static CLEANUP: Cleanup = Cleanup::early(restart_service);

impl Timer {
    /// A stopped timer.
    pub const fn new(callback: fn()) -> Self {
        let state = State {
            due: Cell::new(None),
            period: Cell::new(0),
            app: Cell::new(app::NONE),
            listed: Cell::new(false),
            next: Cell::new(None),
        };
        Self { callback, state: Protected::new(state) }
    }

    /// Fires once, after `delay`. This replaces any earlier start.
    pub fn start_once(&'static self, delay: Duration) {
        self.start(delay, 0);
    }

    /// Fires every `period`, without drift. This replaces any earlier start.
    ///
    /// # Panics
    /// If `period` is zero.
    #[track_caller]
    pub fn start_periodic(&'static self, period: Duration) {
        if period.is_zero() {
            Above::misuse("a timer's period cannot be zero");
        }
        self.start(period, clock::nanos(period));
    }

    /// Cancels the timer. A callback that has begun runs to its end.
    pub fn stop(&self) {
        locked(|kernel| self.state.get(kernel).due.set(None));
    }

    /// Whether it is still to fire.
    pub fn is_running(&self) -> bool {
        locked(|kernel| self.due(kernel).is_some())
    }

    /// Fires once, at `due` or as it was to if that is sooner, whichever application ends.
    pub(crate) fn fire_by(&'static self, kernel: Locked, due: u64) {
        if self.due(kernel).is_none_or(|planned| due < planned) {
            self.schedule(kernel, due, 0, app::NONE);
        }
    }

    /// Fires once, at `due`, whichever application ends.
    #[cfg(feature = "async")]
    pub(crate) fn fire_at(&'static self, kernel: Locked, due: u64) {
        self.schedule(kernel, due, 0, app::NONE);
    }

    fn start(&'static self, delay: Duration, period: u64) {
        let due = Deadline::after(delay).0;
        let app = app::calling_app();
        locked(|kernel| self.schedule(kernel, due, period, app));
    }

    fn schedule(&'static self, kernel: Locked, due: u64, period: u64, app: u16) {
        let (state, service) = (self.state.get(kernel), SERVICE.get(kernel));
        state.due.set(Some(due));
        state.period.set(period);
        state.app.set(app);
        service.changed.set(true);
        if !state.listed.replace(true) {
            state.next.set(service.timers.replace(Some(self)));
            if state.next.get().is_none() {
                start_service(kernel);
            }
        }
        kernel.wake_one(&WAITING_FOR_WORK);
    }

    fn due(&self, kernel: Locked) -> Option<u64> {
        let state = self.state.get(kernel);
        state.due.get().filter(|_| !kernel.has_ended(state.app.get()))
    }

    /// If its time has come, sets up the next and returns true.
    fn expire(&self, kernel: Locked) -> bool {
        let state = self.state.get(kernel);
        let Some(due) = self.due(kernel).filter(|&due| due <= clock::now()) else {
            return false;
        };
        let period = state.period.get();
        state.due.set((period > 0).then(|| due.saturating_add(period)));
        // Until the callback returns, this is a thread of that application.
        sched::current().app.set(state.app.get());
        true
    }
}

fn start_service(kernel: Locked) {
    let thread = kernel.kernel_thread(KernelThread::Timers);
    thread.life.set(Life::Detached);
    thread.name.set(Some("timers"));
    leave_application(thread);
    CLEANUP.enlist(kernel);
    // SAFETY: its stack is mapped, and it is dormant: this is the first timer, or it was stopped.
    unsafe { kernel.start(thread, Priority::MAX, thread.stack_top.get(), serve) };
}

/// Keeps the end of an application from stopping the thread between two callbacks.
#[inline(always)]
fn leave_application(thread: ThreadRef) {
    if app::are_several() {
        locked(|_| thread.app.set(app::NONE));
    }
}

/// If the end of `app` has stopped a callback, the other timers go on without it. Its stack
/// stays as it is, like those of the application's threads.
fn restart_service(app: u16) {
    let thread = sched::thread(KernelThread::Timers.slot());
    if locked(|_| thread.app.get() == app && thread.life.get() == Life::Stopped) {
        let top = stacks::replacement().unwrap_or_else(|| launch::cannot_spawn(Error::OutOfMemory));
        locked(|_| thread.stack_top.set(top));
        // SAFETY: the stack is new.
        unsafe { marks::paint(stacks::of(thread)) };
        locked(|kernel| {
            kernel.reset_stopped(thread);
            start_service(kernel);
        });
    }
}

extern "C" fn serve(_: usize) -> ! {
    // SAFETY: this is a thread's entry.
    unsafe { sched::begin() };
    loop {
        let next = next_due();
        let fired = locked(|kernel| {
            if SERVICE.get(kernel).changed.get() {
                return None;
            }
            let fired = next.map(|(_, timer)| timer).filter(|timer| timer.expire(kernel));
            if fired.is_none() {
                let deadline = next.map_or(Deadline::NEVER, |(due, _)| Deadline(due));
                let _ = kernel.awaiting("a timer").wait(&WAITING_FOR_WORK, deadline);
            }
            fired
        });
        if let Some(timer) = fired {
            (timer.callback)();
            leave_application(sched::current());
        }
    }
}

/// Looks at one timer for each hold of the lock.
fn next_due() -> Option<(u64, &'static Timer)> {
    let first = locked(|kernel| {
        SERVICE.get(kernel).changed.set(false);
        SERVICE.get(kernel).timers.get()
    });
    core::iter::successors(first, |timer| locked(|kernel| timer.state.get(kernel).next.get()))
        .filter_map(|timer| Some((locked(|kernel| timer.due(kernel))?, timer)))
        .min_by_key(|&(due, _)| due)
}
