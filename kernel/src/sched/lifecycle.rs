//! A slot's cycle: claimed, started, ended or stopped, and freed.

use super::control::propagate;
use super::cores::{Affinity, MANY, kept};
use super::cpu_time;
use super::deadline::Deadline;
use super::inherit::RawMutex;
use super::lock::{Locked, core, current, locked};
use super::record;
use super::scheduler::KernelThread;
use super::thread::{Holds, Life, Pending, Priority, ThreadRef};
use super::wait_queue::WaitQueue;
use crate::config::{LINUX, MAX_THREADS};
use crate::{Error, arch};
use core::time::Duration;

/// The first thing that a new thread does: it was switched to under the lock.
///
/// # Safety
/// Call it once, at the top of an entry function.
#[inline(always)]
pub unsafe fn begin() {
    // SAFETY: a new thread has no hold of its own to restore.
    unsafe {
        Locked::assume().let_go();
        arch::unmask_interrupts();
    }
}

impl Locked<'_> {
    /// Takes a free slot for a thread of `app`. It stays dormant until `start`.
    #[inline(always)]
    pub fn claim_slot(self, app: u16, affinity: Affinity) -> Option<ThreadRef> {
        let thread = self.first_free.get()?;
        self.first_free.set(thread.next_free.get());
        thread.life.set(Life::Joinable);
        cpu_time::restart(self, thread, app);
        thread.app.set(app);
        self.set_affinity(thread, affinity);
        Some(thread)
    }

    /// Sets a dormant thread up to call `entry(stack)`.
    ///
    /// # Safety
    /// `stack` is an 8-byte aligned address in the thread's own stack, and the
    /// thread is not started yet.
    #[inline(always)]
    pub(super) unsafe fn prepare(self, thread: ThreadRef, stack: usize, entry: Entry) {
        // SAFETY: the caller's promise.
        unsafe { arch::prepare(&thread.context, stack, entry) };
        thread.context.slice.set(self.quantum.get());
        thread.fpu.reset();
    }

    /// Makes a dormant thread ready to call `entry(stack)`, which calls [`begin`].
    ///
    /// # Safety
    /// As for `prepare`.
    #[inline(always)]
    pub unsafe fn start(self, thread: ThreadRef, priority: Priority, stack: usize, entry: Entry) {
        // SAFETY: the caller's promise.
        unsafe { self.prepare(thread, stack, entry) };
        thread.base.set(priority);
        thread.priority.set(priority);
        self.release(thread, Holds::DORMANT);
        self.reschedule();
    }

    /// Ends the running thread, whose result is in place.
    #[inline(always)]
    pub fn end_running(self) -> ! {
        let thread = current();
        if thread.life.get() == Life::Detached {
            self.hold_shared(thread, Holds::DORMANT);
            // Nothing can claim the stack before we are off it: we hold the lock.
            self.free_slot_shared(thread);
        } else {
            self.retire(thread, Life::Ended);
        }
        self.leave()
    }

    /// Ends the running thread without a result, because its application has ended.
    #[inline(never)]
    pub fn stop_running(self) -> ! {
        self.retire(current(), Life::Stopped);
        self.leave()
    }

    /// The same for a thread that may be anywhere, even in a wait.
    pub(super) fn stop_self(self) -> ! {
        // Unshielded, it waits for no mutex, so there is no loan to take back.
        let _ = self.cancel_wait(current(), Error::Interrupted);
        self.disarm(current());
        self.stop_running()
    }

    /// Whether the application of `thread` has ended on another core, which may not
    /// have come to stopping its threads yet.
    #[inline(always)]
    fn ended_meanwhile(self, thread: ThreadRef) -> bool {
        MANY && self.has_ended(thread.app.get())
    }

    /// Keeps the running thread from seeing another that its application's end has stopped.
    #[inline(always)]
    pub fn stop_if_ended(self) {
        if self.ended_meanwhile(current()) && !current().is_kernel() && core().nesting.get() == 0 {
            self.await_stop();
        }
    }

    /// Leaves the running thread for the end of its application to stop. Stopping
    /// any sooner would wake a joiner that is about to be stopped too.
    pub fn await_stop(self) -> ! {
        let thread = current();
        if thread.is_stopping() {
            self.stop_running();
        }
        thread.shields.set(0);
        self.hold_shared(thread, Holds::DORMANT);
        self.leave()
    }

    /// Stops a thread that is not started yet if the running one, its parent, is
    /// to stop. The application's end has been through the table, and will not again.
    #[inline(always)]
    pub fn stop_with_parent(self, child: ThreadRef) -> bool {
        // One that belongs to no application, as a process's, has no part in that.
        let is_kin = !LINUX || child.app.get() == current().app.get();
        let stopping = current().is_stopping() && is_kin || self.ended_meanwhile(child);
        if stopping {
            child.life.set(Life::Stopped);
        }
        stopping
    }

    /// Ends the running thread without a result, and has `free` see to its slot: it is the
    /// last of its application.
    pub fn vanish(self, free: impl FnOnce(Self, ThreadRef)) -> ! {
        self.retire(current(), Life::Stopped);
        free(self, current());
        self.leave()
    }

    fn retire(self, thread: ThreadRef, life: Life) {
        thread.life.set(life);
        self.hold_shared(thread, Holds::DORMANT);
        // At most two wait: its joiner, and the thread that ends the application.
        while thread.joiners.first().is_some() {
            self.wake_first_shared(&thread.joiners);
        }
    }

    #[inline(never)]
    fn leave(self) -> ! {
        self.switch(core(), current(), self.ready.first());
        // SAFETY: a dormant thread runs again only from a newly prepared context.
        unsafe { core::hint::unreachable_unchecked() }
    }

    /// Frees the slot of a dormant thread.
    #[inline(always)]
    pub fn free_slot(self, thread: ThreadRef) {
        self.forget_thread(thread);
        thread.next_free.set(self.first_free.replace(Some(thread)));
    }

    #[inline(always)]
    fn forget_thread(self, thread: ThreadRef) {
        record::freed(thread);
        thread.life.set(Life::Free);
        thread.holds.set(Holds::DORMANT);
        thread.retire_id();
        thread.loans.clear();
    }

    pub fn free_stopped(self, thread: ThreadRef) {
        self.reset_stopped(thread);
        thread.next_free.set(self.first_free.replace(Some(thread)));
    }

    /// Makes it fit to start again. A thread that did not run to its end may have left a shield up.
    pub fn reset_stopped(self, thread: ThreadRef) {
        thread.shields.set(0);
        thread.interrupted_by.set(Pending::empty());
        thread.pending.set(Pending::empty());
        self.forget_waker(thread);
        self.forget_thread(thread);
    }

    /// Stops `thread` now or, if it is shielded, as soon as it is not. Returns
    /// the thread to refresh.
    fn request_stop(self, thread: ThreadRef) -> Option<ThreadRef> {
        if thread.shields.get() > 0 || self.summon_if_elsewhere(thread) {
            return self.request(thread, Pending::STOP);
        }
        let owner = self.cancel_wait(thread, Error::Interrupted);
        self.disarm(thread);
        self.retire(thread, Life::Stopped);
        owner
    }
}

pub type Entry = extern "C" fn(usize) -> !;

/// How often an ending looks for a thread that will never lower its shield.
pub const STOP_PATIENCE: Duration = Duration::from_millis(10);

/// Those that may run an application's code, but for the running one.
fn other_threads() -> impl Iterator<Item = ThreadRef> {
    let slots = [KernelThread::Timers.slot()].into_iter().chain(0..MAX_THREADS);
    slots.map(super::thread).filter(|&thread| thread != current())
}

fn runs_for(app: u16, thread: ThreadRef) -> bool {
    thread.app.get() == app && thread.is_running()
}

/// Has the threads of `app`, which has ended, stop, each once it is out of the kernel. So does
/// its timer's callback if one is in progress. The running thread goes on.
pub fn request_stops(app: u16) {
    // None of them may run on this core while we go through the table. One that runs
    // on another can start no thread, and join none.
    locked(|kernel| {
        current().fifo.set(true);
        kernel.set_floor(Priority::MAX);
    });
    for thread in other_threads() {
        propagate(locked(|kernel| runs_for(app, thread).then(|| kernel.request_stop(thread))?));
    }
    locked(|kernel| {
        kernel.set_floor(Priority::MIN);
        kernel.reschedule();
    });
}

/// The same for the running thread's application, and waits until they have stopped, calling
/// `hasten` now and then. Their slots stay taken.
pub fn stop_application(hasten: fn()) {
    let app = current().app.get();
    request_stops(app);
    for thread in other_threads() {
        let lingers = |kernel: Locked| {
            runs_for(app, thread)
                && thread.is_stopping()
                && kernel.wait(&thread.joiners, Deadline::after(STOP_PATIENCE)).is_err()
        };
        while locked(lingers) {
            hasten();
        }
    }
}

/// For a mutex that is held with one shield, around an application's code. If its owner is to
/// stop, and sleeps elsewhere than in `exempt`, it stops now: those that could wake it may be
/// gone. Then `tidy` runs, and the mutex passes on.
pub fn evict_stopping_owner(mutex: &RawMutex, exempt: &WaitQueue, tidy: impl FnOnce(Locked)) {
    propagate(locked(|kernel| {
        let owner = kernel.owner(mutex).filter(|owner| {
            kept::reach(owner);
            owner.is_stopping()
                && owner.shields.get() == 1
                && owner.holds.get().contains(Holds::ASLEEP)
                && owner.queue.get() != Some(exempt.into())
        })?;
        owner.shields.set(0);
        let to_refresh = kernel.request_stop(owner);
        tidy(kernel);
        kernel.hand_over(owner, mutex);
        kernel.reschedule_shared();
        to_refresh
    }));
}

/// After [`stop_application`]: its other slots. Each is `Stopped` once it is given out, so no
/// one else can take its result or free it.
pub fn stopped_with_caller() -> impl Iterator<Item = ThreadRef> {
    let me = current();
    (0..MAX_THREADS).map(super::thread).filter(move |&thread| {
        locked(|_| {
            let is_left =
                thread != me && thread.app.get() == me.app.get() && thread.life.get() != Life::Free;
            if is_left {
                thread.life.set(Life::Stopped);
            }
            is_left
        })
    })
}
