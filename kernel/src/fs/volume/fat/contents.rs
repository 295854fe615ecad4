//! Reading and writing a pinned file.

use super::super::{Disk, SECTOR};
use super::nodes::NO_SECTOR;
use super::{Contents, Fat, NodeId};
use crate::fs::{Error, Result, TURN};

/// The most bytes that one call takes.
const MOST: usize = 1 << 30;

impl<D: Disk> Fat<D> {
    pub fn read(&mut self, id: NodeId, position: u64, buffer: &mut [u8]) -> Result<usize> {
        let index = self.file(id)?;
        self.before_seeking(index, position)?;
        let (node, table) = (&mut self.nodes.as_mut_slice()[index], &mut self.clusters);
        let room = buffer.len().min(MOST) as u64;
        let count = node.written.saturating_sub(position).min(room) as u32;
        let mut done = 0;
        while done < count {
            let (place, length) =
                node.chain.span(table, position + u64::from(done), count - done)?;
            table.layers.read_data(place, &mut buffer[done as usize..][..length as usize])?;
            done += length;
        }
        if node.written == node.length {
            return Ok(count as usize);
        }
        let with_zeros = node.length.saturating_sub(position).min(room) as usize;
        buffer[count as usize..with_zeros].fill(0);
        Ok(with_zeros)
    }

    /// It fills any gap with zeros. It takes less than all only at the greatest length, and
    /// nothing if there is no room for all. On exFAT, where a gap may be of many gigabytes, it
    /// also takes nothing while it has only narrowed that.
    #[inline(always)]
    pub fn write(&mut self, id: NodeId, position: u64, bytes: &[u8]) -> Result<usize> {
        let index = self.file(id)?;
        if bytes.is_empty() {
            return Ok(0);
        }
        let longest = self.clusters.geometry.longest;
        if position >= longest {
            return Err(Error::TOO_LARGE);
        }
        self.before_seeking(index, position)?;
        let count = (longest - position).min(bytes.len().min(MOST) as u64);
        let gap = position.saturating_sub(self.nodes.as_slice()[index].written);
        if gap > TURN as u64 && self.geometry().is_exfat {
            return self.narrow_gap(id, position, position + count).map(|()| 0);
        }
        self.cover(index, position + count)?;
        if gap > 0 {
            self.fill(index, position)?;
        }
        self.put(index, position, &bytes[..count as usize])?;
        Ok(count as usize)
    }

    /// Lengthens it within the last sector that is held back, if that is where it ends, and where
    /// any `position` is. Returns its new length.
    #[inline(always)]
    pub fn add_to_held(&mut self, id: NodeId, position: Option<u64>, bytes: &[u8]) -> Option<u64> {
        let index = self.index_of(id)?;
        let node = self.nodes.as_mut_slice().get_mut(index)?;
        let start = node.length as usize % SECTOR;
        let is_at_end = position.is_none_or(|it| it == node.length);
        if !node.is_changed || !is_at_end || start == 0 {
            return None;
        }
        let sector = self.clusters.layers.sectors.last_held(node.last_sector)?;
        // Whether it may reach 4 GiB is for `write` to say.
        (node.length as u32).checked_add(bytes.len() as u32)?;
        // Indexing would be a call.
        let room = sector.split_at_mut_checked(start)?.1.split_at_mut_checked(bytes.len())?.0;
        room.copy_from_slice(bytes);
        node.length += bytes.len() as u64;
        node.written = node.length;
        Some(node.length)
    }

    /// What it gains is zeros, which exFAT need not write.
    pub fn set_length(&mut self, id: NodeId, length: u64) -> Result<()> {
        let index = self.file(id)?;
        if length > self.geometry().longest {
            return Err(Error::TOO_LARGE);
        }
        match length.cmp(&self.nodes[index].length) {
            core::cmp::Ordering::Less => self.shrink(index, length),
            core::cmp::Ordering::Equal => Ok(()),
            _ if self.geometry().is_exfat => self.cover(index, length).map(|()| {
                let node = &mut self.nodes[index];
                (node.length, node.last_sector, node.is_changed) = (length, NO_SECTOR, true);
            }),
            _ => self.cover(index, length).and_then(|()| self.fill(index, length)),
        }
    }

    /// Where the byte at `position` is, and how many of the file's lie together from there.
    #[cfg(any(feature = "linux", test))]
    pub fn run_at(&mut self, id: NodeId, position: u64) -> Result<(u64, u32)> {
        let index = self.file(id)?;
        let node = &mut self.nodes[index];
        let count = (node.written - position).min(MOST as u64);
        node.chain.span(&mut self.clusters, position, count as u32)
    }

    /// How many of its bytes the disk has. A write further on first fills the gap.
    pub fn written_of(&self, id: NodeId) -> Result<u64> {
        Ok(self.nodes[self.file(id)?].written)
    }

    /// Writes the zeros that come before `end`, which is past what is written.
    pub fn fill_up_to(&mut self, id: NodeId, end: u64) -> Result<()> {
        let index = self.file(id)?;
        self.cover(index, end).and_then(|()| self.fill(index, end))
    }

    /// Writes a turn's zeros of those before `position`, if there is room up to `end`.
    fn narrow_gap(&mut self, id: NodeId, position: u64, end: u64) -> Result<()> {
        let (length, geometry) = (self.length_of(id)?, self.geometry());
        let lacking = geometry.clusters_for(end).saturating_sub(geometry.clusters_for(length));
        if lacking > 0 {
            self.clusters.find_room(lacking)?;
        }
        self.set_length(id, length.max(position))?;
        self.fill_up_to(id, self.written_of(id)? + TURN as u64)
    }

    /// Sees that a directory of exFAT has `length` bytes, in whole clusters of zeros.
    pub(super) fn lengthen_directory(&mut self, index: usize, length: u32) -> Result<()> {
        if u64::from(length) <= self.nodes[index].length {
            return Ok(());
        }
        let length = length.next_multiple_of(self.geometry().cluster_size).into();
        self.cover(index, length).and_then(|()| self.fill(index, length))?;
        self.store_node(index)
    }

    /// Sees that the chain has room for `length` bytes, which is not 0.
    #[inline(always)]
    fn cover(&mut self, index: usize, length: u64) -> Result<()> {
        let (within, now) =
            (u64::from(self.geometry().cluster_size - 1), self.nodes.as_slice()[index].length);
        if now == 0 || length - 1 > (now - 1) | within {
            self.extend(index, length)?;
        }
        self.clusters.mark()
    }

    fn extend(&mut self, index: usize, length: u64) -> Result<()> {
        let (node, table) = (&mut self.nodes.as_mut_slice()[index], &mut self.clusters);
        let needed = table.geometry.clusters_for(length);
        let in_use = table.geometry.clusters_for(node.length);
        if table.geometry.is_exfat {
            let count = (needed - in_use).max(1);
            self.before_lengthening(index, in_use, count)?;
            return self.clusters.lengthen(&mut self.nodes[index].chain, in_use, count);
        }
        if node.chain.first == 0 && in_use == 0 {
            node.start_at(table.allocate(needed, None)?);
            return Ok(());
        }
        // A power cut may have left the chain longer than what is in use.
        let extended =
            node.chain.reach(table, needed - 1).and_then(|(last, tail)| match needed - 1 - last {
                0 => Ok(()),
                _ if last + 1 < in_use => Err(Error::DAMAGED),
                lacking => table.allocate(lacking, Some(tail)).map(drop),
            });
        // Healing may cut off what is past the file's end, so nothing of that is remembered.
        extended.inspect_err(|_| node.start_at(node.chain.first))
    }

    /// With zeros, from the end of what is written up to `length`.
    fn fill(&mut self, index: usize, length: u64) -> Result<()> {
        loop {
            let end = self.nodes[index].written;
            match (length - end).min(SECTOR as u64 - end % SECTOR as u64) {
                0 => return Ok(()),
                count => self.put(index, end, &[0; SECTOR][..count as usize])?,
            }
        }
    }

    /// The chain has room.
    fn put(&mut self, index: usize, mut position: u64, mut bytes: &[u8]) -> Result<()> {
        let (node, table) = (&mut self.nodes.as_mut_slice()[index], &mut self.clusters);
        node.is_changed = true;
        while !bytes.is_empty() {
            let (place, count) = node.chain.span(table, position, bytes.len() as u32)?;
            position += u64::from(count);
            let is_last = position >= node.written;
            table.layers.write_data(place, &bytes[..count as usize], is_last)?;
            if is_last {
                node.written = position;
            }
            if position >= node.length {
                node.length = position;
                node.last_sector = (place + u64::from(count) - 1) / SECTOR as u64;
            }
            bytes = &bytes[count as usize..];
        }
        Ok(())
    }

    /// The entry comes first, so that a cut leaves no more than a chain that is too long.
    fn shrink(&mut self, index: usize, length: u64) -> Result<()> {
        self.before_work_on(self.geometry().clusters_for(self.nodes[index].length), Some(index))?;
        let (node, table) = (&mut self.nodes.as_mut_slice()[index], &mut self.clusters);
        let (old, kept) = (node.contents(), table.geometry.clusters_for(length));
        let rest_length =
            old.length.saturating_sub(u64::from(kept) << table.geometry.cluster_shift);
        let tail = kept.checked_sub(1).map(|last| node.chain.reach(table, last)).transpose()?;
        let rest = match tail {
            None => Some(old.first).filter(|&first| first != 0),
            Some(_) if table.geometry.is_exfat && rest_length == 0 => None,
            Some((_, tail)) if old.is_row => Some(table.check(tail)? + 1),
            Some((_, tail)) => table.next(tail)?,
        };
        node.start_at(tail.map_or(0, |_| old.first));
        (node.length, node.written, node.is_changed) = (length, old.written.min(length), true);
        self.store_node(index)?;
        let Some(first) = rest else { return Ok(()) };
        tail.filter(|_| !old.is_row).map_or(Ok(()), |(_, tail)| self.clusters.end_at(tail))?;
        if self.geometry().is_exfat {
            self.store_table()?;
        }
        self.clusters.free(&Contents { first, length: rest_length, ..old })
    }
}
