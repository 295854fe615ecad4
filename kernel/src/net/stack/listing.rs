//! The sockets in use, as `netstat` shows them.

use super::Stack;
use super::table::{Role, UNBOUND};
use crate::net::SocketAddrV4;
use crate::net::reach::Versions;
use smoltcp::socket::tcp::{Socket, State};

pub struct Listed {
    pub serial: u64,
    pub is_datagram: bool,
    pub versions: Versions,
    pub ends: [SocketAddrV4; 2],
    /// In Linux's numbers.
    pub state: u8,
    /// The bytes that wait to be sent, and to be read.
    pub queued: [usize; 2],
}

/// Linux counts them from 1.
const STATES: [State; 11] = {
    use State::*;
    [
        Established,
        SynSent,
        SynReceived,
        FinWait1,
        FinWait2,
        TimeWait,
        Closed,
        CloseWait,
        LastAck,
        Listen,
        Closing,
    ]
};

impl Stack {
    /// The socket of TCP or UDP at this place of the table, if it has a port.
    pub fn listed(&self, index: usize) -> Option<Listed> {
        let entry = self.entries.get(index)?.as_ref()?;
        let (reach, mut peer, mut queued) = (entry.options.reach, entry.peer, [0; 2]);
        let state = match &entry.role {
            Role::Listener => State::Listen,
            Role::Datagram(_) if reach.is_lite || entry.local == UNBOUND => return None,
            Role::Datagram(_) if peer.is_some() => State::Established,
            Role::Datagram(_) => State::Closed,
            Role::Stream(stream) => {
                peer = Some(stream.ends(&self.sockets)?.1);
                queued = [stream.unsent, stream.unread(&self.sockets)];
                self.sockets.get::<Socket>(stream.handle).state()
            }
            Role::Fresh | Role::Query(_) => return None,
        };
        Some(Listed {
            serial: entry.id.serial,
            is_datagram: matches!(entry.role, Role::Datagram(_)),
            versions: if peer.is_some() { reach.peer } else { reach.versions },
            ends: [entry.local, peer.unwrap_or(UNBOUND)],
            state: STATES.iter().position(|&it| it == state)? as u8 + 1,
            queued,
        })
    }
}
