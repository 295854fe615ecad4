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

pub use crate::system::reset::{Cause, cause, reboot};
