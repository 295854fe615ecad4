//! BSD sockets: C's addresses, options and messages, for the sockets of `unix`.

mod address;
#[cfg(has = "ethernet")]
mod names;
mod options;
mod transfer;

use super::errno::{self, Errno, Result};
use super::files::transfer::complete;
use super::files::{self, O_CLOEXEC, O_NONBLOCK, creation_flags, inside};
use crate::unix::socket::{Socket, Style, pair};
use crate::unix::{self, Flags};
use address::{AF_INET, AF_UNIX, AddressIn, AddressOut};
use core::ffi::c_int;

const SOCK_STREAM: c_int = Style::Stream as c_int;
const SOCK_DGRAM: c_int = Style::Datagram as c_int;
const SOCK_SEQPACKET: c_int = Style::Sequence as c_int;
/// `SOCK_NONBLOCK` and `SOCK_CLOEXEC`.
const SOCK_FLAGS: c_int = O_NONBLOCK | O_CLOEXEC;
#[cfg(has = "ethernet")]
const IPPROTO_TCP: c_int = 6;
#[cfg(has = "ethernet")]
const IPPROTO_UDP: c_int = 17;

const SHUT_RD: c_int = 0;
const SHUT_WR: c_int = 1;
const SHUT_RDWR: c_int = 2;

fn with<T>(descriptor: c_int, work: impl FnOnce(&dyn Socket) -> unix::Result<T>) -> Result<T> {
    files::with(descriptor, |it| work(it.file.as_socket()?))
}

#[cfg(has = "ethernet")]
#[unsafe(no_mangle)]
extern "C" fn socket(family: c_int, kind: c_int, protocol: c_int) -> c_int {
    errno::value(|| {
        let is_datagram = match (kind & !SOCK_FLAGS, protocol) {
            _ if family != AF_INET => return Err(Errno::EAFNOSUPPORT),
            (SOCK_STREAM, 0 | IPPROTO_TCP) => false,
            (SOCK_DGRAM, 0 | IPPROTO_UDP) => true,
            _ => return Err(Errno::EPROTONOSUPPORT),
        };
        let flags = creation_flags(kind & SOCK_FLAGS)?;
        inside(|application| {
            application.add(unix::socket::internet::open(is_datagram)?, flags | Flags::READ_WRITE)
        })
    })
}

#[unsafe(no_mangle)]
extern "C" fn socketpair(
    family: c_int,
    kind: c_int,
    protocol: c_int,
    ends: &mut [c_int; 2],
) -> c_int {
    errno::status(|| {
        let style = match (family, kind & !SOCK_FLAGS, protocol) {
            (AF_UNIX, SOCK_STREAM, 0) => Style::Stream,
            (AF_UNIX, SOCK_DGRAM, 0) => Style::Datagram,
            (AF_UNIX, SOCK_SEQPACKET, 0) => Style::Sequence,
            (AF_UNIX, ..) => return Err(Errno::EPROTONOSUPPORT),
            (AF_INET, ..) => return Err(Errno::EOPNOTSUPP),
            _ => return Err(Errno::EAFNOSUPPORT),
        };
        let flags = creation_flags(kind & SOCK_FLAGS)?;
        inside(|application| pair::open(application, style, flags)).map(|made| *ends = made)
    })
}

#[unsafe(no_mangle)]
extern "C" fn bind(descriptor: c_int, address: AddressIn, length: u32) -> c_int {
    errno::status(|| {
        address.read(length).and_then(|address| with(descriptor, |it| it.bind(address)))
    })
}

/// The backlog is always the same, and larger than most programs ask for.
#[unsafe(no_mangle)]
extern "C" fn listen(descriptor: c_int, _backlog: c_int) -> c_int {
    errno::status(|| with(descriptor, |it| it.listen()))
}

#[unsafe(no_mangle)]
extern "C" fn accept(descriptor: c_int, peer: AddressOut, length: Option<&mut u32>) -> c_int {
    accept4(descriptor, peer, length, 0)
}

#[unsafe(no_mangle)]
extern "C" fn accept4(
    descriptor: c_int,
    place: AddressOut,
    mut length: Option<&mut u32>,
    flags: c_int,
) -> c_int {
    errno::value(|| {
        let flags = creation_flags(flags)? | Flags::READ_WRITE;
        let accepted = complete(descriptor, 0, &mut |it, _, call| {
            let application = files::own_application()?;
            application.check_room()?;
            let (file, peer) = it.file.as_socket()?.accept(&it.wait(call))?;
            place.write(length.take(), Some(peer));
            Ok(application.add(file, flags)? as usize)
        });
        Ok(accepted? as c_int)
    })
}

#[unsafe(no_mangle)]
extern "C" fn connect(descriptor: c_int, peer: AddressIn, length: u32) -> c_int {
    errno::status(|| {
        let peer = peer.read(length)?;
        let connected = complete(descriptor, 0, &mut |it, _, call| {
            it.file.as_socket()?.connect(peer, &it.wait(call)).and(Ok(0))
        });
        connected.map(drop)
    })
}

#[unsafe(no_mangle)]
extern "C" fn shutdown(descriptor: c_int, how: c_int) -> c_int {
    errno::status(|| match how {
        SHUT_RD | SHUT_WR | SHUT_RDWR => {
            with(descriptor, |it| it.shut(how != SHUT_WR, how != SHUT_RD))
        }
        _ => Err(Errno::EINVAL),
    })
}

#[unsafe(no_mangle)]
extern "C" fn getsockname(descriptor: c_int, place: AddressOut, length: Option<&mut u32>) -> c_int {
    errno::status(|| with(descriptor, |it| it.address(false)).map(|own| place.write(length, own)))
}

#[unsafe(no_mangle)]
extern "C" fn getpeername(descriptor: c_int, place: AddressOut, length: Option<&mut u32>) -> c_int {
    errno::status(|| with(descriptor, |it| it.address(true)).map(|peer| place.write(length, peer)))
}
