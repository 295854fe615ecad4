//! Reading, writing and seeking in an open file.

use super::open::{Open, entry};
use super::{Disk, Fat, NodeId, Volume, note};
use crate::fs::{Error, Handle, OpenOptions, Opener, Result, SeekFrom};

impl<D: Disk> Volume<D> {
    #[cfg(test)]
    pub fn read(&mut self, handle: Handle, buffer: &mut [u8]) -> Result<usize> {
        self.read_at(handle, buffer, None)
    }

    /// With an `offset`, the position stays.
    pub fn read_at(
        &mut self,
        handle: Handle,
        buffer: &mut [u8],
        mut offset: Option<u64>,
    ) -> Result<usize> {
        self.at_open(handle, |fat, node, open| {
            if !open.options.read {
                return Err(Error::NOT_FOR_READING);
            }
            let position = offset.as_mut().unwrap_or(&mut open.position);
            let count = fat.read(node, *position, buffer)?;
            *position += count as u64;
            Ok(count)
        })
    }

    #[inline(always)]
    pub fn write(&mut self, handle: Handle, bytes: &[u8]) -> Result<usize> {
        self.write_at(handle, bytes, None)
    }

    /// With an `offset`, the position stays, and it does not append. It returns 0 while it
    /// is filling a long gap on exFAT, and is then to be called again.
    pub fn write_at(&mut self, handle: Handle, bytes: &[u8], offset: Option<u64>) -> Result<usize> {
        let mut is_synchronous = false;
        let count = self.growing(handle, |fat, node, open, length| {
            let position = match offset {
                Some(offset) => offset,
                None if open.options.append => fat.length_of(node)?,
                None => open.position,
            };
            *length = position.saturating_add(bytes.len() as u64);
            let count = fat.write(node, position, bytes)?;
            if offset.is_none() {
                open.position = position + count as u64;
            }
            is_synchronous = open.options.synchronous;
            Ok(count)
        })?;
        if is_synchronous && count > 0 {
            self.sync(handle)?;
        }
        Ok(count)
    }

    /// Does what [`write_at`](Self::write_at) would, if that is only to add `bytes` to a sector
    /// that is held back for a sync to come. It takes little stack.
    #[inline(always)]
    pub fn add_to_held(&mut self, handle: Handle, bytes: &[u8], offset: Option<u64>) -> Option<()> {
        let open = entry(&mut self.open, handle).ok()?;
        let (Ok(node), Some(mounted)) = (open.node, &mut self.mounted) else { return None };
        // Only a file that is open for writing is ever unsynced.
        if !open.is_unsynced || open.options.synchronous || self.changed_at.is_none() {
            return None;
        }
        let position = offset.or(if open.options.append { None } else { Some(open.position) });
        let length = mounted.fat.add_to_held(node, position, bytes)?;
        if offset.is_none() {
            open.position = length;
        }
        Some(())
    }

    pub fn seek(&mut self, handle: Handle, to: SeekFrom) -> Result<u64> {
        self.at_open(handle, |fat, node, open| {
            let target = match to {
                SeekFrom::Start(offset) => Some(offset),
                SeekFrom::Current(offset) => open.position.checked_add_signed(offset),
                SeekFrom::End(offset) => fat.describe(node)?.length.checked_add_signed(offset),
            };
            open.position =
                target.filter(|&at| i64::try_from(at).is_ok()).ok_or(Error::BAD_POSITION)?;
            Ok(open.position)
        })
    }

    pub fn set_len(&mut self, handle: Handle, new_length: u64) -> Result<()> {
        let open = self.entry(handle)?;
        if new_length == 0 && open.options.writes() && !open.is_removed {
            open.node?;
            self.on_disk(|this| this.begin_rewrite(handle.slot))?;
        }
        self.growing(handle, |fat, node, _, length| {
            *length = new_length;
            fat.set_length(node, new_length)
        })
    }

    /// [`set_len`](Self::set_len) for a path.
    pub fn truncate(&mut self, path: &str, length: u64, opener: Opener) -> Result<()> {
        let file = self.open(path, &OpenOptions { write: true, ..OpenOptions::READ }, opener)?;
        self.set_len(file, length).and(self.close(file))
    }

    /// For a change that may need room. `work` says first how long it wants the file to be.
    #[inline(always)]
    pub(super) fn growing<T>(
        &mut self,
        handle: Handle,
        mut work: impl FnMut(&mut Fat<D>, NodeId, &mut Open, &mut u64) -> Result<T>,
    ) -> Result<T> {
        if self.mounted.as_ref().is_some_and(|it| it.reserve != note::Reserve::Settled) {
            self.entry(handle)?.node?;
            self.on_disk(|this| this.mounted()?.reserve())?;
        }
        loop {
            let mut length = 0;
            let outcome = self.at_open(handle, |fat, node, open| {
                if !open.options.writes() {
                    return Err(Error::NOT_FOR_WRITING);
                }
                let value = work(fat, node, open, &mut length)?;
                open.is_unsynced = true;
                Ok(value)
            });
            if outcome.is_ok() {
                self.note_change();
                return outcome;
            }
            let (Err(Error::FULL), Ok(node)) = (&outcome, self.entry(handle)?.node) else {
                return outcome;
            };
            if !self.on_disk(|this| this.make_room(node, length))? {
                return outcome;
            }
        }
    }
}
