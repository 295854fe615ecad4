//! One connection's state and buffers, around rustls. Nothing here waits.

use super::needs::{self, STACK_FOR_KEYS, STACK_FOR_RECORDS};
use super::{Error, Result};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use rustls::client::UnbufferedClientConnection;
use rustls::unbuffered::{ConnectionState, EncodeError, EncryptError, UnbufferedStatus};

/// The most that one record holds.
pub const RECORD: usize = 16 * 1024;
/// The buffer for input grows by this much.
const PIECE: usize = 4 * 1024;
/// rustls takes a message of up to 64 KB, which must lie here whole, in its records.
const MOST_INPUT: usize = 6 * RECORD;

/// What to send, once all input has been seen to.
#[derive(Clone, Copy)]
pub enum Send<'a> {
    Nothing,
    Data(&'a [u8]),
    Farewell,
}

pub struct Session {
    connection: UnbufferedClientConnection,
    /// From the server. The first `received` bytes have come.
    input: Vec<u8>,
    received: usize,
    /// Decrypted, and not yet read.
    pub plain: VecDeque<u8>,
    /// Encrypted, and not yet sent.
    pub output: VecDeque<u8>,
    pub server_has_finished: bool,
    pub has_finished: bool,
    /// After this, all calls fail with it.
    pub failure: Option<Error>,
}

impl Session {
    pub fn new(connection: UnbufferedClientConnection) -> Self {
        Self {
            connection,
            input: Vec::new(),
            received: 0,
            plain: VecDeque::new(),
            output: VecDeque::new(),
            server_has_finished: false,
            has_finished: false,
            failure: None,
        }
    }

    pub fn is_handshaking(&self) -> bool {
        self.connection.is_handshaking()
    }

    /// Where to put what comes next. It is never empty.
    pub fn room(&mut self) -> Result<&mut [u8]> {
        if self.received == MOST_INPUT {
            return Err(Error::TOO_LONG);
        }
        if self.received == self.input.len() {
            self.input.resize(self.received + PIECE, 0);
        }
        Ok(&mut self.input[self.received..])
    }

    /// Says that `count` bytes have been put there.
    pub fn fill(&mut self, count: usize) {
        self.received += count;
    }

    /// Sees to all input, and then adds `send` to the output.
    pub fn advance(&mut self, send: Send) -> Result {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        needs::stack(if self.is_handshaking() { STACK_FOR_KEYS } else { STACK_FOR_RECORDS })?;
        loop {
            match self.step(send) {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) => {
                    // The alert that tells the server why.
                    while self.connection.wants_write() && self.step(Send::Nothing).is_ok() {}
                    return Err(self.failure.insert(error).clone());
                }
            }
        }
    }

    /// Returns whether that was the last.
    #[inline(never)] // Its frame comes after the check of the stack.
    fn step(&mut self, send: Send) -> Result<bool> {
        let UnbufferedStatus { mut discard, state } =
            self.connection.process_tls_records(&mut self.input[..self.received]);
        let output = &mut self.output;
        let is_last = state.map_err(Error::of_rustls).and_then(|state| {
            match state {
                ConnectionState::ReadTraffic(mut traffic) => {
                    while let Some(record) = traffic.next_record() {
                        let record = record.map_err(Error::of_rustls)?;
                        discard += record.discard;
                        self.plain.extend(record.payload);
                    }
                }
                ConnectionState::EncodeTlsData(mut data) => {
                    append(output, |room| match data.encode(room) {
                        Err(EncodeError::InsufficientSize(size)) => Ok(size.required_size),
                        other => other.map_err(Error::protocol),
                    })?;
                }
                // The output is sent before any wait for input.
                ConnectionState::TransmitTlsData(data) => data.done(),
                ConnectionState::PeerClosed => self.server_has_finished = true,
                ConnectionState::WriteTraffic(mut traffic) => {
                    append(output, |room| {
                        let written = match send {
                            Send::Nothing => Ok(0),
                            Send::Data(bytes) => traffic.encrypt(bytes, room),
                            Send::Farewell => traffic.queue_close_notify(room),
                        };
                        match written {
                            Err(EncryptError::InsufficientSize(size)) => Ok(size.required_size),
                            other => other.map_err(Error::protocol),
                        }
                    })?;
                    return Ok(true);
                }
                _ if matches!(send, Send::Data(_)) => return Err(Error::CLOSED),
                _ => return Ok(true),
            }
            Ok(false)
        });
        self.input.copy_within(discard..self.received, 0);
        self.received -= discard;
        is_last
    }
}

/// `write` returns the length of what it has, and writes that only if it is given the room.
fn append(output: &mut VecDeque<u8>, mut write: impl FnMut(&mut [u8]) -> Result<usize>) -> Result {
    let mut room = Vec::new();
    loop {
        let length = write(&mut room)?;
        if length <= room.len() {
            output.extend(&room[..length]);
            return Ok(());
        }
        room.resize(length, 0);
    }
}
