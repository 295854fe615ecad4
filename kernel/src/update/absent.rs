//! The calls of an image without `[update]`.

use super::{Error, Result};

pub fn from_file(_: &mut dyn FnMut(&mut [u8]) -> Result) -> Result {
    Err(Error::NOT_ENABLED)
}

pub fn is_on() -> bool {
    false
}

pub fn confirm() -> Result {
    Ok(())
}
