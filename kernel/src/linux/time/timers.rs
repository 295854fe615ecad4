//! A process's timers: when each is due, and what becomes of its expiries.

use super::clocks::Clock;
use super::forms::SECOND;
use super::service::{self, Visit};
use crate::linux::process::Process;
use crate::linux::signal::send::{self, Target, Told};
use crate::linux::signal::{self, Info, Signal};
use crate::sched::clock;
use crate::threads::sync::{KernelGuard, KernelMutex};
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use linux_raw_sys::general::RLIMIT_CPU;

/// How many timers a process may make.
pub const MAX_TIMERS: usize = 256;
/// A timer with a shorter period is looked at only this often, and has overruns.
const SHORTEST_PERIOD: u64 = 100_000;

pub struct Timers(KernelMutex<List>);

#[derive(Default)]
pub(super) struct List {
    timers: Vec<Timer>,
    next_id: i32,
    /// The process has ended.
    pub is_closed: bool,
    /// The service that has the process on its agenda.
    pub service: Option<service::Level>,
}

/// In nanoseconds. A `value` of zero is a stopped timer.
#[derive(Clone, Copy, Default)]
pub struct Setting {
    pub period: u64,
    pub value: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Notice {
    Silent,
    /// That of `setitimer`, which says nothing of its timer.
    Plain(Signal),
    Counted(Target, Info),
    /// For `RLIMIT_CPU`.
    Limit,
}

pub(super) struct Timer {
    /// Those that `timer_create` did not make are negative.
    id: i32,
    clock: Clock,
    notice: Notice,
    /// The clock that `due` is on.
    base: Clock,
    due: Option<u64>,
    period: u64,
    /// Of the latest signal, and of the one before.
    overruns: [i32; 2],
}

impl Default for Timers {
    fn default() -> Self {
        Self(KernelMutex::new(List::default()))
    }
}

impl Timers {
    pub(super) fn lock(&self) -> KernelGuard<'_, List> {
        self.0.lock_forever()
    }
}

/// For a process that ends. The caller does not hold the table's lock.
pub fn cancel_timers(process: &Process) {
    let mut list = process.timers.lock();
    (list.timers, list.is_closed) = (Vec::new(), true);
    service::dismiss(process, &mut list);
}

/// A new program loses the timers of `timer_create`.
pub fn reset_for_exec(process: &Process) {
    process.timers.lock().timers.retain(|timer| timer.id < 0);
}

impl List {
    pub fn find(&mut self, id: i32) -> Option<&mut Timer> {
        self.timers.iter_mut().find(|timer| timer.id == id)
    }

    pub fn unused_id(&mut self) -> Result<i32> {
        if self.timers.iter().filter(|timer| timer.id >= 0).count() >= MAX_TIMERS {
            return Err(Errno::EAGAIN);
        }
        loop {
            let id = self.next_id;
            self.next_id = id.checked_add(1).unwrap_or(0);
            if self.find(id).is_none() {
                return Ok(id);
            }
        }
    }

    pub fn add(&mut self, id: i32, clock: Clock, notice: Notice) -> Result {
        self.timers.try_reserve(1)?;
        let (base, overruns) = (clock, [0; _]);
        self.timers.push(Timer { id, clock, notice, base, due: None, period: 0, overruns });
        Ok(())
    }

    pub fn remove(&mut self, id: i32) -> Option<Timer> {
        Some(self.timers.swap_remove(self.timers.iter().position(|timer| timer.id == id)?))
    }

    /// Tells the process of all expiries, and returns when to look again.
    pub fn ring(&mut self, process: &Process) -> Visit {
        let visits = self.timers.iter_mut().map(|timer| {
            timer.ring(process);
            let visit = timer.next_visit(process);
            if (1..SHORTEST_PERIOD).contains(&timer.period) {
                visit.postponed(SHORTEST_PERIOD)
            } else {
                visit
            }
        });
        visits.fold(Visit::NEVER, Visit::earliest)
    }
}

impl Timer {
    pub fn get(&self, process: &Process) -> Setting {
        let left = self.due.zip(self.base.read(process).ok()).and_then(|(due, now)| {
            match due.checked_sub(now) {
                Some(left @ 1..) => Some(left),
                // It runs until it has been rung.
                _ if self.period == 0 => (!matches!(self.notice, Notice::Silent)).then_some(1),
                _ => Some(self.period - (now - due) % self.period),
            }
        });
        Setting { period: self.period, value: left.unwrap_or(0) }
    }

    pub fn set(&mut self, process: &Process, setting: Setting, is_absolute: bool) -> Result {
        // Setting the date must not change a length of time.
        let base =
            if self.clock == Clock::Date && !is_absolute { Clock::Steady } else { self.clock };
        let start = if is_absolute || setting.value == 0 { 0 } else { base.read(process)? };
        self.due = (setting.value != 0).then(|| start.saturating_add(setting.value));
        (self.base, self.period) = (base, self.due.map_or(0, |_| setting.period));
        self.overruns = [0; _];
        Ok(())
    }

    pub fn stop(&mut self) {
        (self.due, self.period) = (None, 0);
    }

    /// Those of the latest signal that has arrived.
    pub fn overruns(&self, process: &Process) -> i32 {
        self.overruns[usize::from(send::timer_waits(process, self.id))]
    }

    pub fn next_visit(&self, process: &Process) -> Visit {
        match (self.due, self.notice, self.base) {
            (None, ..) | (_, Notice::Silent, _) => Visit::NEVER,
            (Some(due), _, Clock::Steady) => Visit { steady: due, ..Visit::NEVER },
            (Some(due), _, Clock::Date) => Visit { date: due, ..Visit::NEVER },
            (Some(due), _, base) => base.read(process).map_or(Visit::NEVER, |used| {
                let wait = Clock::patience(due.saturating_sub(used));
                Visit { steady: clock::now().saturating_add(wait), ..Visit::NEVER }
            }),
        }
    }

    /// Sends its signal, if its time has come.
    pub fn ring(&mut self, process: &Process) {
        let Some(due) = self.due else { return };
        let Some(late) = self.base.read(process).ok().and_then(|now| now.checked_sub(due)) else {
            return;
        };
        let expiries = 1 + late.checked_div(self.period).unwrap_or(0);
        let passed = expiries.saturating_mul(self.period);
        self.due = (passed > 0).then(|| due.saturating_add(passed));
        match self.notice {
            Notice::Silent => {}
            Notice::Limit
                if (due + late) / u64::from(SECOND) >= process.limits.hard(RLIMIT_CPU) =>
            {
                signal::kill(process);
            }
            Notice::Limit => _ = signal::send(process, Info::from_kernel(Signal::XCPU)),
            Notice::Plain(signal) => _ = signal::send(process, Info::from_kernel(signal)),
            Notice::Counted(target, info) => {
                match send::send_for_timer(process, target, (self.id, info), expiries) {
                    Some(Told::Anew(overruns)) => self.overruns = [overruns, self.overruns[0]],
                    Some(Told::Again(overruns)) => self.overruns[0] = overruns,
                    None => {}
                }
            }
        }
    }
}
