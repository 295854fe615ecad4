//! The case of names, which each exFAT defines in a table of its own.

use crate::fs::{Error, Result};
use alloc::vec::Vec;
use hadris_fat_raw::exfat::{UpcaseDecoder, mandatory_upcase};

/// No table may differ from the others below this.
const FIRST_OWN: u16 = 128;

/// The units that have another as their upper case, with that, in order. The usual table has
/// under a thousand.
#[derive(Default)]
pub struct Upcase(Vec<[u16; 2]>);

impl Upcase {
    /// Takes the next `part` of the stored table.
    pub fn learn(&mut self, decoder: &mut UpcaseDecoder, part: &[u8]) -> Result<()> {
        self.0.try_reserve(part.len() / size_of::<u16>()).map_err(|_| Error::OUT_OF_MEMORY)?;
        for &unit in part.as_chunks().0 {
            decoder.feed(u16::from_le_bytes(unit), &mut |unit, upper, _| {
                if unit != upper.into() {
                    self.0.push([unit as u16, upper]);
                }
            });
        }
        Ok(())
    }

    pub fn of(&self, unit: u16) -> u16 {
        if unit < FIRST_OWN {
            return mandatory_upcase(unit);
        }
        self.0.binary_search_by_key(&unit, |pair| pair[0]).map_or(unit, |index| self.0[index][1])
    }
}
