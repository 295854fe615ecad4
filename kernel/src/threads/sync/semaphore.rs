//! Counting permits.

use crate::Error;
use crate::arch::atomic::AtomicU32;
use crate::arch::atomic::Ordering::Relaxed;
use crate::arch::exclusive;
use crate::sched::cores::{KEEPS, is_on_kept_core};
use crate::sched::{Above, Deadline, Forever, Hold, Hooks, Limit, Locked, NoWait, WaitQueue};
use crate::threads::time::Duration;

/// In place of a count of zero, to send a release down the slow path. Neither
/// fast path changes this value. It is negative even with one more, and it is not
/// `i32::MIN`, to which C's closed `Gate` would add itself and get zero.
const WAITED_FOR: u32 = (-2_i32).cast_unsigned();
/// The same if the first to wait was on the kept core, whose local lock then guards the queue.
const KEPT: u32 = WAITED_FOR - 1;

#[inline(always)]
fn permits(state: u32) -> u32 {
    state.cast_signed().max(0).cast_unsigned()
}

/// A count of permits that threads wait for. It is the simplest way for an
/// interrupt handler to wake a thread.
///
/// ```
/// use pepita::{sync::Semaphore, thread};
///
/// static DONE: Semaphore = Semaphore::new(0);
///
/// thread::spawn(|| DONE.release());
/// DONE.acquire();
/// assert_eq!(DONE.available(), 0);
/// ```
#[repr(C)]
pub struct Semaphore {
    pub(crate) state: AtomicU32,
    pub(crate) waiters: WaitQueue,
}

impl Semaphore {
    /// The most permits that it can hold.
    pub const MAX: u32 = i32::MAX.cast_unsigned();

    /// # Panics
    /// If `permits` is over [`MAX`](Self::MAX).
    pub const fn new(permits: u32) -> Self {
        assert!(permits <= Self::MAX, "too many permits for a semaphore");
        Self { state: AtomicU32::new(permits), waiters: WaitQueue::new() }
    }

    /// Takes a permit, waiting until there is one.
    #[inline(always)]
    #[track_caller]
    pub fn acquire(&self) {
        if !exclusive::decrement(&self.state) {
            self.acquire_forever();
        }
    }

    /// Takes a permit if there is one.
    ///
    /// # Errors
    /// [`Error::WouldBlock`].
    #[inline]
    pub fn try_acquire(&self) -> Result<(), Error> {
        if exclusive::decrement(&self.state) {
            Ok(())
        } else if KEEPS && self.available() == 0 {
            // Or it could take the semaphore from the kept core's lock.
            Err(Error::WouldBlock)
        } else {
            self.acquire_slow(NoWait)
        }
    }

    /// Like [`acquire`](Self::acquire), waiting at most `timeout`.
    ///
    /// # Errors
    /// [`Error::TimedOut`].
    #[track_caller]
    pub fn acquire_timeout(&self, timeout: Duration) -> Result<(), Error> {
        self.acquire_slow(Deadline::after(timeout))
    }

    #[inline(never)]
    #[track_caller]
    fn acquire_forever(&self) {
        // Only a release ends such a wait.
        let _ = self.acquire_slow(Forever);
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn acquire_slow(&self, limit: impl Limit) -> Result<(), Error> {
        let hold = Hold::take_local_for(limit);
        let kernel = hold.kernel();
        let take = |state: u32| match state {
            WAITED_FOR => None,
            0 => Some(WAITED_FOR),
            _ => Some(state - 1),
        };
        let has_permit = match KEEPS {
            true => self.take_or_mark(kernel),
            false => !matches!(exclusive::change(&self.state, take), None | Some(0)),
        };
        if has_permit {
            return Ok(());
        }
        let outcome = kernel.awaiting("a semaphore").wait(&self.waiters, limit);
        hold.end();
        outcome
    }

    /// Adds a permit, or gives it straight to the most urgent waiter.
    ///
    /// # Panics
    /// If that would make more than [`MAX`](Self::MAX).
    #[inline(always)]
    pub fn release(&self) {
        if !exclusive::increment(&self.state) {
            self.release_slow();
        }
    }

    #[inline(never)]
    fn release_slow(&self) {
        if !self.release_unless_full() {
            Above::misuse("a semaphore was released too often: its count overflowed");
        }
    }

    #[inline(always)]
    pub(crate) fn release_unless_full(&self) -> bool {
        let hold = Hold::take_local();
        let kernel = hold.kernel();
        if KEEPS && let Some(had_room) = self.add_unless_marked(kernel) {
            return had_room;
        }
        if let Some(woken) = kernel.wake_first(&self.waiters) {
            // `WAITED_FOR` stays, since whoever waited is likely to wait again.
            kernel.reschedule_for(woken);
            hold.end();
            return true;
        }
        let add = |state| (permits(state) < Self::MAX).then(|| permits(state) + 1);
        exclusive::change(&self.state, add).is_some()
    }

    /// Call it under the kernel lock.
    pub(crate) fn has_waiters(&self, kernel: Locked) -> bool {
        while KEEPS && !self.guards_queue(kernel) {
            if self.state.load(Relaxed) <= Self::MAX {
                return false;
            }
        }
        kernel.first_waiter(&self.waiters).is_some()
    }

    /// Drops the permits, and sends every later call down its slow path.
    pub(crate) fn close_fast_paths(&self) {
        self.state.store(WAITED_FOR, Relaxed);
    }

    /// How many permits there are at this moment.
    #[inline(always)]
    pub fn available(&self) -> u32 {
        permits(self.state.load(Relaxed))
    }
}

/// Beside a kept core no one lock guards every queue, so the state decides first. While it is a
/// count the queue is empty. While it is a mark, only a holder of that mark's lock changes it.
impl Semaphore {
    /// Whether the state is a mark whose lock this hold has. If it lacks that, it gets it, and the
    /// caller must look again.
    #[inline(always)]
    fn guards_queue(&self, kernel: Locked) -> bool {
        match self.state.load(Relaxed) {
            KEPT => is_on_kept_core() || kernel.reach_kept_core(),
            WAITED_FOR if kernel.is_local() => {
                kernel.widen();
                false
            }
            state => state == WAITED_FOR,
        }
    }

    /// Takes a permit, or else prepares for a wait and returns false.
    #[inline(always)]
    fn take_or_mark(&self, kernel: Locked) -> bool {
        let mark = || if is_on_kept_core() { KEPT } else { WAITED_FOR };
        while !self.guards_queue(kernel) {
            let take = |state: u32| match state.cast_signed() {
                ..0 => None,
                0 => Some(mark()),
                _ => Some(state - 1),
            };
            if let Some(before) = exclusive::change(&self.state, take) {
                return before != 0;
            }
        }
        if kernel.first_waiter(&self.waiters).is_none() {
            self.state.store(mark(), Relaxed);
        } else if self.state.load(Relaxed) == KEPT {
            kernel.join_kept_queue();
        }
        false
    }

    /// Returns whether there was room for a permit, or `None` with a hold that can wake a waiter.
    #[inline(always)]
    fn add_unless_marked(&self, kernel: Locked) -> Option<bool> {
        loop {
            if !self.guards_queue(kernel) {
                let add = |state| (state <= Self::MAX).then(|| Self::MAX.min(state + 1));
                if let Some(before) = exclusive::change(&self.state, add) {
                    return Some(before < Self::MAX);
                }
            } else if kernel.first_waiter(&self.waiters).is_none_or(|it| kernel.may_wake(it)) {
                return None;
            } else {
                kernel.widen();
            }
        }
    }
}
