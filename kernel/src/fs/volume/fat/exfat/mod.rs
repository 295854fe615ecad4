//! What exFAT does otherwise than FAT, after Microsoft's specification.
//!
//! - A bitmap says which clusters are free. The table has only chains, and not even those of a
//!   file that lies in a row.
//! - So the table's other links may be anything. None is followed past a file's length, and the
//!   table and the bitmap may reach the disk in any order, before the entry. But a chain that is
//!   cut gets its end before the rest is freed, since Linux follows links up to an end.
//! - A file has a set of entries with a checksum. Its name has no short form.
//! - A directory has a length, and neither `.` nor `..`.
//!
//! | module | job |
//! |---|---|
//! | `lengthy` | before work on a huge file |
//! | `upkeep` | counting and healing |
//! | `directory` | the sets in a directory |
//! | `set`, `upcase` | one set, and the case of names |
//! | `allocation`, `bitmap` | taking and freeing clusters |

mod allocation;
mod bitmap;
mod directory;
mod lengthy;
mod set;
mod upcase;
mod upkeep;

pub use bitmap::Bitmap;
pub use directory::{NewSet, SetName};
pub use set::{Assembler, Head, Step, allocation_of, is_harmless, is_unknown_and_critical, unused};
pub use upcase::Upcase;

use super::super::{Disk, SECTOR};
use super::chain::Chain;
use super::directory::Item;
use super::{Contents, Fat};
use crate::fs::{Error, Result};
use alloc::boxed::Box;
use core::mem::offset_of;
use core::ops::ControlFlow;
use hadris_fat_raw::exfat::{ENTRY_BITMAP, ENTRY_UPCASE, UpcaseEntry, table_checksum};

/// With a unit for each unit.
const LONGEST_UPCASE: u64 = 2 << u16::BITS;

impl<D: Disk> Fat<D> {
    /// Finds the bitmap and the up-case table, which have entries in the root.
    pub(super) fn mount_exfat(&mut self) -> Result<()> {
        let (mut bitmap, mut upcase) = (None, None);
        let found = self.directory(&self.root()).scan(0, &mut |item| {
            match item {
                Item::Foreign(entry) if entry[0] == ENTRY_BITMAP => bitmap = Some(*entry),
                Item::Foreign(entry) if entry[0] == ENTRY_UPCASE => upcase = Some(*entry),
                _ => {}
            }
            bitmap.zip(upcase).map_or(ControlFlow::Continue(()), ControlFlow::Break)
        })?;
        let (bitmap, upcase) = found.break_value().ok_or(Error::DAMAGED)?;
        let checksum = set::field(&upcase, offset_of!(UpcaseEntry, table_checksum));
        self.read_upcase(&allocation_of(&upcase), u32::from_le_bytes(checksum))?;
        self.find_bitmap(&allocation_of(&bitmap))?;
        self.clusters.read_flags()
    }

    fn read_upcase(&mut self, contents: &Contents, checksum: u32) -> Result<()> {
        if contents.length > LONGEST_UPCASE {
            return Err(Error::DAMAGED);
        }
        let (mut chain, mut decoder) = (Chain::new(contents, 1), Default::default());
        let (mut sum, mut sector) = (0, [0; SECTOR]);
        for position in (0..contents.length).step_by(SECTOR) {
            let part = &mut sector[..SECTOR.min((contents.length - position) as usize)];
            let (place, _) = chain.span(&mut self.clusters, position, 1)?;
            self.layers().read_data(place, part)?;
            sum = table_checksum(sum, part);
            self.upcase.learn(&mut decoder, part)?;
        }
        (sum == checksum).then_some(()).ok_or(Error::DAMAGED)
    }

    /// Linux too needs it to be in one piece, as every formatter makes it.
    fn find_bitmap(&mut self, contents: &Contents) -> Result<()> {
        let clusters = self.geometry().max_cluster - 1;
        let length = clusters.div_ceil(u8::BITS);
        if contents.length < length.into() {
            return Err(Error::DAMAGED);
        }
        let (place, together) = Chain::new(contents, 64).span(&mut self.clusters, 0, length)?;
        if together < length {
            return Err(Error::RARE_EXFAT);
        }
        let mut bitmap = Box::new(Bitmap::new(place / SECTOR as u64, clusters)?);
        // That is all of it, on a small card.
        bitmap.count_more(self.layers())?;
        self.clusters.bitmap = Some(bitmap);
        Ok(())
    }
}
