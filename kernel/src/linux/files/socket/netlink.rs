//! `AF_NETLINK`: a socket that asks the kernel, and keeps the answers until they are read. The
//! notices of message queues come on it too.

use super::address::Address;
use super::ancillary::Control;
use super::family::{Arrival, Envelope, Family, Identity, Key};
use super::network;
use crate::linux::arguments::Plain;
use crate::linux::task::Task;
use crate::sched::Watchers;
use crate::threads::sync::Mutex;
use crate::unix::file::{self, File, Home};
use crate::unix::socket::{Manner, Value};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Description, Errno, Events, Kind, Result, Stat, fallible};
use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::any::Any;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use core::time::Duration;
use linux_raw_sys::net::*;
use linux_raw_sys::netlink::NETLINK_ROUTE;

const KERNEL: u32 = 0;
/// Of what waits to be read.
const CAPACITY: usize = 8 * 1024;
/// Above the numbers of the network's sockets.
const FIRST_NUMBER: u64 = 1 << 48;

pub struct Netlink {
    style: u32,
    serial: u32,
    /// Sockets cannot send to each other, so it need not be unique.
    port: AtomicU32,
    answers: Mutex<VecDeque<Vec<u8>>>,
    timeout: Mutex<Option<Duration>>,
    watchers: Watchers,
}

pub fn open(style: u32, protocol: u32) -> Result<Box<dyn File>> {
    static NEXT: AtomicU32 = AtomicU32::new(1);
    if !matches!((style, protocol), (SOCK_RAW | SOCK_DGRAM, NETLINK_ROUTE)) {
        return Err(Errno::EPROTONOSUPPORT);
    }
    file::boxed(Netlink {
        style,
        serial: NEXT.fetch_add(1, Relaxed),
        port: AtomicU32::new(0),
        answers: Mutex::new(VecDeque::new()),
        timeout: Mutex::new(None),
        watchers: Watchers::new(),
    })
}

fn address_of(port: u32) -> Address {
    Address::new(AF_NETLINK, &[&[0; 2], [port, 0].as_bytes()])
}

/// No changes are announced, so there is no group to join.
fn port_in(address: &Address) -> Result<u32> {
    match address.split()? {
        (AF_NETLINK, &[_, _, a, b, c, d, 0, 0, 0, 0, ..]) => Ok(u32::from_ne_bytes([a, b, c, d])),
        (AF_NETLINK, [_, _, _, _, _, _, _, _, _, _, ..]) => Err(Errno::EOPNOTSUPP),
        _ => Err(Errno::EINVAL),
    }
}

fn check_peer(address: &Address) -> Result {
    if port_in(address)? == KERNEL { Ok(()) } else { Err(Errno::ECONNREFUSED) }
}

impl Netlink {
    pub fn of(description: &Description) -> Option<&Self> {
        description.file.as_any()?.downcast_ref()
    }

    /// Gives it a datagram from the kernel.
    pub fn tell(&self, bytes: &[u8]) -> Result {
        let (mut answers, mut copy) = (self.answers.lock(), fallible::zeros(bytes.len())?);
        if answers.iter().map(Vec::len).sum::<usize>() >= CAPACITY {
            return Err(Errno::ENOBUFS);
        }
        copy.copy_from_slice(bytes);
        answers.try_reserve(1)?;
        answers.push_back(copy);
        self.watchers.wake_all();
        Ok(())
    }

    /// Its port, which becomes `wanted` if it has none.
    fn port_or(&self, wanted: u32) -> u32 {
        self.port.compare_exchange(0, wanted, Relaxed, Relaxed).err().unwrap_or(wanted)
    }

    fn ask(&self, mut requests: &[u8], pid: i32) -> Result {
        while let Some(answer) = network::answer(&mut requests, self.port_or(pid as u32))? {
            if !answer.is_empty() {
                self.tell(&answer)?;
            }
        }
        Ok(())
    }
}

impl Family for Netlink {
    fn identity(&self) -> Identity {
        Identity { domain: AF_NETLINK, style: self.style, protocol: NETLINK_ROUTE }
    }

    fn address(&self, of_peer: bool) -> Result<Address> {
        Ok(address_of(if of_peer { KERNEL } else { self.port.load(Relaxed) }))
    }

    fn bind(&self, task: &Task, address: &Address) -> Result {
        let asked = port_in(address)?;
        let port = self.port_or(if asked == 0 { task.process.pid as u32 } else { asked });
        if asked == 0 || asked == port { Ok(()) } else { Err(Errno::EINVAL) }
    }

    fn connect(&self, task: &Task, address: &Address, _: &Wait) -> Result {
        check_peer(address).map(|()| _ = self.port_or(task.process.pid as u32))
    }

    fn prepare(&self, task: &Task, to: Option<&Address>, _: Control) -> Result<Envelope> {
        to.map(check_peer).transpose()?;
        self.port_or(task.process.pid as u32);
        Ok(Envelope::default())
    }

    fn send(&self, bytes: &[u8], _: &mut Envelope, _: Manner, wait: &Wait) -> Result<usize> {
        self.write_at(bytes, None, wait)
    }

    fn receive(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Arrival> {
        let (mut lost, timeout) = (0, *self.timeout.lock());
        let count = manner.applied_to(wait).repeat(&mut |waiter| {
            waiter.watch(&self.watchers, "a netlink socket");
            waiter.give_up_at(wait.call.deadline(timeout));
            let mut answers = self.answers.lock();
            let first = answers.front().ok_or(Errno::EAGAIN)?;
            let count = first.len().min(buffer.len());
            buffer[..count].copy_from_slice(&first[..count]);
            lost = first.len() - count;
            answers.pop_front_if(|_| !manner.contains(Manner::PEEK));
            Ok(count)
        })?;
        Ok(Arrival { count, lost, sender: address_of(KERNEL), ..Arrival::default() })
    }

    fn option(&self, key: Key) -> Result<Value> {
        match key {
            (SOL_SOCKET, SO_RCVTIMEO_OLD) => Ok(Value::Time(*self.timeout.lock())),
            (SOL_SOCKET, SO_ERROR | SO_ACCEPTCONN) => Ok(Value::Number(0)),
            (SOL_SOCKET, SO_SNDBUF | SO_RCVBUF) => Ok(Value::Number(CAPACITY as i32)),
            _ => Err(Errno::ENOPROTOOPT),
        }
    }

    fn set_option(&self, key: Key, value: Value) -> Result {
        match (key, value) {
            ((SOL_SOCKET, SO_RCVTIMEO_OLD), Value::Time(time)) => *self.timeout.lock() = time,
            // A size is a wish, and a request never waits for room.
            ((SOL_SOCKET, SO_SNDBUF | SO_RCVBUF | SO_SNDTIMEO_OLD), _) => {}
            _ => return Err(Errno::ENOPROTOOPT),
        }
        Ok(())
    }
}

impl File for Netlink {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        Ok(self.receive(buffer, Manner::empty(), wait)?.count)
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.ask(bytes, wait.call.writer.get()).and(Ok(bytes.len()))
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        waiter.watch(&self.watchers, "a netlink socket");
        if self.answers.lock().is_empty() { Events::WRITE } else { Events::READ | Events::WRITE }
    }

    fn stat(&self) -> Result<Stat> {
        Ok(Stat::plain(Kind::Socket, Home::Network, FIRST_NUMBER + u64::from(self.serial)))
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}
