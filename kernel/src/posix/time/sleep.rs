//! Sleeping. Setting the clock changes no sleep that was given as a length.

use super::{Clock, ClockId, TIMER_ABSTIME, Timespec, check_clock, deadline};
use crate::Error;
use crate::posix::blocking::{OnSignal, cancellation_point};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::store;
use crate::sched::{Cancellable, Deadline, Hold, Limit, clock};
use core::ffi::{c_int, c_uint};
use core::time::Duration;

fn sleep_until(limit: impl Limit) -> Result {
    cancellation_point(OnSignal::Fail, || {
        match Hold::take_local_for(limit).kernel().pass_time(Cancellable(limit)) {
            Err(Error::TimedOut) => Ok(()),
            outcome => outcome,
        }
    })
}

/// If a signal cuts it short, the error has the nanoseconds that were left.
fn sleep_for(length: Duration) -> core::result::Result<(), u64> {
    let end = Deadline::after(length);
    sleep_until(end).map_err(|_| end.0.saturating_sub(clock::now()))
}

/// # Safety
/// Each is null or valid. They may be the same.
unsafe fn sleep_and_report(length: *const Timespec, left: *mut Timespec) -> Result {
    // SAFETY: the caller's promise.
    let length = unsafe { length.as_ref() }.ok_or(Errno::EFAULT)?.duration()?;
    sleep_for(length).map_err(|nanos| {
        // SAFETY: the caller's promise.
        store(unsafe { left.as_mut() }, Timespec::from_nanos(nanos));
        Errno::EINTR
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn nanosleep(length: *const Timespec, left: *mut Timespec) -> c_int {
    // SAFETY: the caller's.
    errno::status(|| unsafe { sleep_and_report(length, left) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn clock_nanosleep(
    clock: ClockId,
    flags: c_int,
    time: *const Timespec,
    left: *mut Timespec,
) -> c_int {
    errno::code(|| {
        if let Clock::Application(_) = Clock::from_c(clock)? {
            return Err(Errno::ENOTSUP);
        }
        check_clock(clock)?;
        if flags & TIMER_ABSTIME == 0 {
            // SAFETY: the caller's.
            return unsafe { sleep_and_report(time, left) };
        }
        // SAFETY: the caller's, or null.
        let time = unsafe { time.as_ref() }.ok_or(Errno::EFAULT)?;
        // Unlike other waits, it refuses a negative time.
        time.duration()?;
        sleep_until(deadline(clock, time)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn usleep(micros: c_uint) -> c_int {
    errno::status(|| sleep_for(Duration::from_micros(micros.into())).map_err(|_| Errno::EINTR))
}

#[unsafe(no_mangle)]
extern "C" fn sleep(seconds: c_uint) -> c_uint {
    /// For the handler's own time, so that `alarm(2)` leaves 3 of `sleep(5)`, as on Linux.
    const ALLOWANCE: Duration = Duration::from_millis(50);
    let left = sleep_for(Duration::from_secs(seconds.into())).err().unwrap_or(0);
    let left = (Duration::from_nanos(left) + ALLOWANCE).as_secs() as c_uint;
    // Always less than was asked, or a loop that sleeps for the rest might never end.
    left.min(seconds.saturating_sub(1))
}
