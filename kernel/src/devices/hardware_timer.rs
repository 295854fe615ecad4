//! The chip's timer for applications.
//!
//! The workbench knows an image that uses it by this module's name in a symbol.

use crate::board::timers::{TIMER, TIMER_INTERRUPT};
use crate::devices::{Error, ErrorKind, Lease, Unit, User};
use crate::sched::{Locked, Protected, Shield, clock, locked};
use crate::system::interrupt;
use crate::threads::time::{Duration, spin_until};
use core::cell::Cell;

const NAME: &str = "timer 1";
const SHORTEST: Duration = Duration::from_micros(1);
const LONGEST: Duration = Duration::from_secs(6 * 3600);

static UNIT: Unit = Unit::new(NAME, |app| UNIT.release_from(app, shut_down));
static HAS_HANDLER: Protected<Cell<bool>> = Protected::new(Cell::new(false));
/// `None` while it may be running.
static STOPS_AT: Protected<Cell<Option<u64>>> = Protected::new(Cell::new(None));

/// The chip's timer 1, which runs an interrupt handler at an exact rate.
///
/// It stops when it is dropped or its application ends. Handlers may call every
/// method but [`set_handler`](Self::set_handler). For work that can wait for a
/// thread, a [`Timer`](crate::time::Timer) does as well, and there may be any number of those.
///
/// ```
/// use pepita::sync::Semaphore;
/// use pepita::time::{Duration, HardwareTimer};
///
/// static TICKS: Semaphore = Semaphore::new(0);
///
/// let timer = HardwareTimer::new()?;
/// timer.set_handler(5, || TICKS.release())?;
/// timer.start_periodic(Duration::from_millis(1))?;
/// TICKS.acquire();
/// # Ok::<(), pepita::device::Error>(())
/// ```
pub struct HardwareTimer(Lease);

impl HardwareTimer {
    /// Takes the timer. It is stopped, and its interrupt is off.
    ///
    /// # Errors
    /// [`ErrorKind::InUse`], which names both users.
    pub fn new() -> Result<Self, Error> {
        let timer = Self(UNIT.take(User::application("a timer"))?);
        timer.disable_interrupt();
        timer.stop();
        Ok(timer)
    }

    /// Runs `handler` on each expiry, in place of any earlier one, and turns the interrupt
    /// on. The expiry is already acknowledged. See [`interrupt`] for what a handler may do.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] for the priority, which leaves the earlier handler.
    /// [`ErrorKind::InUse`] if [`interrupt::attach`] has the interrupt.
    #[track_caller]
    pub fn set_handler<F>(&self, priority: u8, mut handler: F) -> Result<(), Error>
    where
        F: FnMut() + Send + 'static,
    {
        if priority > interrupt::MAX_PRIORITY {
            return Err(crate::Error::InvalidPriority.into());
        }
        let _shield = Shield::raise();
        if !self.0.is_held() {
            return Err(Error::released(NAME));
        }
        remove_handler();
        interrupt::attach(TIMER_INTERRUPT, priority, move || {
            if TIMER.take_pending() {
                handler();
            }
        })?;
        locked(|kernel| HAS_HANDLER.get(kernel).set(true));
        self.enable_interrupt();
        Ok(())
    }

    /// Expires every `period`, without drift. This replaces any earlier start.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] unless the time is from 1 µs to 6 hours.
    pub fn start_periodic(&self, period: Duration) -> Result<(), Error> {
        self.start(period, false)
    }

    /// Expires once, after `delay`. This replaces any earlier start.
    ///
    /// # Errors
    /// As for [`start_periodic`](Self::start_periodic).
    pub fn start_once(&self, delay: Duration) -> Result<(), Error> {
        self.start(delay, true)
    }

    /// Stops it, and forgets an expiry that is pending.
    pub fn stop(&self) {
        self.stop_and(|_| ());
    }

    /// Lets expiries interrupt. One that is pending does so at once.
    pub fn enable_interrupt(&self) {
        self.0.if_held(|kernel| TIMER.set_interrupt(kernel, true));
    }

    /// Holds back the interrupt. The timer goes on, and an expiry stays pending.
    pub fn disable_interrupt(&self) {
        self.0.if_held(|kernel| TIMER.set_interrupt(kernel, false));
    }

    /// Acknowledges an expiry, and returns whether there was one.
    pub fn clear_pending(&self) -> bool {
        self.0.if_held(|_| TIMER.take_pending()) == Some(true)
    }

    fn start(&self, time: Duration, one_shot: bool) -> Result<(), Error> {
        const PROBLEM: &str = "the time is out of range: give 1 µs to 6 hours";
        let interval = TIMER.interval(time).filter(|_| (SHORTEST..=LONGEST).contains(&time));
        let interval = interval.ok_or(Error::new(ErrorKind::InvalidInput, NAME, PROBLEM))?;
        let started = self.stop_and(|kernel| {
            STOPS_AT.get(kernel).set(None);
            TIMER.start(kernel, interval, one_shot);
        });
        started.ok_or(Error::released(NAME))
    }

    /// Runs `then` in the hold that finds it stopped. `None` if it went with its application.
    fn stop_and(&self, then: impl Fn(Locked)) -> Option<()> {
        while let Err(time) = self.0.if_held(|kernel| try_stop(kernel).map(|()| then(kernel)))? {
            spin_until(time);
        }
        Some(())
    }
}

/// Stopping takes too long to wait for under the lock, so the error is when to ask again.
fn try_stop(kernel: Locked) -> Result<(), u64> {
    let stops_at = STOPS_AT.get(kernel);
    let time = stops_at.get().unwrap_or_else(|| TIMER.stop(kernel));
    stops_at.set(Some(time));
    // Until it has stopped, another expiry may follow the one that is forgotten.
    let has_stopped = clock::now() >= time;
    TIMER.forget_expiry();
    if has_stopped { Ok(()) } else { Err(time) }
}

impl Drop for HardwareTimer {
    fn drop(&mut self) {
        let _shield = Shield::raise();
        if self.0.is_held() {
            shut_down();
        }
    }
}

impl core::fmt::Debug for HardwareTimer {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter.write_str("HardwareTimer")
    }
}

fn shut_down() {
    locked(|kernel| {
        TIMER.set_interrupt(kernel, false);
        // The next owner stops it again, and waits.
        STOPS_AT.get(kernel).set(None);
        TIMER.stop(kernel);
        TIMER.forget_expiry();
    });
    remove_handler();
}

#[track_caller]
fn remove_handler() {
    if locked(|kernel| HAS_HANDLER.get(kernel).take()) {
        let _ = interrupt::detach(TIMER_INTERRUPT);
    }
}
