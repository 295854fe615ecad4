//! One deadline for all of a socket's calls, so that a server cannot hold the client by trickling.

use crate::net::{self, TcpStream};
use crate::threads::time::{Duration, Instant};
use embedded_io::ErrorType;

pub struct Until<'a>(pub &'a TcpStream, pub Instant);

impl Until<'_> {
    fn left(&self) -> net::Result<Option<Duration>> {
        let now = Instant::now();
        if now < self.1 {
            Ok(Some(self.1 - now))
        } else {
            Err(net::Error::of_wait(crate::Error::TimedOut))
        }
    }
}

impl ErrorType for Until<'_> {
    type Error = net::Error;
}

impl embedded_io_async::Read for Until<'_> {
    async fn read(&mut self, buffer: &mut [u8]) -> net::Result<usize> {
        self.0.set_read_timeout(self.left()?)?;
        self.0.read(buffer)
    }
}

impl embedded_io_async::Write for Until<'_> {
    async fn write(&mut self, bytes: &[u8]) -> net::Result<usize> {
        self.0.set_write_timeout(self.left()?)?;
        self.0.write(bytes)
    }

    async fn flush(&mut self) -> net::Result {
        Ok(())
    }
}
