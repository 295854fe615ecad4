//! Ways for threads to share data and wait for each other.
//!
//! Every constructor is `const`, so each of these can be a `static`. None needs
//! the heap. Waiters are served by priority, and in order of arrival within one.
//! A panic ends the whole system, so there is no poisoning.

mod barrier;
mod channel;
mod condvar;
mod event_flags;
mod kernel_mutex;
#[cfg(test)]
mod model_tests;
mod mutex;
mod once;
mod pool;
pub(crate) mod port;
mod rwlock;
mod semaphore;

pub use barrier::Barrier;
pub use channel::Channel;
pub use condvar::Condvar;
pub use event_flags::{EventFlags, FlagMatch};
pub(crate) use kernel_mutex::{KernelGuard, KernelMutex};
pub use mutex::{Mutex, MutexGuard};
pub use once::Once;
pub use pool::{Pool, PoolBox};
pub use port::{Message, Port};
pub(crate) use rwlock::RawRwLock;
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
pub use semaphore::Semaphore;

use crate::sched::{Above, Hooks};
use core::marker::PhantomData;

/// In a guard: the thread that locked must be the one that unlocks.
type NotSend = PhantomData<*const ()>;

/// The outcome of a wait that has no limit and cannot be interrupted.
#[inline(always)]
fn certain<T, E>(outcome: Result<T, E>) -> T {
    match outcome {
        Ok(value) => value,
        Err(_) => wait_failed(),
    }
}

#[cold]
fn wait_failed() -> ! {
    Above::misuse("a wait with no limit failed: this is a bug in Pepita")
}
