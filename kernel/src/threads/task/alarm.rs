//! Wakes tasks at their deadlines, from one software timer.

use crate::sched::{self, Deadline, clock, locked};
use crate::threads::Cleanup;
use crate::threads::sync::KernelMutex;
use crate::threads::time::Timer;
use alloc::vec::Vec;
use core::task::{Context, Poll, Waker};

struct Entry {
    due: u64,
    waker: Waker,
    app: u16,
    /// That of its [`Alarm`], if it has one.
    serial: Option<u64>,
}

struct Queue {
    /// The earliest is last.
    entries: Vec<Entry>,
    last_serial: u64,
}

/// A mutex, so that no interrupt is masked for a search. No waker is called under it.
static QUEUE: KernelMutex<Queue> = KernelMutex::new(Queue { entries: Vec::new(), last_serial: 0 });
static TIMER: Timer = Timer::new(|| {
    let now = clock::now();
    wake_each(|entries| entries.pop_if(|entry| entry.due <= now));
});
/// Or the deadlines of an ended application would hold off the report of a deadlock.
static CLEANUP: Cleanup =
    Cleanup::new(|app| wake_each(|entries| entries.extract_if(.., |it| it.app == app).next()));

impl Queue {
    fn earliest(&self) -> u64 {
        self.entries.last().map_or(Deadline::NEVER.0, |entry| entry.due)
    }

    fn insert(&mut self, entry: Entry) {
        let place = self.entries.partition_point(|other| other.due > entry.due);
        self.entries.insert(place, entry);
    }

    fn remove(&mut self, is_meant: impl Fn(&Entry) -> bool) -> Option<Entry> {
        Some(self.entries.remove(self.entries.iter().rposition(is_meant)?))
    }
}

/// Runs `change`, and has the timer follow it.
fn with_queue<T>(change: impl FnOnce(&mut Queue) -> T) -> T {
    let mut queue = QUEUE.lock_forever();
    let before = queue.earliest();
    let outcome = change(&mut queue);
    let after = queue.earliest();
    if after != before {
        locked(|kernel| {
            CLEANUP.enlist(kernel);
            TIMER.fire_at(kernel, after);
        });
    }
    outcome
}

fn wake_each(take: impl Fn(&mut Vec<Entry>) -> Option<Entry>) {
    while let Some(entry) = with_queue(|queue| take(&mut queue.entries)) {
        entry.waker.wake();
    }
}

/// Wakes `waker` at `deadline` or before, and cannot be undone. A task has one such entry, for its
/// earliest deadline: it asks for the others again when it is polled.
pub fn wake_by(deadline: Deadline, waker: &Waker) {
    if deadline.0 <= clock::now() {
        return waker.wake_by_ref();
    }
    if deadline.0 == Deadline::NEVER.0 {
        return;
    }
    let app = sched::current().app.get();
    let mut entry = Entry { due: deadline.0, waker: waker.clone(), app, serial: None };
    let is_same = |it: &Entry| it.serial.is_none() && it.app == app && it.waker.will_wake(waker);
    let _replaced = with_queue(|queue| {
        let earlier = queue.remove(is_same).inspect(|it| entry.due = entry.due.min(it.due));
        queue.insert(entry);
        earlier
    });
}

/// A future's deadline, which is forgotten when this is dropped.
pub struct Alarm {
    serial: Option<u64>,
}

impl Alarm {
    pub const fn new() -> Self {
        Self { serial: None }
    }

    /// Ready if `deadline` has come. Otherwise the task is woken then, and at no earlier one.
    pub fn poll(&mut self, deadline: Deadline, context: &Context) -> Poll<()> {
        let has_come = deadline.0 <= clock::now();
        if has_come || deadline.0 == Deadline::NEVER.0 {
            self.cancel();
        } else {
            let (waker, app) = (context.waker().clone(), sched::current().app.get());
            let _replaced = with_queue(|queue| {
                let earlier = self.take_from(queue);
                queue.last_serial += 1;
                self.serial = Some(queue.last_serial);
                queue.insert(Entry { due: deadline.0, waker, app, serial: self.serial });
                earlier
            });
        }
        if has_come { Poll::Ready(()) } else { Poll::Pending }
    }

    fn take_from(&mut self, queue: &mut Queue) -> Option<Entry> {
        let serial = self.serial.take()?;
        queue.remove(|entry| entry.serial == Some(serial))
    }

    fn cancel(&mut self) {
        if self.serial.is_some() {
            with_queue(|queue| self.take_from(queue));
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        self.cancel();
    }
}
