//! Threads.
//!
//! The most urgent thread that is ready runs. Priorities go from 0, the default,
//! to [`MAX_PRIORITY`]; threads of equal priority take turns.
//!
//! ```
//! use pepita::thread;
//!
//! let sum = thread::spawn(|| (1..=10).sum::<u32>());
//! assert_eq!(sum.join(), 55);
//! ```

mod builder;
mod cores;
mod handle;
mod join;
pub(crate) mod launch;
mod list;
pub(crate) mod remains;
mod scope;
pub(crate) mod service;

pub use builder::Builder;
pub use cores::{available_parallelism, current_core};
pub use handle::Thread;
pub use join::{JoinHandle, ScopedJoinHandle};
pub use list::{Info, list};
pub use scope::{Scope, scope};

use crate::sched::{self, Above, Deadline, Hold, Hooks, Priority};
use crate::threads::time::{Duration, Instant};

/// The most urgent priority of a thread.
pub const MAX_PRIORITY: u8 = Priority::MAX.number();

/// Starts a thread at the caller's priority, with the default stack.
///
/// # Panics
/// If every thread slot is taken. [`Builder::spawn`] returns that as an error.
#[track_caller]
pub fn spawn<F, T>(body: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    match Builder::new().spawn(body) {
        Ok(handle) => handle,
        Err(error) => launch::cannot_spawn(error),
    }
}

/// The calling thread.
///
/// # Panics
/// In an interrupt handler, which is no thread.
#[inline(always)]
#[track_caller]
pub fn current() -> Thread {
    if sched::handler_depth() > 0 {
        Above::misuse("a handler is no thread: give it a `Thread` when you attach it");
    }
    Thread::new(sched::current())
}

/// Goes behind the other ready threads of the same priority.
#[inline(always)]
#[track_caller]
pub fn yield_now() {
    sched::yield_now();
}

/// Blocks for at least `duration`. For a steady rate, use
/// [`Periodic`](crate::time::Periodic).
///
/// ```
/// use pepita::time::{Duration, Instant};
///
/// let start = Instant::now();
/// pepita::thread::sleep(Duration::from_millis(5));
/// assert!(start.elapsed() >= Duration::from_millis(5));
/// ```
#[track_caller]
pub fn sleep(duration: Duration) {
    sleep_to(Deadline::after(duration));
}

/// Blocks until `instant`, if that is still to come.
#[track_caller]
pub fn sleep_until(instant: Instant) {
    sleep_to(instant.deadline());
}

#[track_caller]
pub(crate) fn sleep_to(deadline: Deadline) {
    let _ = Hold::take_local().kernel().pass_time(deadline);
}
