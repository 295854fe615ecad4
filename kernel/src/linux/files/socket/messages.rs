//! Sending and receiving. There are no control messages.

use super::address;
use crate::linux::arguments::{Pointer, plain};
use crate::linux::files::buffers::{Buffers, Piece};
use crate::linux::files::transfer::{self, mind_broken, raise_if_broken};
use crate::linux::task::Task;
use crate::unix::socket::{Manner, Received};
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use core::mem::offset_of;
use linux_raw_sys::general::UIO_MAXIOV;
use linux_raw_sys::net::{MSG_CMSG_CLOEXEC, MSG_TRUNC};

/// `struct msghdr`.
#[repr(C)]
pub struct Message {
    address: usize,
    address_length: usize,
    pieces: usize,
    count: usize,
    control: usize,
    control_length: usize,
    flags: u32,
}
plain!(Message { address, address_length, pieces, count, control, control_length, flags });

/// `struct mmsghdr`.
#[repr(C)]
pub struct Counted {
    message: Message,
    length: usize,
}

fn field<T, U>(whole: Pointer<T>, offset: usize) -> Pointer<U> {
    whole.cast::<u8>().at(offset).cast()
}

fn manner(flags: u32) -> Result<Manner> {
    Manner::from_bits((flags & !MSG_CMSG_CLOEXEC) as i32).ok_or(Errno::EOPNOTSUPP)
}

/// Returns the count, and whether a datagram was cut short.
fn receive(
    task: &mut Task,
    socket: i32,
    buffers: Buffers,
    flags: u32,
    (sender, length): (Pointer, Pointer<i32>),
) -> Result<(usize, bool)> {
    let description = task.process.descriptors.usable(socket)?;
    let (socket, manner) = (description.file.as_socket()?, manner(flags)?);
    let mut last = Received::default();
    let count = transfer::receive(task, buffers, false, |buffer, _, call| {
        last = socket.receive(buffer, manner, &description.wait(call))?;
        Ok(last.count)
    })?;
    match last.sender {
        _ if sender.is_null() => {}
        Some(_) => address::write(task, sender, length, last.sender)?,
        None => length.write(task, &0)?,
    }
    Ok((count, last.is_cut))
}

fn transmit(
    task: &mut Task,
    socket: i32,
    buffers: Buffers,
    flags: u32,
    (peer, length): (Pointer, usize),
) -> Result<usize> {
    let description = task.process.descriptors.usable(socket)?;
    let (socket, manner) = (description.file.as_socket()?, manner(flags)?);
    let is_addressed = !peer.is_null() && length > 0;
    let peer = is_addressed.then(|| address::read(task, peer, length)).transpose()?;
    let outcome = transfer::send(task, buffers, false, |bytes, _, call| {
        let outcome = socket.send(bytes, peer, manner, &description.wait(call));
        if !manner.contains(Manner::NO_SIGNAL) {
            mind_broken(&description, &outcome, call);
        }
        outcome
    });
    raise_if_broken(task);
    outcome
}

pub fn recv(task: &mut Task, socket: i32, start: usize, most: usize, flags: u32) -> Result<usize> {
    recvfrom(task, socket, start, most, flags, Pointer::new(0), Pointer::new(0))
}

pub fn recvfrom(
    task: &mut Task,
    socket: i32,
    start: usize,
    most: usize,
    flags: u32,
    sender: Pointer,
    length: Pointer<i32>,
) -> Result<usize> {
    Ok(receive(task, socket, Buffers::one(start, most)?, flags, (sender, length))?.0)
}

pub fn send(task: &mut Task, socket: i32, start: usize, count: usize, flags: u32) -> Result<usize> {
    sendto(task, socket, start, count, flags, Pointer::new(0), 0)
}

pub fn sendto(
    task: &mut Task,
    socket: i32,
    start: usize,
    count: usize,
    flags: u32,
    peer: Pointer,
    length: usize,
) -> Result<usize> {
    transmit(task, socket, Buffers::one(start, count)?, flags, (peer, length))
}

impl Message {
    fn pieces(&self, task: &Task) -> Result<Vec<Piece>> {
        if self.count > UIO_MAXIOV as usize {
            return Err(Errno::EMSGSIZE);
        }
        Piece::list(task, Pointer::new(self.pieces), self.count)
    }
}

pub fn recvmsg(task: &mut Task, socket: i32, at: Pointer<Message>, flags: u32) -> Result<usize> {
    let message = at.read(task)?;
    let pieces = message.pieces(task)?;
    let sender = (Pointer::new(message.address), field(at, offset_of!(Message, address_length)));
    let (count, is_cut) = receive(task, socket, Buffers::of(&pieces), flags, sender)?;
    field(at, offset_of!(Message, control_length)).write(task, &0_usize)?;
    field(at, offset_of!(Message, flags)).write(task, &if is_cut { MSG_TRUNC } else { 0 })?;
    Ok(count)
}

pub fn sendmsg(task: &mut Task, socket: i32, at: Pointer<Message>, flags: u32) -> Result<usize> {
    let message = at.read(task)?;
    let pieces = message.pieces(task)?;
    if message.control_length > 0 {
        return Err(Errno::EOPNOTSUPP);
    }
    let peer = (Pointer::new(message.address), message.address_length);
    transmit(task, socket, Buffers::of(&pieces), flags, peer)
}

pub fn sendmmsg(
    task: &mut Task,
    socket: i32,
    list: Pointer<Counted>,
    count: usize,
    flags: u32,
) -> Result<usize> {
    super::with(task, socket, |_, _| Ok(()))?;
    transfer::counting(|done| {
        while *done < count.min(UIO_MAXIOV as usize) {
            let length = sendmsg(task, socket, list.at(*done).cast(), flags)?;
            field(list.at(*done), offset_of!(Counted, length)).write(task, &length)?;
            *done += 1;
        }
        Ok(())
    })
}
