//! The files of `/proc`.

use super::tree::Generated;
use crate::unix::{Errno, Kind, Result, fallible};
use alloc::boxed::Box;

struct Top;

impl Generated for Top {
    fn kind(&self) -> Kind {
        Kind::Directory
    }

    fn number(&self) -> u64 {
        1
    }
}

pub fn root() -> Result<Box<dyn Generated>> {
    Ok(fallible::boxed(Top).map_err(|_| Errno::ENOMEM)?)
}
