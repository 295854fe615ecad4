//! Blocking the running thread. Every blocking call is written once, against a
//! [`Limit`], which gives it its plain, `try_` and `_timeout` forms.

use super::lock::{Core, Locked, core, current};
use super::thread::Holds;
use super::wait_queue::WaitQueue;
use crate::{Error, crash};

/// How long a wait may last. A type, not a value, so that an image has the code
/// of only the kinds that it uses.
pub trait Limit: Copy {
    /// Says whether to wait at all, just before the thread is queued.
    #[track_caller]
    fn begin(self, kernel: Locked) -> Result<(), Error>;

    /// Sleeps until the queued thread's wait ends.
    fn sleep(self, kernel: Locked) -> Result<(), Error>;
}

#[derive(Clone, Copy)]
pub struct Forever;

impl Limit for Forever {
    #[inline(always)]
    fn begin(self, _: Locked) -> Result<(), Error> {
        assert_thread(core());
        Ok(())
    }

    #[inline(always)]
    fn sleep(self, kernel: Locked) -> Result<(), Error> {
        let core = core();
        let thread = core.current();
        if thread.queue.get().is_some() {
            // It is running, so this is its only hold.
            thread.holds.set(Holds::ASLEEP);
            kernel.ready.remove(thread);
            kernel.switch_to(core, kernel.ready.first());
        }
        thread.outcome.get()
    }
}

#[derive(Clone, Copy)]
pub struct NoWait;

impl Limit for NoWait {
    #[inline(always)]
    fn begin(self, _: Locked) -> Result<(), Error> {
        Err(Error::WouldBlock)
    }

    #[inline(always)]
    fn sleep(self, _: Locked) -> Result<(), Error> {
        Err(Error::WouldBlock)
    }
}

/// For a long wait behind a `Shield`: it ends early if the thread is to stop.
#[derive(Clone, Copy)]
pub struct Interruptible<L>(pub L);

impl<L: Limit> Limit for Interruptible<L> {
    fn begin(self, kernel: Locked) -> Result<(), Error> {
        self.0.begin(kernel)?;
        if current().is_stopping() {
            return Err(Error::Interrupted);
        }
        current().interruptible.set(true);
        Ok(())
    }

    fn sleep(self, kernel: Locked) -> Result<(), Error> {
        let outcome = self.0.sleep(kernel);
        current().interruptible.set(false);
        outcome
    }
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
    crash::misuse(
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
        if self.wake_first(queue).is_some() {
            self.reschedule();
        }
    }
}
