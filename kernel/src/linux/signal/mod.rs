//! Signals: sending them, and what a thread does about them.
//!
//! | module | job |
//! |---|---|
//! | `number`, `info` | the 64 signals, and what comes with one |
//! | `action`, `queue`, `state` | what a process keeps: its handlers, and the signals that wait |
//! | `send`, `mask` | `kill` and its like; blocking signals, and waiting for them |
//! | `deliver` | taking a signal: its default action, or its handler |
//! | `frame`, `stack` | what a handler finds on its stack, and the way back |
//! | `fault`, `unaligned`, `helpers` | the signals that an instruction raises, and the aborts that are mended instead |
//!
//! A sender only queues the signal and interrupts a thread, which does the rest in [`attend`].
//! One mutex guards a process's signals. Its holder takes no other, and touches no user memory.

pub mod action;
mod deliver;
mod fault;
pub mod frame;
mod helpers;
mod info;
pub mod mask;
mod number;
mod queue;
pub mod send;
pub mod stack;
mod state;
mod unaligned;

pub use deliver::{attend, is_killed, is_to_stop, reset_for_exec};
pub use fault::{Cause, Fault, on_abort, on_undefined};
pub use frame::RETURN_CODE;
pub use info::{Info, Record, UserInfo};
pub use mask::{is_blocked_or_ignored, with_mask};
pub use number::{Set, Signal};
pub use queue::MAX_QUEUED;
pub use send::{kill, raise, send, send_to_group, tell_parent};
pub use state::{ProcessSignals, ThreadSignals};
