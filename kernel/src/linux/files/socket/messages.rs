//! Sending and receiving.

use super::{Family, address, local};
use crate::linux::arguments::{Pointer, plain};
use crate::linux::files::buffers::{Buffers, Piece};
use crate::linux::files::transfer::{self, mind_broken, raise_if_broken};
use crate::linux::task::Task;
use crate::unix::socket::Manner;
use crate::unix::socket::local::{Delivery, Files};
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use core::mem::offset_of;
use linux_raw_sys::general::UIO_MAXIOV;
use linux_raw_sys::net::{MSG_CMSG_CLOEXEC, MSG_CTRUNC, MSG_EOR, MSG_TRUNC};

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
    Manner::from_bits((flags & !(MSG_CMSG_CLOEXEC | MSG_EOR | MSG_TRUNC)) as i32)
        .ok_or(Errno::EOPNOTSUPP)
}

/// Returns what the call does, whether a datagram was cut short, and the files that came.
fn receive(
    task: &mut Task,
    socket: i32,
    buffers: Buffers,
    flags: u32,
    (at, length): (Pointer, Pointer<i32>),
) -> Result<(usize, bool, Files)> {
    let description = task.process.descriptors.usable(socket)?;
    let (socket, manner) = (Family::of(&description)?, manner(flags)?);
    let (mut last, mut sender) = (Delivery::default(), None);
    let count = transfer::receive(task, buffers, false, |buffer, _, call| {
        let wait = &description.wait(call);
        match socket {
            Family::Unix(it) => last = it.collect(buffer, manner, wait)?,
            // The network does not tell how long a datagram was.
            Family::Internet(_) if flags & MSG_TRUNC != 0 => return Err(Errno::EOPNOTSUPP),
            Family::Internet(it) => {
                let received = it.receive(buffer, manner, wait)?;
                (last.count, sender) = (received.count, received.sender);
                last.whole = received.count + usize::from(received.is_cut);
            }
        }
        Ok(last.count)
    })?;
    match sender {
        _ if at.is_null() => {}
        Some(sender) => address::write(task, at, length, sender)?,
        None if last.sender.bytes().is_empty() => length.write(task, &0)?,
        None => local::write_name(task, at, length, &last.sender)?,
    }
    let lost = last.whole - last.count;
    Ok((count + if flags & MSG_TRUNC == 0 { 0 } else { lost }, lost > 0, last.files))
}

fn transmit(
    task: &mut Task,
    socket: i32,
    buffers: Buffers,
    flags: u32,
    (at, length): (Pointer, usize),
    (control, control_length): (Pointer, usize),
) -> Result<usize> {
    let description = task.process.descriptors.usable(socket)?;
    let (socket, manner) = (Family::of(&description)?, manner(flags)?);
    let is_addressed = !at.is_null() && length > 0;
    let (mut peer, mut target, mut files) = (None, None, Files::new());
    match socket {
        Family::Internet(_) if control_length > 0 => return Err(Errno::EOPNOTSUPP),
        Family::Internet(_) => {
            peer = is_addressed.then(|| address::read(task, at, length)).transpose()?
        }
        Family::Unix(_) => {
            files = local::read_files(task, control, control_length)?;
            target = is_addressed.then(|| local::find(task, at, length)).transpose()?;
        }
    }
    let outcome = transfer::send(task, buffers, false, |bytes, _, call| {
        let wait = &description.wait(call);
        let outcome = match socket {
            Family::Internet(it) => it.send(bytes, peer, manner, wait),
            Family::Unix(it) => it.post(bytes, target.as_ref(), &mut files, manner, wait),
        };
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
    transmit(task, socket, Buffers::one(start, count)?, flags, (peer, length), (Pointer::new(0), 0))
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
    let (count, is_cut, files) = receive(task, socket, Buffers::of(&pieces), flags, sender)?;
    let control = (Pointer::new(message.control), message.control_length);
    let (size, has_all) = local::give_files(task, files, control, flags & MSG_CMSG_CLOEXEC != 0)?;
    let cuts = if is_cut { MSG_TRUNC } else { 0 } | if has_all { 0 } else { MSG_CTRUNC };
    field(at, offset_of!(Message, control_length)).write(task, &size)?;
    field(at, offset_of!(Message, flags)).write(task, &(cuts | flags & MSG_CMSG_CLOEXEC))?;
    Ok(count)
}

pub fn sendmsg(task: &mut Task, socket: i32, at: Pointer<Message>, flags: u32) -> Result<usize> {
    let message = at.read(task)?;
    let pieces = message.pieces(task)?;
    let control = (Pointer::new(message.control), message.control_length);
    let peer = (Pointer::new(message.address), message.address_length);
    transmit(task, socket, Buffers::of(&pieces), flags, peer, control)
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
