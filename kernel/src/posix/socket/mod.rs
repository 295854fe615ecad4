//! BSD sockets, over the table that Rust's sockets are in.
//!
//! A socket's descriptor is its place in that table, after the descriptors of files.

mod address;
mod names;
mod options;
mod poll;
mod transfer;

pub use transfer::{read, write};

use super::blocking::{OnSignal, cancellation_point};
use super::errno::{self, Errno, Result};
use crate::net::stack::{self, Id, Options, Ready, Stack, Wait};
use crate::net::{self, ErrorKind, Ipv4Addr, Shutdown, SocketAddrV4};
use crate::sched::Cancellable;
use address::{AF_INET, AddressIn, AddressOut};
use core::ffi::c_int;

const FIRST: c_int = 64;

const SOCK_STREAM: c_int = 1;
const SOCK_DGRAM: c_int = 2;
const SOCK_NONBLOCK: c_int = 0x4000;
const SOCK_CLOEXEC: c_int = 0x4_0000;
const IPPROTO_TCP: c_int = 6;
const IPPROTO_UDP: c_int = 17;

const WAIT: Wait = Wait::with(|kernel, queue, deadline| kernel.wait(queue, Cancellable(deadline)));

impl From<net::Error> for Errno {
    fn from(error: net::Error) -> Self {
        match error.kind() {
            ErrorKind::ConnectionRefused => Self::ECONNREFUSED,
            ErrorKind::ConnectionReset => Self::ECONNRESET,
            ErrorKind::NotConnected => Self::ENOTCONN,
            ErrorKind::AddrInUse => Self::EADDRINUSE,
            ErrorKind::AddrNotAvailable => Self::EADDRNOTAVAIL,
            ErrorKind::NetworkDown => Self::ENETDOWN,
            ErrorKind::NetworkUnreachable => Self::ENETUNREACH,
            ErrorKind::BrokenPipe => Self::EPIPE,
            ErrorKind::MessageTooLong => Self::EMSGSIZE,
            ErrorKind::TooManySockets => Self::EMFILE,
            ErrorKind::OutOfMemory => Self::ENOMEM,
            ErrorKind::Closed => Self::EBADF,
            ErrorKind::TimedOut => Self::ETIMEDOUT,
            ErrorKind::WouldBlock => Self::EAGAIN,
            ErrorKind::Interrupted => Self::EINTR,
            _ => Self::EINVAL,
        }
    }
}

pub fn is_socket(descriptor: c_int) -> bool {
    descriptor >= FIRST
}

fn descriptor_of(id: Id) -> c_int {
    FIRST + id.index as c_int
}

/// What a call needs to know of its socket.
struct Socket {
    id: Id,
    options: Options,
    is_datagram: bool,
}

impl Socket {
    fn find(descriptor: c_int) -> Result<Self> {
        if !is_socket(descriptor) {
            return Err(if super::files::is_open(descriptor) {
                Errno::ENOTSOCK
            } else {
                Errno::EBADF
            });
        }
        Ok(stack::look(|stack| {
            let id = stack.own_socket((descriptor - FIRST) as usize)?;
            Ok(Self { id, options: stack.options(id)?, is_datagram: stack.is_datagram(id) })
        })?)
    }

    fn with<T>(
        descriptor: c_int,
        work: impl FnOnce(&mut Stack, Id) -> net::Result<T>,
    ) -> Result<T> {
        let id = Self::find(descriptor)?.id;
        Ok(stack::with(|stack| work(stack, id))?)
    }

    /// The end of the socket's own timeout is `EAGAIN`, unlike that of a dead connection.
    fn await_ready<T>(
        &self,
        wait: Wait,
        wanted: Ready,
        mut attempt: impl FnMut(&mut Stack) -> net::Result<T>,
    ) -> Result<T> {
        let mut has_failed = false;
        let outcome = blocking(OnSignal::RestartIfAsked, || {
            wait.for_socket(self.id, wanted, |stack| {
                attempt(stack).inspect_err(|error| has_failed = error.kind() == ErrorKind::TimedOut)
            })
        })?;
        match outcome {
            Err(error) if error.kind() == ErrorKind::TimedOut && !has_failed => Err(Errno::EAGAIN),
            outcome => Ok(outcome?),
        }
    }
}

/// Makes `call` a cancellation point that signals end. Its own outcome is the inner one.
fn blocking<T>(
    on_signal: OnSignal,
    mut call: impl FnMut() -> net::Result<T>,
) -> Result<net::Result<T>> {
    cancellation_point(on_signal, || match call() {
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(crate::Error::Interrupted),
        outcome => Ok(outcome),
    })
}

/// As on Linux, 0.0.0.0 as a destination is this host.
fn await_route(peer: SocketAddrV4) -> Result<SocketAddrV4> {
    let address = if peer.ip().is_unspecified() { Ipv4Addr::LOCALHOST } else { *peer.ip() };
    blocking(OnSignal::RestartIfAsked, || stack::await_route(address, WAIT))??;
    Ok(SocketAddrV4::new(address, peer.port()))
}

#[unsafe(no_mangle)]
extern "C" fn socket(family: c_int, kind: c_int, protocol: c_int) -> c_int {
    errno::value(|| {
        let open = match (kind & !(SOCK_NONBLOCK | SOCK_CLOEXEC), protocol) {
            _ if family != AF_INET => return Err(Errno::EAFNOSUPPORT),
            (SOCK_STREAM, 0 | IPPROTO_TCP) => Stack::open_stream,
            (SOCK_DGRAM, 0 | IPPROTO_UDP) => Stack::open_datagram,
            _ => return Err(Errno::EPROTONOSUPPORT),
        };
        Ok(stack::with(|stack| {
            let id = open(stack)?;
            stack.configure(id, |options| options.nonblocking = kind & SOCK_NONBLOCK != 0)?;
            Ok(descriptor_of(id))
        })?)
    })
}

pub fn check(descriptor: c_int) -> Result {
    Socket::find(descriptor).map(drop)
}

pub fn close(descriptor: c_int) -> Result {
    Socket::with(descriptor, Stack::close)
}

#[unsafe(no_mangle)]
extern "C" fn bind(descriptor: c_int, address: AddressIn, length: u32) -> c_int {
    errno::status(|| {
        let address = address.read(length)?;
        Socket::with(descriptor, |stack, id| stack.bind(id, address))
    })
}

/// The backlog is always the same, and larger than most programs ask for.
#[unsafe(no_mangle)]
extern "C" fn listen(descriptor: c_int, _backlog: c_int) -> c_int {
    errno::status(|| match Socket::find(descriptor)?.is_datagram {
        true => Err(Errno::EOPNOTSUPP),
        false => Socket::with(descriptor, Stack::listen),
    })
}

#[unsafe(no_mangle)]
extern "C" fn accept(descriptor: c_int, peer: AddressOut, length: Option<&mut u32>) -> c_int {
    errno::value(|| {
        let socket = Socket::find(descriptor)?;
        let wait = socket.options.reading(WAIT);
        let (id, address) =
            socket.await_ready(wait, Ready::READ, |stack| stack.accept(socket.id))?;
        peer.write(length, address);
        Ok(descriptor_of(id))
    })
}

#[unsafe(no_mangle)]
extern "C" fn connect(descriptor: c_int, peer: AddressIn, length: u32) -> c_int {
    errno::status(|| {
        let (socket, peer) = (Socket::find(descriptor)?, peer.read(length)?);
        if !socket.is_datagram {
            match stack::look(|stack| stack.connected(socket.id)).map_err(Errno::from) {
                Err(Errno::ENOTCONN) => {}
                Err(Errno::EAGAIN) => return Err(Errno::EALREADY),
                Err(errno) => return Err(forget_failure(socket.id, errno)),
                Ok(()) => return Err(Errno::EISCONN),
            }
        }
        let peer = await_route(peer)?;
        stack::with(|stack| stack.connect(socket.id, peer))?;
        if socket.is_datagram {
            return Ok(());
        }
        let wait = socket.options.writing(WAIT);
        socket.await_ready(wait, Ready::WRITE, |stack| stack.connected(socket.id)).map_err(
            |errno| match errno {
                Errno::EAGAIN => Errno::EINPROGRESS,
                errno => forget_failure(socket.id, errno),
            },
        )
    })
}

/// Programs try again on the same socket, as Linux lets them.
fn forget_failure(id: Id, errno: Errno) -> Errno {
    let _ = stack::with(|stack| stack.forget_failed_handshake(id));
    errno
}

#[unsafe(no_mangle)]
extern "C" fn shutdown(descriptor: c_int, how: usize) -> c_int {
    errno::status(|| {
        let how =
            *[Shutdown::Read, Shutdown::Write, Shutdown::Both].get(how).ok_or(Errno::EINVAL)?;
        Socket::with(descriptor, |stack, id| stack.shutdown(id, how))
    })
}

#[unsafe(no_mangle)]
extern "C" fn getsockname(descriptor: c_int, place: AddressOut, length: Option<&mut u32>) -> c_int {
    errno::status(|| {
        Socket::with(descriptor, Stack::local_address).map(|local| place.write(length, local))
    })
}

#[unsafe(no_mangle)]
extern "C" fn getpeername(descriptor: c_int, place: AddressOut, length: Option<&mut u32>) -> c_int {
    errno::status(|| {
        Socket::with(descriptor, Stack::peer_address).map(|peer| place.write(length, peer))
    })
}
