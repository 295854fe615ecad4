//! Clocks, sleeping and timers, and C's ways to write a time.

mod clocks;
mod service;
mod sleep;
mod timer;
mod timer_calls;

pub use clocks::{Clock, ClockId, REALTIME};

use super::errno::{Errno, Result};
use crate::Error;
use crate::sched::calendar::Date;
use crate::sched::{self, Limit, Locked, clock};
use core::ffi::{c_int, c_long};
use core::time::Duration;

const TIMER_ABSTIME: c_int = 4;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Timespec {
    seconds: i64,
    nanos: c_long,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Timeval {
    seconds: i64,
    micros: c_long,
}

impl Timespec {
    pub fn duration(&self) -> Result<Duration> {
        let nanos = u32::try_from(self.nanos).ok().filter(|&nanos| nanos < 1_000_000_000);
        let parts = u64::try_from(self.seconds).ok().zip(nanos);
        parts.map(|(seconds, nanos)| Duration::new(seconds, nanos)).ok_or(Errno::EINVAL)
    }

    /// A time that is too far away to count becomes never.
    fn as_nanos(&self) -> Result<u64> {
        self.duration().map(clock::nanos)
    }

    fn from_nanos(nanos: u64) -> Self {
        crate::sched::clock::duration(nanos).into()
    }
}

impl From<Duration> for Timespec {
    fn from(time: Duration) -> Self {
        Self { seconds: time.as_secs() as i64, nanos: time.subsec_nanos() as c_long }
    }
}

impl Timeval {
    /// As on Linux, `micros` may be over a second.
    pub fn duration(&self) -> Result<Duration> {
        let parts = u64::try_from(self.seconds).ok().zip(u64::try_from(self.micros).ok());
        let sum = |(seconds, micros)| Duration::from_secs(seconds) + Duration::from_micros(micros);
        parts.map(sum).ok_or(Errno::EINVAL)
    }
}

impl From<Timespec> for Timeval {
    fn from(time: Timespec) -> Self {
        Self { seconds: time.seconds, micros: time.nanos / 1000 }
    }
}

/// The limit of a wait. One on the realtime clock moves when that is set.
#[derive(Clone, Copy)]
pub enum Deadline {
    Monotonic(sched::Deadline),
    Realtime(Date),
}

impl Limit for Deadline {
    fn is_local(self) -> bool {
        matches!(self, Self::Monotonic(_))
    }

    fn begin(self, kernel: Locked) -> core::result::Result<(), Error> {
        match self {
            Self::Monotonic(limit) => limit.begin(kernel),
            Self::Realtime(limit) => limit.begin(kernel),
        }
    }

    fn sleep(self, kernel: Locked) -> core::result::Result<(), Error> {
        match self {
            Self::Monotonic(limit) => limit.sleep(kernel),
            Self::Realtime(limit) => limit.sleep(kernel),
        }
    }
}

/// Fails unless a wait can be timed by `clock`.
pub fn check_clock(clock: ClockId) -> Result {
    Clock::steady_or_realtime(clock).map(drop).ok_or(Errno::EINVAL)
}

/// The limit for a wait until `time` on `clock`. A negative time has passed.
pub fn deadline(clock: ClockId, time: &Timespec) -> Result<Deadline> {
    let nanos = Timespec { seconds: time.seconds.max(0), ..*time }.as_nanos()?;
    let nanos = if time.seconds < 0 { 0 } else { nanos };
    Ok(match Clock::steady_or_realtime(clock).ok_or(Errno::EINVAL)? {
        Clock::Realtime => {
            crate::system::start_calendar();
            Deadline::Realtime(Date(nanos))
        }
        _ => Deadline::Monotonic(sched::Deadline(nanos)),
    })
}
