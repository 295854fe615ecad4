//! BSD sockets: pairs in memory, and TCP and UDP in an image that has the network.

mod address;
pub mod messages;
pub mod options;

use super::numbers::give_pair;
use super::{creation_flags, describe, describe_within};
use crate::config::settings;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::file::File;
use crate::unix::quota::{Allowance, Quota};
use crate::unix::socket::{Socket, Style, pair};
use crate::unix::wait::Wait;
use crate::unix::{Errno, Flags, Result};
use alloc::boxed::Box;
use linux_raw_sys::net::*;

/// The bits of a socket's type that are no flags.
const STYLE: u32 = 0xf;

fn with<T>(
    task: &Task,
    socket: i32,
    work: impl FnOnce(&dyn Socket, &Wait) -> Result<T>,
) -> Result<T> {
    let description = task.process.descriptors.usable(socket)?;
    work(description.file.as_socket()?, &description.wait(&task.call))
}

/// A place in the network's table. A quarter of them stays for linked applications.
fn take_place() -> Result<Allowance> {
    static PLACES: Quota = Quota::new();
    PLACES.take(1, settings().sockets - settings().sockets / 4).ok_or(Errno::ENFILE)
}

fn add(task: &Task, file: Box<dyn File>, flags: Flags, place: Allowance) -> Result<i32> {
    let description = describe_within(file, flags | Flags::READ_WRITE, Some(place))?;
    task.process.descriptors.insert(description, 0, flags.contains(Flags::CLOSE_ON_EXEC))
}

#[cfg(all(has = "ethernet", feature = "net"))]
pub fn socket(task: &mut Task, family: u32, kind: u32, protocol: u32) -> Result<i32> {
    const TCP: u32 = IPPROTO_TCP as u32;
    const UDP: u32 = IPPROTO_UDP as u32;
    let flags = creation_flags(kind & !STYLE)?;
    let is_datagram = match (kind & STYLE, protocol) {
        _ if family != AF_INET => return Err(Errno::EAFNOSUPPORT),
        (SOCK_STREAM, 0 | TCP) => false,
        (SOCK_DGRAM, 0 | UDP) => true,
        _ => return Err(Errno::EPROTONOSUPPORT),
    };
    let place = take_place()?;
    add(task, crate::unix::socket::internet::open(is_datagram)?, flags, place)
}

#[cfg(not(all(has = "ethernet", feature = "net")))]
pub fn socket(_: &mut Task) -> Result {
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
    let style = match (family, kind & STYLE, protocol) {
        (AF_UNIX, SOCK_STREAM, 0 | AF_UNIX) => Style::Stream,
        (AF_UNIX, SOCK_DGRAM, 0 | AF_UNIX) => Style::Datagram,
        (AF_UNIX, SOCK_SEQPACKET, 0 | AF_UNIX) => Style::Sequence,
        (AF_UNIX, ..) => return Err(Errno::EPROTONOSUPPORT),
        (AF_INET, ..) => return Err(Errno::EOPNOTSUPP),
        _ => return Err(Errno::EAFNOSUPPORT),
    };
    let [first, second] = pair::for_process(style)?.map(|end| describe(end, flags));
    give_pair(task, [first?, second?], flags, place)
}

pub fn bind(task: &mut Task, socket: i32, at: Pointer, length: usize) -> Result {
    with(task, socket, |it, _| it.bind(address::read(task, at, length)?))
}

pub fn connect(task: &mut Task, socket: i32, at: Pointer, length: usize) -> Result {
    with(task, socket, |it, wait| it.connect(address::read(task, at, length)?, wait))
}

/// The backlog is always the same, and larger than most programs ask for.
pub fn listen(task: &mut Task, socket: i32) -> Result {
    with(task, socket, |it, _| it.listen())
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
    with(task, socket, |it, wait| {
        let flags = creation_flags(flags)?;
        task.process.descriptors.check_room()?;
        let place = take_place()?;
        let (file, peer) = it.accept(wait)?;
        let new = add(task, file, flags, place)?;
        if !at.is_null() {
            let take_back = |_: &_| _ = task.process.descriptors.close(task.process.pid, new);
            address::write(task, at, length, Some(peer)).inspect_err(take_back)?;
        }
        Ok(new)
    })
}

pub fn shutdown(task: &mut Task, socket: i32, how: u32) -> Result {
    with(task, socket, |it, _| match how {
        SHUT_RD | SHUT_WR | SHUT_RDWR => it.shut(how != SHUT_WR, how != SHUT_RD),
        _ => Err(Errno::EINVAL),
    })
}

pub fn getsockname(task: &mut Task, socket: i32, at: Pointer, length: Pointer<i32>) -> Result {
    with(task, socket, |it, _| address::write(task, at, length, it.address(false)?))
}

pub fn getpeername(task: &mut Task, socket: i32, at: Pointer, length: Pointer<i32>) -> Result {
    with(task, socket, |it, _| address::write(task, at, length, it.address(true)?))
}

/// Copies as much of `bytes` as `length` has room for. Returns how many that was.
fn give_cut(task: &Task, at: Pointer, length: Pointer<i32>, bytes: &[u8]) -> Result<usize> {
    let count = usize::try_from(length.read(task)?).map_err(|_| Errno::EINVAL)?.min(bytes.len());
    task.space.write(at.address(), &bytes[..count]).map(|()| count)
}
