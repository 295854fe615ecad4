//! The Unix sockets of processes, which have names and pass open files.
//!
//! They are all in one table, under one mutex that no linked thread takes. No file is closed
//! under it, since that file may be one of them.

mod packets;
mod table;

pub use packets::{Delivery, Files};
pub use table::{Address, LONGEST_NAME, Name};

use super::{Manner, Received, Setting, Socket, Style, Value};
use crate::threads::sync::Mutex;
use crate::unix::file::{self, Closing, File, Home};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Kind, Result, Stat};
use alloc::boxed::Box;
use core::net::SocketAddrV4;
use table::{Endpoint, Id, Peer, Table};

/// Above the numbers of pipes, which are addresses.
const FIRST_NUMBER: u64 = 1 << 32;
// Places in an endpoint's `timeouts`.
const READING: usize = 0;
const WRITING: usize = 1;

static TABLE: Mutex<Table> = Mutex::new(Table::new());

pub struct Local {
    id: Id,
}

pub fn open(style: Style) -> Result<Box<dyn File>> {
    let id = TABLE.lock().add(style)?.id;
    file::boxed(Local { id })
}

/// Joins two new sockets, which `pid` has made.
pub fn join(ends: [&Local; 2], pid: i32) -> Result {
    let mut table = TABLE.lock();
    for (own, other) in [(ends[0], ends[1]), (ends[1], ends[0])] {
        table.get(own.id)?.peer = Some(Peer { id: other.id, name: Name::default(), pid });
    }
    Ok(())
}

impl Local {
    fn with<T>(&self, work: impl FnOnce(&mut Endpoint) -> Result<T>) -> Result<T> {
        work(TABLE.lock().get(self.id)?)
    }

    /// Repeats `attempt` until it need not wait. It may name another socket whose news it awaits.
    fn retry<T>(
        &self,
        wait: &Wait,
        direction: usize,
        mut attempt: impl FnMut(&mut Table, &mut Option<Id>) -> Result<T>,
    ) -> Result<T> {
        let mut value = None;
        wait.repeat(&mut |waiter| {
            let (mut table, mut other) = (TABLE.lock(), None);
            let outcome = attempt(&mut table, &mut other).map(|it| value = Some(it));
            if outcome == Err(Errno::EAGAIN) {
                waiter.give_up_at(wait.call.deadline(table.get(self.id)?.timeouts[direction]));
                for it in [Some(self.id), other].into_iter().filter_map(|id| table.find(id?)) {
                    waiter.watch(&it.watchers, "a Unix socket");
                }
            }
            outcome.and(Ok(0))
        })?;
        value.ok_or(Errno::EIO)
    }

    pub fn name(&self, of_peer: bool) -> Result<Name> {
        self.with(|it| match of_peer {
            true => it.peer.as_ref().ok_or(Errno::ENOTCONN)?.name.copy(),
            false => it.address.name.copy(),
        })
    }

    /// Of the process that made the other end, if there is one.
    pub fn peers_pid(&self) -> Option<i32> {
        self.with(|it| Ok(it.peer.as_ref().map(|peer| peer.pid))).ok()?.filter(|&pid| pid != 0)
    }

    pub fn is_listening(&self) -> bool {
        self.with(|it| Ok(it.backlog.is_some())) == Ok(true)
    }

    pub fn bind_to(&self, address: Address) -> Result {
        TABLE.lock().bind(self.id, address)
    }

    pub fn listen_for(&self, backlog: usize, pid: i32) -> Result {
        TABLE.lock().listen(self.id, backlog, pid)
    }

    pub fn connect_to(&self, address: &Address, pid: i32, wait: &Wait) -> Result {
        self.retry(wait, WRITING, |table, awaited| {
            let style = table.get(self.id)?.style;
            let target = *awaited.insert(table.at(address, style)?.id);
            table.connect(self.id, target, pid)
        })
    }

    pub fn take_connection(&self, wait: &Wait) -> Result<Box<dyn File>> {
        file::boxed(Self { id: self.retry(wait, READING, |table, _| table.accept(self.id))? })
    }

    /// `files` go with the first byte, and are taken only then.
    pub fn post(
        &self,
        bytes: &[u8],
        target: Option<&Address>,
        files: &mut Files,
        manner: Manner,
        wait: &Wait,
    ) -> Result<usize> {
        self.retry(&manner.applied_to(wait), WRITING, |table, awaited| {
            let target = match table.get(self.id)?.style {
                Style::Datagram => {
                    target.map(|it| table.at(it, Style::Datagram)).transpose()?.map(|it| it.id)
                }
                Style::Stream => target.map(|_| self.id),
                Style::Sequence => None,
            };
            let receiver = *awaited.insert(table.receiver(self.id, target)?);
            table.send(self.id, receiver, bytes, files)
        })
    }

    pub fn collect(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Delivery> {
        let peeks = manner.contains(Manner::PEEK);
        self.retry(&manner.applied_to(wait), READING, |table, _| {
            let is_stream = table.get(self.id)?.style == Style::Stream;
            let delivery = table.receive(self.id, buffer, peeks)?;
            let wants_all = is_stream && !peeks && manner.contains(Manner::WAIT_ALL);
            wait.call.expects_more.set(wants_all && delivery.files.is_empty());
            Ok(delivery)
        })
    }
}

impl Socket for Local {
    /// Files that came with the bytes are closed.
    fn receive(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Received> {
        let Delivery { count, whole, .. } = self.collect(buffer, manner, wait)?;
        Ok(Received { count, sender: None, is_cut: count < whole })
    }

    fn send(
        &self,
        bytes: &[u8],
        peer: Option<SocketAddrV4>,
        manner: Manner,
        wait: &Wait,
    ) -> Result<usize> {
        match peer {
            Some(_) => Err(Errno::EINVAL),
            None => self.post(bytes, None, &mut Files::new(), manner, wait),
        }
    }

    fn shut(&self, reading: bool, writing: bool) -> Result {
        TABLE.lock().shut(self.id, reading, writing, None)
    }

    fn get(&self, setting: Setting) -> Result<Value> {
        self.with(|it| match setting {
            Setting::Style => Ok(Value::Number(it.style as i32)),
            Setting::Buffer => Ok(Value::Number(packets::CAPACITY as i32)),
            Setting::Error => Ok(Value::Error(it.error.take())),
            Setting::ReadTimeout => Ok(Value::Time(it.timeouts[READING])),
            Setting::WriteTimeout => Ok(Value::Time(it.timeouts[WRITING])),
            Setting::Linger => Ok(Value::Time(None)),
            Setting::ReuseAddress | Setting::KeepAlive | Setting::Broadcast => Ok(Value::Number(0)),
            _ => Err(Errno::EOPNOTSUPP),
        })
    }

    fn set(&self, setting: Setting, value: Value) -> Result {
        self.with(|it| {
            match (setting, value) {
                (Setting::ReadTimeout, Value::Time(time)) => it.timeouts[READING] = time,
                (Setting::WriteTimeout, Value::Time(time)) => it.timeouts[WRITING] = time,
                (Setting::Style | Setting::Error, _) => return Err(Errno::ENOPROTOOPT),
                // The size is a wish. The others mean nothing for a Unix socket on Linux either.
                (
                    Setting::Buffer
                    | Setting::Linger
                    | Setting::ReuseAddress
                    | Setting::KeepAlive
                    | Setting::Broadcast,
                    _,
                ) => {}
                _ => return Err(Errno::EOPNOTSUPP),
            }
            Ok(())
        })
    }
}

impl File for Local {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        if buffer.is_empty() {
            Ok(0)
        } else {
            Ok(self.collect(buffer, Manner::empty(), wait)?.count)
        }
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.send(bytes, None, Manner::empty(), wait)
    }

    fn readiness(&self, wanted: Events, waiter: &Waiter) -> Events {
        let table = TABLE.lock();
        let Some(own) = table.find(self.id) else { return Events::NOT_OPEN };
        let peer = own.peer.as_ref().and_then(|it| table.find(it.id));
        for it in [Some(own), peer.filter(|_| wanted.contains(Events::WRITE))].into_iter().flatten()
        {
            waiter.watch(&it.watchers, "a Unix socket");
        }
        let has_callers = own.backlog.as_ref().is_some_and(|it| !it.waiting.is_empty());
        let is_fresh = own.style != Style::Datagram && own.peer.is_none() && own.backlog.is_none();
        let has_room = peer.is_none_or(|it| !it.reads || it.queue.has_room());
        let mut ready = Events::empty();
        ready.set(Events::READ, has_callers || !own.queue.is_empty() || !own.reads);
        ready.set(Events::WRITE, own.backlog.is_none() && has_room);
        ready.set(Events::HUNG_UP, is_fresh || !own.reads && !own.writes);
        ready.set(Events::FAILED, own.error.is_some());
        ready
    }

    fn stat(&self) -> Result<Stat> {
        Ok(Stat::plain(Kind::Socket, Home::Memory, FIRST_NUMBER + self.id.serial))
    }

    fn close(&self, _: Closing) -> Result {
        let own = TABLE.lock().remove(self.id);
        for id in own.into_iter().flat_map(|it| it.backlog).flat_map(|it| it.waiting) {
            let unaccepted = TABLE.lock().remove(id);
            drop(unaccepted);
        }
        Ok(())
    }

    fn unread(&self) -> Result<usize> {
        self.with(|it| match it.style {
            _ if it.backlog.is_some() => Err(Errno::EINVAL),
            Style::Datagram => Ok(it.queue.unread().next().unwrap_or(0)),
            _ => Ok(it.queue.unread().sum()),
        })
    }

    fn as_socket(&self) -> Result<&dyn Socket> {
        Ok(self)
    }

    fn as_local(&self) -> Option<&Local> {
        Some(self)
    }
}
