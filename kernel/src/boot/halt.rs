//! Shut-down: the order in which output is finished, so that nothing written is lost.

use crate::config::settings;
use crate::system::{console, ending};
use crate::threads::app;
use crate::{fs, sched};

/// Whether the system's end can take seconds, or be ordered while applications run.
const HAS_LONG_END: bool =
    cfg!(any(feature = "files", feature = "linux", feature = "net", feature = "resets"));
/// In place of 0, if written data has been lost.
const STATUS_AFTER_LOSS: i32 = 1;

#[inline(always)]
pub fn wind_down(status: i32) -> i32 {
    // A short end, which only the last application can bring about, needs none of this.
    let stops_all = HAS_LONG_END || settings().reboot_on_crash && app::are_several();
    if stops_all {
        #[cfg(has = "watchdog")]
        crate::devices::watchdog::extend();
        ending::end_all();
        #[cfg(all(feature = "linux", target_os = "none"))]
        crate::linux::process::exit::kill_all(None);
    }
    flush_application();
    if stops_all {
        sched::locked(ending::make_outputs_safe);
    }
    #[cfg(all(feature = "linux", target_os = "none"))]
    let has_lost = crate::linux::process::exit::before_halt();
    #[cfg(not(all(feature = "linux", target_os = "none")))]
    let has_lost = false;
    #[cfg(feature = "net")]
    let has_lost = crate::net::stack::before_halt() || has_lost;
    if stops_all {
        console::take_turn_from_stopped();
    } else {
        console::take_turn();
    }
    let has_lost = fs::before_halt() || has_lost;
    console::await_writers();
    #[cfg(has = "watchdog")]
    if stops_all {
        crate::devices::watchdog::restore();
    }
    if has_lost && status == 0 { STATUS_AFTER_LOSS } else { status }
}

/// What is left of [`wind_down`] after the cleanups, which have closed the files and sockets.
#[cfg(feature = "update")]
pub fn settle(status: i32) -> i32 {
    sched::locked(ending::make_outputs_safe);
    let has_lost = crate::net::stack::await_farewells() | fs::has_lost_data();
    crate::devices::watchdog::restore();
    if has_lost && status == 0 { STATUS_AFTER_LOSS } else { status }
}

#[inline(always)]
pub fn flush_application() {
    #[cfg(all(feature = "async", any(has = "i2c", has = "spi")))]
    crate::devices::jobs::finish_before_exit();
    #[cfg(has = "uart")]
    crate::devices::uart::drain_before_exit();
    #[cfg(all(feature = "posix", feature = "files"))]
    crate::unix::mapping::before_exit();
}
