//! What differs between boards: addresses, interrupt numbers and clocks.

mod orangepi_pc;
pub use orangepi_pc::*;
