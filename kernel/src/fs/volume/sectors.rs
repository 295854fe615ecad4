//! One partition, as the FAT code sees it: nothing outside can be reached.
//!
//! Recent sectors are kept. Those that are written one after the other are held back, and go to
//! the disk together. Only the last can change meanwhile, so the order of writes never does.

use super::{Disk, SECTOR};
use crate::fs::{Error, Result};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

const KEPT: usize = 16;
const MOST_HELD: usize = 32;
/// No disk has a sector of this number.
const NONE: u32 = u32::MAX;

pub type Sector = [u8; SECTOR];

pub struct Sectors<D> {
    disk: D,
    partition: Range<u32>,
    /// The most recently used comes first. None of them is held.
    kept: Vec<(u32, Box<Sector>)>,
    /// What the disk lacks, which ends before the sector `held_end` of the partition.
    held: Vec<Sector>,
    held_end: u64,
    /// After a failure nothing more is written, since it may depend on what was lost.
    has_failed: bool,
}

impl<D: Disk> Sectors<D> {
    pub fn new(disk: D, partition: Range<u32>) -> Self {
        let kept = (0..KEPT).map(|_| (NONE, Box::new([0; SECTOR]))).collect();
        let held = Vec::with_capacity(MOST_HELD);
        Self { disk, partition, kept, held, held_end: 0, has_failed: false }
    }

    pub fn into_disk(self) -> D {
        self.disk
    }

    pub fn count(&self) -> u64 {
        (self.partition.end - self.partition.start).into()
    }

    pub fn read(&mut self, first: u64, buffer: &mut [u8]) -> Result<()> {
        if buffer.len() == SECTOR {
            return self.view(first).map(|sector| buffer.copy_from_slice(sector));
        }
        let sectors = self.place(first, buffer.len())?;
        if first < self.held_end && self.held_start() < first + sectors.len() as u64 {
            self.flush()?;
        }
        self.on_disk(|this| this.disk.read(sectors.start, buffer))
    }

    pub fn write(&mut self, first: u64, bytes: &[u8]) -> Result<()> {
        if bytes.len() == SECTOR {
            return self.change(first, false).map(|sector| sector.copy_from_slice(bytes));
        }
        let sectors = self.place(first, bytes.len())?;
        self.flush()?;
        self.drop_kept(sectors.clone());
        self.on_disk(|this| this.disk.write(sectors.start, bytes))
    }

    pub fn view(&mut self, number: u64) -> Result<&Sector> {
        if let Some(index) = number.checked_sub(self.held_start())
            && number < self.held_end
        {
            return Ok(&self.held[index as usize]);
        }
        let sector = self.place(number, SECTOR)?.start;
        if !self.promote(sector) {
            self.on_disk(|this| this.disk.read(sector, &mut this.kept[0].1[..]))?;
        }
        Ok(&self.kept[0].1)
    }

    /// Unless it `keeps` what the sector has, that may have become zeros.
    #[inline(always)]
    pub fn change(&mut self, number: u64, keeps: bool) -> Result<&mut Sector> {
        if self.last_held(number).is_none() {
            self.hold(number, keeps)?;
        }
        self.held.last_mut().ok_or(Error::CARD_FAILED)
    }

    /// If that is sector `number`.
    #[inline(always)]
    pub fn last_held(&mut self, number: u64) -> Option<&mut Sector> {
        if self.held_end.wrapping_sub(number) == 1 { self.held.last_mut() } else { None }
    }

    pub fn flush(&mut self) -> Result<()> {
        let written = self.on_disk(|this| {
            let Some(&last) = this.held.last() else { return Ok(()) };
            let first = this.partition.start + this.held_start() as u32;
            this.disk.write(first, this.held.as_flattened())?;
            // It is the likeliest to be needed again.
            this.promote(first + this.held.len() as u32 - 1);
            *this.kept[0].1 = last;
            Ok(())
        });
        self.held.clear();
        written
    }

    /// For what lies outside the partition.
    pub fn with_disk<T>(&mut self, work: impl FnOnce(&mut D) -> Result<T>) -> Result<T> {
        self.flush()?;
        self.on_disk(|this| work(&mut this.disk))
    }

    fn hold(&mut self, number: u64, keeps: bool) -> Result<()> {
        let sectors = self.place(number, SECTOR)?;
        let bytes = if keeps { *self.view(number)? } else { [0; SECTOR] };
        if number != self.held_end || self.held.len() == MOST_HELD {
            self.flush()?;
        }
        self.drop_kept(sectors);
        self.held.push(bytes);
        self.held_end = number + 1;
        Ok(())
    }

    fn held_start(&self) -> u64 {
        self.held_end - self.held.len() as u64
    }

    fn place(&self, first: u64, length: usize) -> Result<Range<u32>> {
        if self.has_failed {
            return Err(Error::CARD_FAILED);
        }
        let end = first.checked_add((length / SECTOR) as u64).ok_or(Error::DAMAGED)?;
        if end > self.count() || !length.is_multiple_of(SECTOR) {
            return Err(Error::DAMAGED);
        }
        Ok(self.partition.start + first as u32..self.partition.start + end as u32)
    }

    /// Brings `sector` to the front, or else gives it the place of the oldest. Returns whether it
    /// was kept.
    fn promote(&mut self, sector: u32) -> bool {
        let found = self.kept.iter().position(|(number, _)| *number == sector);
        let bytes = self.kept.remove(found.unwrap_or(KEPT - 1)).1;
        self.kept.insert(0, (sector, bytes));
        found.is_some()
    }

    fn drop_kept(&mut self, sectors: Range<u32>) {
        for (number, _) in &mut self.kept {
            if sectors.start <= *number && *number < sectors.end {
                *number = NONE;
            }
        }
    }

    fn on_disk<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outcome = if self.has_failed { Err(Error::CARD_FAILED) } else { work(self) };
        self.has_failed = matches!(outcome, Err(Error::CARD_FAILED));
        outcome
    }
}
