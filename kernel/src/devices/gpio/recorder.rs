//! Notes when a pin changes, for a thread that may come late, and never floods the CPU.
//!
//! A pin stops interrupting once its log is full, until that thread resumes it. So it interrupts
//! a more urgent thread at most [`DEPTH`] times. It is triggered by levels, in turn: changes then
//! alternate, and one during a pause is seen after it.

use super::watch;
use crate::board::{PIN_COUNT, Pin};
use crate::devices::{Claim, Error};
use crate::drivers::pin::Trigger;
use crate::sched::{Locked, Protected, Watchers, clock, locked};
use core::cell::Cell;

const DEPTH: usize = 8;

struct Log {
    times: [Cell<u64>; DEPTH],
    /// Each counts on, and wraps.
    noted: Cell<usize>,
    taken: Cell<usize>,
    /// After the last change that was noted.
    is_high: Cell<bool>,
    news: Cell<Option<&'static Watchers>>,
}

static LOGS: Protected<[Log; PIN_COUNT]> = Protected::new(
    [const {
        Log {
            times: [const { Cell::new(0) }; _],
            noted: Cell::new(0),
            taken: Cell::new(0),
            is_high: Cell::new(false),
            news: Cell::new(None),
        }
    }; _],
);

impl Log {
    fn of<'hold>(kernel: Locked<'hold>, pin: Pin) -> &'hold Self {
        &LOGS.get(kernel)[pin.index()]
    }

    fn is_full(&self) -> bool {
        self.noted.get().wrapping_sub(self.taken.get()) == DEPTH
    }

    fn next_trigger(&self) -> Trigger {
        if self.is_high.get() { Trigger::Low } else { Trigger::High }
    }
}

pub fn can_record(pin: Pin) -> bool {
    watch::Watch::of(pin).is_some()
}

/// Records an input until it is stopped or released. Returns whether it starts high.
pub fn start(claim: &Claim, news: &'static Watchers) -> Result<bool, Error> {
    let is_high = claim.sample();
    locked(|kernel| {
        let log = Log::of(kernel, claim.pin());
        log.taken.set(log.noted.get());
        log.is_high.set(is_high);
        log.news.set(Some(news));
    });
    resume(claim).map(|()| is_high)
}

/// Call it after taking changes. It does nothing unless the pin has paused.
pub fn resume(claim: &Claim) -> Result<(), Error> {
    locked(|kernel| {
        let log = Log::of(kernel, claim.pin());
        if log.is_full() || watch::is_on(kernel, claim.pin()) {
            return Ok(());
        }
        watch::follow(claim, log.next_trigger(), on_interrupt)
    })
}

/// Leaves the pin a plain input.
pub fn stop(claim: &Claim) {
    watch::stop(claim);
}

/// When the oldest change in the log was.
pub fn oldest(claim: &Claim) -> Option<u64> {
    locked(|kernel| {
        let Log { times, noted, taken, .. } = Log::of(kernel, claim.pin());
        (taken != noted).then(|| times[taken.get() % DEPTH].get())
    })
}

/// There must be one.
pub fn forget_oldest(claim: &Claim) {
    locked(|kernel| Log::of(kernel, claim.pin()).taken.update(|count| count.wrapping_add(1)));
}

fn on_interrupt(kernel: Locked, pin: Pin) -> Trigger {
    let log = Log::of(kernel, pin);
    log.times[log.noted.get() % DEPTH].set(clock::now());
    log.noted.update(|count| count.wrapping_add(1));
    log.is_high.update(|is_high| !is_high);
    log.news.get().inspect(|news| news.wake_all());
    if log.is_full() {
        watch::silence(kernel, pin);
    }
    log.next_trigger()
}
