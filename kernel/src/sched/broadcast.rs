//! A wait queue whose waiters can all be woken, one for each hold of the lock.
//!
//! A woken thread may wait again before the broadcast is over, and must not be
//! woken by it twice. So there are two queues, which swap roles: new waiters
//! join one while the other is emptied.

use super::control::propagate;
use super::cores::MANY;
use super::lock::{Hold, Locked, Protected, in_handler, locked};
use super::shield::Shield;
use super::thread::{Priority, Thread};
use super::wait_queue::WaitQueue;
use core::cell::Cell;

pub struct Broadcast {
    queues: [WaitQueue; 2],
    swaps: Protected<Cell<usize>>,
}

impl Broadcast {
    pub const fn new() -> Self {
        Self { queues: [WaitQueue::new(), WaitQueue::new()], swaps: Protected::new(Cell::new(0)) }
    }

    /// The queue to wait in.
    #[inline(always)]
    pub fn queue(&self, kernel: Locked) -> &WaitQueue {
        &self.queues[self.swaps.get(kernel).get() % 2]
    }

    fn leaving(&self, kernel: Locked) -> &WaitQueue {
        &self.queues[1 - self.swaps.get(kernel).get() % 2]
    }

    /// Wakes the most urgent waiter, if there is one.
    pub fn wake_one(&self) {
        // One that has only just given up its mutex may be first by a loan that has ended.
        while let Some(misplaced) = locked(|kernel| {
            let queue = self.queue(kernel);
            let misplaced = queue.first().filter(|first| first.priority() > first.due_priority());
            if misplaced.is_none() {
                kernel.wake_one(queue);
            }
            misplaced
        }) {
            propagate(Some(misplaced));
        }
    }

    /// Wakes every thread that is waiting now, the most urgent first.
    pub fn wake_all(&self) {
        self.announce(Hold::take());
    }

    /// The same, for a change that was made under `hold`. The first step is part
    /// of that hold, so nothing can preempt, suspend or stop the caller between
    /// the change and the broadcast.
    pub fn announce(&self, hold: Hold) {
        self.announce_then(hold, |_| ());
    }

    /// The same, calling `finish` in the last hold that touches `self`.
    #[inline(always)]
    pub fn announce_then(&self, mut hold: Hold, finish: impl Fn(Locked)) {
        let _shield = Shield::raise();
        let start = self.swaps.get(hold.kernel()).get();
        loop {
            let kernel = hold.kernel();
            let next = self.step(kernel, start);
            if next.is_none() {
                finish(kernel);
            }
            // Run as urgently as the next waiter, so that nothing comes between it and us.
            if !in_handler() {
                kernel.set_floor(next.unwrap_or(Priority::MIN));
            }
            if MANY {
                kernel.reschedule_shared();
            }
            drop(hold);
            // With the switch, the hold would be one of the longest.
            if !MANY {
                locked(|kernel| kernel.reschedule_shared());
            }
            if next.is_none() {
                return;
            }
            hold = Hold::take();
        }
    }

    /// Wakes one thread, and returns the priority of the most urgent one left.
    fn step(&self, kernel: Locked, start: usize) -> Option<Priority> {
        let swaps = self.swaps.get(kernel);
        let priority = |queue: &WaitQueue| queue.first().map(Thread::priority);
        // Another broadcast may be under way: finish its work before swapping.
        if swaps.get() == start && self.leaving(kernel).first().is_none() {
            swaps.set(start.wrapping_add(1));
        }
        let swapped = swaps.get().wrapping_sub(start);
        if swapped > 1 {
            return None; // a later broadcast has finished ours
        }
        kernel.wake_first_shared(self.leaving(kernel));
        let not_yet_swapped = if swapped == 0 { priority(self.queue(kernel)) } else { None };
        priority(self.leaving(kernel)).max(not_yet_swapped)
    }
}
