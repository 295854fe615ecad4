//! One partition, as the FAT code sees it: nothing outside can be reached.
//!
//! Recent sectors are kept. The one that was written last is held back until the disk is
//! next used, so a run of small writes costs one, and the order of writes never changes.

use super::{Disk, SECTOR};
use crate::fs::{Error, Result};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

const KEPT: usize = 16;

pub struct Sectors<D> {
    disk: D,
    partition: Range<u32>,
    /// The most recently used comes first.
    kept: Vec<(Option<u32>, Box<[u8; SECTOR]>)>,
    /// The one of them that the disk lacks.
    held: Option<u32>,
    /// After a failure nothing more is written, since it may depend on what was lost.
    has_failed: bool,
}

impl<D: Disk> Sectors<D> {
    pub fn new(disk: D, partition: Range<u32>) -> Self {
        let kept = (0..KEPT).map(|_| (None, Box::new([0; SECTOR]))).collect();
        Self { disk, partition, kept, held: None, has_failed: false }
    }

    pub fn into_disk(self) -> D {
        self.disk
    }

    pub fn count(&self) -> u64 {
        (self.partition.end - self.partition.start).into()
    }

    pub fn read(&mut self, first: u64, buffer: &mut [u8]) -> Result<()> {
        self.unless_failed(|this| this.read_at(this.place(first, buffer.len())?, buffer))
    }

    pub fn write(&mut self, first: u64, bytes: &[u8]) -> Result<()> {
        self.unless_failed(|this| this.write_at(this.place(first, bytes.len())?, bytes))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.unless_failed(Self::release)
    }

    /// For what lies outside the partition.
    pub fn with_disk<T>(&mut self, work: impl FnOnce(&mut D) -> Result<T>) -> Result<T> {
        self.unless_failed(|this| this.release().and_then(|()| work(&mut this.disk)))
    }

    fn place(&self, first: u64, length: usize) -> Result<Range<u32>> {
        let end = first.checked_add((length / SECTOR) as u64).ok_or(Error::DAMAGED)?;
        if end > self.count() || !length.is_multiple_of(SECTOR) {
            return Err(Error::DAMAGED);
        }
        Ok(self.partition.start + first as u32..self.partition.start + end as u32)
    }

    /// Brings `sector` to the front, or else the oldest. Returns whether it was kept.
    fn promote(&mut self, sector: u32) -> bool {
        let found = self.kept.iter().position(|(number, _)| *number == Some(sector));
        for index in (0..found.unwrap_or(KEPT - 1)).rev() {
            self.kept.swap(index, index + 1);
        }
        found.is_some()
    }

    fn release(&mut self) -> Result<()> {
        let Some(sector) = self.held.take() else { return Ok(()) };
        let mut held = self.kept.iter().filter(|(number, _)| *number == Some(sector));
        held.try_for_each(|(_, bytes)| self.disk.write(sector, &bytes[..]))
    }

    fn read_at(&mut self, sectors: Range<u32>, buffer: &mut [u8]) -> Result<()> {
        if sectors.len() != 1 {
            self.release()?;
            return self.disk.read(sectors.start, buffer);
        }
        if !self.promote(sectors.start) {
            self.release()?;
            self.kept[0].0 = Some(sectors.start);
            self.disk.read(sectors.start, &mut self.kept[0].1[..])?;
        }
        buffer.copy_from_slice(&self.kept[0].1[..]);
        Ok(())
    }

    fn write_at(&mut self, sectors: Range<u32>, bytes: &[u8]) -> Result<()> {
        if sectors.len() != 1 {
            self.release()?;
            for (number, _) in &mut self.kept {
                number.take_if(|number| sectors.contains(number));
            }
            return self.disk.write(sectors.start, bytes);
        }
        if self.held != Some(sectors.start) {
            self.release()?;
        }
        self.promote(sectors.start);
        self.held = Some(sectors.start);
        self.kept[0].0 = self.held;
        self.kept[0].1.copy_from_slice(bytes);
        Ok(())
    }

    fn unless_failed<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outcome = if self.has_failed { Err(Error::CARD_FAILED) } else { work(self) };
        self.has_failed = matches!(outcome, Err(Error::CARD_FAILED));
        outcome
    }
}
