//! A bit for each number up to a limit.

use crate::fs::{Error, Result};
use alloc::vec::Vec;

pub struct Set(Vec<u32>);

impl Set {
    pub fn up_to(last: u32) -> Result<Self> {
        let (mut words, count) = (Vec::new(), (last / u32::BITS) as usize + 1);
        words.try_reserve_exact(count).map_err(|_| Error::OUT_OF_MEMORY)?;
        words.resize(count, 0);
        Ok(Self(words))
    }

    #[inline(always)]
    pub fn has(&self, number: u32) -> bool {
        self.0[(number / u32::BITS) as usize] & 1 << (number % u32::BITS) != 0
    }

    /// Returns whether that changed it.
    #[inline(always)]
    pub fn set(&mut self, number: u32, is_in: bool) -> bool {
        let changes = self.has(number) != is_in;
        self.0[(number / u32::BITS) as usize] ^= u32::from(changes) << (number % u32::BITS);
        changes
    }

    /// The lowest bit of the first is for 0.
    pub fn words(&mut self) -> &mut [u32] {
        &mut self.0
    }
}
