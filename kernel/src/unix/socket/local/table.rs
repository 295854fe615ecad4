//! All Unix sockets: their names, and how they come to be connected.

use super::packets::Queue;
use crate::sched::Watchers;
use crate::unix::file::Home;
use crate::unix::socket::Style;
use crate::unix::{Errno, Result};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::time::Duration;

/// With those that have yet to be accepted.
const MOST_SOCKETS: usize = 4096;
const LONGEST_BACKLOG: usize = 128;
/// The size of `sun_path`.
pub const LONGEST_NAME: usize = 108;
/// Among an endpoint's `switches`: its reader learns who has sent what it reads.
pub const PASSES_CREDENTIALS: u32 = 1 << 16;

/// A path, or an abstract name, which starts with a zero. A socket without one has the empty one.
#[derive(Default, PartialEq)]
pub struct Name(Vec<u8>);

impl Name {
    pub fn new(text: &[u8]) -> Result<Self> {
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(text.len())?;
        bytes.extend_from_slice(text);
        Ok(Self(bytes))
    }

    pub fn copy(&self) -> Result<Self> {
        Self::new(&self.0)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn is_path(&self) -> bool {
        self.0.first().is_some_and(|&first| first != 0)
    }
}

/// How a socket is found: by the file that its path leads to, or else by its abstract name.
pub struct Address {
    pub name: Name,
    pub file: Option<(Home, u64)>,
}

/// The serial tells it from later sockets in its place.
#[derive(Clone, Copy, PartialEq)]
pub struct Id {
    index: usize,
    pub serial: u64,
}

/// What is known of the other side, even when that has gone.
pub struct Peer {
    pub id: Id,
    pub name: Name,
    pub pid: i32,
}

pub struct Backlog {
    pub waiting: VecDeque<Id>,
    most: usize,
    /// Of the process that listens.
    pid: i32,
}

pub struct Endpoint {
    pub id: Id,
    pub style: Style,
    pub address: Address,
    pub peer: Option<Peer>,
    pub backlog: Option<Backlog>,
    /// Where it waits to be accepted.
    pub listener: Option<Id>,
    pub queue: Queue,
    pub reads: bool,
    pub writes: bool,
    /// For the next call to tell of.
    pub error: Option<Errno>,
    /// For reading and for writing.
    pub timeouts: [Option<Duration>; 2],
    /// The options that are on, each at the bit of its number.
    pub switches: u32,
    /// It came from a listener, whose name it has.
    is_offspring: bool,
    /// How many queues have it as a passed file.
    pub in_flight: usize,
    pub watchers: Watchers,
}

pub struct Table {
    places: Vec<Option<Endpoint>>,
    made: u64,
}

impl Table {
    pub const fn new() -> Self {
        Self { places: Vec::new(), made: 0 }
    }

    pub fn find(&self, id: Id) -> Option<&Endpoint> {
        self.places.get(id.index)?.as_ref().filter(|it| it.id == id)
    }

    /// `EBADF` if it is closed.
    pub fn get(&mut self, id: Id) -> Result<&mut Endpoint> {
        let place = self.places.get_mut(id.index).and_then(Option::as_mut);
        place.filter(|it| it.id == id).ok_or(Errno::EBADF)
    }

    pub fn add(&mut self, style: Style) -> Result<&mut Endpoint> {
        let index = self.places.iter().position(Option::is_none).unwrap_or(self.places.len());
        if index == MOST_SOCKETS {
            return Err(Errno::ENFILE);
        }
        if index == self.places.len() {
            self.places.try_reserve(1)?;
            self.places.push(None);
        }
        self.made += 1;
        Ok(self.places[index].insert(Endpoint {
            id: Id { index, serial: self.made },
            style,
            address: Address { name: Name::default(), file: None },
            peer: None,
            backlog: None,
            listener: None,
            queue: Queue::default(),
            reads: true,
            writes: true,
            error: None,
            timeouts: [None; _],
            switches: 0,
            is_offspring: false,
            in_flight: 0,
            watchers: Watchers::new(),
        }))
    }

    /// Each style has abstract names of its own.
    pub fn at(&self, address: &Address, style: Style) -> Result<&Endpoint> {
        let is_there = |it: &&Endpoint| match address.file {
            Some(_) => it.address.file == address.file,
            None => it.address.name == address.name && it.style == style,
        };
        let mut bound = self.places.iter().flatten().filter(|it| it.is_findable());
        let found = bound.find(is_there).ok_or(Errno::ECONNREFUSED)?;
        if found.style == style { Ok(found) } else { Err(Errno::EPROTOTYPE) }
    }

    pub fn bind(&mut self, id: Id, address: Address) -> Result {
        let style = self.get(id)?.style;
        if self.at(&address, style).is_ok() {
            return Err(Errno::EADDRINUSE);
        }
        let own = &mut self.get(id)?.address;
        if !own.name.bytes().is_empty() {
            return Err(Errno::EINVAL);
        }
        *own = address;
        Ok(())
    }

    pub fn listen(&mut self, id: Id, most: usize, pid: i32) -> Result {
        let own = self.get(id)?;
        if own.style == Style::Datagram {
            return Err(Errno::EOPNOTSUPP);
        }
        if !own.is_findable() || own.peer.is_some() {
            return Err(Errno::EINVAL);
        }
        let waiting = own.backlog.take().map(|it| it.waiting).unwrap_or_default();
        own.backlog = Some(Backlog { waiting, most: most.min(LONGEST_BACKLOG), pid });
        own.watchers.wake_all();
        Ok(())
    }

    /// `EAGAIN` if the backlog of `target` is full.
    pub fn connect(&mut self, id: Id, target: Id, pid: i32) -> Result {
        let own = self.get(id)?;
        let (style, own_name) = (own.style, own.address.name.copy()?);
        match style {
            Style::Datagram => return self.aim(id, Some(target)),
            _ if own.peer.is_some() => return Err(Errno::EISCONN),
            _ if own.backlog.is_some() => return Err(Errno::EINVAL),
            _ => {}
        }
        let listener = self.get(target)?;
        let (name, same_name) = (listener.address.name.copy()?, listener.address.name.copy()?);
        let switches = listener.switches;
        let backlog = listener.backlog.as_mut().filter(|_| listener.reads);
        let backlog = backlog.ok_or(Errno::ECONNREFUSED)?;
        if backlog.waiting.len() > backlog.most {
            return Err(Errno::EAGAIN);
        }
        backlog.waiting.try_reserve(1)?;
        let listeners_pid = backlog.pid;
        let new = self.add(style)?;
        (new.address.name, new.listener) = (name, Some(target));
        (new.switches, new.is_offspring) = (switches, true);
        new.peer = Some(Peer { id, name: own_name, pid });
        let new = new.id;
        let own = self.get(id)?;
        own.peer = Some(Peer { id: new, name: same_name, pid: listeners_pid });
        own.watchers.wake_all();
        let listener = self.get(target)?;
        listener.backlog.iter_mut().for_each(|it| it.waiting.push_back(new));
        listener.watchers.wake_all();
        Ok(())
    }

    /// Says where a socket's datagrams go.
    pub fn aim(&mut self, id: Id, target: Option<Id>) -> Result {
        let peer = target.map(|target| {
            let other = self.get(target)?;
            other.admit(id)?;
            other.address.name.copy().map(|name| Peer { id: target, name, pid: 0 })
        });
        let own = self.get(id)?;
        own.peer = peer.transpose()?;
        // Its writers wait for the old peer, and those of others may no longer be admitted.
        own.watchers.wake_all();
        Ok(())
    }

    pub fn accept(&mut self, id: Id) -> Result<Id> {
        let own = self.get(id)?;
        let refusal = if own.style == Style::Datagram { Errno::EOPNOTSUPP } else { Errno::EINVAL };
        let first = own.backlog.as_mut().ok_or(refusal)?.waiting.pop_front();
        let first = first.ok_or(if own.reads { Errno::EAGAIN } else { Errno::EINVAL })?;
        own.watchers.wake_all();
        self.get(first)?.listener = None;
        Ok(first)
    }

    /// `error` is for the peer.
    pub fn shut(&mut self, id: Id, reading: bool, writing: bool, error: Option<Errno>) -> Result {
        let own = self.get(id)?;
        own.shut(reading, writing);
        let peer = own.peer.as_ref().filter(|_| own.style != Style::Datagram).map(|it| it.id);
        if let Some(peer) = peer.and_then(|it| self.get(it).ok()) {
            peer.error = error.or(peer.error);
            peer.shut(writing, reading);
        }
        Ok(())
    }

    /// The caller drops it with no lock held, since its queue may keep other sockets open.
    pub fn remove(&mut self, id: Id) -> Option<Endpoint> {
        let own = self.find(id)?;
        let drops_input = !own.queue.is_empty() || own.listener.is_some();
        self.shut(id, true, true, drops_input.then_some(Errno::ECONNRESET)).ok()?;
        let own = self.places[id.index].take()?;
        self.land(own.queue.files());
        if self.places.iter().all(Option::is_none) {
            self.places = Vec::new();
        }
        Some(own)
    }
}

impl Endpoint {
    fn is_findable(&self) -> bool {
        !self.address.name.bytes().is_empty() && !self.is_offspring
    }

    fn shut(&mut self, reading: bool, writing: bool) {
        (self.reads, self.writes) = (self.reads && !reading, self.writes && !writing);
        self.watchers.wake_all();
    }

    /// One that is connected takes datagrams only from its peer.
    pub fn admit(&self, sender: Id) -> Result {
        if self.peer.as_ref().is_none_or(|it| it.id == sender) { Ok(()) } else { Err(Errno::EPERM) }
    }
}
