//! A mutex for what applications share through the kernel, such as a device.

use super::{Mutex, MutexGuard};
use crate::Error;
use crate::sched::{Forever, Limit, Shield};
#[cfg(feature = "async")]
use crate::threads::task::{Source, Wakers};
use core::ops::{Deref, DerefMut};

/// Its holder cannot be stopped or suspended, so one application never leaves
/// it locked for the others.
pub struct KernelMutex<T>(Mutex<T>, #[cfg(feature = "async")] Wakers);

pub struct KernelGuard<'a, T> {
    // Dropped in this order.
    guard: MutexGuard<'a, T>,
    #[cfg(feature = "async")]
    _herald: Herald<'a>,
    _shield: Cover,
}

/// Tells the tasks that wait for the mutex that it is free.
#[cfg(feature = "async")]
struct Herald<'a>(&'a Wakers);

#[cfg(feature = "async")]
impl Drop for Herald<'_> {
    fn drop(&mut self) {
        self.0.wake_all();
    }
}

/// A process's thread has a shield up for life, and so needs none here.
#[cfg(feature = "linux")]
type Cover = Option<Shield>;
#[cfg(not(feature = "linux"))]
type Cover = Shield;

impl<T> KernelMutex<T> {
    pub const fn new(value: T) -> Self {
        Self(
            Mutex::new(value),
            #[cfg(feature = "async")]
            Wakers::new(),
        )
    }

    #[track_caller]
    pub fn lock(&self, limit: impl Limit) -> Result<KernelGuard<'_, T>, Error> {
        let shield = Shield::raise();
        #[cfg(feature = "linux")]
        let shield = Some(shield);
        Ok(KernelGuard {
            guard: self.0.lock_within(limit)?,
            #[cfg(feature = "async")]
            _herald: Herald(&self.1),
            _shield: shield,
        })
    }

    /// For a task, which lends the holder no priority, and must let go before it waits again.
    #[cfg(feature = "async")]
    pub async fn lock_async(&'static self) -> KernelGuard<'static, T> {
        self.1.whenever(Source::Threads, || self.lock(crate::sched::NoWait).ok()).await
    }

    /// For a wait that nothing may cut short, as in tidying up.
    #[track_caller]
    #[inline(always)]
    pub fn lock_forever(&self) -> KernelGuard<'_, T> {
        #[cfg(all(feature = "linux", target_os = "none"))]
        if crate::sched::current().is_process()
            && let Some(guard) = self.0.lock_fast()
        {
            return KernelGuard {
                guard,
                #[cfg(feature = "async")]
                _herald: Herald(&self.1),
                _shield: None,
            };
        }
        self.shield_and_lock()
    }

    #[track_caller]
    #[cfg_attr(feature = "linux", cold, inline(never))]
    fn shield_and_lock(&self) -> KernelGuard<'_, T> {
        loop {
            if let Ok(guard) = self.lock(Forever) {
                return guard;
            }
        }
    }

    /// As [`lock_forever`](Self::lock_forever), for a caller that has a shield up already.
    #[track_caller]
    #[inline(always)]
    pub fn lock_behind<'a>(&'a self, _: &'a Shield) -> MutexGuard<'a, T> {
        loop {
            if let Ok(guard) = self.0.lock_within(Forever) {
                return guard;
            }
        }
    }

    /// For a last report, which cannot wait.
    pub fn as_ptr(&self) -> *mut T {
        self.0.value.get()
    }
}

impl<T> Deref for KernelGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for KernelGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}
