//! What the socket types share.

use super::stack::{self, Stack, Wait};
use super::{Error, Result, SocketAddr};
use crate::threads::time::Duration;

/// Names a socket. Once that is closed, it is an error and never another socket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id {
    pub index: usize,
    pub serial: u64,
}

#[derive(Clone, Copy)]
pub struct Options {
    pub nonblocking: bool,
    pub read_timeout: Option<Duration>,
    pub write_timeout: Option<Duration>,
    pub nodelay: bool,
    /// The second byte of each IP header.
    pub tos: u8,
    /// How many seconds a close waits for the peer to have all. With 0 it resets.
    pub linger: Option<u32>,
    pub keepalive: bool,
    /// Seconds of silence before the first probe, and before each further one.
    pub keep_idle: u16,
    pub keep_interval: u16,
    /// How many probes may go unanswered.
    pub keep_count: u8,
    /// How many connections may wait at a listener, in place of the usual number.
    #[cfg(feature = "update")]
    pub backlog: Option<u8>,
    #[cfg(feature = "linux")]
    pub reach: super::reach::Reach,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            nonblocking: false,
            read_timeout: None,
            write_timeout: None,
            nodelay: false,
            tos: 0,
            linger: None,
            keepalive: false,
            keep_idle: 60,
            keep_interval: 60,
            keep_count: 3,
            #[cfg(feature = "update")]
            backlog: None,
            #[cfg(feature = "linux")]
            reach: super::reach::Reach::PLAIN,
        }
    }
}

impl Options {
    pub fn reading(&self, wait: Wait) -> Wait {
        self.read_timeout.map_or(wait, |timeout| wait.at_most(timeout)).unless(self.nonblocking)
    }

    pub fn writing(&self, wait: Wait) -> Wait {
        self.write_timeout.map_or(wait, |timeout| wait.at_most(timeout)).unless(self.nonblocking)
    }
}

/// Closes its socket when dropped.
#[derive(Debug)]
pub struct Socket(pub Id);

impl Socket {
    pub fn open(open: impl FnOnce(&mut Stack) -> Result<Id>) -> Result<Self> {
        stack::with(open).map(Self)
    }

    pub fn local_addr(&self) -> Result<SocketAddr> {
        stack::look(|stack| stack.local_address(self.0)).map(SocketAddr::V4)
    }

    pub fn configure(&self, change: impl FnOnce(&mut Options)) -> Result {
        stack::with(|stack| stack.configure(self.0, change))
    }

    pub fn reading(&self) -> Result<Wait> {
        stack::look(|stack| stack.options(self.0)).map(|options| options.reading(Wait::FOREVER))
    }

    pub fn writing(&self) -> Result<Wait> {
        stack::look(|stack| stack.options(self.0)).map(|options| options.writing(Wait::FOREVER))
    }
}

/// Closes a socket, and waits for as long as its `linger` says. As on Linux, that blocks in
/// any case, and it is no error if the time runs out: the rest is still sent.
pub fn close(id: Id, wait: Wait) -> Result {
    let linger = stack::with(|stack| {
        let linger = stack.options(id)?.linger;
        stack.close(id).map(|()| linger)
    })?;
    if let Some(seconds) = linger {
        let wait = wait.blocking().at_most(Duration::from_secs(seconds.into()));
        let _ = wait.for_socket(id, stack::Ready::HUNG_UP, |stack| stack.delivered(id));
    }
    Ok(())
}

/// The methods of a type around a [`Socket`] that reads and writes.
macro_rules! socket_methods {
    () => {
        /// The address of this end.
        pub fn local_addr(&self) -> Result<SocketAddr> {
            self.0.local_addr()
        }

        /// The address that it is connected to.
        pub fn peer_addr(&self) -> Result<SocketAddr> {
            stack::look(|stack| stack.peer_address(self.0.0)).map(SocketAddr::V4)
        }

        /// After this long with nothing to read, a call fails with `TimedOut`.
        pub fn set_read_timeout(&self, timeout: Option<Duration>) -> Result {
            super::socket::check(timeout)?;
            self.0.configure(|options| options.read_timeout = timeout)
        }

        /// After this long without room to write, a call fails with `TimedOut`.
        pub fn set_write_timeout(&self, timeout: Option<Duration>) -> Result {
            super::socket::check(timeout)?;
            self.0.configure(|options| options.write_timeout = timeout)
        }

        /// Makes reading and writing fail with `WouldBlock` instead of waiting.
        pub fn set_nonblocking(&self, nonblocking: bool) -> Result {
            self.0.configure(|options| options.nonblocking = nonblocking)
        }
    };
}

pub(super) use socket_methods;

pub fn check(timeout: Option<Duration>) -> Result {
    if timeout == Some(Duration::ZERO) { Err(Error::ZERO_TIMEOUT) } else { Ok(()) }
}

impl Drop for Socket {
    fn drop(&mut self) {
        let _ = stack::with(|stack| stack.close(self.0));
    }
}
