//! Async: executors, which run in threads, and time for their tasks.
//!
//! It comes with the feature `async`, as do the methods of sockets and devices whose names end in
//! `_async`, their async traits, and the driver of `embassy-time`. Those work with any executor.

mod alarm;
#[allow(unsafe_code, reason = "embassy's raw executor, and the names that it links to")]
mod embassy;
#[allow(unsafe_code, reason = "a raw waker")]
mod parking;
mod wakers;

pub(crate) use alarm::Alarm;
pub use embassy::run;
pub use embassy_executor::Spawner;
pub(crate) use wakers::{Listener, Source, Wakers};

use crate::sched::Deadline;
use crate::threads::time::{Duration, Instant};
use core::future::poll_fn;

/// Runs `future` to its end in the calling thread, which sleeps while the future waits.
///
/// # Panics
/// In an interrupt handler.
#[track_caller]
pub fn block_on<F: IntoFuture>(future: F) -> F::Output {
    parking::drive(future.into_future(), || ())
}

/// Ends when at least `duration` has passed since this call.
pub fn sleep(duration: Duration) -> impl Future<Output = ()> {
    sleep_to(Deadline::after(duration))
}

/// Ends at `instant`, or at once if that has passed.
pub fn sleep_until(instant: Instant) -> impl Future<Output = ()> {
    sleep_to(instant.deadline())
}

pub(crate) fn sleep_to(deadline: Deadline) -> impl Future<Output = ()> {
    let mut alarm = Alarm::new();
    poll_fn(move |context| alarm.poll(deadline, context))
}
