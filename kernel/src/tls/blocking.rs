//! The blocking stream: the async one, over calls that are always done when they return.

use super::session::RECORD;
use super::{AsyncStream, Client, Error, Result};
use crate::system::stream_methods;
use core::pin::pin;
use core::task::{Context, Poll, Waker};
use embedded_io::{ErrorType, Read, Write};
use embedded_io_async::{Read as _, Write as _};

/// A connection. `write!` works on it, and it implements `embedded-io`'s `Read` and `Write`.
pub struct Stream<S>(AsyncStream<Blocking<S>>);

impl Client {
    /// Connects to a host and a port, such as `"example.org:443"`, and checks that the server is
    /// that host. It waits up to 30 s for the handshake.
    #[cfg(has = "ethernet")]
    pub fn connect(&self, address: &str) -> Result<Stream<crate::net::TcpStream>> {
        use crate::threads::time::{Duration, Instant};
        const PATIENCE: Duration = Duration::from_secs(30);

        super::needs::for_handshake()?;
        let socket = crate::net::TcpStream::connect(address)?;
        let host = address.rsplit_once(':').map_or(address, |(host, _)| host);
        let until = super::until::Until(&socket, Instant::now() + PATIENCE);
        let AsyncStream { session, is_unflushed, .. } =
            finish(AsyncStream::open(self.session(host)?, until))?;
        socket.set_read_timeout(None)?;
        socket.set_write_timeout(None)?;
        Ok(Stream(AsyncStream { session, inner: Blocking(socket), is_unflushed }))
    }

    /// Starts TLS on `stream`, with a server that must prove to be `name`: a host name or an
    /// address. It waits for as long as `stream` does.
    pub fn handshake<S: Read + Write>(&self, name: &str, stream: S) -> Result<Stream<S>> {
        super::needs::for_handshake()?;
        finish(AsyncStream::open(self.session(name)?, Blocking(stream))).map(Stream)
    }
}

impl<S: Read + Write> Stream<S> {
    /// Waits for at least one byte, and returns how many it read: 0 once the server has said that
    /// it has finished. Any other end is an error. After a timeout it can be called again.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        finish(self.0.read(buffer))
    }

    /// Sends at least one byte, and returns how many. A failure to send, even a timeout, ends the
    /// connection, since a part may have left.
    pub fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        let count = finish(self.0.write(bytes))?;
        finish(self.0.flush()).map_err(|error| self.0.session.failure.insert(error).clone())?;
        Ok(count)
    }

    stream_methods!(&mut Self, Error, RECORD);

    fn bytes_to_expect(&self) -> Result<usize> {
        Ok(self.0.session.plain.len())
    }

    /// Tells the server that this is all. Reading can go on. To a server, a stream that is only
    /// dropped looks cut.
    pub fn close(&mut self) -> Result {
        finish(self.0.close())
    }

    /// The stream underneath, as for setting a timeout.
    pub fn get_ref(&self) -> &S {
        &self.0.inner.0
    }
}

impl<S> ErrorType for Stream<S> {
    type Error = Error;
}

impl<S: Read + Write> Read for Stream<S> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        Stream::read(self, buffer)
    }
}

impl<S: Read + Write> Write for Stream<S> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        Stream::write(self, bytes)
    }

    fn flush(&mut self) -> Result {
        finish(self.0.flush())
    }
}

fn finish<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => unreachable!("only `Blocking` is awaited"),
    }
}

struct Blocking<S>(S);

impl<S: ErrorType> ErrorType for Blocking<S> {
    type Error = S::Error;
}

impl<S: Read> embedded_io_async::Read for Blocking<S> {
    async fn read(&mut self, buffer: &mut [u8]) -> core::result::Result<usize, S::Error> {
        self.0.read(buffer)
    }
}

impl<S: Write> embedded_io_async::Write for Blocking<S> {
    async fn write(&mut self, bytes: &[u8]) -> core::result::Result<usize, S::Error> {
        self.0.write(bytes)
    }

    async fn flush(&mut self) -> core::result::Result<(), S::Error> {
        self.0.flush()
    }
}
