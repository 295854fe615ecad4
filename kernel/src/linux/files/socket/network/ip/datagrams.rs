//! Sending and receiving datagrams, with their control messages.

use super::super::interfaces::{ETHERNET, LOOPBACK};
use super::Ip;
use super::options::{self, byte_or_default};
use crate::linux::arguments::plain;
use crate::linux::files::socket::ancillary::Control;
use crate::linux::files::socket::family::{Arrival, Envelope, Key};
use crate::linux::task::Task;
use crate::net::reach::{Versions, as_ipv6};
use crate::net::stack::{self, Label, Marks, Ready};
use crate::net::{self, Error};
use crate::unix::socket::Manner;
use crate::unix::socket::internet::await_route;
use crate::unix::wait::Wait;
use crate::unix::{Errno, Result};
use linux_raw_sys::net::*;

/// `struct in_pktinfo`.
#[repr(C)]
struct Path4 {
    interface: u32,
    own: [u8; 4],
    destination: [u8; 4],
}

/// `struct in6_pktinfo`.
#[repr(C)]
struct Path6 {
    address: [u8; 16],
    interface: u32,
}

plain! {
    Path4 { interface, own, destination }
    Path6 { address, interface }
}

/// Takes one of a sender's control messages.
pub fn heed(task: &Task, key: Key, data: Control, envelope: &mut Envelope) -> Result {
    match key {
        (SOL_IPV6, IPV6_HOPLIMIT) => envelope.hops = byte_or_default(data.value(task)?)?,
        (SOL_IPV6, IPV6_TCLASS) => envelope.class = byte_or_default(data.value(task)?)?,
        // The way to a peer has just one address and one interface to choose from.
        (SOL_IP, IP_PKTINFO) => _ = data.value::<Path4>(task)?,
        (SOL_IPV6, IPV6_PKTINFO) => _ = data.value::<Path6>(task)?,
        (SOL_SOCKET, SCM_RIGHTS | SCM_CREDENTIALS) => {}
        (SOL_SOCKET | SOL_IP | SOL_IPV6 | SOL_UDP, _) => return Err(Errno::EINVAL),
        _ => {}
    }
    Ok(())
}

impl Ip {
    pub(super) fn send_datagram(
        &self,
        bytes: &[u8],
        envelope: &Envelope,
        manner: Manner,
        wait: &Wait,
    ) -> Result<usize> {
        let (id, choices) = (self.inner.id, *self.choices.lock());
        let (peer, version) = match envelope.peer {
            Some(peer) if peer.port() == 0 => return Err(Errno::EINVAL),
            Some(peer) => self.route(peer)?,
            None => {
                let peer = stack::look(|stack| stack.peer_address(id));
                (await_route(peer.or(Err(Errno::EDESTADDRREQ))?)?, self.reach()?.peer)
            }
        };
        let marks = Marks {
            version,
            hops: envelope.hops.unwrap_or(choices.hops),
            class: envelope.class.unwrap_or(choices.class),
            coverage: choices.coverage,
        };
        self.inner.await_ready(&manner.applied_to(wait), Ready::WRITE, |stack| {
            match manner.contains(Manner::MORE) {
                true => stack.gather(id, bytes),
                false => stack.send_marked(id, bytes, peer, marks),
            }
        })
    }

    pub(super) fn receive_datagram(
        &self,
        buffer: &mut [u8],
        manner: Manner,
        wait: &Wait,
    ) -> Result<Arrival> {
        let label = self.inner.await_ready(&manner.applied_to(wait), Ready::READ, |stack| {
            match stack.receive_labelled(self.inner.id, buffer, manner.contains(Manner::PEEK)) {
                Err(Error::EARLY_END) => Ok(None),
                outcome => outcome.map(Some),
            }
        })?;
        let Some(label) = label else { return Ok(Arrival::default()) };
        let (count, sender) = (label.length.min(buffer.len()), label.sender);
        let (lost, sender) = (label.length - count, self.show(sender, label.marks.version));
        let mut arrival = Arrival { count, lost, sender, ..Arrival::default() };
        self.annotate(&mut arrival, label);
        Ok(arrival)
    }

    fn annotate(&self, Arrival { notes, .. }: &mut Arrival, label: Label) {
        let (Label { destination, marks, .. }, choices) = (label, *self.choices.lock());
        let interface = if destination.is_loopback() { LOOPBACK } else { ETHERNET };
        if choices.has(options::TELLS_PATH_6) {
            let address = as_ipv6(destination, marks.version).octets();
            notes.add((SOL_IPV6, IPV6_PKTINFO), Path6 { address, interface });
        }
        if marks.version == Versions::SIX {
            if choices.has(options::TELLS_HOPS) {
                notes.add((SOL_IPV6, IPV6_HOPLIMIT), i32::from(marks.hops));
            }
            if choices.has(options::TELLS_CLASS) {
                notes.add((SOL_IPV6, IPV6_TCLASS), i32::from(marks.class));
            }
        } else if choices.has(options::TELLS_PATH_4) {
            // The destination may be a broadcast.
            let own =
                net::status().ok().and_then(|it| it.address).filter(|_| interface == ETHERNET);
            let (own, destination) = (own.unwrap_or(destination).octets(), destination.octets());
            notes.add((SOL_IP, IP_PKTINFO), Path4 { interface, own, destination });
        }
    }
}
