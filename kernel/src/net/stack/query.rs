//! A question with one answer: a name for DNS, or a ping. Each has a socket while it lasts.

use super::table::{Role, find};
use super::{Id, Ready, Stack, buffer};
use crate::net::{Error, Ipv4Addr, Result};
use alloc::vec::Vec;
use smoltcp::iface::{SocketHandle, SocketSet};
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::socket::dns::{self, GetQueryResultError, QueryHandle};
use smoltcp::socket::icmp::{self, PacketBuffer, PacketMetadata};
use smoltcp::wire::{DnsQueryType, Icmpv4Message, Icmpv4Packet, Icmpv4Repr, IpAddress};

const ECHO_DATA: [u8; 56] = [0x50; _];
const ECHO_ROOM: usize = 256;

pub struct Query {
    pub handle: SocketHandle,
    /// `None` for a ping.
    name: Option<QueryHandle>,
    /// The addresses of the name, or of who answered the ping.
    answer: Option<Result<Vec<Ipv4Addr>>>,
}

impl Query {
    /// Returns that it is still needed.
    pub fn tend(&mut self, sockets: &mut SocketSet<'static>) -> bool {
        let plain = |IpAddress::Ipv4(address)| address;
        match (&self.answer, self.name) {
            (Some(_), _) => {}
            (None, Some(name)) => {
                self.answer =
                    match sockets.get_mut::<dns::Socket>(self.handle).get_query_result(name) {
                        Ok(addresses) => Some(Ok(addresses.into_iter().map(plain).collect())),
                        Err(GetQueryResultError::Failed) => Some(Err(Error::NO_SUCH_NAME)),
                        Err(GetQueryResultError::Pending) => None,
                    };
            }
            (None, None) => {
                // A ping to ourselves brings the request too.
                while let Ok((packet, sender)) = sockets.get_mut::<icmp::Socket>(self.handle).recv()
                {
                    if Icmpv4Packet::new_unchecked(packet).msg_type() == Icmpv4Message::EchoReply {
                        self.answer = Some(Ok(alloc::vec![plain(sender)]));
                    }
                }
            }
        }
        true
    }

    pub fn readiness(&self) -> Ready {
        if self.answer.is_some() { Ready::READ } else { Ready::empty() }
    }
}

impl Stack {
    pub fn start_lookup(&mut self, server: Ipv4Addr, name: &str) -> Result<Id> {
        let entry = self.add(|stack| {
            let mut socket = dns::Socket::new(&[server.into()], Vec::new());
            let name = socket.start_query(stack.opener().context(), name, DnsQueryType::A);
            let name = Some(name.map_err(|_| Error::BAD_NAME)?);
            Ok(Role::Query(Query { handle: stack.sockets.add(socket), name, answer: None }))
        });
        Ok(entry?.id)
    }

    pub fn start_ping(&mut self, address: Ipv4Addr) -> Result<Id> {
        let ident = self.random() as u16;
        let queue =
            || Ok(PacketBuffer::new(alloc::vec![PacketMetadata::EMPTY; 2], buffer(ECHO_ROOM)?));
        let entry = self.add(|stack| {
            let mut socket = icmp::Socket::new(queue()?, queue()?);
            let _ = socket.bind(icmp::Endpoint::Ident(ident));
            let request = Icmpv4Repr::EchoRequest { ident, seq_no: 1, data: &ECHO_DATA };
            let room = socket
                .send(request.buffer_len(), address.into())
                .map_err(|_| Error::BAD_ADDRESS)?;
            request.emit(&mut Icmpv4Packet::new_unchecked(room), &ChecksumCapabilities::default());
            Ok(Role::Query(Query { handle: stack.sockets.add(socket), name: None, answer: None }))
        });
        Ok(entry?.id)
    }

    pub fn answer(&mut self, id: Id) -> Result<Vec<Ipv4Addr>> {
        match &find(&mut self.entries, id)?.role {
            Role::Query(query) => query.answer.clone().unwrap_or(Err(Error::WOULD_BLOCK)),
            _ => Err(Error::WRONG_STATE),
        }
    }
}
