//! The only calls from a lower room of the kernel up to a higher one.
//!
//! `boot/hooks.rs` says what each does. The compiler joins the two, so a call costs nothing.

use super::{Locked, ThreadRef};

/// The rooms above the caller.
pub struct Above;

pub trait Hooks {
    /// A panic with a fixed message, at the application's line, for a broken rule of the API.
    #[track_caller]
    fn misuse(message: &str) -> !;

    /// Reports threads that can never go on, and halts.
    fn deadlock(kernel: Locked, heading: &str) -> !;

    /// For `trace_scheduler = true`.
    fn trace_switch(kernel: Locked, next: ThreadRef);

    /// Readies a new thread for the C that crates have brought, for which it needs an `errno`.
    ///
    /// # Safety
    /// It has not run any C yet.
    #[cfg(feature = "crates-c")]
    unsafe fn adopt_thread();

    /// Lets out what an application has written to ports and mappings, before its threads stop.
    fn flush_application();

    /// Finishes all output, for a shielded thread that is about to stop the system. Returns the
    /// status to stop with.
    fn wind_down(status: i32) -> i32;

    /// Whether the system stays up for updates, once its applications have ended with `status`.
    #[cfg(feature = "update")]
    fn stays_for_updates(status: i32) -> bool;

    /// Finishes the output of the last application, for a system that stays up. Returns the status.
    #[cfg(feature = "update")]
    fn settle(status: i32) -> i32;

    /// Saves what can be saved after a crash, in bounded time. No thread runs again.
    fn salvage();
}
