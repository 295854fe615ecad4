//! What all devices have in common: their error.

mod claim;
pub(crate) mod ending;
mod error;

pub(crate) use claim::{Claim, User};
pub use error::{Error, ErrorKind};
