//! Restarts the board on request, and tells the next boot why it was reset.
//!
//! The chip does not record that. So the kernel keeps a word in the real-time clock, which only a
//! power cut clears: it always says what a reset at this moment would mean.

#![allow(unsafe_code, reason = "a name for the linker to miss")]

use super::console::{self, Text};
use super::{crash, ending};
use crate::arch::marker;
use crate::board::RTC;
use crate::config::RESETS;
use crate::sched::{self, Above, Hooks, Locked, Protected, locked};
use crate::threads::thread;
use crate::threads::time::Duration;
use core::cell::Cell;
use core::fmt;

/// Which of the clock's words. The boot script writes it too, for a roll-back.
const WORD: usize = 1;
/// Plus a cause's number.
const TAG: u32 = 0x5045_5200;

static CAUSE: Protected<Cell<Cause>> = Protected::new(Cell::new(Cause::Unknown));
static IS_REBOOTING: Protected<Cell<bool>> = Protected::new(Cell::new(false));

/// Why the board started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// It was switched on, or its power came back.
    Power = 0,
    /// The watchdog was not fed.
    Watchdog = 1,
    /// [`reboot`] was called.
    Request = 2,
    /// A panic, a fault or a deadlock; with `on_crash = "reboot"` also a failing status.
    Crash = 3,
    /// An update was not confirmed, so the image before it is back.
    RollBack = 4,
    /// This board cannot tell.
    Unknown = 5,
}

impl Cause {
    /// As the clock's word has it.
    #[inline(always)]
    pub(crate) const fn code(self) -> u32 {
        TAG + self as u32
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Power => "power",
            Self::Watchdog => "watchdog",
            Self::Request => "request",
            Self::Crash => "crash",
            Self::RollBack => "roll-back",
            Self::Unknown => "unknown",
        })
    }
}

pub fn at_boot(kernel: Locked) {
    let Some(rtc) = RTC else { return };
    let word = rtc.word(WORD);
    let noted = [Cause::Watchdog, Cause::Request, Cause::Crash, Cause::RollBack];
    let cause = noted.into_iter().find(|&cause| word == cause.code());
    CAUSE.get(kernel).set(cause.unwrap_or(Cause::Power));
    // Any other reset is announced.
    announce(Cause::Watchdog);
}

/// Gives the cause of the reset that comes next.
#[inline(always)]
pub fn announce(cause: Cause) {
    if RESETS && let Some(rtc) = RTC {
        rtc.set_word(WORD, cause.code());
    }
}

/// Has the image built with the feature `resets`.
#[inline(always)]
pub fn require() {
    #[cfg(all(not(feature = "resets"), target_os = "none"))]
    let () = marker::needs!(__pepita_needs_resets);
    marker::uses_resets();
}

/// Why the board started this time.
pub fn cause() -> Cause {
    require();
    locked(|kernel| CAUSE.get(kernel).get())
}

/// Restarts the board.
///
/// As at the system's [end](crate::process), all applications stop first, outputs take their safe
/// levels, and files, sockets and serial ports are finished.
///
/// # Panics
/// In an interrupt handler or a timer's callback.
#[track_caller]
pub fn reboot() -> ! {
    require();
    if sched::in_handler() || sched::current().slot() == sched::KernelThread::Timers.slot() {
        crash::misuse("only a thread can reboot: wake one to do it");
    }
    let shield = sched::Shield::raise();
    if locked(|kernel| IS_REBOOTING.get(kernel).replace(true)) {
        // Another thread came first, and is about to stop this one.
        drop(shield);
        loop {
            thread::sleep(Duration::from_secs(1));
        }
    }
    console::end_turn();
    Above::wind_down(0);
    ending::make_outputs_safe(sched::freeze());
    announce(Cause::Request);
    Text::new(console::poll_out).str("Rebooting\n").finish();
    console::restart()
}
