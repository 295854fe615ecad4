//! Scheduling policies and priorities.
//!
//! `SCHED_OTHER` is the kernel's priority 0. `SCHED_RR` and `SCHED_FIFO` have 1 to
//! 31, so that, as on Linux, each of their threads comes before every other.

use super::errno::{self, Errno, Result};
use super::record::{Process, Record, ThreadId, find};
use super::time::Timespec;
use crate::config::quantum_ms;
use crate::sched::{self, Priority, Shield, locked};
use core::ffi::c_int;
use core::ops::RangeInclusive;
use core::time::Duration;

#[derive(Clone, Copy, PartialEq)]
pub enum Policy {
    Other = 0,
    Fifo = 1,
    RoundRobin = 2,
}

impl Policy {
    pub fn from_c(number: c_int) -> Result<Self> {
        let all = [Self::Other, Self::Fifo, Self::RoundRobin];
        all.into_iter().find(|&policy| policy as c_int == number).ok_or(Errno::EINVAL)
    }

    /// For an application that `config.toml` starts at `priority`.
    pub fn of_main(priority: Priority) -> Self {
        if priority == Priority::ZERO { Self::Other } else { Self::RoundRobin }
    }

    #[inline(always)]
    fn levels(self) -> RangeInclusive<c_int> {
        if self == Self::Other { 0..=0 } else { 1..=Priority::MAX.number().into() }
    }

    #[inline(always)]
    pub fn priority(self, level: c_int) -> Result<Priority> {
        if self.levels().contains(&level) {
            Ok(Priority::new(level as u8)?)
        } else {
            Err(Errno::EINVAL)
        }
    }
}

/// `struct sched_param`.
#[repr(C)]
pub struct Parameters {
    pub priority: c_int,
}

fn get(id: ThreadId) -> Result<(Policy, c_int)> {
    locked(|kernel| {
        let thread = find(kernel, id)?;
        Ok((Record::of(thread).policy.get(), thread.base_priority().number().into()))
    })
}

/// `None` keeps the policy.
fn set(id: ThreadId, policy: Option<Policy>, level: c_int) -> Result {
    let _shield = Shield::raise();
    let (thread, serial, priority) = locked(|kernel| {
        let thread = find(kernel, id)?;
        let kept = &Record::of(thread).policy;
        let policy = policy.unwrap_or(kept.get());
        let priority = policy.priority(level)?;
        kept.set(policy);
        thread.fifo.set(policy == Policy::Fifo);
        Ok::<_, Errno>((thread, thread.id.get(), priority))
    })?;
    Ok(thread.set_base_priority(serial, priority)?)
}

fn level_of(parameters: Option<&Parameters>) -> Result<c_int> {
    parameters.map(|parameters| parameters.priority).ok_or(Errno::EINVAL)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_getschedparam(
    id: ThreadId,
    policy: &mut c_int,
    parameters: &mut Parameters,
) -> c_int {
    errno::code(|| {
        get(id).map(|found| (*policy, parameters.priority) = (found.0 as c_int, found.1))
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_setschedparam(
    id: ThreadId,
    policy: c_int,
    parameters: Option<&Parameters>,
) -> c_int {
    errno::code(|| set(id, Some(Policy::from_c(policy)?), level_of(parameters)?))
}

#[unsafe(no_mangle)]
extern "C" fn pthread_setschedprio(id: ThreadId, level: c_int) -> c_int {
    errno::code(|| set(id, None, level))
}

/// The calls that name a process act on the calling thread, as on Linux.
fn caller(process: i32) -> Result<ThreadId> {
    if process < 0 {
        return Err(Errno::EINVAL);
    }
    Process::named(process).map(|_| sched::current().tag())
}

#[unsafe(no_mangle)]
extern "C" fn sched_getscheduler(process: i32) -> c_int {
    errno::value(|| Ok(get(caller(process)?)?.0 as c_int))
}

#[unsafe(no_mangle)]
extern "C" fn sched_getparam(process: i32, parameters: Option<&mut Parameters>) -> c_int {
    errno::status(|| {
        parameters.ok_or(Errno::EINVAL)?.priority = get(caller(process)?)?.1;
        Ok(())
    })
}

/// Returns 0, as on Linux, where POSIX has the old policy.
#[unsafe(no_mangle)]
extern "C" fn sched_setscheduler(
    process: i32,
    policy: c_int,
    parameters: Option<&Parameters>,
) -> c_int {
    errno::status(|| set(caller(process)?, Some(Policy::from_c(policy)?), level_of(parameters)?))
}

#[unsafe(no_mangle)]
extern "C" fn sched_setparam(process: i32, parameters: Option<&Parameters>) -> c_int {
    errno::status(|| set(caller(process)?, None, level_of(parameters)?))
}

#[unsafe(no_mangle)]
extern "C" fn sched_get_priority_min(policy: c_int) -> c_int {
    errno::value(|| Ok(*Policy::from_c(policy)?.levels().start()))
}

#[unsafe(no_mangle)]
extern "C" fn sched_get_priority_max(policy: c_int) -> c_int {
    errno::value(|| Ok(*Policy::from_c(policy)?.levels().end()))
}

#[unsafe(no_mangle)]
extern "C" fn sched_rr_get_interval(process: i32, interval: Option<&mut Timespec>) -> c_int {
    errno::status(|| {
        caller(process)?;
        *interval.ok_or(Errno::EFAULT)? = Duration::from_millis(quantum_ms().into()).into();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> c_int {
    sched::yield_now();
    0
}

#[unsafe(no_mangle)]
extern "C" fn pthread_yield() -> c_int {
    sched_yield()
}
