//! Waiting for a thread, and taking its result.

#![allow(unsafe_code, reason = "closures and results lie on stacks")]

use super::Thread;
use crate::Error;
use crate::config::settings;
use crate::sched::{
    self, Above, Deadline, Forever, Hold, Hooks, Life, Limit, Locked, NoWait, locked,
};
use crate::threads::app;
use crate::threads::time::Duration;
use core::fmt;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr::NonNull;

/// The right to wait for a thread that borrows nothing.
pub type JoinHandle<T> = ScopedJoinHandle<'static, T>;

/// The right to wait for a thread and take its result. Dropping it lets the
/// thread run on, and frees the slot when that ends.
///
/// ```
/// use pepita::{thread, time::Duration};
///
/// let slow = thread::spawn(|| thread::sleep(Duration::from_millis(20)));
/// let slow = slow.join_timeout(Duration::from_millis(1)).unwrap_err();
/// slow.join();
/// ```
pub struct ScopedJoinHandle<'scope, T> {
    thread: Thread,
    /// On the thread's stack, which stays until its slot is freed.
    result: NonNull<T>,
    owns: PhantomData<(&'scope (), T)>,
}

// SAFETY: the handle only ever moves the result out.
unsafe impl<T: Send> Send for ScopedJoinHandle<'_, T> {}
// SAFETY: a shared handle gives no access to the result.
unsafe impl<T> Sync for ScopedJoinHandle<'_, T> {}

impl<T> ScopedJoinHandle<'_, T> {
    /// # Safety
    /// The pair comes from `spawn`, and makes no other handle.
    pub(super) unsafe fn new((thread, result): (Thread, NonNull<T>)) -> Self {
        Self { thread, result, owns: PhantomData }
    }

    /// The thread itself.
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    /// Whether [`join`](Self::join) would return at once.
    pub fn is_finished(&self) -> bool {
        locked(|kernel| self.thread.pcb.check(kernel, self.thread.serial).is_err())
    }

    /// Waits for the thread to end, and returns its result.
    ///
    /// # Panics
    /// If it is the caller, or belonged to another application that has ended.
    #[inline]
    #[track_caller]
    pub fn join(self) -> T {
        let is_own = || self.thread.pcb == sched::current() && !sched::in_handler();
        if !settings().detect_deadlocks && is_own() && !self.is_finished() {
            Above::misuse("deadlock: a thread cannot join itself");
        }
        match self.join_within(Forever) {
            Ok(result) => result,
            Err(_) => Above::misuse(Error::Interrupted.message()),
        }
    }

    /// Like [`join`](Self::join), if the thread has ended.
    ///
    /// # Errors
    /// The handle, if it has not.
    #[track_caller]
    pub fn try_join(self) -> Result<T, Self> {
        self.join_within(NoWait)
    }

    /// Like [`join`](Self::join), waiting at most `timeout`.
    ///
    /// # Errors
    /// The handle, if the time runs out.
    #[track_caller]
    pub fn join_timeout(self, timeout: Duration) -> Result<T, Self> {
        self.join_within(Deadline::after(timeout))
    }

    #[inline(always)]
    #[track_caller]
    fn join_within(self, limit: impl Limit) -> Result<T, Self> {
        let mut hold = Hold::take();
        hold.kernel().stop_if_ended();
        if !adopt_result(hold.kernel(), &self.thread)
            && wait_for_result(hold.kernel(), self.thread, limit).is_err()
        {
            return Err(self);
        }
        let this = ManuallyDrop::new(self);
        // SAFETY: the thread wrote its result before it ended, and only we take it.
        let read = || unsafe { this.result.read() };
        let result = if size_of::<T>() <= SMALL_RESULT {
            read()
        } else {
            drop(hold);
            let result = read();
            hold = Hold::take();
            result
        };
        hold.kernel().free_slot(this.thread.pcb);
        Ok(result)
    }
}

/// The most bytes that are copied with interrupts masked.
const SMALL_RESULT: usize = 16;

#[inline(never)]
#[track_caller]
fn wait_for_result(kernel: Locked, thread: Thread, limit: impl Limit) -> Result<(), Error> {
    if thread.pcb.check(kernel, thread.serial).is_ok() {
        kernel.wait_for_end(thread.pcb, limit)?;
    }
    kernel.stop_if_ended();
    if !adopt_result(kernel, &thread) {
        Above::misuse("the thread has no result: it was stopped when its application ended");
    }
    Ok(())
}

/// If the thread has left a result, takes its slot into our application, so
/// that the end of its own cannot free the stack while we read from it.
#[inline(always)]
fn adopt_result(_: Locked, thread: &Thread) -> bool {
    let ended = thread.pcb.id.get() == thread.serial && thread.pcb.life.get() == Life::Ended;
    if ended && app::are_several() {
        thread.pcb.app.set(app::calling_app());
    }
    ended
}

impl<T> Drop for ScopedJoinHandle<'_, T> {
    fn drop(&mut self) {
        if detach_or_adopt(&self.thread) {
            // SAFETY: the thread wrote its result before it ended, and no one took it.
            unsafe { self.result.drop_in_place() };
            locked(|kernel| kernel.free_slot_shared(self.thread.pcb));
        }
    }
}

fn detach_or_adopt(thread: &Thread) -> bool {
    locked(|kernel| {
        if thread.pcb.check(kernel, thread.serial).is_ok() {
            thread.pcb.life.set(Life::Detached);
        }
        adopt_result(kernel, thread)
    })
}

impl<T> fmt::Debug for ScopedJoinHandle<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("JoinHandle").field(&self.thread).finish()
    }
}
