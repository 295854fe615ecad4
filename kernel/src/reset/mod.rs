//! Restarting the board, and finding out afterwards what happened.
//!
//! ```no_run
//! use pepita::reset::{self, Cause};
//!
//! if reset::cause() == Cause::Power {
//!     reset::reboot();
//! }
//! pepita::println!("back after a {}", reset::cause());
//! ```

mod history;

pub use crate::system::reset::{Cause, cause, reboot};
pub(crate) use history::save_last_crash;
pub use history::{Crash, crashes};
