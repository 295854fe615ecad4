//! What processes need beyond the calls of linked programs.

use super::path::at_node;
use super::{Disk, NodeId, Volume};
use crate::fs::{Error, Handle, OpenOptions, Opener, Result, SeekFrom, TURN};
use alloc::vec::Vec;

/// How an open file stands with those that write to it.
#[derive(Clone, Copy, PartialEq)]
pub enum Writers {
    NoneYet,
    /// A linked program, so what has been read of it may be out of date.
    Some,
    /// It is being run. Whether a process may write is decided before it comes here.
    NoLinked,
    Refused,
}

/// A file that can be read at any place in the same time, since its clusters are known.
///
/// It stays open, and cannot be opened for writing. If it is removed or replaced, it lives on
/// without a name, so the clusters are always its own.
pub struct Fixed {
    pub handle: Handle,
    pub length: u64,
    runs: Vec<Run>,
}

/// Bytes of a file that lie together.
#[derive(PartialEq)]
struct Run {
    start: u64,
    end: u64,
    /// In bytes from the start of the partition.
    place: u64,
}

impl Fixed {
    /// Whether it is where the other was, and as long.
    pub fn lies_as(&self, other: &Self) -> bool {
        self.runs == other.runs && self.length == other.length
    }
}

impl<D: Disk> Volume<D> {
    pub fn open_fixed(&mut self, path: &str, opener: Opener) -> Result<Fixed> {
        let handle = self.open(path, &OpenOptions::READ, opener)?;
        self.fix(handle).inspect_err(|_| _ = self.close(handle))
    }

    fn fix(&mut self, handle: Handle) -> Result<Fixed> {
        let open = self.entry(handle)?;
        if core::mem::replace(&mut open.writers, Writers::Refused) == Writers::Some {
            return Err(Error::IN_USE);
        }
        let node = open.node?;
        self.on_disk(|this| {
            let length = this.fat()?.length_of(node)?;
            let (mut runs, mut start) = (Vec::new(), 0);
            while start < this.fat()?.written_of(node)? {
                let (place, count) = this.fat()?.run_at(node, start)?;
                runs.try_reserve(1).map_err(|_| Error::OUT_OF_MEMORY)?;
                let end = start + u64::from(count);
                runs.push(Run { start, end, place });
                start = end;
            }
            Ok(Fixed { handle, length, runs })
        })
    }

    pub fn read_fixed(&mut self, file: &Fixed, mut at: u64, mut buffer: &mut [u8]) -> Result<()> {
        // Another card may be in the slot by now.
        self.entry(file.handle)?.node?;
        while !buffer.is_empty() {
            let index = file.runs.partition_point(|run| run.end <= at);
            let Some(run) = file.runs.get(index) else {
                // exFAT need not store the zeros at a file's end.
                buffer.fill(0);
                let is_within = at + buffer.len() as u64 <= file.length;
                return is_within.then_some(()).ok_or(Error::EARLY_END);
            };
            let part;
            let count = (run.end - at).min(buffer.len() as u64);
            (part, buffer) = buffer.split_at_mut(count as usize);
            let place = run.place + (at - run.start);
            self.on_disk(|this| this.fat()?.layers().read_data(place, part))?;
            at += count;
        }
        Ok(())
    }

    /// Whether a linked program has had it open for writing since this opening, or the last such call.
    pub fn may_have_changed(&mut self, handle: Handle) -> Result<bool> {
        let now = self.entry(handle)?.node.map(|node| self.writers_of(node))?;
        let writers = &mut self.entry(handle)?.writers;
        Ok(*writers == Writers::Some && core::mem::replace(writers, now) == Writers::Some)
    }

    /// Keeps linked programs from opening it for writing, or lets them again. It is too late for
    /// the first if it [`may_have_changed`](Self::may_have_changed).
    pub fn bar_linked_writers(&mut self, handle: Handle, bars: bool) -> Result<()> {
        let writers = &mut self.entry(handle)?.writers;
        match (*writers, bars) {
            (Writers::Some, true) => return Err(Error::IN_USE),
            (Writers::NoneYet, true) => *writers = Writers::NoLinked,
            (Writers::NoLinked, false) => *writers = Writers::NoneYet,
            _ => {}
        }
        Ok(())
    }

    /// How many zeros come before `end`, or else before the next write, that the disk lacks.
    pub fn gap(&mut self, handle: Handle, end: Option<u64>) -> Result<u64> {
        let end = match end {
            Some(end) => end,
            None if self.entry(handle)?.options.append => self.metadata_of(handle)?.length,
            None => self.seek(handle, SeekFrom::Current(0))?,
        };
        self.at_open(handle, |fat, node, _| match end > fat.geometry().longest {
            true => Err(Error::TOO_LARGE),
            false => Ok(end.saturating_sub(fat.written_of(node)?)),
        })
    }

    /// Adds as many of them as one turn may, and returns how many are left.
    pub fn narrow_gap(&mut self, handle: Handle, end: Option<u64>) -> Result<u64> {
        let gap @ 1.. = self.gap(handle, end)? else { return Ok(0) };
        let step = gap.min(TURN as u64);
        self.growing(handle, |fat, node, _, length| {
            *length = fat.written_of(node)? + step;
            fat.fill_up_to(node, *length).map(|()| gap - step)
        })
    }

    /// How many of those that the file has the disk lacks.
    pub fn unwritten(&mut self, handle: Handle) -> Result<u64> {
        self.at_open(handle, |fat, node, _| Ok(fat.length_of(node)? - fat.written_of(node)?))
    }

    /// Whether [`set_len`](Self::set_len) writes the zeros that it adds.
    pub fn fills_to_lengthen(&mut self, handle: Handle) -> Result<bool> {
        self.at_open(handle, |fat, _, _| Ok(!fat.geometry().is_exfat))
    }

    pub fn set_read_only(&mut self, path: &str, is_read_only: bool) -> Result<()> {
        self.change(|this| {
            at_node(this.fat()?, path, |fat, node| fat.set_read_only(node, is_read_only))
        })
    }

    /// Tells the other openings of `node` of a new one, which is undone if one of them refuses it.
    pub(super) fn announce(&mut self, node: NodeId, options: &OpenOptions) -> Result<Writers> {
        let others = self.slots(|open| open.node == Ok(node));
        for slot in others.filter(|_| options.writes()) {
            let writers = &mut self.slot(slot)?.writers;
            if *writers == Writers::Refused
                || *writers == Writers::NoLinked && options.needs_writable()
            {
                return self.change(|this| this.unpin(node)).and(Err(Error::IN_USE));
            }
            if options.needs_writable() {
                *writers = Writers::Some;
            }
        }
        Ok(self.writers_of(node))
    }

    fn writers_of(&self, node: NodeId) -> Writers {
        let mut writers = self.slots(|open| open.node == Ok(node) && open.options.needs_writable());
        writers.next().map_or(Writers::NoneYet, |_| Writers::Some)
    }
}
