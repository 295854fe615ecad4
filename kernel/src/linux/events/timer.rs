//! `timerfd`: a timer whose expiries are read. Nothing rings it: its reader has a deadline.

use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::time::Time;
use crate::linux::time::timer_calls::Pair;
use crate::linux::time::timers::Setting;
use crate::sched::{Deadline, Watchers, calendar, clock, locked};
use crate::system::SystemTime;
use crate::threads::sync::KernelMutex;
use crate::unix::file::File;
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, Stat};
use core::any::Any;
use linux_raw_sys::general::*;

struct Timer {
    /// Its absolute times are dates.
    has_dates: bool,
    state: KernelMutex<State>,
    set: Watchers,
}

#[derive(Default)]
struct State {
    /// The first expiry that has not been read.
    due: Option<u64>,
    period: u64,
    is_date: bool,
    /// How often the date had been set, if a further setting is to fail a read.
    settings: Option<u32>,
}

impl State {
    fn now(&self) -> u64 {
        if self.is_date { SystemTime::now().nanos() } else { clock::now() }
    }

    /// How many expiries there have been by `now`, and when the next is.
    fn expiries(&self, now: u64) -> (u64, Option<u64>) {
        let Some((due, late)) = self.due.and_then(|due| Some((due, now.checked_sub(due)?))) else {
            return (0, self.due);
        };
        let count = 1 + late.checked_div(self.period).unwrap_or(0);
        (count, (self.period > 0).then(|| due.saturating_add(count.saturating_mul(self.period))))
    }

    fn setting(&self) -> Setting {
        let now = self.now();
        let left = self.expiries(now).1.map_or(0, |next| next.saturating_sub(now));
        Setting { period: self.period, value: left }
    }

    fn is_cancelled(&self) -> bool {
        self.settings.is_some_and(|count| count != calendar::CHANGED.count())
    }

    /// If it is not, `waiter` looks again when it may be.
    fn is_ready(&self, waiter: &Waiter) -> bool {
        if self.is_date {
            waiter.watch(&calendar::CHANGED, "a timer");
        }
        match self.due {
            _ if self.is_cancelled() => return true,
            Some(due) if due <= self.now() => return true,
            Some(due) if self.is_date => {
                waiter.look_again_at(locked(|it| calendar::deadline(it, due)))
            }
            Some(due) => waiter.look_again_at(Deadline(due)),
            None => {}
        }
        false
    }

    fn take(&mut self) -> Result<u64> {
        let (count, next) = self.expiries(self.now());
        self.due = next;
        if self.is_cancelled() {
            self.settings = Some(calendar::CHANGED.count());
            return Err(Errno::ECANCELED);
        }
        // The date may have gone back since it was found ready.
        if count > 0 { Ok(count) } else { Err(Errno::EAGAIN) }
    }
}

impl File for Timer {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        wait.repeat(&mut |waiter| {
            waiter.watch(&self.set, "a timer");
            let mut state = self.state.lock_forever();
            let take = || if state.is_ready(waiter) { state.take() } else { Err(Errno::EAGAIN) };
            super::read_count(buffer, take)
        })
    }

    fn write_at(&self, _: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        waiter.watch(&self.set, "a timer");
        if self.state.lock_forever().is_ready(waiter) { Events::READ } else { Events::empty() }
    }

    fn stat(&self) -> Result<Stat> {
        super::stat()
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

pub fn timerfd_create(task: &mut Task, clock: u32, flags: u32) -> Result<i32> {
    if ![CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_BOOTTIME].contains(&clock) {
        return Err(Errno::EINVAL);
    }
    let (has_dates, state) = (clock == CLOCK_REALTIME, KernelMutex::new(State::default()));
    super::add(task, Timer { has_dates, state, set: Watchers::new() }, flags)
}

pub fn timerfd_settime<T: Time>(
    task: &mut Task,
    descriptor: i32,
    flags: u32,
    new: Pointer<Pair<T>>,
    old: Pointer<Pair<T>>,
) -> Result {
    let Setting { period, value } = Setting::from_user(&new.read(task)?)?;
    if flags & !(TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET) != 0 {
        return Err(Errno::EINVAL);
    }
    let description = task.process.descriptors.usable(descriptor)?;
    let (timer, is_absolute) =
        (super::inside::<Timer>(&description)?, flags & TFD_TIMER_ABSTIME != 0);
    let is_date = is_absolute && timer.has_dates;
    let due = (value > 0).then(|| value.saturating_add(if is_absolute { 0 } else { clock::now() }));
    let settings =
        (is_date && flags & TFD_TIMER_CANCEL_ON_SET != 0).then(|| calendar::CHANGED.count());
    let before = core::mem::replace(
        &mut *timer.state.lock_forever(),
        State { due, period, is_date, settings },
    );
    timer.set.wake_all();
    old.write_unless_null(task, &before.setting().to_user())
}

pub fn timerfd_gettime<T: Time>(
    task: &mut Task,
    descriptor: i32,
    setting: Pointer<Pair<T>>,
) -> Result {
    let description = task.process.descriptors.usable(descriptor)?;
    let now = super::inside::<Timer>(&description)?.state.lock_forever().setting();
    setting.write(task, &now.to_user())
}
