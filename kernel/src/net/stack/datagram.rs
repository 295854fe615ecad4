//! UDP. A socket of smoltcp receives, and `lanes` sends.

use super::table::{Role, find, from_endpoint, to_listen_endpoint};
use super::{BUFFER, Id, Ready, Stack, buffer};
use crate::net::{Error, Result, Shutdown, SocketAddrV4};
use alloc::vec::Vec;
use smoltcp::iface::{SocketHandle, SocketSet};
use smoltcp::socket::udp::{PacketBuffer, PacketMetadata, Socket};

/// What fits in one frame. Nothing is fragmented.
pub const LONGEST: usize = 1472;
/// The most that wait to be read.
const DATAGRAMS: usize = 256;

pub struct Datagrams {
    pub handle: SocketHandle,
    /// The start of the next datagram, from C's `MSG_MORE`.
    gathered: Vec<u8>,
    is_shut_for_reading: bool,
    is_shut_for_writing: bool,
    #[cfg(feature = "linux")]
    pub inbox: super::near::Inbox,
}

impl Datagrams {
    pub fn bind(&self, sockets: &mut SocketSet<'static>, local: SocketAddrV4) {
        let _ = sockets.get_mut::<Socket>(self.handle).bind(to_listen_endpoint(local));
    }

    /// Returns that it is still needed.
    pub fn tend(&self, sockets: &mut SocketSet<'static>, peer: Option<SocketAddrV4>) -> bool {
        let socket: &mut Socket = sockets.get_mut(self.handle);
        while let (Some(peer), Ok((_, sender))) = (peer, socket.peek())
            && from_endpoint(sender.endpoint) != peer
        {
            let _ = socket.recv();
        }
        true
    }

    /// The length of the next datagram.
    pub fn unread(&self, sockets: &mut SocketSet<'static>) -> usize {
        #[cfg(feature = "linux")]
        if let Some(length) = self.inbox.next_length() {
            return length;
        }
        sockets.get_mut::<Socket>(self.handle).peek().map_or(0, |(datagram, _)| datagram.len())
    }

    pub fn shut(&mut self, how: Shutdown) {
        self.is_shut_for_reading |= how != Shutdown::Write;
        self.is_shut_for_writing |= how != Shutdown::Read;
    }

    pub fn readiness(&self, sockets: &SocketSet<'static>, has_room: bool) -> Ready {
        let mut ready = Ready::empty();
        let has_news = sockets.get::<Socket>(self.handle).can_recv();
        ready.set(Ready::READ, has_news || self.is_shut_for_reading);
        ready.set(Ready::WRITE, has_room || self.is_shut_for_writing);
        ready.set(Ready::HUNG_UP, self.is_shut_for_reading && self.is_shut_for_writing);
        #[cfg(feature = "linux")]
        ready.insert(self.inbox.readiness());
        ready
    }
}

impl Stack {
    pub fn open_datagram(&mut self) -> Result<Id> {
        let entry = self.add(|stack| {
            let places = alloc::vec![PacketMetadata::EMPTY; DATAGRAMS];
            let received = PacketBuffer::new(places, buffer(BUFFER)?);
            let socket = Socket::new(received, PacketBuffer::new(Vec::new(), Vec::new()));
            Ok(Role::Datagram(Datagrams {
                handle: stack.sockets.add(socket),
                gathered: Vec::new(),
                is_shut_for_reading: false,
                is_shut_for_writing: false,
                #[cfg(feature = "linux")]
                inbox: Default::default(),
            }))
        });
        Ok(entry?.id)
    }

    pub(super) fn datagrams(&mut self, id: Id) -> Result<(&mut Datagrams, &mut Socket<'static>)> {
        match &mut find(&mut self.entries, id)?.role {
            Role::Datagram(datagrams) => {
                let socket = self.sockets.get_mut(datagrams.handle);
                Ok((datagrams, socket))
            }
            _ => Err(Error::WRONG_STATE),
        }
    }

    /// What has been gathered, if `bytes` may follow it.
    pub(super) fn start_of_datagram(&mut self, id: Id, bytes: &[u8]) -> Result<&mut Vec<u8>> {
        match self.datagrams(id)?.0 {
            Datagrams { is_shut_for_writing: true, .. } => Err(Error::BROKEN_PIPE),
            Datagrams { gathered, .. } if gathered.len() + bytes.len() > LONGEST => {
                gathered.clear();
                Err(Error::TOO_LONG)
            }
            Datagrams { gathered, .. } => Ok(gathered),
        }
    }

    /// Keeps `bytes`, for the next datagram to begin with.
    pub fn gather(&mut self, id: Id, bytes: &[u8]) -> Result<usize> {
        self.start_of_datagram(id, bytes)?.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    pub fn send_to(&mut self, id: Id, bytes: &[u8], peer: SocketAddrV4) -> Result<usize> {
        let start = self.start_of_datagram(id, bytes)?;
        let joined = (!start.is_empty()).then(|| [start, bytes].concat());
        self.bind_if_unbound(id)?;
        let entry = find(&mut self.entries, id)?;
        let (local, tos) = (entry.local, entry.options.tos);
        self.post(local, peer, tos, joined.as_deref().unwrap_or(bytes))?;
        #[cfg(feature = "linux")]
        self.limit_hops(id, *peer.ip())?;
        self.datagrams(id)?.0.gathered.clear();
        Ok(bytes.len())
    }

    /// Fails with `EARLY_END` once it is empty and shut for reading.
    pub fn receive_from(
        &mut self,
        id: Id,
        buffer: &mut [u8],
        peek: bool,
    ) -> Result<(usize, SocketAddrV4)> {
        let (datagrams, socket) = self.datagrams(id)?;
        #[cfg(feature = "linux")]
        if let Some(label) = datagrams.inbox.take(buffer, peek) {
            return Ok((label.length.min(buffer.len()), label.sender));
        }
        let empty =
            if datagrams.is_shut_for_reading { Error::EARLY_END } else { Error::WOULD_BLOCK };
        let (datagram, sender) = socket.peek().map_err(|_| empty)?;
        let (length, sender) = (datagram.len().min(buffer.len()), from_endpoint(sender.endpoint));
        buffer[..length].copy_from_slice(&datagram[..length]);
        if !peek {
            let _ = socket.recv();
        }
        Ok((length, sender))
    }
}
