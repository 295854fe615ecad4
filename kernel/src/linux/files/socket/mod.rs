//! BSD sockets: Unix ones, and TCP and UDP in an image that has the network.

mod address;
mod local;
pub mod messages;
pub mod options;

use super::numbers::give_pair;
use super::{creation_flags, describe, describe_within};
use crate::config::settings;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::file::File;
use crate::unix::quota::{Allowance, Quota};
use crate::unix::socket::local::{self as unix_socket, Local};
use crate::unix::socket::{Socket, Style};
use crate::unix::wait::Wait;
use crate::unix::{Description, Errno, Flags, Result};
use alloc::boxed::Box;
use linux_raw_sys::net::*;

/// The bits of a socket's type that are no flags.
const STYLE: u32 = 0xf;

/// A socket, as its family has it.
enum Family<'call> {
    Internet(&'call dyn Socket),
    Unix(&'call Local),
}

impl<'call> Family<'call> {
    fn of(description: &'call Description) -> Result<Self> {
        match description.file.as_local() {
            Some(socket) => Ok(Self::Unix(socket)),
            None => description.file.as_socket().map(Self::Internet),
        }
    }

    fn socket(&self) -> &'call dyn Socket {
        match *self {
            Self::Internet(socket) => socket,
            Self::Unix(socket) => socket,
        }
    }

    fn give_address(
        &self,
        task: &Task,
        of_peer: bool,
        at: Pointer,
        length: Pointer<i32>,
    ) -> Result {
        match self {
            Self::Internet(it) => {
                address::write(task, at, length, it.address(of_peer)?.ok_or(Errno::EINVAL)?)
            }
            Self::Unix(it) => local::write_name(task, at, length, &it.name(of_peer)?),
        }
    }
}

fn with<T>(task: &Task, socket: i32, work: impl FnOnce(Family, &Wait) -> Result<T>) -> Result<T> {
    let description = task.process.descriptors.usable(socket)?;
    work(Family::of(&description)?, &description.wait(&task.call))
}

/// A place in the network's table. A quarter of them stays for linked applications.
fn take_place() -> Result<Allowance> {
    static PLACES: Quota = Quota::new();
    PLACES.take(1, settings().sockets - settings().sockets / 4).ok_or(Errno::ENFILE)
}

fn add(task: &Task, file: Box<dyn File>, flags: Flags, place: Option<Allowance>) -> Result<i32> {
    let description = describe_within(file, flags | Flags::READ_WRITE, place)?;
    task.process.descriptors.insert(description, 0, flags.contains(Flags::CLOSE_ON_EXEC))
}

fn unix_style(kind: u32, protocol: u32) -> Result<Style> {
    match (kind & STYLE, protocol) {
        (SOCK_STREAM, 0 | AF_UNIX) => Ok(Style::Stream),
        (SOCK_DGRAM, 0 | AF_UNIX) => Ok(Style::Datagram),
        (SOCK_SEQPACKET, 0 | AF_UNIX) => Ok(Style::Sequence),
        _ => Err(Errno::EPROTONOSUPPORT),
    }
}

pub fn socket(task: &mut Task, family: u32, kind: u32, protocol: u32) -> Result<i32> {
    let flags = creation_flags(kind & !STYLE)?;
    match family {
        AF_UNIX => add(task, unix_socket::open(unix_style(kind, protocol)?)?, flags, None),
        AF_INET => internet(task, kind, protocol, flags),
        AF_NETLINK if (kind & STYLE, protocol) == (SOCK_RAW, 0) => {
            add(task, super::queues::notice::socket(task.process.pid)?, flags, None)
        }
        _ => Err(Errno::EAFNOSUPPORT),
    }
}

#[cfg(all(has = "ethernet", feature = "net"))]
fn internet(task: &Task, kind: u32, protocol: u32, flags: Flags) -> Result<i32> {
    const TCP: u32 = IPPROTO_TCP as u32;
    const UDP: u32 = IPPROTO_UDP as u32;
    let is_datagram = match (kind & STYLE, protocol) {
        (SOCK_STREAM, 0 | TCP) => false,
        (SOCK_DGRAM, 0 | UDP) => true,
        _ => return Err(Errno::EPROTONOSUPPORT),
    };
    let place = take_place()?;
    add(task, crate::unix::socket::internet::open(is_datagram)?, flags, Some(place))
}

#[cfg(not(all(has = "ethernet", feature = "net")))]
fn internet(_: &Task, _kind: u32, _protocol: u32, _: Flags) -> Result<i32> {
    Err(Errno::EAFNOSUPPORT)
}

pub fn socketpair(
    task: &mut Task,
    family: u32,
    kind: u32,
    protocol: u32,
    place: Pointer<[i32; 2]>,
) -> Result {
    let flags = creation_flags(kind & !STYLE)? | Flags::READ_WRITE;
    let style = match family {
        AF_UNIX => unix_style(kind, protocol)?,
        AF_INET => return Err(Errno::EOPNOTSUPP),
        _ => return Err(Errno::EAFNOSUPPORT),
    };
    let end = || describe(unix_socket::open(style)?, flags);
    let ends = [end()?, end()?];
    if let [Some(first), Some(second)] = ends.each_ref().map(|it| it.file.as_local()) {
        unix_socket::join([first, second], task.process.pid)?;
    }
    give_pair(task, ends, flags, place)
}

pub fn bind(task: &mut Task, socket: i32, at: Pointer, length: usize) -> Result {
    with(task, socket, |socket, _| match socket {
        Family::Internet(it) => it.bind(address::read(task, at, length)?),
        Family::Unix(it) => local::bind(task, it, at, length),
    })
}

pub fn connect(task: &mut Task, socket: i32, at: Pointer, length: usize) -> Result {
    with(task, socket, |socket, wait| match socket {
        Family::Internet(it) => it.connect(address::read(task, at, length)?, wait),
        Family::Unix(it) => it.connect_to(&local::find(task, at, length)?, task.process.pid, wait),
    })
}

/// TCP's backlog is always the same, and larger than most programs ask for.
pub fn listen(task: &mut Task, socket: i32, backlog: usize) -> Result {
    with(task, socket, |socket, _| match socket {
        Family::Internet(it) => it.listen(),
        Family::Unix(it) => it.listen_for(backlog, task.process.pid),
    })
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
        let (new, told) = match socket {
            Family::Internet(it) => {
                let (place, (file, peer)) = (take_place()?, it.accept(wait)?);
                let new = add(task, file, flags, Some(place))?;
                (new, (!at.is_null()).then(|| address::write(task, at, length, peer)))
            }
            Family::Unix(it) => {
                let new = add(task, it.take_connection(wait)?, flags, None)?;
                let tell = || with(task, new, |it, _| it.give_address(task, true, at, length));
                (new, (!at.is_null()).then(tell))
            }
        };
        let take_back = |_: &_| _ = task.process.descriptors.close(task.process.pid, new);
        told.transpose().inspect_err(take_back).and(Ok(new))
    })
}

pub fn shutdown(task: &mut Task, socket: i32, how: u32) -> Result {
    with(task, socket, |it, _| match how {
        SHUT_RD | SHUT_WR | SHUT_RDWR => it.socket().shut(how != SHUT_WR, how != SHUT_RD),
        _ => Err(Errno::EINVAL),
    })
}

pub fn getsockname(task: &mut Task, socket: i32, at: Pointer, length: Pointer<i32>) -> Result {
    with(task, socket, |it, _| it.give_address(task, false, at, length))
}

pub fn getpeername(task: &mut Task, socket: i32, at: Pointer, length: Pointer<i32>) -> Result {
    with(task, socket, |it, _| it.give_address(task, true, at, length))
}

/// Copies as much of `bytes` as `length` has room for. Returns how many that was.
fn give_cut(task: &Task, at: Pointer, length: Pointer<i32>, bytes: &[u8]) -> Result<usize> {
    let count = usize::try_from(length.read(task)?).map_err(|_| Errno::EINVAL)?.min(bytes.len());
    task.space.write(at.address(), &bytes[..count]).map(|()| count)
}
