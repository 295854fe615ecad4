//! Reading and writing a pinned file.

use super::super::{Disk, SECTOR};
use super::{Fat, NodeId};
use crate::fs::{Error, Result};

const LONGEST: u64 = u32::MAX as u64;

impl<D: Disk> Fat<D> {
    pub fn read(&mut self, id: NodeId, position: u64, buffer: &mut [u8]) -> Result<usize> {
        let index = self.file(id)?;
        let (node, table) = (&mut self.nodes[index], &mut self.clusters);
        let count = u64::from(node.length).saturating_sub(position).min(buffer.len() as u64) as u32;
        let mut done = 0;
        while done < count {
            let (place, length) = node.chain.span(table, position as u32 + done, count - done)?;
            table.layers.read_data(place, &mut buffer[done as usize..][..length as usize])?;
            done += length;
        }
        Ok(count as usize)
    }

    /// It fills any gap with zeros. It takes less than all only at the greatest length, and
    /// nothing if there is no room for all.
    #[inline(always)]
    pub fn write(&mut self, id: NodeId, position: u64, bytes: &[u8]) -> Result<usize> {
        let index = self.file(id)?;
        if bytes.is_empty() {
            return Ok(0);
        }
        if position >= LONGEST {
            return Err(Error::TOO_LARGE);
        }
        let (position, length) = (position as u32, self.nodes[index].length);
        let count = (u32::MAX - position).min(bytes.len().try_into().unwrap_or(u32::MAX));
        self.cover(index, position + count)?;
        if position > length {
            self.fill(index, position)?;
        }
        self.put(index, position, &bytes[..count as usize])?;
        Ok(count as usize)
    }

    /// Lengthens it within the last sector that is held back, if that is where it ends, and where
    /// any `position` is. Returns its new length.
    #[inline(always)]
    pub fn add_to_held(&mut self, id: NodeId, position: Option<u64>, bytes: &[u8]) -> Option<u32> {
        let index = self.index_of(id)?;
        let node = self.nodes.as_mut_slice().get_mut(index)?;
        let start = node.length as usize % SECTOR;
        let is_at_end = position.is_none_or(|it| it == u64::from(node.length));
        if !node.is_changed || !is_at_end || start == 0 || bytes.len() > SECTOR - start {
            return None;
        }
        let sector = self.clusters.layers.sectors.last_held(node.last_sector)?;
        node.length = node.length.checked_add(bytes.len() as u32)?;
        sector[start..start + bytes.len()].copy_from_slice(bytes);
        Some(node.length)
    }

    /// What it gains is zeros.
    pub fn set_length(&mut self, id: NodeId, length: u64) -> Result<()> {
        let index = self.file(id)?;
        let length = u32::try_from(length).map_err(|_| Error::TOO_LARGE)?;
        match length.cmp(&self.nodes[index].length) {
            core::cmp::Ordering::Less => self.shrink(index, length),
            core::cmp::Ordering::Equal => Ok(()),
            _ => self.cover(index, length).and_then(|()| self.fill(index, length)),
        }
    }

    /// Where the byte at `position` is, and how many of the file's lie together from there.
    #[cfg(any(feature = "linux", test))]
    pub fn run_at(&mut self, id: NodeId, position: u32) -> Result<(u64, u32)> {
        let index = self.file(id)?;
        let node = &mut self.nodes[index];
        node.chain.span(&mut self.clusters, position, node.length - position)
    }

    /// Sees that the chain has room for `length` bytes, which is not 0.
    #[inline(always)]
    fn cover(&mut self, index: usize, length: u32) -> Result<()> {
        let size = self.geometry().cluster_size();
        let (last, now) = ((length - 1) / size, self.nodes[index].length);
        if now == 0 || last > (now - 1) / size {
            self.extend(index, last + 1, now.div_ceil(size))?;
        }
        self.clusters.mark()
    }

    /// A power cut may have left the chain longer than what is `in_use`.
    fn extend(&mut self, index: usize, needed: u32, in_use: u32) -> Result<()> {
        let (node, table) = (&mut self.nodes[index], &mut self.clusters);
        if node.chain.first == 0 && in_use == 0 {
            node.start_at(table.allocate(needed, None)?);
            return Ok(());
        }
        let extended =
            node.chain.reach(table, needed - 1).and_then(|(last, tail)| match needed - 1 - last {
                0 => Ok(()),
                _ if last + 1 < in_use => Err(Error::DAMAGED),
                lacking => table.allocate(lacking, Some(tail)).map(drop),
            });
        // Healing may cut off what is past the file's end, so nothing of that is remembered.
        extended.inspect_err(|_| node.start_at(node.chain.first))
    }

    /// With zeros, from its end up to `length`.
    fn fill(&mut self, index: usize, length: u32) -> Result<()> {
        loop {
            let end = self.nodes[index].length;
            match (length - end).min(SECTOR as u32 - end % SECTOR as u32) {
                0 => return Ok(()),
                count => self.put(index, end, &[0; SECTOR][..count as usize])?,
            }
        }
    }

    /// The chain has room.
    fn put(&mut self, index: usize, mut position: u32, mut bytes: &[u8]) -> Result<()> {
        let (node, table) = (&mut self.nodes[index], &mut self.clusters);
        node.is_changed = true;
        while !bytes.is_empty() {
            let (place, count) = node.chain.span(table, position, bytes.len() as u32)?;
            position += count;
            let is_last = position >= node.length;
            table.layers.write_data(place, &bytes[..count as usize], is_last)?;
            if is_last {
                node.length = position;
                node.last_sector = (place + u64::from(count) - 1) / SECTOR as u64;
            }
            bytes = &bytes[count as usize..];
        }
        Ok(())
    }

    /// The entry comes first, so that a cut leaves no more than a chain that is too long.
    fn shrink(&mut self, index: usize, length: u32) -> Result<()> {
        let (node, table) = (&mut self.nodes[index], &mut self.clusters);
        let (tail, rest) = match length.div_ceil(table.geometry.cluster_size()) {
            0 => (None, Some(node.chain.first).filter(|&first| first != 0)),
            kept => {
                let tail = node.chain.reach(table, kept - 1)?.1;
                (Some(tail), table.next(tail)?)
            }
        };
        node.start_at(tail.map_or(0, |_| node.chain.first));
        (node.length, node.is_changed) = (length, true);
        self.store_node(index)?;
        let Some(rest) = rest else { return Ok(()) };
        tail.map_or(Ok(()), |tail| self.clusters.end_at(tail))?;
        self.clusters.free_chain(rest)
    }
}
