//! A TCP connection, from its handshake until the last of it is sent.

use super::addressing::is_host;
use super::farewell::Loss;
use super::keepalive::Silence;
use super::link::Ends;
use super::table::{Role, find, from_endpoint, to_listen_endpoint};
use super::{BUFFER, Id, Options, Ready, Stack, buffer, now};
use crate::net::{Error, Ipv4Addr, Result, Shutdown, SocketAddrV4};
use alloc::vec::Vec;
use smoltcp::iface::{SocketHandle, SocketSet};
use smoltcp::socket::tcp::{CongestionControl, RecvError, Socket, SocketBuffer, State};
use smoltcp::time::{Duration, Instant};

/// A writer is woken for no less.
const ENOUGH_ROOM: usize = BUFFER / 4;
/// For the handshake, and after closing for each step of the peer's.
const PATIENCE: Duration = Duration::from_secs(30);
/// For a peer that takes nothing of what waits for it.
const STALL_PATIENCE: Duration = Duration::from_secs(120);
/// A reset can destroy what the peer has not read yet. So what it sends to a closed socket is
/// only dropped, until it has had all our data for this long.
const LINGER: Duration = Duration::from_secs(2);
/// Or in a burst, each client would take the place of one that is about to answer.
const ROUND_TRIP: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// It waits at this listener.
    Queued(Id),
    Connecting,
    Open,
    Abandoned,
}

pub struct Stream {
    pub handle: SocketHandle,
    pub stage: Stage,
    /// When the stage began, or the peer last took data or had nothing to take.
    since: Instant,
    /// Written, and not acknowledged yet.
    pub unsent: usize,
    /// The same, when the connection failed.
    lost: usize,
    /// With keep-alive.
    pub silence: Option<Silence>,
    failure: Option<Error>,
    /// A call has returned the failure.
    is_told: bool,
    has_written: bool,
    /// Known once it is abandoned: the peer is another host.
    is_remote: bool,
    is_shut_for_reading: bool,
    /// All that is left to read, once nothing more can come. smoltcp would drop it 10 s
    /// after both sides have finished.
    rest: Option<Vec<u8>>,
}

impl Stream {
    pub fn new(sockets: &mut SocketSet<'static>, stage: Stage, options: Options) -> Result<Self> {
        let [received, unsent] = [buffer(BUFFER)?, buffer(BUFFER)?].map(SocketBuffer::new);
        let mut socket = Socket::new(received, unsent);
        socket.set_congestion_control(CongestionControl::Reno);
        let mut stream = Self {
            handle: sockets.add(socket),
            stage,
            since: now(),
            unsent: 0,
            lost: 0,
            silence: None,
            failure: None,
            is_told: false,
            has_written: false,
            is_remote: false,
            is_shut_for_reading: false,
            rest: None,
        };
        stream.apply(sockets, options);
        Ok(stream)
    }

    pub fn socket<'a>(&self, sockets: &'a mut SocketSet<'static>) -> &'a mut Socket<'static> {
        sockets.get_mut(self.handle)
    }

    pub fn ends(&self, sockets: &SocketSet<'static>) -> Option<Ends> {
        let socket: &Socket = sockets.get(self.handle);
        Some((from_endpoint(socket.local_endpoint()?), from_endpoint(socket.remote_endpoint()?)))
    }

    pub fn apply(&mut self, sockets: &mut SocketSet<'static>, options: Options) {
        self.socket(sockets).set_nagle_enabled(!options.nodelay);
        #[cfg(feature = "linux")]
        self.socket(sockets).set_hop_limit(options.reach.hops);
        let silence = self.silence.take().unwrap_or_else(|| Silence::new(now()));
        self.silence = options.keepalive.then_some(silence);
    }

    pub fn unread(&self, sockets: &SocketSet<'static>) -> usize {
        self.rest.as_ref().map_or(sockets.get::<Socket>(self.handle).recv_queue(), Vec::len)
    }

    /// Drops what is unsent, as the program has asked: that is no loss to tell of.
    pub fn reset(&mut self, sockets: &mut SocketSet<'static>) {
        self.is_told |= self.lost == 0;
        // As on Linux, a connection that both sides have finished is left alone.
        if self.socket(sockets).is_open() {
            self.abort(sockets, Error::RESET);
        }
    }

    pub fn shut(&mut self, sockets: &mut SocketSet<'static>, how: Shutdown) -> Result {
        match (self.stage, self.failure) {
            (Stage::Connecting, Some(_)) => return Err(Error::NOT_CONNECTED),
            (Stage::Connecting, None) => self.abort(sockets, Error::RESET),
            _ if how != Shutdown::Read => self.socket(sockets).close(),
            _ => {}
        }
        self.is_shut_for_reading |= how != Shutdown::Write;
        Ok(())
    }

    pub fn abandon(&mut self, sockets: &mut SocketSet<'static>, is_remote: bool) {
        (self.stage, self.since, self.rest) = (Stage::Abandoned, now(), None);
        self.is_remote = is_remote;
        self.refuse_input(sockets, self.since);
        self.socket(sockets).close();
    }

    /// Nobody is going to read it. The peer is to know that, but not at the cost of our data.
    fn refuse_input(&mut self, sockets: &mut SocketSet<'static>, now: Instant) {
        let socket = self.socket(sockets);
        let lingers = self.is_remote && self.has_written && now < self.since + LINGER;
        if lingers || socket.send_queue() > 0 {
            while socket.can_recv() && socket.recv(|bytes| (bytes.len(), ())).is_ok() {}
        } else if socket.can_recv() {
            self.abort(sockets, Error::RESET);
        }
    }

    pub fn abort(&mut self, sockets: &mut SocketSet<'static>, why: Error) {
        let socket = self.socket(sockets);
        socket.abort();
        self.lost = self.lost.max(socket.send_queue());
        self.failure.get_or_insert(why);
        self.since = now();
    }

    /// A reset by another socket of the board is no loss: its reader chose to close it.
    pub fn untold_loss(&self, peer: SocketAddrV4) -> Option<Loss> {
        let why = self.failure.unwrap_or(Error::RESET);
        let is_news = self.lost > 0 && !self.is_told && (self.is_remote || why != Error::RESET);
        is_news.then_some(Loss { peer, bytes: self.lost, why })
    }

    /// The failure, or else `otherwise`, for a call to return.
    fn tell(&mut self, otherwise: Error) -> Error {
        self.is_told = self.failure.is_some() || self.lost > 0;
        self.failure.unwrap_or(otherwise)
    }

    /// Closed, and the peer has all of it. Its place can go to another socket.
    pub fn has_said_all(&self, socket: &Socket) -> bool {
        self.stage == Stage::Abandoned
            && matches!(socket.state(), State::FinWait2 | State::TimeWait | State::Closed)
    }

    /// The same, with no reset still to be sent.
    pub fn has_said_goodbye(&self, socket: &Socket) -> bool {
        self.has_said_all(socket) && socket.state() != State::Closed
    }

    /// Its SYN, FIN or reset is still on its way.
    pub fn is_changing(&self, sockets: &SocketSet<'static>) -> bool {
        let socket: &Socket = sockets.get(self.handle);
        match socket.state() {
            State::Established | State::CloseWait | State::FinWait2 | State::TimeWait => false,
            _ => socket.remote_endpoint().is_some(),
        }
    }

    /// Its handshake is overdue, so its place can go to another socket too.
    pub fn is_half_open(&self, socket: &Socket) -> bool {
        matches!(self.stage, Stage::Queued(_))
            && !socket.may_send()
            && now() > self.since + ROUND_TRIP
    }

    /// Returns whether it is still needed.
    pub fn tend(&mut self, sockets: &mut SocketSet<'static>, now: Instant) -> bool {
        let socket = self.socket(sockets);
        let (state, mut unsent) = (socket.state(), socket.send_queue());
        if state == State::Closed {
            self.lost = self.lost.max(core::mem::take(&mut unsent));
        }
        // A peer that reads nothing may still take the single bytes that probe its window.
        let has_moved = unsent + 1 < self.unsent || unsent == 0 && self.unsent > 0;
        let awaits_peer =
            self.unsent > 0 || matches!(state, State::FinWait1 | State::Closing | State::LastAck);
        if has_moved || !awaits_peer && self.stage == Stage::Open {
            self.since = now;
        }
        self.unsent = unsent;
        let is_late = now > self.since + PATIENCE;
        match (self.stage, state) {
            // After an abort, the peer is known until the reset has gone out.
            (Stage::Queued(_) | Stage::Abandoned, State::Closed | State::Listen) => {
                return socket.remote_endpoint().is_some() && now < self.since + LINGER;
            }
            (Stage::Queued(_), State::SynReceived) => return !is_late,
            (Stage::Queued(_), _) => {}
            (Stage::Abandoned, _) if is_late && unsent > 0 => self.abort(sockets, Error::TIMED_OUT),
            // Without a reset, since the peer may still be reading.
            (Stage::Abandoned, _) if is_late => return false,
            (Stage::Abandoned, _) => self.refuse_input(sockets, now),
            (Stage::Connecting, State::Closed) => _ = self.failure.get_or_insert(Error::REFUSED),
            (Stage::Connecting, State::SynSent | State::SynReceived) if is_late => {
                self.abort(sockets, Error::TIMED_OUT);
            }
            (Stage::Connecting, State::SynSent | State::SynReceived) => {}
            (Stage::Connecting, _) => self.stage = Stage::Open,
            (Stage::Open, State::TimeWait) if self.rest.is_none() => {
                match buffer(socket.recv_queue()) {
                    Ok(mut rest) => {
                        let _ = socket.recv_slice(&mut rest);
                        self.rest = Some(rest);
                    }
                    Err(error) => self.abort(sockets, error),
                }
            }
            (Stage::Open, State::Closed) => {
                let has_finished = socket.peek(0) == Err(RecvError::Finished);
                if self.rest.is_none() && !has_finished && !socket.can_recv() {
                    self.failure.get_or_insert(Error::RESET);
                }
            }
            (Stage::Open, _) if now > self.since + STALL_PATIENCE => {
                self.abort(sockets, Error::TIMED_OUT);
            }
            (Stage::Open, _) => {}
        }
        true
    }

    pub fn readiness(&self, sockets: &SocketSet<'static>) -> Ready {
        let socket: &Socket = sockets.get(self.handle);
        if self.stage == Stage::Abandoned {
            return if self.has_said_all(socket) { Ready::all() } else { Ready::empty() };
        }
        if self.failure.is_some() || self.stage == Stage::Connecting {
            return if self.failure.is_some() { Ready::all() } else { Ready::empty() };
        }
        let mut ready = Ready::empty();
        let has_ended = !socket.may_recv() || self.rest.is_some() || self.is_shut_for_reading;
        ready.set(Ready::READ, socket.can_recv() || has_ended);
        ready.set(Ready::WRITE, !socket.may_send() || BUFFER - socket.send_queue() >= ENOUGH_ROOM);
        ready.set(Ready::HUNG_UP, !socket.is_open() || has_ended && !socket.may_send());
        #[cfg(feature = "linux")]
        ready.set(
            Ready::INPUT_ENDED,
            has_ended
                || matches!(socket.state(), State::CloseWait | State::Closing | State::LastAck),
        );
        ready
    }
}

impl Stack {
    pub fn open_stream(&mut self) -> Result<Id> {
        Ok(self.add(|_| Ok(Role::Fresh))?.id)
    }

    /// Starts a stream's handshake, or sets a datagram socket's peer.
    pub fn connect(&mut self, id: Id, peer: SocketAddrV4) -> Result {
        if peer.port() == 0 {
            return Err(Error::BAD_ADDRESS);
        }
        self.bind_if_unbound(id)?;
        let mut opener = self.opener();
        let entry = find(&mut self.entries, id)?;
        match &entry.role {
            Role::Datagram(_) => {}
            Role::Fresh if !is_host(*peer.ip()) && !peer.ip().is_loopback() => {
                return Err(Error::BAD_ADDRESS);
            }
            Role::Fresh => {
                let mut stream = Stream::new(&mut self.sockets, Stage::Connecting, entry.options)?;
                let socket = stream.socket(&mut self.sockets);
                let started =
                    socket.connect(opener.context(), peer, to_listen_endpoint(entry.local));
                stream.failure = started.err().map(|_| Error::BAD_ADDRESS);
                entry.local = socket.local_endpoint().map_or(entry.local, from_endpoint);
                entry.role = Role::Stream(stream);
            }
            _ => return Err(Error::WRONG_STATE),
        }
        entry.peer = Some(peer);
        Ok(())
    }

    /// Fails while the handshake goes on, and if the connection has failed.
    pub fn connected(&mut self, id: Id) -> Result {
        self.open_socket(id)
            .and_then(|(stream, _)| stream.failure.map_or(Ok(()), |why| Err(stream.tell(why))))
    }

    /// Whether it has a peer now. Unlike [`connected`](Self::connected), that tells of no failure.
    #[cfg(feature = "linux")]
    pub fn is_established(&mut self, id: Id) -> Result<bool> {
        Ok(self.open_socket(id).is_ok_and(|(stream, _)| stream.failure.is_none()))
    }

    pub fn forget_failed_handshake(&mut self, id: Id) -> Result {
        let entry = find(&mut self.entries, id)?;
        if let Role::Stream(Stream { handle, stage: Stage::Connecting, failure: Some(_), .. }) =
            entry.role
        {
            self.sockets.remove(handle);
            (entry.role, entry.peer) = (Role::Fresh, None);
        }
        Ok(())
    }

    fn open_socket(&mut self, id: Id) -> Result<(&mut Stream, &mut Socket<'static>)> {
        match &mut find(&mut self.entries, id)?.role {
            Role::Stream(stream) if stream.stage == Stage::Connecting => {
                Err(stream.failure.unwrap_or(Error::WOULD_BLOCK))
            }
            Role::Stream(stream) => {
                let socket = stream.socket(&mut self.sockets);
                Ok((stream, socket))
            }
            _ => Err(Error::NOT_CONNECTED),
        }
    }

    pub fn read(&mut self, id: Id, buffer: &mut [u8], peek: bool) -> Result<usize> {
        let (stream, socket) = self.open_socket(id)?;
        if let Some(rest) = &mut stream.rest {
            let count = rest.len().min(buffer.len());
            buffer[..count].copy_from_slice(&rest[..count]);
            rest.drain(..if peek { 0 } else { count });
            return Ok(count);
        }
        let outcome = match socket.peek(0).map(drop) {
            Ok(()) if peek => socket.peek_slice(buffer),
            Ok(()) => socket.recv_slice(buffer),
            Err(error) => Err(error),
        };
        match outcome {
            Ok(0) if !buffer.is_empty() && !stream.is_shut_for_reading => Err(Error::WOULD_BLOCK),
            Ok(count) => Ok(count),
            Err(RecvError::Finished) => Ok(0),
            Err(RecvError::InvalidState) => Err(stream.tell(Error::RESET)),
        }
    }

    /// Whether more can come before any is read.
    pub fn expects_more(&mut self, id: Id) -> Result<bool> {
        let (stream, socket) = self.open_socket(id)?;
        let is_open =
            matches!(socket.state(), State::Established | State::FinWait1 | State::FinWait2);
        Ok(is_open && !stream.is_shut_for_reading && socket.recv_queue() < BUFFER)
    }

    pub fn write(&mut self, id: Id, bytes: &[u8]) -> Result<usize> {
        let (stream, socket) = self.open_socket(id)?;
        stream.has_written = true;
        match socket.send_slice(bytes) {
            Ok(0) if !bytes.is_empty() => Err(Error::WOULD_BLOCK),
            Ok(count) => Ok(count),
            Err(_) => Err(stream.tell(Error::BROKEN_PIPE)),
        }
    }

    /// For those whose address is ours no more. smoltcp would just forget their data.
    pub(super) fn fail_stranded_streams(&mut self) {
        let own = self.link.out.own;
        for entry in self.entries.iter_mut().flatten() {
            if let Role::Stream(stream) = &mut entry.role
                && stream.socket(&mut self.sockets).is_open()
                && ![own, Some(Ipv4Addr::LOCALHOST)].contains(&Some(*entry.local.ip()))
            {
                stream.abort(&mut self.sockets, Error::ADDRESS_LOST);
            }
        }
    }
}
