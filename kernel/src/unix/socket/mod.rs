//! What sockets can do besides being files: those of the network, linked C's pairs, and the Unix
//! sockets of processes.

#[cfg(has = "ethernet")]
pub mod internet;
#[cfg(feature = "linux")]
pub mod local;
pub mod pair;

use super::file::File;
use super::wait::Wait;
use super::{Errno, Result};
use alloc::boxed::Box;
use core::net::SocketAddrV4;
use core::time::Duration;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Stream = 1,
    Datagram = 2,
    /// Datagrams, with a stream's end.
    Sequence = 5,
}

bitflags::bitflags! {
    /// Linux's `MSG_` flags.
    #[derive(Clone, Copy)]
    pub struct Manner: i32 {
        const PEEK = 2;
        const DONT_WAIT = 0x40;
        const WAIT_ALL = 0x100;
        /// A hint for ARP, which changes nothing that a program can see.
        const CONFIRM = 0x800;
        const NO_SIGNAL = 0x4000;
        /// For all but UDP it is such a hint too.
        const MORE = 0x8000;
    }
}

impl Manner {
    pub fn applied_to<'call>(self, wait: &Wait<'call>) -> Wait<'call> {
        Wait { blocks: wait.blocks && !self.contains(Self::DONT_WAIT), ..*wait }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Received {
    pub count: usize,
    pub sender: Option<SocketAddrV4>,
    /// The datagram was longer than the buffer.
    pub is_cut: bool,
}

/// A `read` of a socket. Unlike `recv`, with no room it neither waits nor takes a datagram.
#[inline(always)]
pub fn read(
    buffer: &mut [u8],
    receive: impl FnOnce(&mut [u8], Manner) -> Result<usize>,
) -> Result<usize> {
    if buffer.is_empty() { Ok(0) } else { receive(buffer, Manner::empty()) }
}

/// An option of a socket.
#[derive(Clone, Copy, PartialEq)]
pub enum Setting {
    ReuseAddress,
    Style,
    Error,
    Broadcast,
    Buffer,
    KeepAlive,
    Linger,
    ReusePort,
    ReadTimeout,
    WriteTimeout,
    TypeOfService,
    NoDelay,
    KeepIdle,
    KeepInterval,
    KeepCount,
}

impl Setting {
    /// From Linux's numbers.
    pub fn named(level: i32, name: i32) -> Result<Self> {
        const IP: i32 = 0;
        const SOCKET: i32 = 1;
        const TCP: i32 = 6;
        Ok(match (level, name) {
            (SOCKET, 2) => Self::ReuseAddress,
            (SOCKET, 3) => Self::Style,
            (SOCKET, 4) => Self::Error,
            (SOCKET, 6) => Self::Broadcast,
            (SOCKET, 7 | 8) => Self::Buffer,
            (SOCKET, 9) => Self::KeepAlive,
            (SOCKET, 13) => Self::Linger,
            (SOCKET, 15) => Self::ReusePort,
            (SOCKET, 20) => Self::ReadTimeout,
            (SOCKET, 21) => Self::WriteTimeout,
            (IP, 1) => Self::TypeOfService,
            (TCP, 1) => Self::NoDelay,
            (TCP, 4) => Self::KeepIdle,
            (TCP, 5) => Self::KeepInterval,
            (TCP, 6) => Self::KeepCount,
            _ => return Err(Errno::ENOPROTOOPT),
        })
    }
}

#[derive(Clone, Copy)]
pub enum Value {
    Number(i32),
    /// Of a timeout, or of lingering.
    Time(Option<Duration>),
    Error(Option<Errno>),
}

/// The defaults are for a socket that is connected from the start, and has no address.
pub trait Socket {
    fn receive(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Received>;

    fn send(
        &self,
        bytes: &[u8],
        peer: Option<SocketAddrV4>,
        manner: Manner,
        wait: &Wait,
    ) -> Result<usize>;

    fn shut(&self, reading: bool, writing: bool) -> Result;

    fn get(&self, setting: Setting) -> Result<Value>;

    fn set(&self, setting: Setting, value: Value) -> Result;

    fn address(&self, _of_peer: bool) -> Result<Option<SocketAddrV4>> {
        Ok(None)
    }

    fn bind(&self, _: SocketAddrV4) -> Result {
        Err(Errno::EINVAL)
    }

    fn listen(&self) -> Result {
        Err(Errno::EINVAL)
    }

    fn accept(&self, _: &Wait) -> Result<(Box<dyn File>, SocketAddrV4)> {
        Err(Errno::EINVAL)
    }

    fn connect(&self, _: SocketAddrV4, _: &Wait) -> Result {
        Err(Errno::EINVAL)
    }
}
