//! The table of sockets: who owns each, its port and its options.

use super::datagram::Datagrams;
use super::query::Query;
use super::stream::{Stage, Stream};
use super::{Id, Options, Ready, Stack};
use crate::config::settings;
use crate::net::wait::ring_socket_bell;
use crate::net::{Error, Ipv4Addr, Result, Shutdown, SocketAddrV4};
use crate::sched;
use smoltcp::time::Instant;
use smoltcp::wire::{IpAddress, IpEndpoint, IpListenEndpoint};

pub const UNBOUND: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, 0);
const FIRST_FREE_PORT: u16 = 49_152;

pub enum Role {
    /// For TCP, and neither listening nor connected yet.
    Fresh,
    Listener,
    Stream(Stream),
    Datagram(Datagrams),
    Query(Query),
}

pub struct Entry {
    pub id: Id,
    /// `None` before it is accepted and after it is closed.
    pub owner: Option<u16>,
    pub role: Role,
    pub local: SocketAddrV4,
    pub peer: Option<SocketAddrV4>,
    pub options: Options,
    watched: Ready,
}

pub fn from_endpoint(
    IpEndpoint { addr: IpAddress::Ipv4(address), port }: IpEndpoint,
) -> SocketAddrV4 {
    SocketAddrV4::new(address, port)
}

pub fn to_listen_endpoint(local: SocketAddrV4) -> IpListenEndpoint {
    let addr = Some(*local.ip()).filter(|address| !address.is_unspecified()).map(Into::into);
    IpListenEndpoint { addr, port: local.port() }
}

/// A function, so that the caller can borrow smoltcp's sockets beside the entry.
pub fn find(entries: &mut [Option<Entry>], id: Id) -> Result<&mut Entry> {
    let entry = entries.get_mut(id.index).and_then(Option::as_mut);
    entry.filter(|entry| entry.id == id && entry.owner.is_some()).ok_or(Error::CLOSED)
}

impl Stack {
    /// Adds a socket of the running thread's application.
    pub(super) fn add(
        &mut self,
        role: impl FnOnce(&mut Self) -> Result<Role>,
    ) -> Result<&mut Entry> {
        let index = self.free_place()?;
        let role = role(self)?;
        self.last_serial += 1;
        Ok(self.entries[index].insert(Entry {
            id: Id { index, serial: self.last_serial },
            owner: Some(sched::current().app.get()),
            role,
            local: UNBOUND,
            peer: None,
            options: Options::default(),
            watched: Ready::empty(),
        }))
    }

    fn free_place(&mut self) -> Result<usize> {
        if let Some(index) = self.entries.iter().position(Option::is_none) {
            return Ok(index);
        }
        if self.entries.len() < settings().sockets {
            self.entries.try_reserve(1).map_err(|_| Error::NO_MEMORY)?;
            self.entries.push(None);
            return Ok(self.entries.len() - 1);
        }
        let index = self.oldest(Stream::has_said_all).or_else(|| self.oldest(Stream::is_half_open));
        index.inspect(|&index| self.remove(index)).ok_or(Error::TOO_MANY)
    }

    pub(super) fn remove(&mut self, index: usize) {
        let Some(entry) = self.entries[index].take() else { return };
        if !entry.watched.is_empty() {
            ring_socket_bell(index);
        }
        let handle = match entry.role {
            Role::Stream(stream) => {
                if let Some(loss) = entry.peer.and_then(|peer| stream.untold_loss(peer)) {
                    self.note_loss(loss);
                }
                stream.handle
            }
            Role::Datagram(datagrams) => datagrams.handle,
            Role::Query(query) => query.handle,
            Role::Fresh | Role::Listener => return,
        };
        self.sockets.remove(handle);
    }

    /// What has been written is still sent, so the entry may stay for a while.
    pub fn close(&mut self, id: Id) -> Result {
        let entry = find(&mut self.entries, id)?;
        entry.owner = None;
        match &mut entry.role {
            Role::Stream(stream) if stream.stage != Stage::Connecting => {
                let is_remote = entry.peer.is_some_and(|peer| peer.ip() != entry.local.ip());
                if entry.options.linger == Some(0) {
                    stream.reset(&mut self.sockets);
                }
                stream.abandon(&mut self.sockets, is_remote);
            }
            _ => self.remove(id.index),
        }
        self.turn_away(id);
        ring_socket_bell(id.index);
        Ok(())
    }

    /// Fails until the peer of a closed socket has all that was written, or never will.
    pub fn delivered(&mut self, id: Id) -> Result {
        let is_there = self.entries[id.index].as_ref().is_some_and(|entry| entry.id == id);
        let is_sending = is_there && !self.readiness(id.index).contains(Ready::HUNG_UP);
        if is_sending { Err(Error::WOULD_BLOCK) } else { Ok(()) }
    }

    /// How many bytes a read would get now.
    pub fn unread(&mut self, id: Id) -> Result<usize> {
        match &find(&mut self.entries, id)?.role {
            Role::Stream(stream) => Ok(stream.unread(&self.sockets)),
            Role::Datagram(datagrams) => Ok(datagrams.unread(&mut self.sockets)),
            Role::Fresh => Ok(0),
            Role::Listener | Role::Query(_) => Err(Error::WRONG_STATE),
        }
    }

    /// As on Linux, it ends the waits of any kind of socket, even where it fails.
    pub fn shutdown(&mut self, id: Id, how: Shutdown) -> Result {
        let entry = find(&mut self.entries, id)?;
        match &mut entry.role {
            Role::Stream(stream) => stream.shut(&mut self.sockets, how),
            Role::Datagram(datagrams) => {
                datagrams.shut(how);
                entry.peer.map(drop).ok_or(Error::NOT_CONNECTED)
            }
            Role::Listener if how == Shutdown::Write => Ok(()),
            Role::Listener => {
                entry.role = Role::Fresh;
                self.turn_away(id);
                Ok(())
            }
            Role::Fresh | Role::Query(_) => Err(Error::NOT_CONNECTED),
        }
    }

    pub(super) fn close_where(&mut self, is_owner: impl Fn(u16) -> bool) {
        for index in 0..self.entries.len() {
            if let Some(Entry { id, owner: Some(owner), .. }) = self.entries[index]
                && is_owner(owner)
            {
                let _ = self.close(id);
            }
        }
    }

    pub fn bind(&mut self, id: Id, address: SocketAddrV4) -> Result {
        let entry = find(&mut self.entries, id)?;
        let is_datagram = matches!(entry.role, Role::Datagram(_));
        #[cfg(feature = "linux")]
        let reach = entry.options.reach;
        if entry.local != UNBOUND {
            return Err(Error::WRONG_STATE);
        }
        if !address.ip().is_unspecified() && !self.is_own(*address.ip()) {
            return Err(Error::NOT_OURS);
        }
        let port = match address.port() {
            0 => self.free_port(),
            port => port,
        };
        // Old connections do not hold a port, so a server can always start again.
        let is_rival = |other: &Entry| match other.role {
            #[cfg(feature = "linux")]
            _ if !reach.contends(*address.ip(), other.options.reach, *other.local.ip()) => false,
            Role::Fresh | Role::Listener => !is_datagram,
            Role::Datagram(_) => is_datagram,
            _ => false,
        };
        if self.entries.iter().flatten().any(|other| other.local.port() == port && is_rival(other))
        {
            return Err(Error::PORT_IN_USE);
        }
        let entry = find(&mut self.entries, id)?;
        entry.local = SocketAddrV4::new(*address.ip(), port);
        #[cfg(feature = "linux")]
        if !reach.hears_cable() {
            return Ok(());
        }
        if let Role::Datagram(datagrams) = &entry.role {
            datagrams.bind(&mut self.sockets, entry.local);
        }
        Ok(())
    }

    pub(super) fn bind_if_unbound(&mut self, id: Id) -> Result {
        if find(&mut self.entries, id)?.local == UNBOUND { self.bind(id, UNBOUND) } else { Ok(()) }
    }

    /// There are many more such ports than sockets.
    fn free_port(&mut self) -> u16 {
        loop {
            let port = self.random() as u16 | FIRST_FREE_PORT;
            if self.entries.iter().flatten().all(|entry| entry.local.port() != port) {
                return port;
            }
        }
    }

    pub fn local_address(&mut self, id: Id) -> Result<SocketAddrV4> {
        let Entry { mut local, peer, .. } = *find(&mut self.entries, id)?;
        // Connecting a datagram socket is the usual way to learn one's own address.
        if let Some(peer) = peer.filter(|_| local.ip().is_unspecified()) {
            let source = self.interface.get_source_address_ipv4(peer.ip());
            local.set_ip(source.unwrap_or(Ipv4Addr::UNSPECIFIED));
        }
        Ok(local)
    }

    pub fn peer_address(&mut self, id: Id) -> Result<SocketAddrV4> {
        find(&mut self.entries, id)?.peer.ok_or(Error::NOT_CONNECTED)
    }

    pub fn options(&mut self, id: Id) -> Result<Options> {
        Ok(find(&mut self.entries, id)?.options)
    }

    pub fn configure(&mut self, id: Id, change: impl FnOnce(&mut Options)) -> Result {
        let entry = find(&mut self.entries, id)?;
        change(&mut entry.options);
        self.has_extras |= entry.options.keepalive || entry.options.tos != 0;
        if let Role::Stream(stream) = &mut entry.role {
            stream.apply(&mut self.sockets, entry.options);
        }
        Ok(())
    }

    /// Has the socket's bell rung once, when it is ready for any of `wanted`.
    pub fn watch(&mut self, id: Id, wanted: Ready) {
        // It may be closed, and linger.
        if let Some(Some(entry)) = self.entries.get_mut(id.index)
            && entry.id == id
        {
            entry.watched |= wanted;
            let is_loopback = entry.peer.unwrap_or(entry.local).ip().is_loopback();
            self.watches_loopback = Some(is_loopback && self.watches_loopback != Some(false));
        }
    }

    /// Whether only the board itself can change the sockets watched since the last call.
    pub fn watched_only_loopback(&mut self) -> bool {
        self.watches_loopback.take() == Some(true)
    }

    pub fn readiness(&self, index: usize) -> Ready {
        let Some(entry) = &self.entries[index] else { return Ready::all() };
        match &entry.role {
            Role::Fresh => Ready::READ | Ready::WRITE | Ready::HUNG_UP,
            Role::Listener if self.first_in_queue(entry.id).is_some() => Ready::READ,
            Role::Listener => Ready::empty(),
            Role::Stream(stream) => stream.readiness(&self.sockets),
            Role::Datagram(it) => it.readiness(&self.sockets, self.can_post(entry.local)),
            Role::Query(query) => query.readiness(),
        }
    }

    /// Brings each entry up to date with smoltcp, and then wakes its threads. Returns whether
    /// any stream has data to send, and whether any is between two states.
    pub(super) fn tend_sockets(&mut self, now: Instant) -> (bool, bool) {
        let (mut is_sending, mut is_changing) = (false, false);
        for index in 0..self.entries.len() {
            let Some(entry) = &mut self.entries[index] else { continue };
            let is_wanted = match &mut entry.role {
                Role::Stream(stream) => {
                    let is_wanted = stream.tend(&mut self.sockets, now);
                    is_sending |= stream.unsent > 0;
                    is_changing |= is_wanted && stream.is_changing(&self.sockets);
                    is_wanted
                }
                Role::Datagram(datagrams) => datagrams.tend(&mut self.sockets, entry.peer),
                Role::Query(query) => query.tend(&mut self.sockets),
                Role::Fresh | Role::Listener => true,
            };
            if !is_wanted {
                self.remove(index);
            }
        }
        for index in 0..self.entries.len() {
            let watched =
                self.entries[index].as_ref().map_or(Ready::empty(), |entry| entry.watched);
            if !watched.is_empty() && self.readiness(index).intersects(watched) {
                self.entries[index].iter_mut().for_each(|entry| entry.watched = Ready::empty());
                ring_socket_bell(index);
            }
        }
        (is_sending, is_changing)
    }
}
