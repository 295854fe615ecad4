//! The watchdog, which restarts the board unless it is fed in time.

use crate::board::timers::WATCHDOG;
use crate::devices::{Error, ErrorKind, Lease, Unit, User};
use crate::drivers::watchdog::Timeout;
use crate::sched::{Locked, Protected, locked};
use crate::threads::time::Duration;
use core::cell::Cell;

const NAME: &str = "watchdog";

static UNIT: Unit = Unit::new(NAME, |app| UNIT.release_from(app, || ()));
/// What it was started with, while it runs.
static RUNNING: Protected<Cell<Option<Timeout>>> = Protected::new(Cell::new(None));

/// For the system's end, when no application feeds it any more but data is still on its way:
/// if it runs, it begins its longest timeout.
pub(crate) fn extend() {
    locked(|kernel| RUNNING.get(kernel).get().map(|_| WATCHDOG.start(Timeout::LONGEST)));
}

/// Undoes [`extend`].
pub(crate) fn restore() {
    locked(|kernel| RUNNING.get(kernel).get().map(|timeout| WATCHDOG.start(timeout)));
}

/// While an update is on trial, the board restarts unless [`trial::feed`] is called within each
/// longest timeout, even if an application feeds or stops the watchdog.
#[cfg(feature = "update")]
pub(crate) mod trial {
    use super::{Cell, Protected, RUNNING, Timeout, WATCHDOG, locked};
    use crate::sched::{Deadline, Locked, clock};

    /// When the trial has gone unfed for too long.
    static LAPSES: Protected<Cell<Option<u64>>> = Protected::new(Cell::new(None));

    pub fn begin() {
        locked(renew);
    }

    pub fn feed() {
        locked(|kernel| LAPSES.get(kernel).get().map(|_| renew(kernel)));
    }

    pub fn end() {
        locked(|kernel| {
            LAPSES.get(kernel).set(None);
            if RUNNING.get(kernel).get().is_none() {
                WATCHDOG.stop();
            }
        });
    }

    fn renew(kernel: Locked) {
        LAPSES.get(kernel).set(Some(Deadline::after(Timeout::LONGEST.duration()).0));
        take_over(kernel);
    }

    /// Runs the watchdog for the trial, unless an application has it.
    pub(super) fn take_over(kernel: Locked) {
        if LAPSES.get(kernel).get().is_some() && RUNNING.get(kernel).get().is_none() {
            WATCHDOG.start(Timeout::LONGEST);
        }
    }

    pub(super) fn has_lapsed(kernel: Locked) -> bool {
        LAPSES.get(kernel).get().is_some_and(|lapses| lapses <= clock::now())
    }
}

/// Does an application's bidding, unless the watchdog must run out to end a trial.
#[inline(always)]
fn obey(_kernel: Locked, order: impl FnOnce()) {
    #[cfg(feature = "update")]
    if trial::has_lapsed(_kernel) {
        return;
    }
    order();
    #[cfg(feature = "update")]
    trial::take_over(_kernel);
}

/// The running watchdog.
///
/// Only [`stop`](Self::stop) stops it. After a drop, the end of the application or a
/// panic it runs on, and restarts the board unless someone starts it anew.
///
/// ```no_run
/// use pepita::{thread, time::Duration, watchdog::Watchdog};
///
/// let watchdog = Watchdog::start(Duration::from_secs(2))?;
/// for _ in 0..10 {
///     thread::sleep(Duration::from_secs(1)); // the work that might hang
///     watchdog.feed();
/// }
/// watchdog.stop();
/// # Ok::<(), pepita::device::Error>(())
/// ```
#[must_use = "the board restarts unless the watchdog is fed"]
pub struct Watchdog {
    lease: Lease,
    timeout: Timeout,
}

impl Watchdog {
    /// Starts it. `timeout` is rounded up to 0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12, 14 or 16 seconds.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] above that. [`ErrorKind::InUse`], which names both users.
    pub fn start(timeout: Duration) -> Result<Self, Error> {
        const PROBLEM: &str = "the timeout is too long: give at most 16 seconds";
        let timeout =
            Timeout::at_least(timeout).ok_or(Error::new(ErrorKind::InvalidInput, NAME, PROBLEM))?;
        let lease = UNIT.take(User::application("a watchdog"))?;
        lease.if_held(|kernel| {
            RUNNING.get(kernel).set(Some(timeout));
            obey(kernel, || WATCHDOG.start(timeout));
        });
        Ok(Self { lease, timeout })
    }

    /// The timeout, as it was rounded.
    pub fn timeout(&self) -> Duration {
        self.timeout.duration()
    }

    /// Begins the timeout again.
    pub fn feed(&self) {
        self.lease.if_held(|kernel| obey(kernel, || WATCHDOG.feed()));
    }

    /// Stops it.
    pub fn stop(self) {
        self.lease.if_held(|kernel| {
            RUNNING.get(kernel).set(None);
            obey(kernel, || WATCHDOG.stop());
        });
    }
}

impl core::fmt::Debug for Watchdog {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter.debug_tuple("Watchdog").field(&self.timeout()).finish()
    }
}
