//! The structures in which programs give times.

use crate::linux::arguments::{Plain, plain};
use crate::unix::{Errno, Result};
use core::time::Duration;

pub const SECOND: u32 = 1_000_000_000;
const MICROSECOND: u32 = 1_000;
/// The unit of `times` and of `/proc`.
pub const TICK: u64 = 10_000_000;

pub fn ticks(nanos: u64) -> u64 {
    nanos / TICK
}

pub trait Time: Plain {
    /// `EINVAL` if it is negative, or its fraction is a second or more.
    fn nanos(&self) -> Result<u64>;

    fn from_nanos(nanos: u64) -> Self;

    fn duration(&self) -> Result<Duration> {
        self.nanos().map(Duration::from_nanos)
    }
}

#[repr(C)]
pub struct Timespec32 {
    seconds: i32,
    nanos: u32,
}

#[repr(C)]
pub struct Timespec64 {
    seconds: i64,
    nanos: u32,
    /// C libraries leave anything here.
    padding: u32,
}

#[repr(C)]
pub struct Timeval {
    seconds: i32,
    micros: u32,
}

plain! {
    Timespec32 { seconds, nanos }
    Timespec64 { seconds, nanos, padding }
    Timeval { seconds, micros }
}

fn join(seconds: i64, nanos: u32) -> Result<u64> {
    let seconds = u64::try_from(seconds).ok().filter(|_| nanos < SECOND).ok_or(Errno::EINVAL)?;
    Ok(seconds.saturating_mul(SECOND.into()).saturating_add(nanos.into()))
}

/// Into seconds and the rest. It multiplies, since the CPU cannot divide 64 bits.
fn split(nanos: u64) -> (u64, u32) {
    const TWOS: u32 = SECOND.trailing_zeros();
    const PLACES: u32 = 75;
    const RECIPROCAL: u128 = (1_u128 << PLACES).div_ceil((SECOND >> TWOS) as u128);
    let seconds = ((u128::from(nanos >> TWOS) * RECIPROCAL) >> PLACES) as u64;
    (seconds, (nanos - seconds * u64::from(SECOND)) as u32)
}

fn narrow(seconds: u64) -> i32 {
    seconds.try_into().unwrap_or(i32::MAX)
}

impl Time for Timespec32 {
    fn nanos(&self) -> Result<u64> {
        join(self.seconds.into(), self.nanos)
    }

    fn from_nanos(nanos: u64) -> Self {
        let (seconds, nanos) = split(nanos);
        Self { seconds: narrow(seconds), nanos }
    }
}

impl Time for Timespec64 {
    fn nanos(&self) -> Result<u64> {
        join(self.seconds, self.nanos)
    }

    fn from_nanos(nanos: u64) -> Self {
        let (seconds, nanos) = split(nanos);
        Self { seconds: seconds as i64, nanos, padding: 0 }
    }
}

impl Time for Timeval {
    fn nanos(&self) -> Result<u64> {
        join(self.seconds.into(), self.micros.saturating_mul(MICROSECOND))
    }

    fn from_nanos(nanos: u64) -> Self {
        let (seconds, nanos) = split(nanos);
        Self { seconds: narrow(seconds), micros: nanos / MICROSECOND }
    }
}
