//! `AF_UNIX`: the names of Unix sockets, their options, and the files and credentials they pass.

use super::address::Address;
use super::ancillary::Control;
use super::family::{Arrival, Connection, Envelope, Family, Identity, Key};
use crate::linux::process::users::ROOT;
use crate::linux::task::Task;
use crate::linux::tree;
use crate::unix::file::{self, Closing, File};
use crate::unix::socket::local::{self, CAPACITY, LONGEST_NAME, Local, Name, READING, WRITING};
use crate::unix::socket::{Manner, Style, Value};
use crate::unix::wait::Wait;
use crate::unix::{Errno, Kind, Result};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use linux_raw_sys::net::*;

/// Linux's `SCM_MAX_FD`.
const MOST_FILES: usize = 253;
const SOCKET_MODE: u32 = 0o777;

pub fn style(style: u32, protocol: u32) -> Result<Style> {
    match (style, protocol) {
        (SOCK_STREAM, 0 | AF_UNIX) => Ok(Style::Stream),
        (SOCK_DGRAM | SOCK_RAW, 0 | AF_UNIX) => Ok(Style::Datagram),
        (SOCK_SEQPACKET, 0 | AF_UNIX) => Ok(Style::Sequence),
        _ => Err(Errno::EPROTONOSUPPORT),
    }
}

fn name_in(address: &Address) -> Result<Name> {
    match address.split()? {
        (_, text) if text.len() > LONGEST_NAME => Err(Errno::EINVAL),
        (AF_UNIX, text @ ([] | [0, ..])) => Name::new(text),
        (AF_UNIX, text) => Name::new(text.split(|&byte| byte == 0).next().unwrap_or_default()),
        _ => Err(Errno::EINVAL),
    }
}

fn address_of(name: &Name) -> Address {
    Address::new(AF_UNIX, &[name.bytes(), if name.is_path() { b"\0" } else { b"" }])
}

/// Where a name leads.
fn find(task: &Task, address: &Address) -> Result<local::Address> {
    let name = name_in(address)?;
    let file = match name.bytes() {
        [] => return Err(Errno::EINVAL),
        [0, ..] => None,
        path => Some(tree::special::identity(task, path)?),
    };
    Ok(local::Address { name, file })
}

/// Gives it an abstract name of five hexadecimal digits.
fn bind_to_any(socket: &Local) -> Result {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    loop {
        let (number, mut text) = (NEXT.fetch_add(1, Relaxed), [0; 6]);
        for (place, digit) in text[1..].iter_mut().rev().zip(0..) {
            *place = b"0123456789abcdef"[(number >> (4 * digit)) as usize % 16];
        }
        match socket.bind_to(local::Address { name: Name::new(&text)?, file: None }) {
            Err(Errno::EADDRINUSE) => {}
            outcome => return outcome,
        }
    }
}

/// Its bit among an endpoint's `switches`. Only `SO_PASSCRED` has an effect, on Linux too.
fn switch(name: u32) -> Result<u32> {
    match name {
        SO_PASSCRED | SO_REUSEADDR | SO_KEEPALIVE | SO_BROADCAST | SO_DONTROUTE | SO_OOBINLINE => {
            Ok(1 << name)
        }
        SO_REUSEPORT => Err(Errno::EOPNOTSUPP),
        _ => Err(Errno::ENOPROTOOPT),
    }
}

impl Family for Local {
    fn identity(&self) -> Identity {
        Identity { domain: AF_UNIX, style: self.style as u32, protocol: 0 }
    }

    fn address(&self, of_peer: bool) -> Result<Address> {
        self.with(|it| match of_peer {
            true => Ok(address_of(&it.peer.as_ref().ok_or(Errno::ENOTCONN)?.name)),
            false => Ok(address_of(&it.address.name)),
        })
    }

    fn bind(&self, task: &Task, address: &Address) -> Result {
        let name = name_in(address)?;
        if self.with(|it| Ok(!it.address.name.bytes().is_empty()))? {
            return if name.bytes().is_empty() { Ok(()) } else { Err(Errno::EINVAL) };
        }
        let file = match name.bytes() {
            [] => return bind_to_any(self),
            [0, ..] => None,
            path => {
                let mode = SOCKET_MODE & !task.process.folders.mask();
                let made = tree::special::make(task, path, Kind::Socket, mode);
                made.map_err(|it| if it == Errno::EEXIST { Errno::EADDRINUSE } else { it })?;
                Some(tree::special::identity(task, path)?)
            }
        };
        self.bind_to(local::Address { name, file })
    }

    fn connect(&self, task: &Task, address: &Address, wait: &Wait) -> Result {
        if self.style == Style::Datagram && address.split()?.0 == AF_UNSPEC {
            return self.disconnect();
        }
        self.connect_to(&find(task, address)?, task.process.pid, wait)
    }

    fn listen(&self, task: &Task, backlog: usize) -> Result {
        self.listen_for(backlog, task.process.pid)
    }

    fn accept(&self, wait: &Wait) -> Result<Connection> {
        let new = self.take_connection(wait)?;
        let peer = new.address(true).inspect_err(|_| _ = new.close(Closing::Asked))?;
        Ok(Connection { file: file::boxed(new)?, place: None, peer })
    }

    fn shutdown(&self, reading: bool, writing: bool) -> Result {
        self.shut(reading, writing)
    }

    fn prepare(&self, task: &Task, to: Option<&Address>, control: Control) -> Result<Envelope> {
        let mut envelope = Envelope::default();
        let local::Enclosures { files, pid } = &mut envelope.enclosures;
        *pid = task.process.pid;
        control.each(task, |key, data| match key {
            (SOL_SOCKET, SCM_RIGHTS) => {
                let count = data.length / size_of::<i32>();
                if files.len() + count > MOST_FILES {
                    return Err(Errno::EINVAL);
                }
                files.try_reserve(count)?;
                (0..count).try_for_each(|index| {
                    let descriptor = data.start.cast::<i32>().at(index).read(task)?;
                    task.process.descriptors.get(descriptor).map(|file| files.push(file))
                })
            }
            // Root may speak for any process, but there is no other user to speak for.
            (SOL_SOCKET, SCM_CREDENTIALS) => match data.value::<[u32; 3]>(task)? {
                [claimed, ROOT, ROOT] => {
                    *pid = claimed as i32;
                    if *pid > 0 { Ok(()) } else { Err(Errno::ESRCH) }
                }
                _ => Err(Errno::EINVAL),
            },
            (SOL_SOCKET, _) => Err(Errno::EINVAL),
            _ => Ok(()),
        })?;
        envelope.target = match self.style {
            Style::Datagram => to.map(|it| find(task, it)).transpose()?,
            Style::Stream if to.is_some() => {
                return self.address(true).or(Err(Errno::EOPNOTSUPP)).and(Err(Errno::EISCONN));
            }
            _ => None,
        };
        Ok(envelope)
    }

    fn send(
        &self,
        bytes: &[u8],
        with: &mut Envelope,
        manner: Manner,
        wait: &Wait,
    ) -> Result<usize> {
        self.post(bytes, with.target.as_ref(), &mut with.enclosures, manner, wait)
    }

    fn receive(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Arrival> {
        let local::Delivery { count, whole, sender, files, pid } =
            self.collect(buffer, manner, wait)?;
        let mut arrival = Arrival { count, lost: whole - count, files, ..Arrival::default() };
        if !sender.bytes().is_empty() {
            arrival.sender = address_of(&sender);
        }
        if let Some(pid) = pid {
            arrival.notes.add((SOL_SOCKET, SCM_CREDENTIALS), [pid as u32, ROOT, ROOT]);
        }
        Ok(arrival)
    }

    fn option(&self, (level, name): Key) -> Result<Value> {
        self.with(|it| match name {
            _ if level != SOL_SOCKET => Err(Errno::EOPNOTSUPP),
            SO_SNDBUF | SO_RCVBUF => Ok(Value::Number(CAPACITY as i32)),
            SO_ERROR => Ok(Value::Error(it.error.take())),
            SO_RCVTIMEO_OLD => Ok(Value::Time(it.timeouts[READING])),
            SO_SNDTIMEO_OLD => Ok(Value::Time(it.timeouts[WRITING])),
            SO_LINGER => Ok(Value::Time(None)),
            SO_ACCEPTCONN => Ok(Value::Number(it.backlog.is_some().into())),
            SO_PEERCRED => Ok(Value::Number(it.peer.as_ref().map_or(0, |peer| peer.pid))),
            SO_REUSEPORT => Ok(Value::Number(0)),
            _ => Ok(Value::Number((it.switches & switch(name)? != 0).into())),
        })
    }

    fn set_option(&self, (level, name): Key, value: Value) -> Result {
        self.with(|it| {
            match (name, value) {
                _ if level != SOL_SOCKET => return Err(Errno::EOPNOTSUPP),
                (SO_RCVTIMEO_OLD, Value::Time(time)) => it.timeouts[READING] = time,
                (SO_SNDTIMEO_OLD, Value::Time(time)) => it.timeouts[WRITING] = time,
                // A size is a wish, and nothing is ever left to linger for.
                (SO_SNDBUF | SO_RCVBUF | SO_LINGER, _) => {}
                (_, Value::Number(0)) => it.switches &= !switch(name)?,
                _ => it.switches |= switch(name)?,
            }
            Ok(())
        })
    }
}

const _: () = assert!(local::PASSES_CREDENTIALS == 1 << SO_PASSCRED);
