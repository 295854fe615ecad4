//! An open file.

use super::{Drive, Error, Metadata, OpenOptions, Result, SeekFrom, write_at};
use crate::system::{SystemTime, stream_methods};

/// The most that is read or written in one hold of the card.
pub const TURN: usize = 32 * 1024;

/// An open file. What is written reaches the card within a second. Dropping it syncs and
/// closes it, and so does the end of the application that opened it. If any of these loses
/// data, the console says so, and the system ends with a status other than 0.
///
/// Threads may each open the same file, and see one another's writes at once. A `write`
/// or `write!` of up to 32 KB stays in one piece.
#[derive(Debug)]
pub struct File(pub(crate) Handle);

/// A place in the table of open files.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Handle {
    pub slot: usize,
    /// Tells this opening from later ones in the same slot.
    pub serial: u32,
    pub drive: Drive,
}

impl Handle {
    pub fn read(self, buffer: &mut [u8]) -> Result<usize> {
        in_turns(buffer.len(), |part| {
            self.drive.with(|it| it.read_at(self, &mut buffer[part], None))
        })
    }

    pub fn write(self, bytes: &[u8]) -> Result<usize> {
        in_turns(bytes.len(), |part| write_at(self, &bytes[part], None))
    }

    pub fn read_at(self, buffer: &mut [u8], offset: u64) -> Result<usize> {
        in_turns(buffer.len(), |part| {
            let offset = Some(offset + part.start as u64);
            self.drive.with(|it| it.read_at(self, &mut buffer[part], offset))
        })
    }

    pub fn write_at(self, bytes: &[u8], offset: u64) -> Result<usize> {
        in_turns(bytes.len(), |part| {
            let offset = Some(offset + part.start as u64);
            write_at(self, &bytes[part], offset)
        })
    }
}

/// Bytes for a file that a library has taken from a program, and still keeps in a buffer.
pub(crate) trait Backlog: Sync {
    /// What has not been written yet. The library tells of any that follow.
    fn bytes(&self) -> &[u8];
    fn mark_written(&self, count: usize);
}

/// An error after some progress is left for the next call to meet.
fn in_turns(
    length: usize,
    mut transfer: impl FnMut(core::ops::Range<usize>) -> Result<usize>,
) -> Result<usize> {
    let mut done = 0;
    loop {
        match transfer(done..length.min(done + TURN)) {
            Ok(TURN) if done + TURN < length => done += TURN,
            Ok(count) => return Ok(done + count),
            Err(error) if done == 0 => return Err(error),
            Err(_) => return Ok(done),
        }
    }
}

impl File {
    /// Opens a file for reading.
    pub fn open(path: impl AsRef<str>) -> Result<Self> {
        OpenOptions::READ.open(path)
    }

    /// Opens a file for writing: a new one, or an old one emptied.
    ///
    /// The card keeps the old contents until the file is synced or closed, or for a second. So
    /// a power cut in a quick rewrite leaves the old or the new, whole.
    pub fn create(path: impl AsRef<str>) -> Result<Self> {
        Self::options().write(true).create(true).truncate(true).open(path)
    }

    /// Makes a file for reading and writing, and fails if it exists.
    pub fn create_new(path: impl AsRef<str>) -> Result<Self> {
        Self::options().read(true).write(true).create_new(true).open(path)
    }

    /// For other ways to open one.
    pub fn options() -> OpenOptions {
        OpenOptions::new()
    }

    /// Returns how much it read: 0 at the end of the file.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        self.0.read(buffer)
    }

    /// Returns how much it wrote, which is less than all only just before an error.
    pub fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        self.0.write(bytes)
    }

    stream_methods!(&mut Self, Error, TURN);

    fn bytes_to_expect(&mut self) -> Result<usize> {
        let left = self.metadata()?.len().saturating_sub(self.stream_position()?);
        Ok(left.try_into().unwrap_or(usize::MAX))
    }

    /// Like [`read`](Self::read), from `offset`. The position stays.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<usize> {
        self.0.read_at(buffer, offset)
    }

    /// Like [`write`](Self::write), at `offset` even in a file that appends. The position stays.
    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<usize> {
        self.0.write_at(bytes, offset)
    }

    /// Moves the position, and returns it. Writing past the end fills the gap with zeros.
    pub fn seek(&mut self, to: SeekFrom) -> Result<u64> {
        self.0.drive.with(|volume| volume.seek(self.0, to))
    }

    /// Where the next read or write begins.
    pub fn stream_position(&mut self) -> Result<u64> {
        self.seek(SeekFrom::Current(0))
    }

    /// Goes back to the start.
    pub fn rewind(&mut self) -> Result<()> {
        self.seek(SeekFrom::Start(0)).map(drop)
    }

    /// Cuts the file, or lengthens it with zeros. The position stays.
    pub fn set_len(&self, length: u64) -> Result<()> {
        self.0.drive.with(|volume| volume.set_len(self.0, length))
    }

    /// Returns once all that has been written would survive a power cut.
    pub fn sync_all(&self) -> Result<()> {
        self.0.drive.with(|volume| volume.sync(self.0))
    }

    /// The same as [`sync_all`](Self::sync_all).
    pub fn sync_data(&self) -> Result<()> {
        self.sync_all()
    }

    /// Does nothing, as in `std`: other readers see a write at once.
    pub fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Sets its date, until the next write. FAT has the years from 1980 to 2107.
    pub fn set_modified(&self, time: SystemTime) -> Result<()> {
        let seconds = time.duration_since(SystemTime::UNIX_EPOCH).as_secs();
        self.0.drive.with(|volume| volume.set_modified_of(self.0, seconds))
    }

    /// Its length and date.
    pub fn metadata(&self) -> Result<Metadata> {
        self.0.drive.with(|volume| volume.metadata_of(self.0))
    }
}

impl Drop for File {
    fn drop(&mut self) {
        // The volume tells of a loss itself.
        let _ = self.0.drive.with(|volume| volume.close(self.0));
    }
}

impl embedded_io::ErrorType for File {
    type Error = Error;
}

impl embedded_io::Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        Self::read(self, buffer)
    }
}

impl embedded_io::Write for File {
    fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        Self::write(self, bytes)
    }

    fn flush(&mut self) -> Result<()> {
        self.sync_all()
    }
}

impl embedded_io::Seek for File {
    fn seek(&mut self, to: SeekFrom) -> Result<u64> {
        Self::seek(self, to)
    }
}
