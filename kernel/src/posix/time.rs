//! Clocks and sleeping.

use super::blocking::{OnSignal, cancellation_point};
use super::errno::{self, Errno, Result};
use crate::Error;
use crate::sched::{Cancellable, Deadline, Hold, WaitQueue, clock};
use core::ffi::{c_int, c_long, c_uint};
use core::time::Duration;

const CLOCK_REALTIME: c_int = 1;
const CLOCK_MONOTONIC: c_int = 4;
const NANOS_PER_SECOND: u32 = 1_000_000_000;

#[repr(C)]
pub struct Timespec {
    seconds: i64,
    nanos: c_long,
}

#[repr(C)]
struct Timeval {
    seconds: i64,
    micros: c_long,
}

impl Timespec {
    pub fn duration(&self) -> Result<Duration> {
        let nanos = u32::try_from(self.nanos).ok().filter(|&nanos| nanos < NANOS_PER_SECOND);
        let parts = u64::try_from(self.seconds).ok().zip(nanos);
        parts.map(|(seconds, nanos)| Duration::new(seconds, nanos)).ok_or(Errno::EINVAL)
    }
}

impl From<Duration> for Timespec {
    fn from(time: Duration) -> Self {
        Self { seconds: time.as_secs() as i64, nanos: time.subsec_nanos() as c_long }
    }
}

fn sleep_for(length: Duration) -> Result {
    let deadline = Cancellable(Deadline::after(length));
    cancellation_point(OnSignal::Fail, || {
        match Hold::take().kernel().wait(&WaitQueue::new(), deadline) {
            Err(Error::TimedOut) => Ok(()),
            outcome => outcome,
        }
    })
}

fn uptime() -> Duration {
    Duration::from_nanos(clock::now())
}

#[unsafe(no_mangle)]
extern "C" fn clock_gettime(clock: c_int, time: &mut Timespec) -> c_int {
    errno::status(|| {
        if clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC {
            return Err(Errno::EINVAL);
        }
        *time = uptime().into();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn gettimeofday(time: Option<&mut Timeval>) -> c_int {
    if let Some(time) = time {
        let now = uptime();
        *time = Timeval { seconds: now.as_secs() as i64, micros: now.subsec_micros() as c_long };
    }
    0
}

#[unsafe(no_mangle)]
extern "C" fn nanosleep(length: &Timespec) -> c_int {
    errno::status(|| sleep_for(length.duration()?))
}

#[unsafe(no_mangle)]
extern "C" fn usleep(micros: c_uint) -> c_int {
    errno::status(|| sleep_for(Duration::from_micros(micros.into())))
}

#[unsafe(no_mangle)]
extern "C" fn sleep(seconds: c_uint) -> c_uint {
    let end = uptime() + Duration::from_secs(seconds.into());
    let _ = sleep_for(Duration::from_secs(seconds.into()));
    end.saturating_sub(uptime()).as_secs() as c_uint
}
