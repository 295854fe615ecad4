//! Keeping pages and their source alike, when both can be written to.
//!
//! The caller does one of these at a time for each file, together with its change to the source.

use super::region::Traits;
use super::{END, Pages, Rights, space};
use crate::arch::PAGE_SIZE;
use crate::memory::paging::Frame;
use crate::threads::sync::Mutex;
use crate::unix::Result;
use core::ops::Range;

const PAGE: u64 = PAGE_SIZE as u64;
/// How many pages are written back for one search of all spaces.
const BATCH: usize = 32;

/// Gives the source these bytes at this offset.
pub type Store<'work> = &'work mut dyn FnMut(u64, &[u8]) -> Result;

impl Pages {
    /// The source has become so long, and what it has gained are zeros.
    pub fn follow_length(&self, length: u64) -> Result {
        if length != self.length() {
            self.set_length(length)?;
        }
        let mut index = self.index();
        (index.source_length, index.version) = (length, index.version.wrapping_add(1));
        Ok(())
    }

    /// The source has taken these bytes, which lie within the length.
    pub fn follow_write(&self, mut at: u64, mut bytes: &[u8]) {
        let mut index = self.index();
        index.version = index.version.wrapping_add(1);
        while !bytes.is_empty() {
            let (offset, piece) = ((at % PAGE) as usize, bytes);
            let count = bytes.len().min(PAGE_SIZE - offset);
            index.get((at / PAGE) as u32).inspect(|frame| frame.write(offset, &piece[..count]));
            (at, bytes) = (at + count as u64, &bytes[count..]);
        }
    }

    /// Stores the first few of the changed pages among `numbers`, and takes them off that range.
    ///
    /// A page is first called clean, then made read-only, and only then read. So each store to it
    /// either comes in time, or faults and makes it changed again.
    pub fn write_back_some(&self, numbers: &mut Range<u32>, store: Store) -> Result {
        static BYTES: Mutex<[u8; PAGE_SIZE]> = Mutex::new([0; _]);
        let mut batch: [Option<(u32, Frame)>; BATCH] = [const { None }; _];
        let (mut index, first) = (self.index(), numbers.start);
        for place in &mut batch {
            *place = index.clean_next(numbers);
        }
        let length = index.length;
        drop(index);
        if batch[0].is_some() {
            self.forbid_stores(first..numbers.start);
        }
        let mut outcome = Ok(());
        for (number, frame) in batch.iter().flatten() {
            let (at, mut page) = (u64::from(*number) * PAGE, BYTES.lock());
            let bytes = &mut page[..length.saturating_sub(at).min(PAGE) as usize];
            frame.read(0, bytes);
            outcome = outcome.and_then(|()| store(at, bytes));
            if outcome.is_err() {
                self.index().keep_anyway(*number);
            }
        }
        outcome
    }

    fn forbid_stores(&self, numbers: Range<u32>) {
        let _no_forks = space::FORKS.lock();
        space::for_each(&mut |state| {
            for (range, region) in state.regions.within(0..END) {
                if let Some(part) = region.showing(range, self, &numbers)
                    && region.is(Traits::SHARED)
                    && region.rights.contains(Rights::WRITE)
                {
                    let rights = (region.rights - Rights::WRITE) | Rights::READ;
                    state.tables.change_rights(part, |_| rights);
                }
            }
        });
    }
}
