//! A point in time.

use super::Duration;
use crate::sched::{Deadline, clock};
use core::ops::{Add, AddAssign, Sub, SubAssign};

/// A reading of the clock, in nanoseconds. Arithmetic saturates: at boot, and
/// 584 years later at a moment that never comes.
///
/// ```
/// use pepita::time::{Duration, Instant};
///
/// let start = Instant::now();
/// let later = start + Duration::from_secs(1);
/// assert_eq!(later - start, Duration::from_secs(1));
/// assert!(Instant::now() < later);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(u64);

impl Instant {
    /// The present.
    pub fn now() -> Self {
        Self(clock::now())
    }

    /// The time from `self` to now.
    pub fn elapsed(self) -> Duration {
        Self::now() - self
    }

    /// The time from `earlier` to `self`; zero if `earlier` is later.
    pub fn duration_since(self, earlier: Self) -> Duration {
        clock::duration(self.0.saturating_sub(earlier.0))
    }

    pub(crate) fn deadline(self) -> Deadline {
        Deadline(self.0)
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(clock::nanos(duration)))
    }
}

impl Sub<Duration> for Instant {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(clock::nanos(duration)))
    }
}

impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        self.duration_since(earlier)
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, duration: Duration) {
        *self = *self + duration;
    }
}

impl SubAssign<Duration> for Instant {
    fn sub_assign(&mut self, duration: Duration) {
        *self = *self - duration;
    }
}
