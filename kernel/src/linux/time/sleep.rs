//! Sleeping, and the timeouts of other calls. Setting the date changes none that is a length.

use super::Time;
use super::clocks::Clock;
use crate::Error;
use crate::linux::arguments::Pointer;
use crate::linux::task::{Restart, Task};
use crate::sched::calendar::Date;
use crate::sched::{Cancellable, Deadline, Hold, Limit, Locked, clock};
use crate::system::start_calendar;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::{CLOCK_MONOTONIC, TIMER_ABSTIME};

/// Until `limit`, or `EINTR` once the thread's attention is wanted.
pub fn sleep(limit: impl Limit) -> Result {
    match Hold::take().kernel().pass_time(Cancellable(limit)) {
        Err(Error::TimedOut) => Ok(()),
        _ => Err(Errno::EINTR),
    }
}

/// When `timeout` ends, where null is never. A call that is made again keeps its first deadline.
pub fn deadline<T: Time>(task: &Task, timeout: Pointer<T>) -> Result<Deadline> {
    let Some(length) = timeout.read_unless_null(task)? else { return Ok(Deadline::NEVER) };
    Ok(Deadline(task.call.first_end(clock::now().saturating_add(length.nanos()?))))
}

/// A moment by either clock.
#[derive(Clone, Copy)]
pub enum Until {
    Steady(Deadline),
    Date(Date),
}

impl Until {
    /// Null is never.
    #[inline(always)]
    pub fn read<T: Time>(task: &Task, time: Pointer<T>, is_date: bool) -> Result<Self> {
        if time.is_null() {
            return Ok(Self::Steady(Deadline::NEVER));
        }
        let nanos = time.read(task)?.nanos()?;
        if is_date {
            start_calendar();
        }
        Ok(if is_date { Self::Date(Date(nanos)) } else { Self::Steady(Deadline(nanos)) })
    }

    /// For a wait that has failed.
    pub fn errno(error: Error) -> Errno {
        if error == Error::Interrupted { Errno::EINTR } else { Errno::ETIMEDOUT }
    }
}

impl Limit for Until {
    fn begin(self, kernel: Locked) -> core::result::Result<(), Error> {
        match self {
            Self::Steady(deadline) => deadline.begin(kernel),
            Self::Date(date) => date.begin(kernel),
        }
    }

    fn sleep(self, kernel: Locked) -> core::result::Result<(), Error> {
        match self {
            Self::Steady(deadline) => deadline.sleep(kernel),
            Self::Date(date) => date.sleep(kernel),
        }
    }
}

pub fn nanosleep<T: Time>(task: &mut Task, length: Pointer<T>, left: Pointer<T>) -> Result {
    clock_nanosleep(task, CLOCK_MONOTONIC as i32, 0, length, left)
}

pub fn clock_nanosleep<T: Time>(
    task: &mut Task,
    id: i32,
    flags: u32,
    time: Pointer<T>,
    left: Pointer<T>,
) -> Result {
    task.restart = Restart::Never;
    let (clock, time) = (Clock::to_wait_for(task, id)?, time.read(task)?.nanos()?);
    if flags & TIMER_ABSTIME != 0 {
        return sleep_until(task, clock, time);
    }
    let clock = if clock == Clock::Date { Clock::Steady } else { clock };
    let end = task.call.first_end(clock.read(&task.process)?.saturating_add(time));
    let outcome = sleep_until(task, clock, end);
    if outcome == Err(Errno::EINTR) {
        let rest = end.saturating_sub(clock.read(&task.process)?);
        left.write_unless_null(task, &T::from_nanos(rest))?;
    }
    outcome
}

fn sleep_until(task: &Task, clock: Clock, time: u64) -> Result {
    match clock {
        Clock::Steady => sleep(Deadline(time)),
        Clock::Date => {
            start_calendar();
            sleep(Date(time))
        }
        // It would stand still for as long as the thread slept.
        Clock::Thread(tid) if tid == task.member.tid => Err(Errno::EINVAL),
        Clock::Process(_) | Clock::Thread(_) => {
            while let rest @ 1.. = time.saturating_sub(clock.read(&task.process)?) {
                sleep(Deadline(clock::now().saturating_add(Clock::patience(rest))))?;
            }
            Ok(())
        }
    }
}
