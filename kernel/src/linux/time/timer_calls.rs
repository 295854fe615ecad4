//! The calls that make, set and read timers.

use super::clocks::Clock;
use super::forms::SECOND;
use super::timers::{List, Notice, Setting};
use super::{Time, Timeval, service};
use crate::linux::arguments::{Pointer, plain};
use crate::linux::process::{self, Process};
use crate::linux::signal::{Info, Signal};
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::*;
use triomphe::Arc;

/// A `struct itimerspec` or `itimerval`: the period, and then the time to the next expiry.
pub type Pair<T> = [T; 2];

/// The start of Linux's `struct sigevent`.
#[repr(C)]
pub struct Event {
    value: u32,
    signal: u32,
    how: u32,
    tid: i32,
}
plain!(Event { value, signal, how, tid });

impl Setting {
    pub fn from_user<T: Time>([period, value]: &Pair<T>) -> Result<Self> {
        Ok(Self { period: period.nanos()?, value: value.nanos()? })
    }

    pub fn to_user<T: Time>(self) -> Pair<T> {
        [self.period, self.value].map(T::from_nanos)
    }

    /// A timer that runs never shows 0.
    fn to_timevals(self) -> Pair<Timeval> {
        const MICROSECOND: u64 = 1_000;
        let value = if self.value == 0 { 0 } else { self.value.max(MICROSECOND) };
        Self { value, ..self }.to_user()
    }
}

/// Returns the setting that it had.
fn set(
    process: &Arc<Process>,
    list: &mut List,
    id: i32,
    new: Setting,
    is_absolute: bool,
) -> Result<Setting> {
    let timer = list.find(id).ok_or(Errno::EINVAL)?;
    // An expiry that is over must not be lost because the service has not come to it yet.
    timer.ring(process);
    let old = timer.get(process);
    timer.set(process, new, is_absolute)?;
    if new.value != 0 {
        let visit = timer.next_visit(process);
        service::book(process, list, visit)
            .inspect_err(|_| _ = list.find(id).map(|it| it.stop()))?;
    }
    Ok(old)
}

/// The id, the clock and the signal of one of the three timers that every process has. Time in
/// the kernel is not told apart from time in USER mode.
fn interval_timer(task: &Task, which: u32) -> Result<(i32, Clock, Signal)> {
    let (id, cpu) = (!(which as i32), Clock::Process(task.process.pid));
    match which {
        ITIMER_REAL => Ok((id, Clock::Steady, Signal::ALRM)),
        ITIMER_VIRTUAL => Ok((id, cpu, Signal::VTALRM)),
        ITIMER_PROF => Ok((id, cpu, Signal::PROF)),
        _ => Err(Errno::EINVAL),
    }
}

pub fn getitimer(task: &mut Task, which: u32, setting: Pointer<Pair<Timeval>>) -> Result {
    let (id, ..) = interval_timer(task, which)?;
    let now = task.process.timers.lock().find(id).map(|timer| timer.get(&task.process));
    setting.write(task, &now.unwrap_or_default().to_timevals())
}

pub fn setitimer(
    task: &mut Task,
    which: u32,
    new: Pointer<Pair<Timeval>>,
    old: Pointer<Pair<Timeval>>,
) -> Result {
    let new = new.read_unless_null(task)?.as_ref().map(Setting::from_user).transpose()?;
    let (id, clock, signal) = interval_timer(task, which)?;
    let mut list = task.process.timers.lock();
    if list.find(id).is_none() {
        list.add(id, clock, Notice::Plain(signal))?;
    }
    let before = set(&task.process, &mut list, id, new.unwrap_or_default(), false)?;
    drop(list);
    old.write_unless_null(task, &before.to_timevals())
}

/// Has `RLIMIT_CPU` enforced as it is now: `SIGXCPU` each second from the soft limit on, and
/// `SIGKILL` at the hard one.
pub fn limit_cpu(process: &Arc<Process>) -> Result {
    const ID: i32 = i32::MIN;
    let (mut list, period) = (process.timers.lock(), u64::from(SECOND));
    list.remove(ID);
    let Some(value) = process.limits.soft(RLIMIT_CPU).checked_mul(period) else { return Ok(()) };
    list.add(ID, Clock::Process(process.pid), Notice::Limit)?;
    set(process, &mut list, ID, Setting { period, value: value.max(1) }, true).map(drop)
}

impl Event {
    fn notice(&self, task: &Task, id: i32) -> Result<Notice> {
        let is_own =
            |tid| process::find_thread(tid).is_some_and(|(it, _)| it.pid == task.process.pid);
        let target = match self.how {
            SIGEV_NONE => return Ok(Notice::Silent),
            SIGEV_SIGNAL | SIGEV_THREAD => None,
            SIGEV_THREAD_ID if is_own(self.tid) => Some(self.tid),
            _ => return Err(Errno::EINVAL),
        };
        Ok(Notice::Counted(target, Info::of_timer(Signal::new(self.signal)?, id, self.value)))
    }
}

pub fn timer_create(
    task: &mut Task,
    clock: i32,
    event: Pointer<Event>,
    id: Pointer<i32>,
) -> Result {
    let (event, clock) = (event.read_unless_null(task)?, Clock::to_wait_for(task, clock)?);
    let mut list = task.process.timers.lock();
    let new = list.unused_id()?;
    let default = Event { value: new as u32, signal: SIGALRM, how: SIGEV_SIGNAL, tid: 0 };
    list.add(new, clock, event.unwrap_or(default).notice(task, new)?)?;
    drop(list);
    id.write(task, &new).inspect_err(|_| _ = task.process.timers.lock().remove(new))
}

/// These calls cannot name the other timers.
fn made(id: i32) -> Result<i32> {
    if id >= 0 { Ok(id) } else { Err(Errno::EINVAL) }
}

pub fn timer_delete(task: &mut Task, id: i32) -> Result {
    task.process.timers.lock().remove(made(id)?).map(drop).ok_or(Errno::EINVAL)
}

pub fn timer_settime<T: Time>(
    task: &mut Task,
    id: i32,
    flags: u32,
    new: Pointer<Pair<T>>,
    old: Pointer<Pair<T>>,
) -> Result {
    let new = Setting::from_user(&new.read_unless_null(task)?.ok_or(Errno::EINVAL)?)?;
    let is_absolute = flags & TIMER_ABSTIME != 0;
    let before = set(&task.process, &mut task.process.timers.lock(), made(id)?, new, is_absolute)?;
    old.write_unless_null(task, &before.to_user())
}

pub fn timer_gettime<T: Time>(task: &mut Task, id: i32, setting: Pointer<Pair<T>>) -> Result {
    let now = task.process.timers.lock().find(made(id)?).map(|timer| timer.get(&task.process));
    setting.write(task, &now.ok_or(Errno::EINVAL)?.to_user())
}

pub fn timer_getoverrun(task: &mut Task, id: i32) -> Result<i32> {
    let mut list = task.process.timers.lock();
    Ok(list.find(made(id)?).ok_or(Errno::EINVAL)?.overruns(&task.process))
}
