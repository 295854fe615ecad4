//! The transfers of tasks on a shared bus.
//!
//! A task cannot keep the bus's mutex while it waits, nor lend its buffers to a handler, since its
//! future may be forgotten. So it queues a *job*, which owns copies. The handler moves the bytes,
//! and whoever next has the mutex takes the job a step further: any task that waits for the bus,
//! or a thread, which first sees it to its end. So no one depends on another's task being polled,
//! and a transfer that has begun is never cut off.

use super::errand::Errand;
use super::shared_bus::{Id, SharedBus, State};
use crate::sched::{self, Deadline, Priority, Protected, locked};
use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::sync::Arc;
use core::cell::Cell;
use core::pin::Pin;
use core::task::{Context, Waker};

/// It waits only through its bus's [`Errand`], and is polled until it ends.
type Steps = Pin<Box<dyn Future<Output = ()> + Send>>;
/// Is given what the controller was last set to.
type Start<Setting> = Box<dyn FnOnce(&mut Option<Setting>) -> Steps + Send>;

struct Queued<Setting> {
    serial: u64,
    app: u16,
    priority: Priority,
    start: Start<Setting>,
}

pub struct Jobs<Setting> {
    /// The most urgent is first.
    queue: VecDeque<Queued<Setting>>,
    running: Option<(u64, Steps)>,
    last_serial: u64,
}

impl<Setting> Jobs<Setting> {
    pub const fn new() -> Self {
        Self { queue: VecDeque::new(), running: None, last_serial: 0 }
    }

    fn add(&mut self, start: Start<Setting>) -> u64 {
        let (app, priority) =
            locked(|_| (sched::current().app.get(), sched::current().base_priority()));
        self.last_serial += 1;
        let place = self.queue.partition_point(|other| other.priority >= priority);
        self.queue.insert(place, Queued { serial: self.last_serial, app, priority, start });
        self.last_serial
    }

    /// Returns whether a job is still running.
    fn step(&mut self, errand: &Errand) -> bool {
        let context = &mut Context::from_waker(Waker::noop());
        if self.running.take_if(|(_, steps)| steps.as_mut().poll(context).is_ready()).is_some() {
            errand.note_end();
        }
        self.running.is_some()
    }

    /// Blocks until no job is running.
    pub fn finish(&mut self, errand: &Errand) {
        while self.step(errand) {
            errand.await_step();
        }
    }
}

trait AnyBus: Sync {
    fn finish_job(&self);
}

impl<Controller: Sync, Setting: Send, const PINS: usize> AnyBus
    for SharedBus<Controller, Setting, PINS>
{
    fn finish_job(&self) {
        drop(self.insist());
    }
}

type Latest = Cell<Option<(u16, &'static dyn AnyBus)>>;

/// For each bus, the application whose job began last.
static LATEST: Protected<[Latest; Id::Spi0 as usize + 1]> =
    Protected::new([const { Cell::new(None) }; _]);

/// Lets the transfers of ended applications finish: an end drops no futures.
pub fn finish_before_exit() {
    for index in 0..=Id::Spi0 as usize {
        let latest = locked(|kernel| {
            LATEST.get(kernel)[index].get().filter(|&(app, _)| kernel.has_ended(app))
        });
        latest.inspect(|(_, bus)| bus.finish_job());
    }
}

impl<Controller: Sync, Setting: Send, const PINS: usize> SharedBus<Controller, Setting, PINS> {
    /// Calls `start` when it is the job's turn, and returns what its future does.
    ///
    /// If this is dropped before that turn, nothing happens. Later, the drop blocks until the job
    /// has ended.
    pub async fn run_job<T: Send + 'static, F: Future<Output = T> + Send + 'static>(
        &'static self,
        start: impl FnOnce(&mut Option<Setting>) -> F + Send + 'static,
    ) -> T {
        let outcome = Arc::new(Protected::new(Cell::new(None)));
        let tray = outcome.clone();
        let start: Start<Setting> = Box::new(|setting| {
            let steps = start(setting);
            Box::pin(async move {
                let output = steps.await;
                locked(|kernel| tray.get(kernel).set(Some(output)));
            })
        });
        let ticket = Ticket { serial: self.state.lock_async().await.jobs.add(start), bus: self };
        let take_outcome = || locked(|kernel| outcome.get(kernel).take());
        let output = loop {
            let next_step = {
                let mut turn = self.state.lock_async().await;
                if let Some(output) = self.advance(&mut turn, take_outcome) {
                    break output;
                }
                self.errand.next_step()
            };
            next_step.await;
        };
        // With its job over it has nothing to undo, and would wait for the bus.
        core::mem::forget(ticket);
        output
    }

    /// Blocks until no job is left. That of a forgotten future must not outlive its device's pins.
    pub fn finish_jobs(&'static self) {
        let mut turn = self.insist();
        while !turn.jobs.queue.is_empty() {
            self.advance(&mut turn, || None::<()>);
            turn.jobs.finish(&self.errand);
        }
    }

    /// Takes the jobs as far as they go without waiting, or until there is an `outcome`.
    fn advance<T>(
        &'static self,
        state: &mut State<Setting, PINS>,
        outcome: impl Fn() -> Option<T>,
    ) -> Option<T> {
        loop {
            let is_running = state.jobs.step(&self.errand);
            let output = outcome();
            if is_running || output.is_some() {
                return output;
            }
            let Some(Queued { serial, app, start, .. }) = state.jobs.queue.pop_front() else {
                // Ours was passed over, so this thread is about to be stopped.
                self.errand.set_due(Deadline::NEVER);
                return None;
            };
            let may_begin = locked(|kernel| {
                LATEST.get(kernel)[self.id as usize].set(Some((app, self)));
                !kernel.has_ended(app)
            });
            state.jobs.running = may_begin.then(|| (serial, start(&mut state.setting)));
        }
    }
}

/// Withdraws or finishes a job whose future is dropped.
struct Ticket<Controller: 'static, Setting: 'static, const PINS: usize> {
    bus: &'static SharedBus<Controller, Setting, PINS>,
    serial: u64,
}

impl<Controller, Setting, const PINS: usize> Drop for Ticket<Controller, Setting, PINS> {
    fn drop(&mut self) {
        let jobs = &mut self.bus.state.lock_forever().jobs;
        jobs.queue.retain(|job| job.serial != self.serial);
        if jobs.running.as_ref().is_some_and(|&(serial, _)| serial == self.serial) {
            jobs.finish(&self.bus.errand);
        }
    }
}
