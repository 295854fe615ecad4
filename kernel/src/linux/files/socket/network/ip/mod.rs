//! `AF_INET` and `AF_INET6`: linked C's sockets, with what else Linux's have.
//!
//! One of IPv6 reaches `::1`, and all of IPv4 by mapped addresses.

pub mod address;
mod datagrams;
mod options;

use crate::config::settings;
use crate::linux::files::socket::address::Address;
use crate::linux::files::socket::ancillary::Control;
use crate::linux::files::socket::family::{Arrival, Connection, Envelope, Family, Identity, Key};
use crate::linux::task::Task;
use crate::net::reach::{Reach, Versions, as_ipv6};
use crate::net::stack::{self, Ready};
use crate::threads::sync::Mutex;
use crate::unix::file::{self, Closing, File};
use crate::unix::quota::{Allowance, Quota};
use crate::unix::socket::internet::{Internet, await_route};
use crate::unix::socket::{Manner, Socket, Value};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, Stat};
use alloc::boxed::Box;
use core::any::Any;
use core::net::{SocketAddr, SocketAddrV4};
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use linux_raw_sys::net::*;
use options::Choices;

pub struct Ip {
    inner: Internet,
    domain: u32,
    protocol: u32,
    choices: Mutex<Choices>,
    /// A call has told how the connection failed, which Linux does only once.
    has_told: AtomicBool,
    /// No `connect` has told yet that the handshake succeeded.
    is_calling: AtomicBool,
}

/// A place in the network's table. A quarter of them stays for linked applications.
fn take_place() -> Result<Allowance> {
    static PLACES: Quota = Quota::new();
    PLACES.take(1, settings().sockets - settings().sockets / 4).ok_or(Errno::ENFILE)
}

pub fn open(Identity { domain, style, protocol }: Identity) -> Result<(Box<dyn File>, Allowance)> {
    let protocol = match (style, protocol) {
        (SOCK_STREAM, 0 | SOL_TCP) => SOL_TCP,
        (SOCK_DGRAM, 0 | SOL_UDP) => SOL_UDP,
        (SOCK_DGRAM, SOL_UDPLITE) => SOL_UDPLITE,
        _ => return Err(Errno::EPROTONOSUPPORT),
    };
    let (place, inner) = (take_place()?, Internet::new(style == SOCK_DGRAM)?);
    let new = Ip {
        inner,
        domain,
        protocol,
        choices: Mutex::default(),
        is_calling: false.into(),
        has_told: false.into(),
    };
    new.change_reach(|it| (it.versions, it.is_lite) = (new.versions(), protocol == SOL_UDPLITE))?;
    Ok((file::boxed(new)?, place))
}

impl Ip {
    /// Those that it may be bound in.
    fn versions(&self) -> Versions {
        match self.domain {
            AF_INET => Versions::FOUR,
            _ if self.choices.lock().has(options::ONLY_SIX) => Versions::SIX,
            _ => Versions::all(),
        }
    }

    fn reach(&self) -> Result<Reach> {
        Ok(self.inner.options()?.reach)
    }

    fn change_reach(&self, change: impl FnOnce(&mut Reach)) -> Result {
        Ok(stack::look(|stack| stack.configure(self.inner.id, |it| change(&mut it.reach)))?)
    }

    /// As on Linux, a datagram socket of IPv6 `takes_four`'s addresses as its peers.
    fn parse(&self, address: &Address, takes_four: bool) -> Result<SocketAddr> {
        match (address::parse(address)?, self.domain) {
            (SocketAddr::V6(_), AF_INET) => Err(Errno::EAFNOSUPPORT),
            (SocketAddr::V4(_), AF_INET6) if !takes_four => Err(Errno::EINVAL),
            (address, _) => Ok(address),
        }
    }

    fn show(&self, address: SocketAddrV4, versions: Versions) -> Address {
        address::from(match self.domain {
            AF_INET => address.into(),
            _ => (as_ipv6(*address.ip(), versions), address.port()).into(),
        })
    }

    /// The network's form of a peer that there is a way to, and its one version.
    fn route(&self, peer: SocketAddr) -> Result<(SocketAddrV4, Versions)> {
        let (peer, versions) = address::inward(peer).ok_or(Errno::ENETUNREACH)?;
        let version = if versions.is_all() { Versions::SIX } else { versions };
        if self.domain == AF_INET6 && !self.reach()?.versions.contains(version) {
            return Err(Errno::ENETUNREACH);
        }
        Ok((await_route(peer)?, version))
    }

    /// Gives `afterwards` in place of a failure that has been told.
    fn tell_once<T>(&self, outcome: Result<T>, afterwards: Result<T>) -> Result<T> {
        match outcome {
            Err(Errno::ECONNRESET | Errno::ETIMEDOUT | Errno::ECONNREFUSED)
                if self.has_told.swap(true, SeqCst) =>
            {
                afterwards
            }
            outcome => outcome,
        }
    }
}

impl Family for Ip {
    fn identity(&self) -> Identity {
        let style = if self.inner.is_datagram { SOCK_DGRAM } else { SOCK_STREAM };
        Identity { domain: self.domain, style, protocol: self.protocol }
    }

    fn address(&self, of_peer: bool) -> Result<Address> {
        let id = self.inner.id;
        let (own, peer, reach) = stack::look(|stack| {
            Ok((stack.local_address(id)?, stack.peer_address(id).ok(), stack.options(id)?.reach))
        })?;
        if !of_peer {
            return Ok(self.show(own, if peer.is_some() { reach.peer } else { reach.versions }));
        }
        let is_open = self.inner.is_datagram || stack::look(|stack| stack.is_established(id))?;
        let peer = peer.filter(|it| is_open && it.port() != 0).ok_or(Errno::ENOTCONN)?;
        Ok(self.show(peer, reach.peer))
    }

    fn bind(&self, _: &Task, address: &Address) -> Result {
        let address = self.parse(address, false)?;
        let (address, versions) = address::inward(address).ok_or(Errno::EADDRNOTAVAIL)?;
        let versions = Some(versions & self.versions()).filter(|it| !it.is_empty());
        let versions = versions.ok_or(Errno::EINVAL)?;
        Ok(stack::with(|stack| stack.bind_in(self.inner.id, address, versions))?)
    }

    fn connect(&self, _: &Task, address: &Address, wait: &Wait) -> Result {
        let Internet { id, is_datagram } = self.inner;
        if is_datagram && address.split()?.0 == AF_UNSPEC {
            return Ok(stack::with(|stack| stack.aim(id, None))?);
        }
        let (peer, version) = self.route(self.parse(address, is_datagram)?)?;
        let is_fresh = self.inner.address(true).is_err();
        if is_datagram || is_fresh {
            self.change_reach(|it| it.peer = version)?;
            self.has_told.store(false, SeqCst);
        }
        match is_datagram {
            true => Ok(stack::with(|stack| stack.aim(id, Some(peer)))?),
            false if peer.port() == 0 => Err(Errno::ECONNREFUSED),
            // Even on the loopback, where the answer may be there already.
            false if is_fresh && !wait.blocks => {
                stack::with(|stack| stack.connect(id, peer))?;
                self.is_calling.store(true, SeqCst);
                Err(Errno::EINPROGRESS)
            }
            false => match self.inner.connect(peer, wait) {
                Err(Errno::EISCONN) if self.is_calling.swap(false, SeqCst) => Ok(()),
                outcome => outcome,
            },
        }
    }

    /// The backlog is always the same, and larger than most programs ask for.
    fn listen(&self, _: &Task, _backlog: usize) -> Result {
        self.inner.listen()
    }

    fn accept(&self, wait: &Wait) -> Result<Connection> {
        if self.inner.is_datagram {
            return Err(Errno::EOPNOTSUPP);
        }
        // It takes no place while it waits, and leaves the caller waiting if there is none.
        let (place, id, peer, version) = self.inner.await_ready(wait, Ready::READ, |stack| {
            let place = take_place();
            if place.is_err() && stack.readiness(self.inner.id.index).contains(Ready::READ) {
                return Err(crate::net::Error::TOO_MANY);
            }
            let (id, peer) = stack.accept(self.inner.id)?;
            Ok((place, id, peer, stack.options(id)?.reach.peer))
        })?;
        let new = Self {
            inner: Internet { id, is_datagram: false },
            choices: Mutex::new(*self.choices.lock()),
            has_told: false.into(),
            is_calling: false.into(),
            ..*self
        };
        Ok(Connection {
            file: file::boxed(new)?,
            place: place.ok(),
            peer: self.show(peer, version),
        })
    }

    fn shutdown(&self, reading: bool, writing: bool) -> Result {
        self.inner.shut(reading, writing)
    }

    fn prepare(&self, task: &Task, to: Option<&Address>, control: Control) -> Result<Envelope> {
        // TCP ignores both.
        let mut envelope = Envelope::default();
        if self.inner.is_datagram {
            envelope.peer = to.map(|it| self.parse(it, true)).transpose()?;
            control.each(task, |key, data| datagrams::heed(task, key, data, &mut envelope))?;
        }
        Ok(envelope)
    }

    fn send(
        &self,
        bytes: &[u8],
        with: &mut Envelope,
        manner: Manner,
        wait: &Wait,
    ) -> Result<usize> {
        if self.inner.is_datagram {
            return self.send_datagram(bytes, with, manner, wait);
        }
        let outcome = match self.inner.send(bytes, None, manner, wait) {
            Err(Errno::ENOTCONN) => Err(Errno::EPIPE),
            outcome => self.tell_once(outcome, Err(Errno::EPIPE)),
        };
        wait.call
            .broke_pipe
            .set(outcome == Err(Errno::EPIPE) && !manner.contains(Manner::NO_SIGNAL));
        outcome
    }

    fn receive(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Arrival> {
        if self.inner.is_datagram {
            return self.receive_datagram(buffer, manner, wait);
        }
        let count = self.inner.receive(buffer, manner, wait).map(|it| it.count);
        Ok(Arrival { count: self.tell_once(count, Ok(0))?, ..Arrival::default() })
    }

    fn option(&self, key: Key) -> Result<Value> {
        options::get(self, key)
    }

    fn set_option(&self, key: Key, value: Value) -> Result {
        options::set(self, key, value)
    }
}

impl File for Ip {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        crate::unix::socket::read(buffer, |buffer, manner| {
            Ok(self.receive(buffer, manner, wait)?.count)
        })
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.send(bytes, &mut Envelope::default(), Manner::empty(), wait)
    }

    fn readiness(&self, wanted: Events, waiter: &Waiter) -> Events {
        let ready = self.inner.readiness(wanted, waiter);
        if self.has_told.load(SeqCst) { ready - Events::FAILED } else { ready }
    }

    fn stat(&self) -> Result<Stat> {
        self.inner.stat()
    }

    fn close(&self, closing: Closing) -> Result {
        self.inner.close(closing)
    }

    fn unread(&self) -> Result<usize> {
        self.inner.unread()
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}
