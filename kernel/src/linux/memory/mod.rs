//! Address spaces, and the pages of files.

use crate::arch::user::{Translation, Use};
use crate::unix::{Errno, Result};

pub struct Space(Translation);

/// Why a page cannot be had.
#[derive(Clone, Copy, PartialEq)]
pub enum Refusal {
    Unmapped,
}

impl Space {
    #[inline(always)]
    pub fn translation(&self) -> Translation {
        self.0
    }

    pub fn fault(&self, _address: usize, _: Use) -> core::result::Result<(), Refusal> {
        Err(Refusal::Unmapped)
    }

    pub fn read(&self, _address: usize, _buffer: &mut [u8]) -> Result {
        Err(Errno::ENOSYS)
    }

    pub fn write(&self, _address: usize, _bytes: &[u8]) -> Result {
        Err(Errno::ENOSYS)
    }
}
