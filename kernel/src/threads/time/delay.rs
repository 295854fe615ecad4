//! Waits that are shorter, or more exact, than a sleep.

use super::Duration;
use crate::arch;
use crate::sched::{self, Deadline, clock, locked};
use embedded_hal::delay::DelayNs;

/// The clock's reading can be this far behind: one tick, at 16 MHz or more.
const TICK_NS: u64 = 63;
/// How early a sleep ends, to leave time for waking with cold caches.
const WAKING_NS: u64 = 20_000;

/// A delay for drivers: never short, and at most a microsecond long unless
/// something more urgent runs.
///
/// A thread sleeps for all but the last 20 µs, and spins for those. A handler or a
/// critical section spins throughout. It implements `embedded_hal::delay::DelayNs`.
///
/// ```
/// use pepita::time::{Delay, Duration, Instant};
///
/// let start = Instant::now();
/// Delay.wait(Duration::from_micros(37));
/// assert_eq!(start.elapsed().as_micros(), 37);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Delay;

impl Delay {
    /// Waits for `duration`, from when earlier writes have reached their devices.
    pub fn wait(self, duration: Duration) {
        delay(clock::nanos(duration));
    }
}

impl DelayNs for Delay {
    fn delay_ns(&mut self, nanos: u32) {
        delay(nanos.into());
    }

    fn delay_us(&mut self, micros: u32) {
        delay(u64::from(micros) * 1_000);
    }

    fn delay_ms(&mut self, millis: u32) {
        delay(u64::from(millis) * 1_000_000);
    }
}

#[cfg(feature = "async")]
impl embedded_hal_async::delay::DelayNs for Delay {
    async fn delay_ns(&mut self, nanos: u32) {
        delay_async(nanos.into()).await;
    }

    async fn delay_us(&mut self, micros: u32) {
        delay_async(u64::from(micros) * 1_000).await;
    }

    async fn delay_ms(&mut self, millis: u32) {
        delay_async(u64::from(millis) * 1_000_000).await;
    }
}

/// It spins only where waking would take longer than the delay.
#[cfg(feature = "async")]
async fn delay_async(nanos: u64) {
    if nanos <= WAKING_NS {
        return spin_for(nanos);
    }
    crate::threads::task::sleep_to(Deadline(mark() + nanos)).await;
}

fn delay(nanos: u64) {
    let end = mark().saturating_add(nanos);
    if nanos > 2 * WAKING_NS && !sched::in_handler() {
        let _ = locked(|kernel| kernel.pass_time(Deadline(end - WAKING_NS)));
    }
    spin_until(end);
}

/// A reading of the clock by which earlier writes have reached their devices.
pub fn mark() -> u64 {
    arch::complete_accesses();
    clock::now() + TICK_NS
}

/// Never blocks, so it may be called under the kernel lock.
pub fn spin_for(nanos: u64) {
    spin_until(mark() + nanos);
}

pub fn spin_until(end: u64) {
    // It waits for no other core, so it has no reason to yield to one.
    while clock::now() < end {}
}

/// Looks at a device until it `is_done`, with a `pause` between looks. Returns false if it
/// still is not after `patience`.
pub fn poll(
    patience: Duration,
    mut pause: impl FnMut(),
    mut is_done: impl FnMut() -> bool,
) -> bool {
    let deadline = Deadline::after(patience);
    loop {
        // The time first, so that being preempted is not taken for a slow device.
        let is_late = clock::now() > deadline.0;
        if is_done() {
            return true;
        }
        if is_late {
            return false;
        }
        pause();
    }
}
