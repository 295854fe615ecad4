//! BSD sockets: making, naming and connecting them.
//!
//! | module | job |
//! |---|---|
//! | `messages`, `options` | the other calls |
//! | `address`, `ancillary` | addresses and control messages, as a process holds them |
//! | `family` | what the calls ask of any socket |
//! | `unix`, `netlink`, `network` | the families |

mod address;
mod ancillary;
mod family;
pub mod messages;
pub mod netlink;
#[cfg_attr(not(all(has = "ethernet", feature = "net")), path = "no_network.rs")]
mod network;
pub mod options;
mod unix;

use super::numbers::give_pair;
use super::{creation_flags, describe, describe_within};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::socket::local;
use crate::unix::wait::Wait;
use crate::unix::{Description, Errno, Flags, Result};
use address::Address;
use family::{Connection, Family, Identity};
use linux_raw_sys::net::*;

/// The bits of a socket's type that are no flags.
const STYLE: u32 = 0xf;

fn with<T>(
    task: &Task,
    socket: i32,
    work: impl FnOnce(&dyn Family, &Wait) -> Result<T>,
) -> Result<T> {
    let description = task.process.descriptors.usable(socket)?;
    work(family::of(&description)?, &description.wait(&task.call))
}

pub fn socket(task: &mut Task, domain: u32, kind: u32, protocol: u32) -> Result<i32> {
    let (flags, style) = (creation_flags(kind & !STYLE)?, kind & STYLE);
    let (file, place) = match domain {
        AF_UNIX => (local::open(unix::style(style, protocol)?)?, None),
        AF_NETLINK => (netlink::open(style, protocol)?, None),
        _ => network::open(Identity { domain, style, protocol })?,
    };
    let description = describe_within(file, flags | Flags::READ_WRITE, place)?;
    task.process.descriptors.insert(description, 0, flags.contains(Flags::CLOSE_ON_EXEC))
}

pub fn socketpair(
    task: &mut Task,
    domain: u32,
    kind: u32,
    protocol: u32,
    place: Pointer<[i32; 2]>,
) -> Result {
    let flags = creation_flags(kind & !STYLE)? | Flags::READ_WRITE;
    let style = match domain {
        AF_UNIX => unix::style(kind & STYLE, protocol)?,
        AF_INET | AF_INET6 | AF_NETLINK => return Err(Errno::EOPNOTSUPP),
        _ => return Err(Errno::EAFNOSUPPORT),
    };
    let end = || describe(local::open(style)?, flags);
    let ends = [end()?, end()?];
    if let [Some(first), Some(second)] = ends.each_ref().map(|it| it.file.as_local()) {
        local::join([first, second], task.process.pid)?;
    }
    give_pair(task, ends, flags, place)
}

pub fn bind(task: &mut Task, socket: i32, at: Pointer, length: usize) -> Result {
    with(task, socket, |it, _| it.bind(task, &Address::read(task, at, length)?))
}

pub fn connect(task: &mut Task, socket: i32, at: Pointer, length: usize) -> Result {
    with(task, socket, |it, wait| it.connect(task, &Address::read(task, at, length)?, wait))
}

pub fn listen(task: &mut Task, socket: i32, backlog: usize) -> Result {
    with(task, socket, |it, _| it.listen(task, backlog))
}

pub fn accept(task: &mut Task, socket: i32, at: Pointer, length: Pointer<i32>) -> Result<i32> {
    accept4(task, socket, at, length, 0)
}

pub fn accept4(
    task: &mut Task,
    socket: i32,
    at: Pointer,
    length: Pointer<i32>,
    flags: u32,
) -> Result<i32> {
    with(task, socket, |socket, wait| {
        let flags = creation_flags(flags)?;
        task.process.descriptors.check_room()?;
        let Connection { file, place, peer } = socket.accept(wait)?;
        let description = describe_within(file, flags | Flags::READ_WRITE, place)?;
        if !at.is_null() {
            peer.write(task, at, length)?;
        }
        task.process.descriptors.insert(description, 0, flags.contains(Flags::CLOSE_ON_EXEC))
    })
}

pub fn shutdown(task: &mut Task, socket: i32, how: u32) -> Result {
    with(task, socket, |it, _| match how {
        SHUT_RD | SHUT_WR | SHUT_RDWR => it.shutdown(how != SHUT_WR, how != SHUT_RD),
        _ => Err(Errno::EINVAL),
    })
}

pub fn getsockname(task: &mut Task, socket: i32, at: Pointer, length: Pointer<i32>) -> Result {
    with(task, socket, |it, _| it.address(false)?.write(task, at, length))
}

pub fn getpeername(task: &mut Task, socket: i32, at: Pointer, length: Pointer<i32>) -> Result {
    with(task, socket, |it, _| it.address(true)?.write(task, at, length))
}

/// `None` unless it is a socket. Any of those tells of the interfaces.
pub fn ioctl(task: &Task, socket: &Description, command: u32, at: Pointer) -> Option<Result> {
    family::of(socket).ok().map(|_| network::ioctl(task, command, at))
}
