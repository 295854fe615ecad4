//! What processes have within the board: their datagrams go straight to the receiver, with no frame.
//!
//! So they can be long, be of IPv6 or UDP-Lite, and be refused at once.

use super::link::Ends;
use super::table::{Entry, Role, find, from_endpoint};
use super::{BUFFER, Id, Ready, Stack};
use crate::net::reach::Versions;
use crate::net::{Error, Ipv4Addr, Result, SocketAddrV4};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use smoltcp::wire::IpAddress;

/// What a packet has room for beside the headers of UDP and, in IPv4, of IP.
const LONGEST: [usize; 2] = [65_507, 65_527];
const UDP_HEADER: usize = 8;
/// An inbox that holds this much drops what comes.
const CAPACITY: usize = 2 * BUFFER;
/// What a datagram counts for besides its bytes.
const OVERHEAD: usize = 64;

/// What a sender chooses for one datagram.
#[derive(Clone, Copy)]
pub struct Marks {
    pub version: Versions,
    /// Of IPv6, as is the traffic class.
    pub hops: u8,
    pub class: u8,
    /// How much of it UDP-Lite's checksum covers, with the header. All, if this is 0.
    pub coverage: u16,
}

/// What a receiver learns of one.
#[derive(Clone, Copy)]
pub struct Label {
    pub length: usize,
    pub sender: SocketAddrV4,
    pub destination: Ipv4Addr,
    pub marks: Marks,
}

#[derive(Default)]
pub struct Inbox {
    datagrams: VecDeque<(Label, Vec<u8>)>,
    size: usize,
    /// Nothing was at the peer's port, and no call has told of that.
    is_refused: bool,
}

impl Inbox {
    pub fn next_length(&self) -> Option<usize> {
        self.datagrams.front().map(|(label, _)| label.length)
    }

    pub fn readiness(&self) -> Ready {
        match self.datagrams.is_empty() {
            _ if self.is_refused => Ready::READ | Ready::FAILED,
            true => Ready::empty(),
            false => Ready::READ,
        }
    }

    pub fn take(&mut self, buffer: &mut [u8], peek: bool) -> Option<Label> {
        let (label, bytes) = self.datagrams.front()?;
        let (label, count) = (*label, bytes.len().min(buffer.len()));
        buffer[..count].copy_from_slice(&bytes[..count]);
        if !peek {
            self.datagrams.pop_front();
            self.size -= label.length + OVERHEAD;
        }
        Some(label)
    }

    fn put(&mut self, label: Label, parts: [&[u8]; 2]) {
        // With their own heap full, processes would keep datagrams in that of linked applications.
        #[cfg(target_os = "none")]
        let _no_spare = crate::memory::Overdraft::withdraw();
        let mut bytes = Vec::new();
        if self.size < CAPACITY
            && bytes.try_reserve_exact(label.length).is_ok()
            && self.datagrams.try_reserve(1).is_ok()
        {
            parts.into_iter().for_each(|part| bytes.extend_from_slice(part));
            self.datagrams.push_back((label, bytes));
            self.size += label.length + OVERHEAD;
        }
    }
}

impl Stack {
    /// Which of the sockets that are `eligible` gets what `sender` sends to `local`. The closest
    /// match does, and those that share a port each get some of the senders.
    pub(super) fn receiver(
        &self,
        (local, sender): Ends,
        version: Versions,
        eligible: impl Fn(&Entry) -> bool,
    ) -> Option<&Entry> {
        let hearing = self.entries.iter().flatten().filter(|it| {
            let reach = it.options.reach;
            it.local.port() == local.port()
                && (it.local.ip().is_unspecified() || it.local.ip() == local.ip())
                && reach.versions.contains(version)
                && it.peer.is_none_or(|peer| (peer, reach.peer) == (sender, version))
                && eligible(it)
        });
        let closeness = |it: &Entry| (it.peer.is_some(), !it.local.ip().is_unspecified());
        let best = hearing.clone().map(closeness).max()?;
        let mut closest = hearing.filter(|it| closeness(it) == best);
        closest.nth(usize::from(sender.port()) % closest.clone().count())
    }

    /// The version that a request for a connection is of.
    pub(super) fn version_of(&self, (local, peer): Ends) -> Versions {
        let is_caller = |it: &&Entry| {
            matches!(it.role, Role::Stream(_)) && (it.local, it.peer) == (peer, Some(local))
        };
        let caller = self.entries.iter().flatten().filter(is_caller).max_by_key(|it| it.id.serial);
        caller.map_or(Versions::FOUR, |it| it.options.reach.peer)
    }

    pub fn is_listening(&mut self, id: Id) -> Result<bool> {
        Ok(matches!(find(&mut self.entries, id)?.role, Role::Listener))
    }

    pub fn bind_in(&mut self, id: Id, address: SocketAddrV4, versions: Versions) -> Result {
        let before = self.options(id)?.reach.versions;
        self.configure(id, |it| it.reach.versions = versions)?;
        self.bind(id, address)
            .inspect_err(|_| _ = self.configure(id, |it| it.reach.versions = before))
    }

    /// Gives a datagram socket a peer, which may have no port, or takes that away.
    pub fn aim(&mut self, id: Id, peer: Option<SocketAddrV4>) -> Result {
        if peer.is_some() {
            self.bind_if_unbound(id)?;
        }
        find(&mut self.entries, id)?.peer = peer;
        Ok(())
    }

    /// Fails, once, after a datagram for the peer has found no socket.
    pub fn check_refusal(&mut self, id: Id) -> Result {
        let is_refused = core::mem::take(&mut self.datagrams(id)?.0.inbox.is_refused);
        if is_refused { Err(Error::REFUSED) } else { Ok(()) }
    }

    pub fn send_marked(
        &mut self,
        id: Id,
        bytes: &[u8],
        peer: SocketAddrV4,
        marks: Marks,
    ) -> Result<usize> {
        self.check_refusal(id)?;
        let is_lite = self.options(id)?.reach.is_lite;
        if !self.is_own(*peer.ip()) {
            return if is_lite { Err(Error::NO_GATEWAY) } else { self.send_to(id, bytes, peer) };
        }
        let start = core::mem::take(self.start_of_datagram(id, &[])?);
        let length = start.len() + bytes.len();
        if length > LONGEST[usize::from(marks.version == Versions::SIX)] {
            return Err(Error::TOO_LONG);
        }
        self.bind_if_unbound(id)?;
        let Entry { local: mut sender, peer: connected_to, .. } = *find(&mut self.entries, id)?;
        if sender.ip().is_unspecified() {
            sender.set_ip(*peer.ip());
        }
        let is_alike = |it: &Entry| {
            matches!(it.role, Role::Datagram(_)) && it.options.reach.is_lite == is_lite
        };
        let Some(receiver) = self.receiver((peer, sender), marks.version, is_alike) else {
            self.datagrams(id)?.0.inbox.is_refused = connected_to == Some(peer);
            return Ok(bytes.len());
        };
        let is_partial = (1..UDP_HEADER + length).contains(&marks.coverage.into());
        if !is_partial || marks.coverage >= receiver.options.reach.least_coverage {
            let label = Label { length, sender, destination: *peer.ip(), marks };
            self.datagrams(receiver.id)?.0.inbox.put(label, [&start, bytes]);
        }
        Ok(bytes.len())
    }

    /// As [`receive_from`](Self::receive_from), with all that is known of the datagram.
    pub fn receive_labelled(&mut self, id: Id, buffer: &mut [u8], peek: bool) -> Result<Label> {
        self.check_refusal(id)?;
        let (datagrams, socket) = self.datagrams(id)?;
        if let Some(label) = datagrams.inbox.take(buffer, peek) {
            return Ok(label);
        }
        let label = socket.peek().map(|(bytes, it)| Label {
            length: bytes.len(),
            sender: from_endpoint(it.endpoint),
            destination: it.local_address.map_or(Ipv4Addr::UNSPECIFIED, |IpAddress::Ipv4(it)| it),
            marks: Marks { version: Versions::FOUR, hops: 0, class: 0, coverage: 0 },
        });
        self.receive_from(id, buffer, peek).and(label.or(Err(Error::WOULD_BLOCK)))
    }
}
