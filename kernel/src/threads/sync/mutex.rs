//! Mutual exclusion, with priority inheritance.

#![allow(unsafe_code, reason = "it guards memory that threads share")]

use super::NotSend;
use crate::Error;
use crate::config::settings;
use crate::sched::{self, Above, Deadline, Forever, Hooks, Limit, NoWait, RawMutex};
use crate::threads::time::Duration;
use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

/// Lets one thread at a time reach a value.
///
/// While a more urgent thread waits, the holder runs at that thread's priority,
/// and so does whoever the holder is waiting for in turn.
///
/// ```
/// use pepita::{sync::Mutex, thread};
///
/// static TOTAL: Mutex<u32> = Mutex::new(0);
///
/// let other = thread::spawn(|| *TOTAL.lock() += 1);
/// *TOTAL.lock() += 2;
/// other.join();
/// assert_eq!(*TOTAL.lock(), 3);
/// ```
pub struct Mutex<T: ?Sized> {
    pub(crate) raw: RawMutex,
    pub(super) value: UnsafeCell<T>,
}

// SAFETY: only the thread that holds the lock reaches the value.
unsafe impl<T: ?Sized + Send> Sync for Mutex<T> {}

/// Access to a [`Mutex`]'s value, which unlocks it when dropped. It cannot go to
/// another thread:
///
/// ```compile_fail
/// static LOCK: pepita::sync::Mutex<()> = pepita::sync::Mutex::new(());
/// let guard = LOCK.lock();
/// pepita::thread::spawn(move || drop(guard));
/// ```
#[must_use = "the mutex is unlocked again at once if this is not kept"]
pub struct MutexGuard<'a, T: ?Sized> {
    pub(super) mutex: &'a Mutex<T>,
    not_send: NotSend,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for MutexGuard<'_, T> {}

impl<T> Mutex<T> {
    /// An unlocked mutex.
    pub const fn new(value: T) -> Self {
        Self { raw: RawMutex::new(), value: UnsafeCell::new(value) }
    }

    /// Takes the value out.
    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

impl<T: ?Sized> Mutex<T> {
    /// Waits until the mutex is free, and locks it.
    ///
    /// # Panics
    /// If the caller holds it already, or is an interrupt handler.
    #[inline(always)]
    #[track_caller]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        lock_forever(&self.raw);
        MutexGuard { mutex: self, not_send: PhantomData }
    }

    /// Locks it if it is free.
    ///
    /// # Errors
    /// [`Error::WouldBlock`].
    #[track_caller]
    pub fn try_lock(&self) -> Result<MutexGuard<'_, T>, Error> {
        self.lock_within(NoWait)
    }

    /// Like [`lock`](Self::lock), waiting at most `timeout`.
    ///
    /// # Errors
    /// [`Error::TimedOut`].
    #[track_caller]
    pub fn lock_timeout(&self, timeout: Duration) -> Result<MutexGuard<'_, T>, Error> {
        self.lock_within(Deadline::after(timeout))
    }

    #[track_caller]
    pub(super) fn lock_within(&self, limit: impl Limit) -> Result<MutexGuard<'_, T>, Error> {
        self.raw.lock(limit)?;
        Ok(MutexGuard { mutex: self, not_send: PhantomData })
    }

    /// It may fail though the mutex is free, and always does in a handler.
    #[cfg(all(feature = "linux", target_os = "none"))]
    #[inline(always)]
    pub(super) fn lock_fast(&self) -> Option<MutexGuard<'_, T>> {
        self.raw.lock_fast().then(|| MutexGuard { mutex: self, not_send: PhantomData })
    }

    /// The value, which needs no lock while no one else can reach the mutex.
    pub fn get_mut(&mut self) -> &mut T {
        self.value.get_mut()
    }
}

#[inline(always)]
#[track_caller]
pub(super) fn lock_forever(raw: &RawMutex) {
    #[cold]
    #[inline(never)]
    #[track_caller]
    fn contended(raw: &RawMutex) {
        if !settings().detect_deadlocks && !sched::in_handler() && raw.is_owned_by(sched::current())
        {
            Above::misuse("deadlock: this thread holds the lock already; drop the first guard");
        }
        super::certain(raw.lock_slow(Forever));
    }
    if !raw.lock_fast() {
        contended(raw);
    }
}

impl<T: Default> Default for Mutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard proves that we hold the lock.
        unsafe { &*self.mutex.value.get() }
    }
}

impl<T: ?Sized> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard proves that we hold the lock.
        unsafe { &mut *self.mutex.value.get() }
    }
}

impl<T: ?Sized> Drop for MutexGuard<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the guard never leaves the thread that locked.
        unsafe { self.mutex.raw.unlock() }
    }
}
