//! What the shell, `thread::list` and `usage` show of a thread. Other images have none of this.

use super::cores::{kept, kept_alarm};
use super::cpu_time;
use super::lock::{Locked, Protected, current, in_handler, locked};
use super::scheduler::THREAD_COUNT;
use super::thread::{Holds, Life, Priority, ThreadRef};
use super::timeouts::NEVER;
use crate::config::SHELL;
use alloc::string::String;
use core::cell::Cell;

/// By slot: what the thread's latest wait was for.
static AWAITED: Protected<[Cell<Option<&str>>; THREAD_COUNT]> =
    Protected::new([const { Cell::new(None) }; _]);

const LONGEST_NAME: usize = 24;

impl Locked<'_> {
    /// Says what the wait that follows is for, in words that fit after "waits for".
    #[inline(always)]
    pub fn awaiting(self, what: &'static str) -> Self {
        if SHELL && !in_handler() {
            AWAITED.get(self)[current().slot()].set(Some(what));
        }
        self
    }
}

pub struct Snapshot {
    pub id: u64,
    pub slot: usize,
    pub app: u16,
    pub name: Option<String>,
    pub state: &'static str,
    pub priority: Priority,
    pub base: Priority,
    /// In nanoseconds.
    pub cpu_time: u64,
    pub wait: Option<Wait>,
}

pub struct Wait {
    pub what: &'static str,
    /// The slot of the thread that it joins, or that has its mutex.
    pub thread: Option<usize>,
    pub deadline: Option<u64>,
}

impl Snapshot {
    /// `None` for a free slot.
    pub fn of(thread: ThreadRef) -> Option<Self> {
        // A C thread's name may be read only under the lock.
        let mut name = String::with_capacity(LONGEST_NAME + char::MAX.len_utf8());
        locked(|kernel| {
            kept::reach(thread);
            let state = match (thread.life.get(), thread.holds.get()) {
                (Life::Free, _) => return None,
                (Life::Ended | Life::Stopped, _) => "ended",
                _ if kernel.is_on_a_core(thread) => "running",
                (_, holds) if holds.contains(Holds::SUSPENDED) => "suspended",
                (_, holds) if holds.contains(Holds::ASLEEP) => "blocked",
                _ => "ready",
            };
            for character in thread.name.get().unwrap_or_default().chars() {
                name.push(character);
                if name.len() >= LONGEST_NAME {
                    break;
                }
            }
            Some(Self {
                id: thread.id.get(),
                slot: thread.slot(),
                app: thread.app.get(),
                name: thread.name.get().and(Some(name)),
                state,
                priority: thread.priority(),
                base: thread.base_priority(),
                cpu_time: cpu_time::of_thread(kernel, thread),
                wait: thread.queue.get().map(|_| Wait::of(kernel, thread)),
            })
        })
    }
}

impl Wait {
    fn of(kernel: Locked, thread: ThreadRef) -> Self {
        let blocker = kernel.blocker(thread);
        let what = match (thread.wanted.get(), blocker) {
            (Some(_), Some(_)) => "a mutex of",
            (Some(_), None) => "a mutex whose owner is gone",
            (None, Some(_)) => "the end of",
            (None, None) => AWAITED.get(kernel)[thread.slot()].get().unwrap_or("the kernel"),
        };
        let deadline = thread
            .timeout_level
            .get()
            .filter(|_| !thread.has_expired.get())
            .map(|_| kernel.timeouts.of(thread.slot()));
        let deadline = deadline
            .or(kept_alarm::deadline_of(kernel, thread))
            .filter(|&deadline| deadline != NEVER);
        Self { what, thread: blocker.map(|thread| thread.slot()), deadline }
    }
}
