//! Carries a session's bytes over a stream.
//!
//! Whatever a wait yields is in the session before the next wait begins, so a future that is
//! dropped loses nothing.

use super::session::{RECORD, Send, Session};
use super::{Error, Result};
use alloc::boxed::Box;
use embedded_io_async::{ErrorType, Read, Write};

/// A connection that implements `embedded-io-async`'s `Read` and `Write`.
///
/// What is written leaves at the next `flush`, `write` or wait in `read`. A call that is cancelled
/// has read or written nothing, if the same holds for the stream underneath. `read` returns 0 only
/// when the server has said that it has finished: any other end is an error.
pub struct AsyncStream<S> {
    pub(super) session: Box<Session>,
    pub(super) inner: S,
    /// Whether `inner` may still hold some of what it was given.
    pub(super) is_unflushed: bool,
}

impl<S: Read + Write> AsyncStream<S> {
    pub(super) async fn open(session: Box<Session>, inner: S) -> Result<Self> {
        let mut stream = Self { session, inner, is_unflushed: false };
        loop {
            let advanced = stream.session.advance(Send::Nothing);
            // After a failure, this is the alert.
            let sent = stream.send().await;
            advanced.and(sent)?;
            if !stream.session.is_handshaking() {
                return Ok(stream);
            }
            if stream.session.server_has_finished || stream.receive().await? == 0 {
                return Err(Error::CUT_HANDSHAKE);
            }
        }
    }

    /// Sends what is left, and tells the server that this is all. Reading can go on.
    /// To a server, a stream that is only dropped looks cut.
    pub async fn close(&mut self) -> Result {
        if !self.session.has_finished {
            self.session.advance(Send::Farewell)?;
            self.session.has_finished = true;
        }
        self.send().await
    }

    /// The stream underneath.
    pub fn get_ref(&self) -> &S {
        &self.inner
    }

    async fn send(&mut self) -> Result {
        while let (bytes @ [_, ..], _) = self.session.output.as_slices() {
            let count = self.inner.write(bytes).await.map_err(Error::transport)?;
            if count == 0 {
                return Err(Error::CLOSED);
            }
            self.session.output.drain(..count);
            self.is_unflushed = true;
        }
        if self.is_unflushed {
            self.inner.flush().await.map_err(Error::transport)?;
            self.is_unflushed = false;
        }
        Ok(())
    }

    async fn receive(&mut self) -> Result<usize> {
        let count = self.inner.read(self.session.room()?).await.map_err(Error::transport)?;
        self.session.fill(count);
        Ok(count)
    }
}

impl<S> ErrorType for AsyncStream<S> {
    type Error = Error;
}

impl<S: Read + Write> Read for AsyncStream<S> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        // What came before a failure is good, and is read first.
        while self.session.plain.is_empty() && !buffer.is_empty() {
            let advanced = self.session.advance(Send::Nothing);
            if !self.session.plain.is_empty() || self.session.server_has_finished {
                break;
            }
            advanced?;
            self.send().await?;
            if self.receive().await? == 0 {
                return Err(Error::CUT);
            }
        }
        let (plain, _) = self.session.plain.as_slices();
        let count = plain.len().min(buffer.len());
        buffer[..count].copy_from_slice(&plain[..count]);
        self.session.plain.drain(..count);
        Ok(count)
    }
}

impl<S: Read + Write> Write for AsyncStream<S> {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        if self.session.has_finished {
            return Err(Error::CLOSED);
        }
        self.flush().await?;
        let bytes = &bytes[..bytes.len().min(RECORD)];
        self.session.advance(Send::Data(bytes)).map(|()| bytes.len())
    }

    async fn flush(&mut self) -> Result {
        self.session.failure.clone().map_or(Ok(()), Err)?;
        self.send().await
    }
}
