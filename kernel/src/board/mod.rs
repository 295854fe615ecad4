//! The board's pins, by the names that are printed on it or in its manual.
//!
//! ```
//! use pepita::board::{self, Pin};
//!
//! assert_eq!(board::PIN_7, board::PA6);
//! assert_eq!(Pin::header(7), Ok(board::PA6));
//! assert!(Pin::header(6).is_err()); // ground
//! ```

// Inside the kernel, this module is all that differs between boards: addresses,
// interrupt numbers and clocks.

mod orangepi_pc;
mod pin;

pub use orangepi_pc::names::*;
pub(crate) use orangepi_pc::*;
pub use pin::Pin;
