//! What all devices have in common: their error.

mod claim;
pub(crate) mod ending;
pub(crate) mod errand;
mod error;
mod format;
mod lease;
pub(crate) mod shared_bus;

#[cfg(feature = "shell")]
pub(crate) use claim::user_of;
pub(crate) use claim::{Claim, User};
pub use error::{Error, ErrorKind};
pub(crate) use format::format_to;
pub(crate) use lease::{Lease, Unit};
