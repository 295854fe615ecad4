//! Guesses when the thread will next be interrupted, from the gaps in its readings of the clock.
//!
//! A wrong guess costs time or another try, and never a wrong bit.

/// Interruptions that are further apart have no rhythm: enough transactions fit between them.
pub const LONGEST_PERIOD_NS: u64 = 3_000_000;

/// The interruptions that are longer than some time.
pub struct Rhythm {
    pub harmless_ns: u64,
    /// When the latest began.
    pub latest: u64,
    /// From start to start. The shorter of two counts, since the thread may have missed one.
    periods: [Option<u64>; 2],
}

impl Rhythm {
    pub const fn longer_than(harmless_ns: u64) -> Self {
        Self { harmless_ns, latest: 0, periods: [None; _] }
    }

    /// The thread did not run between these two times.
    pub fn note(&mut self, from: u64, to: u64) {
        if to - from > self.harmless_ns {
            let period = from - core::mem::replace(&mut self.latest, from);
            if period <= LONGEST_PERIOD_NS {
                self.periods = [Some(period), self.periods[0]];
            }
        }
    }

    /// Whether the next is expected before `time`, or is overdue.
    pub fn is_due_by(&self, time: u64) -> bool {
        self.periods.iter().flatten().any(|period| self.latest + period < time)
    }

    pub fn forget(&mut self) {
        self.periods = [None; _];
    }
}
