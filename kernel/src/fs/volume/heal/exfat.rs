//! The steps that heal exFAT. What the bitmap has in use and the survey has not is lost.
//!
//! The opposite is damage. It alone is mended, or the next writes would go into those files.

use super::super::fat::exfat::unused;
use super::super::layers::Layers;
use super::super::{Disk, Fat, SECTOR};
use super::sets::{Leftover, SetSurvey};
use super::snapshot::Keeps;
use super::survey::Stop;
use super::table::{PAGE, Page};
use super::{Phase, in_one_step};
use crate::fs::{Error, Result};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;
use hadris_fat_raw::exfat::FIRST_CLUSTER;

const WORDS_A_PAGE: usize = PAGE / size_of::<u32>();
/// In one step.
const MOST_FREED: usize = 256;

pub struct OfExfat {
    pub(super) phase: Phase,
    /// Counting turns its set of the clusters in use into that of the lost ones.
    survey: SetSurvey,
    bitmap: Range<u64>,
    page: Box<Page>,
    /// Clusters of that page that are wrongly marked as free: a first one, and a bit for each.
    unmarked: Vec<(u32, u32)>,
    is_damaged: bool,
    /// A leftover could not be seen to.
    needs_another: bool,
}

impl OfExfat {
    pub fn new<D: Disk>(fat: &Fat<D>) -> Result<Self> {
        Ok(Self {
            phase: Phase::Surveying,
            survey: SetSurvey::new(*fat.geometry(), fat.root())?,
            bitmap: fat.bitmap_sectors(),
            page: Page::new(),
            unmarked: Vec::new(),
            is_damaged: false,
            needs_another: false,
        })
    }

    pub fn step<D: Disk>(&mut self, fat: &mut Fat<D>) -> core::result::Result<(), Stop> {
        let next = match self.phase {
            Phase::Trimming => match self.survey.leftovers.pop() {
                Some(leftover) => self.trim(fat, leftover).map(|()| Phase::Trimming)?,
                None => Phase::Freeing(0),
            },
            Phase::Freeing(word) => self.free_lost(fat, word as usize)?,
            _ => {
                let clusters = fat.geometry().max_cluster - 1;
                let next = self.look(fat.layers(), clusters);
                self.mark_as_used(fat)?;
                if !matches!(next, Ok(Phase::Surveying | Phase::Counting(_))) {
                    fat.layers().snapshot = None;
                }
                next.inspect_err(|_| self.phase = Phase::GivenUp)?
            }
        };
        self.phase = next;
        Ok(())
    }

    /// The phases that read the snapshot.
    fn look<D: Disk>(
        &mut self,
        layers: &mut Layers<D>,
        clusters: u32,
    ) -> core::result::Result<Phase, Stop> {
        let Layers { sectors, snapshot: Some(snapshot), .. } = layers else {
            return Err(Error::CARD_FAILED.into());
        };
        if snapshot.keeps == Keeps::Nothing {
            return Ok(Phase::Restarting);
        }
        let read = &mut |first, buffer: &mut [u8]| snapshot.read(sectors, first, buffer);
        let Phase::Counting(page) = self.phase else {
            if in_one_step(read, &mut |read| self.survey.advance(read))? {
                return Ok(Phase::Surveying);
            }
            snapshot.keeps = Keeps::Table;
            return Ok(Phase::Counting(0));
        };
        let Some(words) = self.survey.used.words().chunks_mut(WORDS_A_PAGE).nth(page as usize)
        else {
            let damage = Stop::Damage("a cluster in use is marked as free");
            return if self.is_damaged { Err(damage) } else { Ok(Phase::Trimming) };
        };
        let length = size_of_val(words).next_multiple_of(SECTOR);
        let first = self.bitmap.start + u64::from(page) * (PAGE / SECTOR) as u64;
        read(first, &mut self.page.0[..length])?;
        let mut left = clusters - page * PAGE as u32 * u8::BITS;
        for (word, &stored) in words.iter_mut().zip(self.page.0.as_chunks().0) {
            let stored = u32::from_le_bytes(stored) & !u32::MAX.unbounded_shl(left);
            if *word & !stored != 0 {
                self.unmarked.push((FIRST_CLUSTER + clusters - left, *word & !stored));
            }
            (*word, left) = (stored & !*word, left.saturating_sub(u32::BITS));
        }
        Ok(Phase::Counting(page + 1))
    }

    fn mark_as_used<D: Disk>(&mut self, fat: &mut Fat<D>) -> Result<()> {
        if self.unmarked.is_empty() {
            return Ok(());
        }
        self.is_damaged = true;
        for (first, bits) in self.unmarked.drain(..) {
            let mut numbers = (0..u32::BITS).filter(|number| bits & 1 << number != 0);
            numbers.try_for_each(|number| fat.mark_as_used(first + number))?;
        }
        fat.flush()
    }

    /// Programs may have changed its entry since. Under a veil, the disk would not get the change.
    fn trim<D: Disk>(&mut self, fat: &mut Fat<D>, leftover: Leftover) -> Result<()> {
        match leftover {
            Leftover::Orphan((place, entry)) if fat.layers().get(place)? == entry => {
                fat.edit(|layers| layers.put(place, &[unused(entry[0])]))?;
            }
            Leftover::Orphan(_) => {}
            _ if fat.layers().has_veils() => self.needs_another = true,
            Leftover::Unsealed(spot, entry) if fat.layers().get(spot.place())? == entry => {
                fat.seal(spot)?;
            }
            Leftover::Unsealed(..) => {}
            Leftover::Unended(spot, first) => self.needs_another |= !fat.end_chain(spot, first)?,
        }
        Ok(())
    }

    fn free_lost<D: Disk>(&mut self, fat: &mut Fat<D>, from: usize) -> Result<Phase> {
        let words = self.survey.used.words();
        let (mut index, end, mut freed) = (from, words.len().min(from + WORDS_A_PAGE), 0);
        while index < end && freed < MOST_FREED {
            let word = &mut words[index];
            while *word != 0 {
                fat.free_lost(FIRST_CLUSTER + index as u32 * u32::BITS + word.trailing_zeros())?;
                (*word, freed) = (*word & (*word - 1), freed + 1);
            }
            index += 1;
        }
        Ok(match () {
            () if index < words.len() => Phase::Freeing(index as u32),
            () if self.needs_another => Phase::Restarting,
            () => Phase::Finishing,
        })
    }
}
