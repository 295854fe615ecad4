//! Waiting for a change to data under a mutex.

#![allow(unsafe_code, reason = "it guards memory that threads share")]

use super::mutex::lock_forever;
use super::{MutexGuard, certain};
use crate::Error;
use crate::sched::{Broadcast, Deadline, Forever, Hold, Limit};
use crate::threads::time::Duration;

/// A condition variable. A wait ends only when it is notified or times out, but
/// another thread may get the mutex first: test the condition again, as
/// [`wait_while`](Self::wait_while) does.
///
/// ```
/// use pepita::{sync::{Condvar, Mutex}, thread};
///
/// static READY: Mutex<bool> = Mutex::new(false);
/// static CHANGED: Condvar = Condvar::new();
///
/// thread::spawn(|| {
///     *READY.lock() = true;
///     CHANGED.notify_one();
/// });
/// let ready = CHANGED.wait_while(READY.lock(), |ready| !*ready);
/// assert!(*ready);
/// ```
pub struct Condvar(Broadcast);

impl Condvar {
    /// One with no waiters.
    pub const fn new() -> Self {
        Self(Broadcast::new())
    }

    /// Unlocks the mutex and waits, in one step; then locks it again.
    #[track_caller]
    pub fn wait<'a, T: ?Sized>(&self, mut guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        certain(self.wait_within(&mut guard, Forever));
        guard
    }

    /// Waits for as long as `condition` holds.
    #[track_caller]
    pub fn wait_while<'a, T: ?Sized>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut condition: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'a, T> {
        while condition(&mut guard) {
            guard = self.wait(guard);
        }
        guard
    }

    /// Like [`wait`](Self::wait), for at most `timeout`. The mutex is locked
    /// again even after [`Error::TimedOut`].
    #[track_caller]
    pub fn wait_timeout<'a, T: ?Sized>(
        &self,
        mut guard: MutexGuard<'a, T>,
        timeout: Duration,
    ) -> (MutexGuard<'a, T>, Result<(), Error>) {
        let outcome = self.wait_within(&mut guard, Deadline::after(timeout));
        (guard, outcome)
    }

    /// Like [`wait_while`](Self::wait_while), for at most `timeout` in all.
    /// [`Error::TimedOut`] means that `condition` still holds.
    #[track_caller]
    pub fn wait_timeout_while<'a, T: ?Sized>(
        &self,
        mut guard: MutexGuard<'a, T>,
        timeout: Duration,
        mut condition: impl FnMut(&mut T) -> bool,
    ) -> (MutexGuard<'a, T>, Result<(), Error>) {
        let deadline = Deadline::after(timeout);
        let mut outcome = Ok(());
        while condition(&mut guard) {
            if outcome.is_err() {
                return (guard, outcome);
            }
            outcome = self.wait_within(&mut guard, deadline);
        }
        (guard, Ok(()))
    }

    #[track_caller]
    fn wait_within<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        limit: impl Limit,
    ) -> Result<(), Error> {
        let mutex = &guard.mutex.raw;
        let mut unlocked = false;
        let hold = Hold::take();
        let kernel = hold.kernel();
        let outcome =
            kernel.awaiting("a condition").wait_after(self.0.queue(kernel), limit, || {
                // SAFETY: the guard proves that we own it, and is not used until we do again.
                unsafe { mutex.unlock_before_sleep(kernel, None) };
                unlocked = true;
            });
        kernel.run_delayed_diversion();
        drop(hold);
        if unlocked {
            lock_forever(mutex);
        }
        outcome
    }

    /// Wakes the most urgent waiter, if there is one.
    pub fn notify_one(&self) {
        self.0.wake_one();
    }

    /// Wakes every waiter.
    pub fn notify_all(&self) {
        self.0.wake_all();
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}
