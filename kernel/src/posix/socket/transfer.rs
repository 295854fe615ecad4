//! Sending and receiving.

use super::address::{AddressIn, AddressOut};
use super::{Socket, WAIT, await_route};
use crate::net::stack::{self, Ready, Wait};
use crate::net::{Error, SocketAddrV4};
use crate::posix::errno::{self, Errno, Result};
use crate::posix::{bytes, bytes_mut};
use core::ffi::c_int;

const MSG_PEEK: c_int = 2;
const MSG_DONTWAIT: c_int = 0x40;
const MSG_WAITALL: c_int = 0x100;
/// No call raises `SIGPIPE` anyway.
const MSG_NOSIGNAL: c_int = 0x4000;
/// A hint for ARP, which changes nothing that a program can see.
const MSG_CONFIRM: c_int = 0x800;
/// For a stream it is such a hint too.
const MSG_MORE: c_int = 0x8000;

fn check(flags: c_int) -> Result {
    let known = MSG_PEEK | MSG_DONTWAIT | MSG_WAITALL | MSG_NOSIGNAL | MSG_CONFIRM | MSG_MORE;
    if flags & !known == 0 { Ok(()) } else { Err(Errno::EOPNOTSUPP) }
}

/// Repeats `step`, which is given the count so far, until `total`. An error after some
/// bytes is left for the next call.
fn up_to(total: usize, mut step: impl FnMut(usize) -> Result<usize>) -> Result<usize> {
    let mut done = step(0)?;
    while (1..total).contains(&done)
        && let Ok(count @ 1..) = step(done)
    {
        done += count;
    }
    Ok(done)
}

/// A wait that ends early gives what has come, if that is anything.
fn peek_at(socket: &Socket, wait: Wait, buffer: &mut [u8], at_least: usize) -> Result<usize> {
    let mut seen = 0;
    let outcome = socket.await_ready(wait, Ready::READ, |stack| {
        seen = stack.read(socket.id, buffer, true)?;
        let waits = seen < at_least && stack.expects_more(socket.id)?;
        if waits { Err(Error::WOULD_BLOCK) } else { Ok(seen) }
    });
    if seen > 0 { Ok(seen) } else { outcome }
}

fn receive(
    descriptor: c_int,
    buffer: &mut [u8],
    flags: c_int,
) -> Result<(usize, Option<SocketAddrV4>)> {
    let socket = Socket::find(descriptor)?;
    check(flags)?;
    let (id, peek) = (socket.id, flags & MSG_PEEK != 0);
    let wait = socket.options.reading(WAIT).unless(flags & MSG_DONTWAIT != 0);
    if socket.is_datagram {
        return socket.await_ready(wait, Ready::READ, |stack| {
            match stack.receive_from(id, buffer, peek) {
                Err(Error::EARLY_END) => Ok((0, None)),
                outcome => outcome.map(|(count, sender)| (count, Some(sender))),
            }
        });
    }
    let at_least = if flags & MSG_WAITALL != 0 { buffer.len() } else { 0 };
    if peek {
        return Ok((peek_at(&socket, wait, buffer, at_least)?, None));
    }
    let step = |done| {
        socket.await_ready(wait, Ready::READ, |stack| stack.read(id, &mut buffer[done..], false))
    };
    Ok((up_to(at_least, step)?, None))
}

fn transmit(
    descriptor: c_int,
    bytes: &[u8],
    flags: c_int,
    peer: Option<SocketAddrV4>,
) -> Result<usize> {
    let socket = Socket::find(descriptor)?;
    check(flags)?;
    let (id, wait) = (socket.id, socket.options.writing(WAIT).unless(flags & MSG_DONTWAIT != 0));
    if socket.is_datagram {
        let peer = peer.or_else(|| stack::look(|stack| stack.peer_address(id)).ok());
        let peer = await_route(peer.ok_or(Errno::EDESTADDRREQ)?)?;
        return socket.await_ready(wait, Ready::WRITE, |stack| match flags & MSG_MORE {
            0 => stack.send_to(id, bytes, peer),
            _ => stack.gather(id, bytes),
        });
    }
    up_to(bytes.len(), |done| {
        socket.await_ready(wait, Ready::WRITE, |stack| stack.write(id, &bytes[done..]))
    })
}

pub fn read(descriptor: c_int, buffer: &mut [u8]) -> Result<usize> {
    Ok(receive(descriptor, buffer, 0)?.0)
}

pub fn write(descriptor: c_int, bytes: &[u8]) -> Result<usize> {
    transmit(descriptor, bytes, 0, None)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn recv(descriptor: c_int, start: *mut u8, length: usize, flags: c_int) -> isize {
    errno::value(|| {
        // SAFETY: the caller's buffer.
        Ok(receive(descriptor, unsafe { bytes_mut(start, length) }, flags)?.0.cast_signed())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn recvfrom(
    descriptor: c_int,
    start: *mut u8,
    length: usize,
    flags: c_int,
    place: AddressOut,
    place_length: Option<&mut u32>,
) -> isize {
    errno::value(|| {
        // SAFETY: the caller's buffer.
        let (count, sender) = receive(descriptor, unsafe { bytes_mut(start, length) }, flags)?;
        match sender {
            Some(sender) => place.write(place_length, sender),
            None => place_length.into_iter().for_each(|length| *length = 0),
        }
        Ok(count.cast_signed())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn send(
    descriptor: c_int,
    start: *const u8,
    length: usize,
    flags: c_int,
) -> isize {
    errno::value(|| {
        // SAFETY: the caller's buffer.
        Ok(transmit(descriptor, unsafe { bytes(start, length) }, flags, None)?.cast_signed())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sendto(
    descriptor: c_int,
    start: *const u8,
    length: usize,
    flags: c_int,
    peer: AddressIn,
    peer_length: u32,
) -> isize {
    errno::value(|| {
        let peer = (!peer.is_null()).then(|| peer.read(peer_length)).transpose()?;
        // SAFETY: the caller's buffer.
        Ok(transmit(descriptor, unsafe { bytes(start, length) }, flags, peer)?.cast_signed())
    })
}
