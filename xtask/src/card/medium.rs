//! What a card is written on, and the one way that writes reach it.

use crate::host::disk;
use anyhow::{Context, Result, bail};
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::LazyLock;

pub const SECTOR: usize = 512;
/// The most that is read or written at once.
pub const CHUNK: usize = 1 << 20;

/// A disk or an image file. Offsets and lengths are whole sectors.
pub trait Medium {
    fn size(&self) -> io::Result<u64>;
    fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>>;
    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    /// Waits until all writes are stored. Later reads come from the medium, not from a cache.
    fn sync(&mut self) -> io::Result<()>;
}

pub struct Write<'a> {
    offset: u64,
    bytes: Cow<'a, [u8]>,
}

impl<'a> Write<'a> {
    /// Fills the last sector with zeros.
    pub fn new(offset: u64, bytes: impl Into<Vec<u8>>) -> Self {
        let mut bytes = bytes.into();
        bytes.resize(bytes.len().next_multiple_of(SECTOR), 0);
        Write { offset, bytes: bytes.into() }
    }

    /// Likewise, with no copy of whole sectors, as a root's many are.
    pub fn of(offset: u64, bytes: &'a [u8]) -> Self {
        match bytes.len() % SECTOR {
            0 => Write { offset, bytes: bytes.into() },
            _ => Write::new(offset, bytes),
        }
    }

    /// They take no memory: a card of 2 TB has 512 MiB of tables.
    pub fn zeros(range: std::ops::Range<u64>) -> impl Iterator<Item = Write<'static>> {
        static ZEROS: LazyLock<Vec<u8>> = LazyLock::new(|| vec![0; CHUNK]);
        let end = range.end;
        range.step_by(CHUNK).map(move |at| Write::of(at, &ZEROS[..CHUNK.min((end - at) as usize)]))
    }

    fn chunks(&self) -> impl Iterator<Item = (u64, &[u8])> {
        (self.offset..).step_by(CHUNK).zip(self.bytes.chunks(CHUNK))
    }
}

/// Writes that do not overlap, and may reach the card in any order.
pub type Stage<'a> = Vec<Write<'a>>;

/// Each stage is stored and read back before the next begins.
pub fn apply(medium: &mut dyn Medium, stages: &[Stage]) -> Result<()> {
    for stage in stages.iter().filter(|stage| !stage.is_empty()) {
        for (offset, bytes) in stage.iter().flat_map(Write::chunks) {
            medium.write(offset, bytes).context("cannot write to the card")?;
        }
        medium.sync().context("cannot write to the card")?;
        for (offset, bytes) in stage.iter().flat_map(Write::chunks) {
            let found = medium.read(offset, bytes.len()).context("cannot read the card back")?;
            if found != bytes {
                let index =
                    found.iter().zip(bytes).take_while(|(found, sent)| found == sent).count();
                bail!(
                    "the card did not keep what was written at byte {}\n  \
                     = help: it is worn out or counterfeit, or the reader is faulty; try another",
                    offset + index as u64
                );
            }
        }
    }
    Ok(())
}

/// An image file that ends with the run, and so need never leave the host's memory.
pub struct Fleeting(pub File);

impl Medium for Fleeting {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.0.read_exact_at(&mut bytes, offset).map(|()| bytes)
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all_at(bytes, offset)
    }

    fn sync(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Medium for File {
    fn size(&self) -> io::Result<u64> {
        // A disk's metadata has no length.
        (&mut &*self).seek(SeekFrom::End(0))
    }

    fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        with_aligned(length, |buffer| self.read_exact_at(buffer, offset).map(|()| buffer.to_vec()))
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        with_aligned(bytes.len(), |buffer| {
            buffer.copy_from_slice(bytes);
            self.write_all_at(buffer, offset)
        })
    }

    fn sync(&mut self) -> io::Result<()> {
        disk::sync(self)
    }
}

/// Direct I/O needs its buffer to start a page.
fn with_aligned<T>(length: usize, work: impl FnOnce(&mut [u8]) -> T) -> T {
    const PAGE: usize = 4096;
    let mut buffer = vec![0; length + PAGE];
    let start = buffer.as_ptr().align_offset(PAGE);
    work(&mut buffer[start..start + length])
}
