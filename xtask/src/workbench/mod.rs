//! The devices that QEMU lacks, supplied from the host to an unchanged image.
//!
//! `soc` has models of the H3's controllers and `parts` of what is wired to
//! them. Each is a [`Device`], and sees the others through a [`Context`].
//! `wiring` puts them on a [`Bench`], and `engine` connects that to QEMU.

mod bcm_gpio;
mod bench;
pub mod chips;
mod context;
mod device;
mod engine;
mod far_end;
pub mod keys;
pub mod monitor;
mod nets;
pub mod parts;
pub mod picture;
mod pin;
pub mod plan;
pub mod png;
mod session;
pub mod soc;
#[cfg(test)]
mod tests;
mod text;
pub mod time;
pub mod usb;
mod vcd;
mod view;
mod wiring;

pub use bench::Bench;
pub use context::Context;
pub use device::{Bit, Block, Device};
pub use engine::debugger;
pub use engine::{Gift, Qmp};
pub use keys::Keys;
pub use nets::Drive;
pub use pin::Pin;
pub use plan::Plan;
pub use session::{Clock, Guest, Handover, Message, Session, Sockets};
pub use view::View;
pub use wiring::{Assembly, Kind, assemble};
