//! A USB stick, a card reader or a disk, as numbered sectors.
//!
//! `plugged` knows which there are. Each is a `unit`, which speaks `scsi` over the `transport`,
//! and that over its `pipes`. A `witness` tells one medium from the next.

#[cfg(all(feature = "files", feature = "usb"))]
mod pipes;
#[cfg(all(feature = "files", feature = "usb"))]
mod plugged;
mod scsi;
#[cfg(test)]
mod tests;
mod transport;
mod unit;
mod witness;

#[cfg(all(feature = "files", feature = "usb"))]
pub use plugged::{Lookout, Stick, attach, is_plugged};
