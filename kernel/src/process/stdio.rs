//! A process's input and output, and the pipes that lead to them.

use super::service::{self, Ticket};
use super::{Error, Result};
use alloc::string::String;
use alloc::vec::Vec;

/// Where a process's input comes from, or its output goes.
///
/// Another process's pipe is one too: `second.stdin(first.stdout.take().unwrap())`.
#[derive(Debug)]
pub struct Stdio(pub(super) Stream);

#[derive(Debug)]
pub(super) enum Stream {
    Console,
    Null,
    Piped,
    Given(Ticket),
}

impl Stdio {
    /// The console.
    pub const fn inherit() -> Self {
        Self(Stream::Console)
    }

    /// Input ends at once, and output is thrown away.
    pub const fn null() -> Self {
        Self(Stream::Null)
    }

    /// A pipe of 64 KB, whose other end is in the [`Child`](super::Child).
    pub const fn piped() -> Self {
        Self(Stream::Piped)
    }
}

/// Writes to a process's input. Dropping it ends that input.
#[derive(Debug)]
pub struct ChildStdin(pub(super) Ticket);

impl ChildStdin {
    /// Waits until the pipe has room, and returns how much it took.
    pub fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        service::write(&self.0, bytes)
    }

    /// Writes all of `bytes`.
    pub fn write_all(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            bytes = &bytes[self.write(bytes)?..];
        }
        Ok(())
    }

    /// What `write!` and `writeln!` call. It formats all the text first, and writes it at once.
    pub fn write_fmt(&mut self, arguments: core::fmt::Arguments<'_>) -> Result<()> {
        let mut text = String::new();
        core::fmt::write(&mut text, arguments).map_err(|_| Error::FORMAT)?;
        self.write_all(text.as_bytes())
    }
}

/// Reads what a process writes.
#[derive(Debug)]
pub struct ChildStdout(pub(super) Ticket);

/// Reads what it writes as errors.
pub type ChildStderr = ChildStdout;

impl ChildStdout {
    /// Waits for some bytes, and returns how many: 0 once no process has the pipe open.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        service::read(&self.0, buffer)
    }

    /// Fills all of `buffer`, or fails with `UnexpectedEof`.
    pub fn read_exact(&mut self, mut buffer: &mut [u8]) -> Result<()> {
        while !buffer.is_empty() {
            match self.read(buffer)? {
                0 => return Err(Error::EARLY_END),
                count => buffer = &mut buffer[count..],
            }
        }
        Ok(())
    }

    /// Appends all that is left to `bytes`, and returns how much that was.
    pub fn read_to_end(&mut self, bytes: &mut Vec<u8>) -> Result<usize> {
        let start = bytes.len();
        while self.read_more(bytes)? > 0 {}
        Ok(bytes.len() - start)
    }

    /// The same, for text that must be UTF-8. After an error, `text` is as it was.
    pub fn read_to_string(&mut self, text: &mut String) -> Result<usize> {
        let mut bytes = Vec::new();
        self.read_to_end(&mut bytes)?;
        text.try_reserve(bytes.len()).map_err(|_| Error::TOO_MUCH)?;
        text.push_str(str::from_utf8(&bytes).map_err(|_| Error::NOT_UTF8)?);
        Ok(bytes.len())
    }

    pub(super) fn read_more(&mut self, bytes: &mut Vec<u8>) -> Result<usize> {
        const PIECE: usize = 4096;
        let end = bytes.len();
        bytes.try_reserve(PIECE).map_err(|_| Error::TOO_MUCH)?;
        bytes.resize(end + PIECE, 0);
        let read = self.read(&mut bytes[end..]);
        bytes.truncate(end + read.unwrap_or(0));
        read
    }
}

impl From<ChildStdin> for Stdio {
    fn from(pipe: ChildStdin) -> Self {
        Self(Stream::Given(pipe.0))
    }
}

impl From<ChildStdout> for Stdio {
    fn from(pipe: ChildStdout) -> Self {
        Self(Stream::Given(pipe.0))
    }
}
