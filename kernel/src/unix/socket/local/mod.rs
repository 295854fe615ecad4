//! The Unix sockets of processes, which have names and pass open files.
//!
//! They are all in one table, under one mutex that no linked thread takes. No file is closed
//! under it, since that file may be one of them.

mod packets;
mod table;

pub use packets::{CAPACITY, Delivery, Enclosures, Files};
pub use table::{Address, LONGEST_NAME, Name, PASSES_CREDENTIALS};

use super::{Manner, Style};
use crate::threads::sync::Mutex;
use crate::unix::file::{self, Closing, File, Home};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Kind, Result, Stat};
use alloc::boxed::Box;
use table::{Endpoint, Id, Peer, Table};

/// Above the numbers of pipes, which are addresses.
const FIRST_NUMBER: u64 = 1 << 32;
// Places in an endpoint's `timeouts`.
pub const READING: usize = 0;
pub const WRITING: usize = 1;

static TABLE: Mutex<Table> = Mutex::new(Table::new());

pub struct Local {
    id: Id,
    pub style: Style,
}

pub fn open(style: Style) -> Result<Box<dyn File>> {
    let id = TABLE.lock().add(style)?.id;
    file::boxed(Local { id, style })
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
    pub fn with<T>(&self, work: impl FnOnce(&mut Endpoint) -> Result<T>) -> Result<T> {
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

    pub fn bind_to(&self, address: Address) -> Result {
        TABLE.lock().bind(self.id, address)
    }

    pub fn listen_for(&self, backlog: usize, pid: i32) -> Result {
        TABLE.lock().listen(self.id, backlog, pid)
    }

    pub fn connect_to(&self, address: &Address, pid: i32, wait: &Wait) -> Result {
        self.retry(wait, WRITING, |table, awaited| {
            let target = *awaited.insert(table.at(address, self.style)?.id);
            table.connect(self.id, target, pid)
        })
    }

    /// Takes a datagram socket's peer away.
    pub fn disconnect(&self) -> Result {
        TABLE.lock().aim(self.id, None)
    }

    /// The caller must close it.
    pub fn take_connection(&self, wait: &Wait) -> Result<Self> {
        Ok(Self { id: self.retry(wait, READING, |table, _| table.accept(self.id))?, ..*self })
    }

    pub fn shut(&self, reading: bool, writing: bool) -> Result {
        TABLE.lock().shut(self.id, reading, writing, None)
    }

    /// Only a datagram can have a `target`. Files go with the first byte, and are taken only then.
    pub fn post(
        &self,
        bytes: &[u8],
        target: Option<&Address>,
        enclosures: &mut Enclosures,
        manner: Manner,
        wait: &Wait,
    ) -> Result<usize> {
        let outcome = self.retry(&manner.applied_to(wait), WRITING, |table, awaited| {
            let target = target.map(|it| table.at(it, self.style)).transpose()?.map(|it| it.id);
            let receiver = *awaited.insert(table.receiver(self.id, target)?);
            table.send(self.id, receiver, bytes, enclosures)
        });
        let signals = self.style == Style::Stream && !manner.contains(Manner::NO_SIGNAL);
        wait.call.broke_pipe.set(signals && outcome == Err(Errno::EPIPE));
        outcome
    }

    pub fn collect(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Delivery> {
        let peeks = manner.contains(Manner::PEEK);
        self.retry(&manner.applied_to(wait), READING, |table, _| {
            let delivery = table.receive(self.id, buffer, peeks)?;
            let wants_all =
                self.style == Style::Stream && !peeks && manner.contains(Manner::WAIT_ALL);
            wait.call.expects_more.set(wants_all && delivery.files.is_empty());
            Ok(delivery)
        })
    }
}

impl File for Local {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        super::read(buffer, |buffer, manner| Ok(self.collect(buffer, manner, wait)?.count))
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        let enclosures = &mut Enclosures { files: Files::new(), pid: wait.call.writer.get() };
        self.post(bytes, None, enclosures, Manner::empty(), wait)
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
        ready.set(Events::INPUT_ENDED, !own.reads);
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

    fn as_local(&self) -> Option<&Local> {
        Some(self)
    }
}
