//! What a blocking call does when a signal or a cancellation ends its wait.
//!
//! By the time that `attempt` fails with `EINTR`, any handler has run. It is then
//! called again from the start, so its deadline must be absolute.

use super::cancel;
use super::errno::{Errno, Result};
use super::record::Record;
use super::signal::Handled;
use crate::sched;

#[derive(Clone, Copy, PartialEq)]
pub enum OnSignal {
    /// The call never fails with `EINTR`.
    Restart,
    /// It does, unless each handler that ran has `SA_RESTART`.
    RestartIfAsked,
    /// It does after any handler.
    Fail,
}

/// For a call whose waits are `Cancellable`. It is cancelled even if it need not wait.
#[inline(always)]
pub fn cancellation_point<T, E: Into<Errno>>(
    on_signal: OnSignal,
    mut attempt: impl FnMut() -> core::result::Result<T, E>,
) -> Result<T> {
    loop {
        cancel::test();
        if on_signal != OnSignal::Restart {
            forget_handlers();
        }
        match attempt().map_err(E::into) {
            Err(Errno::EINTR) => after_interruption(on_signal)?,
            outcome => return outcome,
        }
    }
}

/// Before an attempt: those that ran earlier have not interrupted it.
#[inline(always)]
pub fn forget_handlers() {
    Record::of(sched::current()).signals.take_handled();
}

/// After an attempt that failed with `EINTR`: whether to make another.
#[cold]
pub fn after_interruption(on_signal: OnSignal) -> Result {
    cancel::test();
    may_restart(on_signal)
}

/// For a call whose waits are `Divertible`, such as locking a mutex.
#[inline(always)]
pub fn despite_signals<T, E: Into<Errno>>(
    mut attempt: impl FnMut() -> core::result::Result<T, E>,
) -> Result<T> {
    loop {
        match attempt().map_err(E::into) {
            Err(Errno::EINTR) => may_restart(OnSignal::Restart)?,
            outcome => return outcome,
        }
    }
}

#[cold]
pub fn may_restart(on_signal: OnSignal) -> Result {
    // The request waits for the shield, and would end each new wait at once.
    if sched::current().is_shielded() {
        return Err(Errno::EINTR);
    }
    match (Record::own().signals.take_handled(), on_signal) {
        (Handled::Nothing, _) | (_, OnSignal::Restart) => Ok(()),
        (Handled::Restarting, OnSignal::RestartIfAsked) => Ok(()),
        _ => Err(Errno::EINTR),
    }
}
