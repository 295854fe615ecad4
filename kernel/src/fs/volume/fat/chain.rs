//! Finds the clusters of one file or directory, without starting from the first each time.

use super::super::Disk;
use super::Contents;
use super::clusters::Clusters;
use crate::fs::{Error, Result};
use alloc::vec::Vec;

/// One that is cut or given another start must [start](Self::start_at) anew.
pub struct Chain {
    /// It is 0 while there is none.
    pub first: u32,
    /// See [`Contents`]. It then has no end, so the caller keeps within the length.
    pub is_row: bool,
    /// Where it is: how many clusters come before, and which that one is.
    index: u32,
    cluster: u32,
    /// One that it has passed. Meeting it again shows a loop.
    passed: u32,
    /// The clusters at each multiple of the stride, as far as it has been and had memory.
    marks: Vec<u32>,
    stride: u32,
}

impl Chain {
    pub fn new(contents: &Contents, stride: u32) -> Self {
        let Contents { first, is_row, .. } = *contents;
        Self { first, is_row, index: 0, cluster: first, passed: first, marks: Vec::new(), stride }
    }

    pub fn start_at(&mut self, first: u32, is_row: bool) {
        *self = Self::new(&Contents { first, is_row, ..Contents::default() }, self.stride);
    }

    /// Goes to the cluster at `index`, or to the last if there are fewer. Returns the index that
    /// it has reached, and the cluster.
    #[inline(always)]
    pub fn reach<D: Disk>(&mut self, table: &mut Clusters<D>, index: u32) -> Result<(u32, u32)> {
        if index != self.index {
            self.walk(table, index)?;
        }
        Ok((self.index, self.cluster))
    }

    /// Where the byte at `position` is, and how many of the `length` from there lie together.
    #[inline(always)]
    pub fn span<D: Disk>(
        &mut self,
        table: &mut Clusters<D>,
        position: u64,
        length: u32,
    ) -> Result<(u64, u32)> {
        let size = table.geometry.cluster_size;
        let Some(index) = table.geometry.index_of(position) else { return Err(Error::DAMAGED) };
        let within = position as u32 & (size - 1);
        if self.reach(table, index)?.0 != index {
            return Err(Error::DAMAGED);
        }
        let place = table.geometry.place_of(self.cluster)? + u64::from(within);
        if self.is_row {
            return table
                .check(self.cluster + (within + length - 1) / size)
                .map(|_| (place, length));
        }
        let mut together = size - within;
        while together < length {
            let wanted = ((length - together - 1) / size + 1).min(self.steps_to_next_note());
            let count @ 1.. = table.links_in_a_row(self.cluster, wanted)? else { break };
            if self.cluster < self.passed && self.passed < self.cluster + count {
                return Err(Error::DAMAGED);
            }
            self.index += count - 1;
            self.step_to(self.cluster + count)?;
            together = together.saturating_add(count * size);
        }
        Ok((place, together.min(length)))
    }

    /// About how many it has never followed, of those before the cluster at `index`.
    pub fn links_up_to(&self, index: u32) -> u32 {
        let known = self.index.max(self.marks.len() as u32 * self.stride);
        if self.is_row { 0 } else { index.saturating_sub(known) }
    }

    fn walk<D: Disk>(&mut self, table: &mut Clusters<D>, index: u32) -> Result<()> {
        if self.is_row {
            (self.index, self.cluster) = (index, self.first.saturating_add(index));
            return Ok(());
        }
        let marks = (index / self.stride).min(self.marks.len() as u32);
        if index < self.index || self.index < marks * self.stride {
            self.index = marks * self.stride;
            self.cluster = if marks == 0 { self.first } else { self.marks[marks as usize - 1] };
            // As if it had walked there: the stride is a power of two.
            self.passed = marks.checked_ilog2().map_or(self.first, |it| self.marks[(1 << it) - 1]);
        }
        while self.index < index
            && let Some(next) = table.next(self.cluster)?
        {
            self.step_to(next)?;
        }
        Ok(())
    }

    /// Until a cluster that `step_to` may have to remember.
    #[inline(always)]
    fn steps_to_next_note(&self) -> u32 {
        let next = self.index + 1;
        next.next_power_of_two().min(next.next_multiple_of(self.stride)) - self.index
    }

    fn step_to(&mut self, next: u32) -> Result<()> {
        if next == self.passed {
            return Err(Error::DAMAGED);
        }
        (self.index, self.cluster) = (self.index + 1, next);
        // Brent's way: the wait between two doubles, until it is as long as the loop.
        if self.index.is_power_of_two() {
            self.passed = next;
        }
        let is_next_mark = self.index == (self.marks.len() as u32 + 1) * self.stride;
        if is_next_mark && self.marks.try_reserve(1).is_ok() {
            self.marks.push(next);
        }
        Ok(())
    }
}
