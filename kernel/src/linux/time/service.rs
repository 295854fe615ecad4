//! The threads that ring the timers of processes.
//!
//! One serves all ordinary processes, from just above them and below every linked thread. A
//! process with a priority among the linked threads is served at that priority, by a thread that
//! starts with its first timer. So no timer delays a thread that its process could not delay anyway.

use super::load;
use super::timers::List;
use crate::linux::files::queues::notice;
use crate::linux::policy;
use crate::linux::process::Process;
use crate::sched::{Affinity, Deadline, Priority, Shield, Watchers, calendar, clock, locked};
use crate::threads::app;
use crate::threads::sync::KernelMutex;
use crate::threads::thread::launch::{self, Plan};
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use triomphe::Arc;

/// The priority of a service.
pub type Level = Priority;

/// When to look at a process's timers: as soon as either clock says so.
#[derive(Clone, Copy, PartialEq)]
pub struct Visit {
    pub steady: u64,
    pub date: u64,
}

impl Visit {
    pub const NEVER: Self = Self { steady: u64::MAX, date: u64::MAX };

    pub fn earliest(self, other: Self) -> Self {
        Self { steady: self.steady.min(other.steady), date: self.date.min(other.date) }
    }

    /// It is at least `nanos` from now.
    pub fn postponed(self, nanos: u64) -> Self {
        Self { steady: self.deadline().max(clock::now() + nanos), ..Self::NEVER }
    }

    /// On the steady clock, unless the date is set before that.
    fn deadline(self) -> u64 {
        match self.date {
            u64::MAX => self.steady,
            date => self.steady.min(locked(|kernel| calendar::deadline(kernel, date).0)),
        }
    }
}

struct Service {
    /// `None` until its thread is started. Its holder may have a process's timers locked.
    agenda: KernelMutex<Option<Agenda>>,
    changed: Watchers,
}

type Agenda = Vec<(Arc<Process>, Visit)>;

fn service(level: Level) -> &'static Service {
    static ALL: [Service; Priority::LEVELS] =
        [const { Service { agenda: KernelMutex::new(None), changed: Watchers::new() } }; _];
    &ALL[level.level()]
}

/// Has a process's timers looked at by `visit`, or as was planned if that is sooner.
pub(super) fn book(process: &Arc<Process>, list: &mut List, visit: Visit) -> Result {
    let own = || Some(process.thread_from(0)?.share.placement().0.max(policy::above_processes()));
    let Some(level) = list.service.or_else(own).filter(|_| !list.is_closed) else { return Ok(()) };
    let mut started = service(level).agenda.lock_forever();
    let agenda = start(level, &mut started)?;
    match agenda.iter_mut().find(|(other, _)| other.pid == process.pid) {
        Some((_, planned)) if planned.earliest(visit) == *planned => return Ok(()),
        Some((_, planned)) => *planned = planned.earliest(visit),
        None => {
            agenda.try_reserve(1)?;
            agenda.push((process.clone(), visit));
        }
    }
    list.service = Some(level);
    drop(started);
    service(level).changed.wake_all();
    Ok(())
}

/// Takes a process off its agenda, if it is on one.
pub(super) fn dismiss(process: &Process, list: &mut List) {
    let Some(level) = list.service.take() else { return };
    if let Some(agenda) = &mut *service(level).agenda.lock_forever() {
        agenda.retain(|(other, _)| other.pid != process.pid);
        if agenda.is_empty() {
            *agenda = Agenda::new();
        }
    }
    // Or its deadline would stay.
    service(level).changed.wake_all();
}

/// Has the load sampled for as long as there are processes. One has just been given its id.
pub fn begin() -> Result {
    let level = policy::above_processes();
    start(level, &mut service(level).agenda.lock_forever())?;
    service(level).changed.wake_all();
    Ok(())
}

/// Has the notices of message queues given. It never waits.
pub fn wake_service() {
    service(policy::above_processes()).changed.wake_all();
}

fn start(priority: Level, agenda: &mut Option<Agenda>) -> Result<&mut Agenda> {
    if agenda.is_none() {
        let (name, affinity) = (Some("alarms"), Affinity::ALL);
        let plan = Plan { app: app::NONE, name, priority, affinity, fifo: false, stack: None };
        let is_ordinary = priority == policy::above_processes();
        let body = move || service(priority).serve(is_ordinary);
        launch::detached(plan, |_| (), body).map_err(|_| Errno::EAGAIN)?;
    }
    Ok(agenda.get_or_insert_default())
}

impl Service {
    fn serve(&self, is_ordinary: bool) {
        let _shield = Shield::raise();
        loop {
            Watchers::begin();
            self.changed.join();
            // It also does what linked threads leave to it.
            if is_ordinary {
                Watchers::relay();
                if notice::give_next() {
                    continue;
                }
            }
            let began = clock::now();
            let next = loop {
                match self.first_due(began) {
                    Ok(process) => self.visit(&process),
                    Err(next) => break next,
                }
            };
            let next = if is_ordinary { next.min(load::sample()) } else { next };
            // It comes before the processes, so it rests for as long as it has worked.
            let rested = 2 * clock::now() - began;
            let _ = locked(|kernel| {
                Watchers::wait(kernel.awaiting("a timer"), Deadline(next.max(rested)))
            });
        }
    }

    /// A process that was due at `time`, or else the earliest deadline.
    fn first_due(&self, time: u64) -> core::result::Result<Arc<Process>, u64> {
        let mut earliest = Deadline::NEVER.0;
        for (process, visit) in self.agenda.lock_forever().iter().flatten() {
            if visit.date != Visit::NEVER.date {
                calendar::CHANGED.join();
            }
            earliest = earliest.min(visit.deadline());
            if earliest <= time {
                return Ok(process.clone());
            }
        }
        Err(earliest)
    }

    fn visit(&self, process: &Process) {
        let mut list = process.timers.lock();
        let next = list.ring(process);
        if next.deadline() == Deadline::NEVER.0 {
            return dismiss(process, &mut list);
        }
        let mut agenda = self.agenda.lock_forever();
        let entry = agenda.iter_mut().flatten().find(|(other, _)| other.pid == process.pid);
        entry.into_iter().for_each(|(_, planned)| *planned = next);
    }
}
