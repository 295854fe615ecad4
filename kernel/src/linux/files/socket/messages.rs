//! Sending and receiving.

use super::address::Address;
use super::ancillary::Control;
use super::family::{self, Arrival};
use crate::linux::arguments::{Pointer, plain};
use crate::linux::files::buffers::{Buffers, Piece, STEP};
use crate::linux::files::transfer::{self, raise_if_broken};
use crate::linux::task::Task;
use crate::linux::time::Time;
use crate::sched::clock;
use crate::unix::socket::Manner;
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use core::mem::offset_of;
use linux_raw_sys::general::UIO_MAXIOV;
use linux_raw_sys::net::*;

/// For `recvmmsg`: only the first is waited for.
const MSG_WAITFORONE: u32 = 0x1_0000;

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

/// Its `count` is what the call returns.
fn receive(task: &mut Task, socket: i32, buffers: Buffers, flags: u32) -> Result<Arrival> {
    let description = task.process.descriptors.usable(socket)?;
    let (socket, manner) = (family::of(&description)?, manner(flags & !MSG_ERRQUEUE)?);
    if flags & MSG_ERRQUEUE != 0 {
        return Err(Errno::EAGAIN);
    }
    // For TCP that means to throw the bytes away.
    if flags & MSG_TRUNC != 0 && socket.identity().protocol == SOL_TCP {
        let staged = task.staging.get(buffers.length.min(STEP))?;
        return socket.receive(staged, manner, &description.wait(&task.call));
    }
    let mut last = Arrival::default();
    let count = transfer::receive(task, buffers, false, |buffer, done, call| {
        let next = socket.receive(buffer, manner, &description.wait(call))?;
        let count = next.count;
        if count > 0 || done == 0 {
            last = next;
        }
        Ok(count)
    })?;
    last.count = count + if flags & MSG_TRUNC == 0 { 0 } else { last.lost };
    Ok(last)
}

fn transmit(
    task: &mut Task,
    socket: i32,
    buffers: Buffers,
    flags: u32,
    (at, length): (Pointer, usize),
    control: Control,
) -> Result<usize> {
    let description = task.process.descriptors.usable(socket)?;
    let (socket, manner) = (family::of(&description)?, manner(flags)?);
    let to = (!at.is_null() && length > 0).then(|| Address::read(task, at, length)).transpose()?;
    let mut envelope = socket.prepare(task, to.as_ref(), control)?;
    let outcome = transfer::send(task, buffers, false, |bytes, _, call| {
        socket.send(bytes, &mut envelope, manner, &description.wait(call))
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
    let arrival = receive(task, socket, Buffers::one(start, most)?, flags)?;
    if !sender.is_null() {
        arrival.sender.write(task, sender, length)?;
    }
    Ok(arrival.count)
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
    transmit(task, socket, Buffers::one(start, count)?, flags, (peer, length), Control::NONE)
}

impl Message {
    fn control(&self) -> Control {
        Control { start: Pointer::new(self.control), length: self.control_length }
    }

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
    let Arrival { count, lost, sender, notes, files } =
        receive(task, socket, Buffers::of(&pieces), flags)?;
    if message.address != 0 {
        let length = field(at, offset_of!(Message, address_length));
        sender.write(task, Pointer::new(message.address), length)?;
    }
    let closes_on_exec = flags & MSG_CMSG_CLOEXEC != 0;
    let (size, has_all) = message.control().fill(task, &notes, files, closes_on_exec)?;
    let cuts = if lost > 0 { MSG_TRUNC } else { 0 } | if has_all { 0 } else { MSG_CTRUNC };
    field(at, offset_of!(Message, control_length)).write(task, &size)?;
    field(at, offset_of!(Message, flags)).write(task, &(cuts | flags & MSG_CMSG_CLOEXEC))?;
    Ok(count)
}

pub fn sendmsg(task: &mut Task, socket: i32, at: Pointer<Message>, flags: u32) -> Result<usize> {
    let message = at.read(task)?;
    let pieces = message.pieces(task)?;
    let peer = (Pointer::new(message.address), message.address_length);
    transmit(task, socket, Buffers::of(&pieces), flags, peer, message.control())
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

/// As on Linux, the time is looked at only after each message.
pub fn recvmmsg<T: Time>(
    task: &mut Task,
    socket: i32,
    list: Pointer<Counted>,
    count: usize,
    mut flags: u32,
    timeout: Pointer<T>,
) -> Result<usize> {
    let span = timeout.read_unless_null(task)?.map(|it| it.nanos()).transpose()?;
    let end = span.map(|span| clock::now().saturating_add(span));
    super::with(task, socket, |_, _| Ok(()))?;
    transfer::counting(|done| {
        while *done < count.min(UIO_MAXIOV as usize) {
            let length = recvmsg(task, socket, list.at(*done).cast(), flags & !MSG_WAITFORONE)?;
            field(list.at(*done), offset_of!(Counted, length)).write(task, &length)?;
            *done += 1;
            // The socket's own timeout is for each message.
            task.call.reset();
            if flags & MSG_WAITFORONE != 0 {
                flags |= MSG_DONTWAIT;
            }
            if let Some(left) = end.map(|end| end.saturating_sub(clock::now())) {
                timeout.write(task, &T::from_nanos(left))?;
                if left == 0 {
                    break;
                }
            }
        }
        Ok(())
    })
}
