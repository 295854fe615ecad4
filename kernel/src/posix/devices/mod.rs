//! The devices of `<pepita.h>`, over the drivers that Rust uses.
//!
//! The public names are weak functions in `kernel/libc`, so that an application
//! may have its own. They call these, with the thread's [`Failure`] to fill in.
//! `devices.h` declares them, and the structures that are mirrored here.

mod failure;
#[cfg(has = "gpio")]
mod gpio;
mod handlers;
#[cfg(feature = "hdmi")]
mod hdmi;
#[cfg(has = "i2c")]
mod i2c;
#[cfg(has = "infrared")]
mod infrared;
#[cfg(has = "i2c")]
mod lcd;
#[cfg(has = "gpio")]
mod microwire;
#[cfg(feature = "usb")]
mod mouse;
mod shelf;
#[cfg(has = "spi")]
mod spi;
#[cfg(has = "timer")]
mod timer;
#[cfg(has = "uart")]
mod uart;

use super::blocking::{OnSignal, cancellation_point};
use crate::board::Pin;
use crate::devices::{Error, ErrorKind};
use crate::sched::{self, Cancellable, Deadline};
use crate::threads::time::{Delay, Duration};
use core::ffi::{c_int, c_uint};
use failure::Failure;

type Result<T = ()> = core::result::Result<T, Error>;

/// C knows a header pin by its position, and any other by this plus the chip's number.
const OFF_HEADER: u32 = 0x1000;

fn pin(name: c_uint) -> Result<Pin> {
    name.checked_sub(OFF_HEADER).map_or_else(|| Pin::header(name), Pin::from_number)
}

const fn invalid(subject: &'static str, problem: &'static str) -> Error {
    Error::new(ErrorKind::InvalidInput, subject, problem)
}

/// For a call that is right, but not from here or not yet.
const fn forbidden(subject: &'static str, problem: &'static str) -> Error {
    Error::new(ErrorKind::Other, subject, problem)
}

/// The caller's application. A handler is refused, where in Rust it would panic.
fn in_thread(subject: &'static str) -> Result<u16> {
    const PROBLEM: &str = "an interrupt handler cannot make this call: have it wake a thread";
    if sched::in_handler() {
        return Err(forbidden(subject, PROBLEM));
    }
    Ok(sched::current().app.get())
}

/// A wait for the outside world, which may never answer. So it is a cancellation point, and
/// makes way for signals' handlers. A negative time is for ever.
fn await_input<T>(
    millis: c_int,
    mut attempt: impl FnMut(Cancellable<Deadline>) -> Result<T>,
) -> Result<T> {
    let timeout = u64::try_from(millis).map_or(Duration::MAX, Duration::from_millis);
    let limit = Cancellable(Deadline::after(timeout));
    let outcome = cancellation_point(OnSignal::Restart, || match attempt(limit) {
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(crate::Error::Interrupted),
        outcome => Ok(outcome),
    });
    outcome.map_err(|_| crate::Error::Interrupted)?
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_delay_us(micros: c_uint) {
    Delay.wait(Duration::from_micros(micros.into()));
}
