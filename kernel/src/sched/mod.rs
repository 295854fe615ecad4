//! The scheduler: 32 fixed priorities, round robin within each.
//!
//! It has two halves. The first is plain data, tested on the host against a
//! model: `thread`, `ring`, `ready`, `wait_queue`, `timeouts`, `inherit`, and
//! `scheduler`, which ties them together. The second drives the CPU with it:
//! `lock`, `switch`, `wait`, `expiry` and the rest.
//!
//! One lock guards all of it. Whatever needs the lock takes a [`Locked`], and no
//! hold of the lock loops over threads: work that must, such as a broadcast or an
//! inheritance chain, takes one step for each hold.

mod inherit;
mod ready;
mod ring;
mod scheduler;
mod thread;
mod timeouts;
mod wait_queue;

mod alarm;
mod applications;
mod broadcast;
pub mod calendar;
pub mod clock;
mod control;
pub mod cores;
pub mod cpu_time;
mod deadline;
mod deadlock;
mod divert;
mod expiry;
pub mod fpu;
mod hooks;
mod inspect;
mod large_stack;
mod lifecycle;
mod lock;
mod mutex;
mod protocol;
pub mod record;
mod routine;
mod shared;
mod shield;
mod shuffle;
mod switch;
#[cfg(all(feature = "linux", target_os = "none"))]
pub mod user;
mod wait;
mod watchers;

#[cfg(test)]
pub mod model;
#[cfg(test)]
mod tests;

pub use broadcast::Broadcast;
pub use cores::Affinity;
pub use deadline::{Deadline, on_alarm};
pub use deadlock::OnCycle;
pub use divert::Aftermath;
pub use hooks::{Above, Hooks};
pub use inherit::RawMutex;
pub use inspect::Snapshot;
pub use large_stack::LargeStack;
pub use lifecycle::{
    Entry, STOP_PATIENCE, begin, evict_stopping_owner, request_stops, stop_application,
    stopped_with_caller,
};
pub use lock::{
    Core, Hold, Locked, Protected, blame, core, current, freeze, handler_depth, in_handler,
    init_core, init_other_core, lock_for_boot, locked,
};
pub use routine::Routine;
pub use scheduler::{KernelThread, THREAD_COUNT, thread};
pub use shield::Shield;
pub use switch::{on_slice_end, preempt_interrupted, run, yield_now};
pub use thread::{Life, Priority, Thread, ThreadRef};
pub use wait::{Cancellable, Divertible, Forever, Interruptible, Limit, NoWait};
pub use wait_queue::WaitQueue;
pub use watchers::Watchers;
