//! The end of an application, and what the system's end needs of every device.

#![allow(unsafe_code, reason = "it frees stacks")]

use super::{console, crash, interrupt, last_words, reset};
use crate::config::settings;
use crate::sched::{self, Above, Hold, Hooks, Locked, Protected, locked};
use crate::threads::thread::remains;
use crate::threads::time::Instant;
use crate::threads::{app, cleanup};
use core::cell::Cell;

type SafeLevels = fn(Locked);

static SAFE_LEVELS: Protected<Cell<Option<SafeLevels>>> = Protected::new(Cell::new(None));

/// When the system was told to stop in a hurry: unsent data is then soon given up.
pub static HURRIED_AT: Protected<Cell<Option<Instant>>> = Protected::new(Cell::new(None));

/// Ends every application but for the running thread. It waits for none, and frees nothing.
pub fn end_all() {
    for app in (0..).take(app::all().len()) {
        let had_ended = locked(|kernel| kernel.mark_ended(app));
        // Otherwise a thread of its own is seeing to that.
        if !had_ended || app == sched::current().app.get() {
            sched::request_stops(app);
        }
    }
    interrupt::disable_all();
}

/// Ends the running thread's application, and with the last one a system that takes no updates.
#[track_caller]
pub fn exit(status: i32) -> ! {
    if sched::in_handler() || sched::current().is_kernel() {
        crash::misuse("only a thread can exit: wake one to do it");
    }
    exit_from_thread(status)
}

/// The same for an application's own thread, as when `main` has returned.
pub fn exit_from_thread(status: i32) -> ! {
    let thread = sched::current();
    console::end_turn();
    // From here on nothing may suspend us.
    core::mem::forget(sched::Shield::raise());

    let hold = Hold::take();
    if hold.kernel().mark_ended(thread.app.get()) {
        // Another of its threads came first.
        hold.kernel().await_stop();
    }
    let (status, exits) =
        if app::are_several() { hold.kernel().count_exit(status) } else { (status, 1) };
    let last = exits == app::all().len();
    drop(hold);

    // Another application may run for ever, so a failure cannot wait for the last.
    let reboots = |status| settings().reboot_on_crash && status != 0;
    #[cfg(feature = "update")]
    let (last, stays) = match last && Above::stays_for_updates(status) {
        true => (false, true),
        false => (last, false),
    };
    // The first test is a constant, which keeps the rest out of most images.
    if !app::are_several() || last || reboots(status) {
        let status = Above::wind_down(status);
        if reboots(status) {
            reset::announce(reset::Cause::Crash);
            last_words::note_failure();
            last_words::leave(status);
            console::sign_off_and_restart(status);
        }
        console::halt(status);
    }
    Above::flush_application();
    app::await_visitors();
    sched::stop_application(console::cut_stuck_print);
    cleanup::after_application(thread.app.get());
    #[cfg(feature = "update")]
    if stays {
        console::sign_off_and_stay(Above::settle(status));
    }
    if app::of(thread).is_rust {
        remains::preserve();
    }
    // SAFETY: its threads have stopped, and the cleanups have taken its handlers and timers.
    unsafe { remains::free() }
}

/// Gives the work of [`make_outputs_safe`]. Only an image that has a safe level has that code.
pub fn set_safe_levels(kernel: Locked, hook: SafeLevels) {
    // The C API reaches here until the link drops it. Seeing only one hook, the optimiser
    // would call it directly, and so keep it in every image with a C application.
    SAFE_LEVELS.get(kernel).set(Some(core::hint::black_box(hook)));
}

/// Puts outputs at their safe levels, once and for good.
#[inline(always)]
pub fn make_outputs_safe(kernel: Locked) {
    if let Some(hook) = SAFE_LEVELS.get(kernel).take() {
        hook(kernel);
    }
}
