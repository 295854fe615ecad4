//! Streams, and listening for them.

use super::address::{ToSocketAddrs, try_each};
use super::socket::{Socket, socket_methods};
use super::stack::{self, Ready, Stack, Wait};
use super::{Error, Result, SocketAddr};
use crate::system::stream_methods;
use crate::threads::time::Duration;

/// The most that `read_to_end` asks for at a time.
const PIECE: usize = 4096;

/// Which half of a connection to close.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shutdown {
    /// Reads find the end after what has come, those that wait too.
    Read,
    /// The peer finds the end, after what has been written.
    Write,
    /// Both.
    Both,
}

/// A port that takes connections. Up to 56 wait to be accepted, and more have to try again.
#[derive(Debug)]
pub struct TcpListener(pub(super) Socket);

impl TcpListener {
    /// Listens on an address such as `"0.0.0.0:80"`. Port 0 picks a free one.
    pub fn bind(address: impl ToSocketAddrs) -> Result<Self> {
        try_each(address, |address| {
            let socket = Socket::open(Stack::open_stream)?;
            stack::with(|stack| {
                stack.bind(socket.0, address).and_then(|()| stack.listen(socket.0))
            })?;
            Ok(Self(socket))
        })
    }

    /// Waits for a connection, and returns it with the peer's address.
    pub fn accept(&self) -> Result<(TcpStream, SocketAddr)> {
        self.accept_within(self.0.reading()?)
    }

    /// Like [`accept`](Self::accept), waiting at most `timeout`.
    pub fn accept_timeout(&self, timeout: Duration) -> Result<(TcpStream, SocketAddr)> {
        self.accept_within(Wait::FOREVER.at_most(timeout))
    }

    fn accept_within(&self, wait: Wait) -> Result<(TcpStream, SocketAddr)> {
        let (id, peer) = wait.for_socket(self.0.0, Ready::READ, |stack| stack.accept(self.0.0))?;
        Ok((TcpStream(Socket(id)), peer.into()))
    }

    /// Accepts for ever.
    pub fn incoming(&self) -> impl Iterator<Item = Result<TcpStream>> {
        core::iter::repeat_with(|| self.accept().map(|(stream, _)| stream))
    }

    /// The address that it listens on.
    pub fn local_addr(&self) -> Result<SocketAddr> {
        self.0.local_addr()
    }

    #[cfg(feature = "update")]
    pub(crate) fn set_backlog(&self, backlog: u8) -> Result {
        self.0.configure(|options| options.backlog = Some(backlog))
    }

    /// Makes `accept` fail with `WouldBlock` instead of waiting.
    pub fn set_nonblocking(&self, nonblocking: bool) -> Result {
        self.0.configure(|options| options.nonblocking = nonblocking)
    }
}

/// A connection. `write!` works on it.
///
/// When it is dropped, what has been written is still sent, for as long as the peer takes it.
/// If any is lost, the console says so and the system's status is not 0.
#[derive(Debug)]
pub struct TcpStream(pub(super) Socket);

impl TcpStream {
    /// Connects to an address such as `"example.org:80"`, or gives up after 30 s.
    pub fn connect(address: impl ToSocketAddrs) -> Result<Self> {
        Self::connect_within(address, Wait::FOREVER)
    }

    /// Like [`connect`](Self::connect), waiting at most `timeout`.
    pub fn connect_timeout(address: &SocketAddr, timeout: Duration) -> Result<Self> {
        Self::connect_within(address, Wait::FOREVER.at_most(timeout))
    }

    fn connect_within(address: impl ToSocketAddrs, wait: Wait) -> Result<Self> {
        try_each(address, |peer| {
            stack::await_route(*peer.ip(), wait)?;
            let socket = Socket::open(Stack::open_stream)?;
            stack::with(|stack| stack.connect(socket.0, peer))?;
            wait.for_socket(socket.0, Ready::WRITE, |stack| stack.connected(socket.0))?;
            Ok(Self(socket))
        })
    }

    /// Waits for at least one byte, and returns how many it read: 0 once the peer has finished.
    pub fn read(&self, buffer: &mut [u8]) -> Result<usize> {
        self.receive(buffer, false)
    }

    /// Like [`read`](Self::read), but leaves the bytes to be read again.
    pub fn peek(&self, buffer: &mut [u8]) -> Result<usize> {
        self.receive(buffer, true)
    }

    fn receive(&self, buffer: &mut [u8], peek: bool) -> Result<usize> {
        let id = self.0.0;
        self.0.reading()?.for_socket(id, Ready::READ, |stack| stack.read(id, buffer, peek))
    }

    /// Waits for room for at least one byte, and returns how many it took.
    pub fn write(&self, bytes: &[u8]) -> Result<usize> {
        let id = self.0.0;
        self.0.writing()?.for_socket(id, Ready::WRITE, |stack| stack.write(id, bytes))
    }

    stream_methods!(&Self, Error, PIECE);

    fn bytes_to_expect(&self) -> Result<usize> {
        Ok(PIECE)
    }

    /// Closes one half of the connection, or both.
    pub fn shutdown(&self, how: Shutdown) -> Result {
        stack::with(|stack| stack.shutdown(self.0.0, how))
    }

    socket_methods!();

    /// Sends small writes at once, instead of gathering them while an earlier one is on its way.
    pub fn set_nodelay(&self, nodelay: bool) -> Result {
        self.0.configure(|options| options.nodelay = nodelay)
    }

    /// Probes a silent peer each minute, and fails the connection after three without an answer.
    pub fn set_keepalive(&self, keepalive: bool) -> Result {
        self.0.configure(|options| options.keepalive = keepalive)
    }
}

macro_rules! embedded_io_for {
    ($($type:ty),*) => {$(
        impl embedded_io::ErrorType for $type {
            type Error = Error;
        }

        impl embedded_io::Read for $type {
            fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
                TcpStream::read(self, buffer)
            }
        }

        impl embedded_io::Write for $type {
            fn write(&mut self, bytes: &[u8]) -> Result<usize> {
                TcpStream::write(self, bytes)
            }

            fn flush(&mut self) -> Result {
                Ok(())
            }
        }
    )*};
}

embedded_io_for!(TcpStream, &TcpStream);
