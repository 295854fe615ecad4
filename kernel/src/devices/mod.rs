//! The chip's controllers as applications own them: pins, buses, serial ports and timers.

#[cfg(has = "gpio")]
pub mod gpio;
#[cfg(has = "timer")]
mod hardware_timer;
#[cfg(feature = "hdmi")]
pub mod hdmi;
#[cfg(has = "i2c")]
pub mod i2c;
#[cfg(has = "infrared")]
pub mod infrared;
#[cfg(has = "gpio")]
pub mod pwm;
#[cfg(has = "spi")]
pub mod spi;
#[cfg(has = "uart")]
pub mod uart;
#[cfg(has = "watchdog")]
pub mod watchdog;

// What they share: who owns what, and their error.
#[cfg(has = "i2c")]
mod bus_clock;
#[cfg(has = "gpio")]
mod claim;
pub(crate) mod errand;
mod error;
mod format;
#[cfg(all(feature = "async", any(has = "i2c", has = "spi")))]
pub(crate) mod jobs;
mod lease;
mod pin_lookup;
#[cfg(any(has = "i2c", has = "spi"))]
pub(crate) mod shared_bus;
mod user;

#[cfg(has = "gpio")]
pub(crate) use claim::{Claim, user_of};
pub use error::{Error, ErrorKind};
pub(crate) use format::format_to;
#[cfg(has = "timer")]
pub use hardware_timer::HardwareTimer;
pub(crate) use lease::{Lease, Unit};
pub(crate) use user::User;
