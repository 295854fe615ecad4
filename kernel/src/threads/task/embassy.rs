//! What embassy leaves to a platform: a place for its executor to sleep, and a clock.

use super::parking::{self, Work};
use super::{Spawner, alarm};
use crate::sched::{self, Deadline, clock};
use alloc::boxed::Box;
use core::task::Waker;
use embassy_executor::raw::Executor;
use embassy_time_driver::{Driver, TICK_HZ};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// Runs embassy's executor in the calling thread, until `main` ends. Tasks that are left then
/// are neither polled again nor dropped.
///
/// Its tasks take turns at the thread's priority. For more urgent ones, call it in a more urgent
/// thread as well. Each call keeps a few bytes of the heap, to which wakers point.
///
/// # Panics
/// In an interrupt handler.
#[track_caller]
pub fn run<T>(main: impl AsyncFnOnce(Spawner) -> T) -> T {
    let slot = core::ptr::without_provenance_mut(sched::current().slot());
    let executor: &Executor = Box::leak(Box::new(Executor::new(slot)));
    // SAFETY: only this call polls it, and `__pender` does not.
    parking::drive(main(executor.spawner()), || unsafe { executor.poll() })
}

/// Embassy calls it when an executor has a task to poll.
#[unsafe(export_name = "__pender")]
fn pend(slot: *mut ()) {
    parking::wake(slot.addr(), Work::TASKS);
}

/// Counts from boot, at whichever rate `embassy-time` is built for.
struct Clock;

embassy_time_driver::time_driver_impl!(static CLOCK: Clock = Clock);

impl Driver for Clock {
    fn now(&self) -> u64 {
        let now = clock::duration(clock::now());
        now.as_secs() * TICK_HZ + u64::from(now.subsec_nanos()) * TICK_HZ / NANOS_PER_SECOND
    }

    fn schedule_wake(&self, tick: u64, waker: &Waker) {
        let seconds = (tick / TICK_HZ).saturating_mul(NANOS_PER_SECOND);
        let rest = (tick % TICK_HZ * NANOS_PER_SECOND).div_ceil(TICK_HZ);
        alarm::wake_by(Deadline(seconds.saturating_add(rest)), waker);
    }
}
