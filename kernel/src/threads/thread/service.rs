//! Threads of the kernel's own services, which belong to no application and never end.

#![allow(unsafe_code, reason = "it starts threads on bare stacks")]

use super::launch::{self, Plan};
use crate::Error;
use crate::sched::{self, Affinity, Priority, ThreadRef, locked};
use crate::threads::app;

/// The slot of one that has not started.
pub struct Slot(ThreadRef, Priority);

impl Slot {
    pub fn claim(name: &'static str, priority: Priority) -> Result<Self, Error> {
        let (app, name, affinity) = (app::NONE, Some(name), Affinity::ALL);
        let plan = Plan { app, name, priority, affinity, fifo: false, stack: None };
        launch::claim(&plan).map(|thread| Self(thread, priority))
    }

    /// Unlike a spawn, it starts the thread even if the caller's application is ending.
    pub fn start(self, body: fn() -> !) {
        extern "C" fn entry(top: usize) -> ! {
            // SAFETY: this is a thread's entry, and `start` left the function there.
            unsafe {
                sched::begin();
                (top as *const fn() -> !).read()()
            }
        }
        let Self(thread, priority) = *core::mem::ManuallyDrop::new(self);
        let top = thread.stack_top.get() - size_of::<u64>();
        // SAFETY: the slot is ours and not started, and `top` is aligned and in its stack.
        locked(|kernel| unsafe {
            (top as *mut fn() -> !).write(body);
            kernel.start(thread, priority, top, entry);
        });
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        locked(|kernel| kernel.free_slot_shared(self.0));
    }
}
