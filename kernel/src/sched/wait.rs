//! Blocking the running thread. Every blocking call is written once, against a
//! [`Limit`], which gives it its plain, `try_` and `_timeout` forms.

use super::cores::MANY;
use super::deadlock::OnCycle;
use super::lock::{Core, Locked, core, current};
use super::thread::{Holds, Pending};
use super::wait_queue::WaitQueue;
use super::{Above, Hooks};
use crate::Error;

/// How long a wait may last. A type, not a value, so that an image has the code
/// of only the kinds that it uses.
pub trait Limit: Copy {
    /// Says whether to wait at all, just before the thread is queued.
    #[track_caller]
    fn begin(self, kernel: Locked) -> Result<(), Error>;

    /// Sleeps until the queued thread's wait ends.
    fn sleep(self, kernel: Locked) -> Result<(), Error>;

    /// One copy of `sleep`, for the paths that are not fast.
    #[inline(never)]
    fn sleep_shared(self, kernel: Locked) -> Result<(), Error> {
        self.sleep(kernel)
    }

    /// Whether a local hold of the kept core is enough for it.
    #[inline(always)]
    fn is_local(self) -> bool {
        false
    }

    /// For a wait on a mutex or a join.
    #[inline(always)]
    fn on_cycle(self) -> OnCycle {
        OnCycle::Wait
    }
}

#[derive(Clone, Copy)]
pub struct Forever;

impl Limit for Forever {
    #[inline(always)]
    fn is_local(self) -> bool {
        true
    }

    #[inline(always)]
    fn on_cycle(self) -> OnCycle {
        OnCycle::Report
    }

    #[inline(always)]
    fn begin(self, _: Locked) -> Result<(), Error> {
        assert_thread(core());
        Ok(())
    }

    #[inline(always)]
    fn sleep(self, kernel: Locked) -> Result<(), Error> {
        let (core, thread) = (core(), current());
        if thread.queue.get().is_some() {
            // It is running, so this is its only hold.
            thread.holds.set(Holds::ASLEEP);
            kernel.switch(core, thread, kernel.ready.successor(thread));
        }
        thread.outcome.get()
    }

    #[inline(never)]
    fn sleep_shared(self, kernel: Locked) -> Result<(), Error> {
        if MANY {
            return self.sleep(kernel);
        }
        let thread = current();
        if thread.queue.get().is_some() {
            kernel.hold_shared(thread, Holds::ASLEEP);
            kernel.switch(core(), thread, kernel.ready.first());
        }
        thread.outcome.get()
    }
}

#[derive(Clone, Copy)]
pub struct NoWait;

impl Limit for NoWait {
    #[inline(always)]
    fn is_local(self) -> bool {
        true
    }

    #[inline(always)]
    fn begin(self, _: Locked) -> Result<(), Error> {
        Err(Error::WouldBlock)
    }

    #[inline(always)]
    fn sleep(self, _: Locked) -> Result<(), Error> {
        Err(Error::WouldBlock)
    }
}

/// Declares a limit that also ends, with [`Error::Interrupted`], on some requests.
macro_rules! interrupted_by {
    ($(#[$attribute:meta])* $name:ident: $requests:expr) => {
        $(#[$attribute])*
        #[derive(Clone, Copy)]
        pub struct $name<L>(pub L);

        impl<L: Limit> Limit for $name<L> {
            #[inline(always)]
            fn is_local(self) -> bool {
                self.0.is_local()
            }

            #[inline(always)]
            fn on_cycle(self) -> OnCycle {
                self.0.on_cycle()
            }

            #[inline(always)]
            fn begin(self, kernel: Locked) -> Result<(), Error> {
                self.0.begin(kernel)?;
                listen_for($requests)
            }

            #[inline(always)]
            fn sleep(self, kernel: Locked) -> Result<(), Error> {
                let outcome = self.0.sleep(kernel);
                current().interrupted_by.set(Pending::empty());
                outcome
            }
        }
    };
}

interrupted_by! {
    /// For a long wait behind a `Shield`: it ends early if the thread is to stop.
    Interruptible: Pending::STOP
}

interrupted_by! {
    /// For C: it ends early so that the thread can run a signal's handler.
    Divertible: Pending::STOP | Pending::DIVERT
}

interrupted_by! {
    /// For a cancellation point of C, which ends for a signal too.
    Cancellable: Pending::STOP | Pending::DIVERT | Pending::CANCEL
}

#[inline(always)]
fn listen_for(requests: Pending) -> Result<(), Error> {
    let thread = current();
    if thread.pending.get().intersects(requests) {
        thread.interrupted_by.set(Pending::empty());
        return Err(Error::Interrupted);
    }
    thread.interrupted_by.update(|earlier| earlier | requests);
    Ok(())
}

#[inline(always)]
#[track_caller]
pub(super) fn assert_thread(core: &Core) {
    if core.nesting.get() != 0 {
        blocked_in_handler();
    }
}

#[cold]
#[track_caller]
fn blocked_in_handler() -> ! {
    Above::misuse(
        "a handler or critical section cannot block or use a mutex: wake a thread to do it",
    )
}

impl Locked<'_> {
    /// Panics in a handler or a critical section.
    #[inline(always)]
    #[track_caller]
    pub fn assert_thread(self) {
        assert_thread(core());
    }

    /// Blocks in `queue` until woken, or until `limit` says no more.
    #[inline(always)]
    #[track_caller]
    pub fn wait(self, queue: &WaitQueue, limit: impl Limit) -> Result<(), Error> {
        self.wait_after(queue, limit, || ())
    }

    /// The same, calling `queued` once the thread can no longer miss a wake-up.
    #[inline(always)]
    #[track_caller]
    pub fn wait_after(
        self,
        queue: &WaitQueue,
        limit: impl Limit,
        queued: impl FnOnce(),
    ) -> Result<(), Error> {
        limit.begin(self)?;
        // SAFETY: we borrow the queue until `sleep` returns, when the wait is over.
        unsafe { self.enqueue(current(), queue) };
        queued();
        limit.sleep(self)
    }

    /// Blocks in a queue that nothing else knows, so only `limit` ends the wait.
    #[inline(always)]
    #[track_caller]
    pub fn pass_time(self, limit: impl Limit) -> Result<(), Error> {
        let queue = WaitQueue::new();
        super::record::sleep(&queue);
        self.awaiting("time").wait(&queue, limit)
    }

    /// The same as `wait`, leaving `note` for whoever wakes the thread.
    #[inline(always)]
    #[track_caller]
    pub fn wait_with_note(
        self,
        queue: &WaitQueue,
        limit: impl Limit,
        note: usize,
    ) -> Result<(), Error> {
        self.wait_after(queue, limit, || current().note.set(note))
    }

    /// Wakes the most urgent waiter, and lets it run if it is more urgent than us.
    #[inline(always)]
    pub fn wake_one(self, queue: &WaitQueue) {
        if let Some(woken) = self.wake_first(queue) {
            self.reschedule_for(woken);
        }
    }
}
