//! What the calls ask of a socket, whatever its family.

use super::address::Address;
use super::ancillary::{Control, Notes};
use super::netlink::Netlink;
use crate::linux::task::Task;
use crate::unix::file::File;
use crate::unix::quota::Allowance;
use crate::unix::socket::local::{self, Enclosures, Files};
use crate::unix::socket::{Manner, Value};
use crate::unix::wait::Wait;
use crate::unix::{Description, Errno, Result};
use alloc::boxed::Box;
use core::net::SocketAddr;

/// The arguments of `socket` that make one like it.
pub struct Identity {
    pub domain: u32,
    pub style: u32,
    pub protocol: u32,
}

/// The level and the name of an option, or of a control message.
pub type Key = (u32, u32);

/// What is sent besides the bytes. Each family uses its own part.
#[derive(Default)]
pub struct Envelope {
    pub target: Option<local::Address>,
    pub enclosures: Enclosures,
    pub peer: Option<SocketAddr>,
    pub hops: Option<u8>,
    pub class: Option<u8>,
}

/// What is received besides them.
#[derive(Default)]
pub struct Arrival {
    pub count: usize,
    /// How much more the datagram had.
    pub lost: usize,
    pub sender: Address,
    pub notes: Notes,
    pub files: Files,
}

pub struct Connection {
    pub file: Box<dyn File>,
    pub place: Option<Allowance>,
    pub peer: Address,
}

/// The defaults are for one that has no connections.
pub trait Family {
    fn identity(&self) -> Identity;

    fn address(&self, of_peer: bool) -> Result<Address>;

    fn bind(&self, task: &Task, address: &Address) -> Result;

    fn connect(&self, task: &Task, address: &Address, wait: &Wait) -> Result;

    fn listen(&self, _: &Task, _backlog: usize) -> Result {
        Err(Errno::EOPNOTSUPP)
    }

    fn accept(&self, _: &Wait) -> Result<Connection> {
        Err(Errno::EOPNOTSUPP)
    }

    fn shutdown(&self, _reading: bool, _writing: bool) -> Result {
        Err(Errno::EOPNOTSUPP)
    }

    /// Once for a call, which may then [`send`](Self::send) in several steps.
    fn prepare(&self, task: &Task, to: Option<&Address>, control: Control) -> Result<Envelope>;

    fn send(&self, bytes: &[u8], with: &mut Envelope, manner: Manner, wait: &Wait)
    -> Result<usize>;

    fn receive(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Arrival>;

    fn option(&self, key: Key) -> Result<Value>;

    fn set_option(&self, key: Key, value: Value) -> Result;
}

pub fn of(description: &Description) -> Result<&dyn Family> {
    let on_network = || super::network::family(description.file.as_any()?);
    let unix = description.file.as_local().map(|it| it as &dyn Family);
    unix.or_else(on_network).or_else(|| Some(Netlink::of(description)?)).ok_or(Errno::ENOTSOCK)
}
