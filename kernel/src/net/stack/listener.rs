//! Listening. A socket of smoltcp takes one connection, so one is made for each request
//! that comes, just before smoltcp sees it. Where there is none, smoltcp refuses.

use super::link::{Ends, segment};
use super::stream::{Stage, Stream};
use super::table::{Entry, Role, find, to_listen_endpoint};
use super::{Id, Options, Stack};
use crate::config::settings;
use crate::net::{Error, Result, SocketAddrV4};
use crate::sched;
use smoltcp::socket::tcp::{Socket, State};

/// The most connections that wait at one listener. It leaves some sockets for other uses.
fn backlog() -> usize {
    settings().sockets - settings().sockets / 8
}

/// Our address and the peer's, if `frame` asks for a connection.
pub fn request(frame: &[u8]) -> Option<Ends> {
    segment(frame).filter(|(it, _)| it.syn() && !it.ack()).map(|(_, ends)| ends)
}

impl Stack {
    pub fn listen(&mut self, id: Id) -> Result {
        if !matches!(find(&mut self.entries, id)?.role, Role::Fresh | Role::Listener) {
            return Err(Error::WRONG_STATE);
        }
        self.bind_if_unbound(id)?;
        find(&mut self.entries, id)?.role = Role::Listener;
        Ok(())
    }

    pub fn accept(&mut self, id: Id) -> Result<(Id, SocketAddrV4)> {
        if !matches!(find(&mut self.entries, id)?.role, Role::Listener) {
            return Err(Error::WRONG_STATE);
        }
        let first = self.first_in_queue(id).and_then(|index| self.entries[index].as_mut());
        let Some(Entry { id, owner, role: Role::Stream(stream), local, peer, .. }) = first else {
            return Err(Error::WOULD_BLOCK);
        };
        let ends = stream.ends(&self.sockets).ok_or(Error::RESET)?;
        (*local, *peer) = (ends.0, Some(ends.1));
        (*owner, stream.stage) = (Some(sched::current().app.get()), Stage::Open);
        Ok((*id, ends.1))
    }

    pub(super) fn first_in_queue(&self, listener: Id) -> Option<usize> {
        self.oldest(|stream, socket| stream.stage == Stage::Queued(listener) && socket.may_send())
    }

    pub(super) fn streams(&self) -> impl Iterator<Item = (Id, &Stream, &Socket<'static>)> {
        self.entries.iter().flatten().filter_map(|entry| match &entry.role {
            Role::Stream(stream) => Some((entry.id, stream, self.sockets.get(stream.handle))),
            _ => None,
        })
    }

    /// The place of the oldest stream that `is_wanted`.
    pub(super) fn oldest(&self, is_wanted: impl Fn(&Stream, &Socket) -> bool) -> Option<usize> {
        let wanted = self.streams().filter(|(_, stream, socket)| is_wanted(stream, socket));
        wanted.min_by_key(|(id, ..)| id.serial).map(|(id, ..)| id.index)
    }

    /// Resets the connections that wait at `listener`.
    pub(super) fn turn_away(&mut self, listener: Id) {
        for entry in self.entries.iter_mut().flatten() {
            if let Role::Stream(stream) = &mut entry.role
                && stream.stage == Stage::Queued(listener)
            {
                stream.abort(&mut self.sockets, Error::RESET);
            }
        }
    }

    #[cfg(not(feature = "linux"))]
    #[inline(always)]
    fn listener_for(&self, (local, _): Ends) -> Option<&Entry> {
        self.entries.iter().flatten().find(|entry| {
            let is_addressed = entry.local.ip().is_unspecified() || entry.local.ip() == local.ip();
            matches!(entry.role, Role::Listener)
                && entry.local.port() == local.port()
                && is_addressed
        })
    }

    #[cfg(feature = "linux")]
    fn listener_for(&self, ends: Ends) -> Option<&Entry> {
        self.receiver(ends, self.version_of(ends), |entry| matches!(entry.role, Role::Listener))
    }

    /// Makes a socket for a [`request`], if someone listens. Fails if there is no room.
    pub(super) fn admit(&mut self, (local, peer): Ends) -> Result {
        let found = self.listener_for((local, peer));
        let Some(&Entry { id: listener, options, .. }) = found.filter(|_| self.is_own(*local.ip()))
        else {
            return Ok(());
        };

        let is_same = |socket: &Socket| {
            socket.local_endpoint() == Some(local.into())
                && socket.remote_endpoint() == Some(peer.into())
        };
        if self.oldest(|_, socket| is_same(socket)).is_some() {
            // The request has come twice, unless the peer is reusing its port.
            let is_over = |stream: &Stream, socket: &Socket| {
                is_same(socket) && stream.has_said_all(socket) && socket.state() == State::TimeWait
            };
            let Some(over) = self.oldest(is_over) else { return Ok(()) };
            self.remove(over);
        }
        let is_queued = |stream: &Stream| stream.stage == Stage::Queued(listener);
        #[cfg(feature = "update")]
        let backlog = || options.backlog.map_or_else(backlog, usize::from);
        if self.streams().filter(|(_, stream, _)| is_queued(stream)).count() >= backlog() {
            // Requests that are never completed must not keep real ones out.
            let unfinished =
                self.oldest(|stream, socket| is_queued(stream) && stream.is_half_open(socket));
            self.remove(unfinished.ok_or(Error::TOO_MANY)?);
        }

        #[cfg(feature = "linux")]
        let options = Options {
            reach: crate::net::reach::Reach {
                peer: self.version_of((local, peer)),
                ..options.reach
            },
            ..options
        };
        let entry = self.add(|stack| {
            let stream = Stream::new(&mut stack.sockets, Stage::Queued(listener), options)?;
            let _ = stream.socket(&mut stack.sockets).listen(to_listen_endpoint(local));
            Ok(Role::Stream(stream))
        })?;
        (entry.owner, entry.local) = (None, local);
        entry.options = Options { nonblocking: false, ..options };
        Ok(())
    }
}
