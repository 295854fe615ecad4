//! What all devices have in common: their error.

#[cfg(has = "gpio")]
mod claim;
pub(crate) mod ending;
pub(crate) mod errand;
mod error;
mod format;
mod lease;
#[cfg(any(has = "i2c", has = "spi"))]
pub(crate) mod shared_bus;
mod user;

#[cfg(has = "gpio")]
pub(crate) use claim::Claim;
#[cfg(all(feature = "shell", has = "gpio"))]
pub(crate) use claim::user_of;
pub use error::{Error, ErrorKind};
pub(crate) use format::format_to;
pub(crate) use lease::{Lease, Unit};
pub(crate) use user::User;
