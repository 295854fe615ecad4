//! Time: a clock that starts at boot and never goes back, steady rates, timers, and the date.

mod date;
mod delay;
#[cfg(has = "timer")]
mod hardware_timer;
mod instant;
mod periodic;
mod system;
mod timer;

pub use core::time::Duration;
pub use date::DateTime;
pub use delay::Delay;
pub(crate) use delay::{mark, spin_for, spin_until};
#[cfg(has = "timer")]
pub use hardware_timer::HardwareTimer;
pub use instant::Instant;
pub use periodic::Periodic;
pub use system::SystemTime;
#[cfg(all(feature = "posix", target_os = "none"))]
pub(crate) use system::start_calendar;
pub use timer::Timer;

/// The time since boot.
pub fn uptime() -> Duration {
    Duration::from_nanos(crate::sched::clock::now())
}
