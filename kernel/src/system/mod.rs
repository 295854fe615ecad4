//! What every image has of its board: interrupts, the console, the date, and the ways to end.

pub mod backtrace;
pub mod banner;
pub mod console;
pub mod cores;
pub mod crash;
mod date;
pub mod ending;
pub mod env;
#[cfg(feature = "hdmi")]
pub mod framebuffer;
/// The part that needs no board.
#[cfg(all(test, not(feature = "hdmi")))]
mod framebuffer {
    mod tree;
}
#[cfg(has = "thermal")]
pub mod heat;
pub mod interrupt;
pub mod io;
pub mod irq;
#[cfg_attr(not(all(feature = "files", feature = "resets")), path = "no_last_words.rs")]
pub mod last_words;
pub mod logging;
pub mod reset;
mod stream;
#[cfg(any(feature = "hdmi", test))]
mod terminal;
pub mod trace;
mod wall_clock;

pub use date::DateTime;
pub(crate) use stream::stream_methods;
pub use wall_clock::{SystemTime, start_calendar};
