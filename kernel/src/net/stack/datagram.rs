//! UDP.

use super::table::{Entry, Role, find, from_endpoint, to_listen_endpoint};
use super::{BUFFER, Id, Ready, Stack, buffer};
use crate::net::{Error, Result, SocketAddrV4};
use smoltcp::iface::{SocketHandle, SocketSet};
use smoltcp::socket::udp::{PacketBuffer, PacketMetadata, SendError, Socket};
use smoltcp::time::{Duration, Instant};

/// What fits in one frame. Nothing is fragmented.
const LONGEST: usize = 1472;
/// Each way.
const DATAGRAMS: usize = 32;
/// A datagram for a host that is not there holds up those behind it for this long.
const PATIENCE: Duration = Duration::from_secs(3);

/// Also empties its queues.
pub fn rebind(sockets: &mut SocketSet<'static>, handle: SocketHandle, local: SocketAddrV4) {
    let socket: &mut Socket = sockets.get_mut(handle);
    socket.close();
    let _ = socket.bind(to_listen_endpoint(local));
}

/// Returns whether it is still needed.
pub fn tend(
    sockets: &mut SocketSet<'static>,
    handle: SocketHandle,
    entry: &mut Entry,
    now: Instant,
) -> bool {
    let socket: &mut Socket = sockets.get_mut(handle);
    while let (Some(peer), Ok((_, sender))) = (entry.peer, socket.peek())
        && from_endpoint(sender.endpoint) != peer
    {
        let _ = socket.recv();
    }
    let unsent = socket.send_queue();
    if entry.outbox.stalled_for(unsent, now) > PATIENCE {
        rebind(sockets, handle, entry.local);
    }
    entry.owner.is_some() || unsent > 0
}

pub fn readiness(sockets: &SocketSet<'static>, handle: SocketHandle) -> Ready {
    let socket: &Socket = sockets.get(handle);
    let mut ready = Ready::empty();
    ready.set(Ready::READ, socket.can_recv());
    // Twice, since a datagram is not split at the end of the ring.
    ready.set(Ready::WRITE, socket.can_send() && BUFFER - socket.send_queue() >= 2 * LONGEST);
    ready
}

impl Stack {
    pub fn open_datagram(&mut self) -> Result<Id> {
        let queue = || {
            Ok(PacketBuffer::new(alloc::vec![PacketMetadata::EMPTY; DATAGRAMS], buffer(BUFFER)?))
        };
        Ok(self
            .add(|stack| Ok(Role::Datagram(stack.sockets.add(Socket::new(queue()?, queue()?)))))?
            .id)
    }

    #[cfg(feature = "posix")]
    pub fn is_datagram(&mut self, id: Id) -> bool {
        self.datagram_socket(id).is_ok()
    }

    fn datagram_socket(&mut self, id: Id) -> Result<&mut Socket<'static>> {
        match find(&mut self.entries, id)?.role {
            Role::Datagram(handle) => Ok(self.sockets.get_mut(handle)),
            _ => Err(Error::WRONG_STATE),
        }
    }

    pub fn send_to(&mut self, id: Id, bytes: &[u8], peer: SocketAddrV4) -> Result<usize> {
        if bytes.len() > LONGEST {
            return Err(Error::TOO_LONG);
        }
        self.bind_if_unbound(id)?;
        match self.datagram_socket(id)?.send_slice(bytes, smoltcp::wire::IpEndpoint::from(peer)) {
            Ok(()) => Ok(bytes.len()),
            Err(SendError::BufferFull) => Err(Error::WOULD_BLOCK),
            Err(SendError::Unaddressable) => Err(Error::BAD_ADDRESS),
        }
    }

    pub fn receive_from(
        &mut self,
        id: Id,
        buffer: &mut [u8],
        peek: bool,
    ) -> Result<(usize, SocketAddrV4)> {
        let socket = self.datagram_socket(id)?;
        let (datagram, sender) = socket.peek().map_err(|_| Error::WOULD_BLOCK)?;
        let (length, sender) = (datagram.len().min(buffer.len()), from_endpoint(sender.endpoint));
        buffer[..length].copy_from_slice(&datagram[..length]);
        if !peek {
            let _ = socket.recv();
        }
        Ok((length, sender))
    }
}
