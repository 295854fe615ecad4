//! How processes share the time that linked threads leave: `nice`, `SCHED_FIFO` and affinity.

use super::task::Task;
use crate::sched::user::{self, UserMode};
use crate::sched::{self, Affinity, Priority, Protected, ThreadRef, cpu_time, locked};
use crate::unix::Result;
use core::cell::Cell;

/// One thread's claim on the CPU, and the way for others to reach it.
pub struct Share {
    /// With its id, once it has started.
    thread: Protected<Cell<Option<(ThreadRef, u64)>>>,
    lifted: Option<Priority>,
    affinity: Affinity,
}

impl Share {
    /// `lifted` puts it among the linked threads.
    pub fn new(lifted: Option<Priority>, affinity: Affinity) -> Self {
        Self { thread: Protected::new(Cell::new(None)), lifted, affinity }
    }

    pub fn for_child(&self) -> Self {
        Self::new(self.lifted, self.affinity)
    }

    pub fn placement(&self) -> (Priority, Affinity) {
        (self.lifted.unwrap_or(Priority::of_process(1)), self.affinity)
    }

    /// For the thread itself, as it starts.
    pub fn attach(&self) {
        locked(|kernel| {
            self.thread.get(kernel).set(Some((sched::current(), sched::current().id.get())))
        });
    }

    pub fn follow(&self, mode: &UserMode) {
        mode.set_turn(Some(3000));
    }

    /// Brings the thread out of USER mode or out of its wait, to attend to its signals.
    pub fn interrupt(&self) {
        if let Some((thread, id)) = locked(|kernel| self.thread.get(kernel).get()) {
            user::interrupt(thread, id);
        }
    }

    /// Puts it ahead of every thread, so that it can end at once.
    pub fn hasten(&self) {
        if let Some((thread, id)) = locked(|kernel| self.thread.get(kernel).get()) {
            let _ = thread.set_base_priority(id, Priority::MAX);
        }
    }

    /// In nanoseconds. It is 0 before the thread has started and after it has ended.
    pub fn cpu_time(&self) -> u64 {
        locked(|kernel| {
            let thread =
                self.thread.get(kernel).get().filter(|(it, id)| it.check(kernel, *id).is_ok());
            thread.map_or(0, |(thread, _)| cpu_time::of_thread(kernel, thread))
        })
    }

    /// Whether it runs or could.
    pub fn is_ready(&self) -> bool {
        locked(|kernel| {
            let thread = self.thread.get(kernel).get();
            thread.is_none_or(|(it, id)| it.check(kernel, id).is_ok() && it.is_ready())
        })
    }

    pub fn nice(&self) -> i8 {
        0
    }
}

/// For the kernel's threads that serve processes: above them all, and below every linked thread.
pub fn above_processes() -> Priority {
    Priority::of_process(u8::MAX)
}

/// Puts the running thread, which is a linked one, where an ordinary process would be.
pub fn sink() {
    let thread = sched::current();
    let _ = thread.set_base_priority(thread.id.get(), Priority::of_process(1));
}

pub fn give_way(_: &mut Task) -> Result {
    sched::yield_now();
    Ok(())
}
