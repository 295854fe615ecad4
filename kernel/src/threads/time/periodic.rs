//! Sleeping at a steady rate.

use super::Duration;
use crate::sched::{Deadline, clock};
use crate::threads::thread;

/// Paces a loop without drift: each wait ends a whole number of periods after
/// the start, however long the work between took.
///
/// ```
/// use pepita::time::{Duration, Instant, Periodic};
///
/// let start = Instant::now();
/// let mut pace = Periodic::new(Duration::from_millis(10));
/// for _ in 0..5 {
///     pace.wait();
/// }
/// assert_eq!(start.elapsed().as_millis(), 50);
/// assert!(pace.lateness() < Duration::from_millis(1));
///
/// pepita::thread::sleep(Duration::from_millis(35));
/// for _ in 0..4 {
///     pace.wait();
/// }
/// assert_eq!((pace.missed(), pace.most_lateness().as_millis()), (2, 25));
/// ```
#[derive(Clone, Debug)]
pub struct Periodic {
    // Times are in nanoseconds, so that a wait returns sooner.
    last: u64,
    period: u64,
    lateness: u64,
    most_lateness: u64,
    missed: u64,
}

impl Periodic {
    /// The first period starts now.
    pub fn new(period: Duration) -> Self {
        let period = clock::nanos(period);
        Self { last: clock::now(), period, lateness: 0, most_lateness: 0, missed: 0 }
    }

    /// Sleeps until the period ends. A loop that has fallen behind does not
    /// sleep until it has caught up.
    #[track_caller]
    pub fn wait(&mut self) {
        self.last = self.last.saturating_add(self.period);
        thread::sleep_to(Deadline(self.last));
        self.lateness = clock::now().saturating_sub(self.last);
        self.most_lateness = self.most_lateness.max(self.lateness);
        self.missed += u64::from(self.lateness >= self.period);
    }

    /// How long after the end of its period the last wait returned.
    pub fn lateness(&self) -> Duration {
        clock::duration(self.lateness)
    }

    /// The most [`lateness`](Self::lateness) so far.
    pub fn most_lateness(&self) -> Duration {
        clock::duration(self.most_lateness)
    }

    /// How many waits have returned a whole period late or more.
    pub fn missed(&self) -> u64 {
        self.missed
    }
}
