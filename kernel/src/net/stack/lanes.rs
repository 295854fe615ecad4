//! Datagrams on their way out.
//!
//! A socket of smoltcp sends in order, so one host that does not answer ARP would hold up all
//! the others. Hence each host that is waited for has a queue of its own.

use super::datagram::LONGEST;
use super::link::Outlet;
use super::table::to_listen_endpoint;
use super::{BUFFER, SEND_ROUNDS, Stack, buffer, now};
use crate::config::settings;
use crate::net::{Error, Ipv4Addr, Result, SocketAddrV4};
use alloc::vec::Vec;
use smoltcp::iface::{Interface, PollResult, SocketHandle, SocketSet};
use smoltcp::socket::udp::{PacketBuffer, PacketMetadata, SendError, Socket};
use smoltcp::time::{Duration, Instant};
use smoltcp::wire::IpEndpoint;

/// The most that wait for one host.
const DATAGRAMS: usize = 32;
/// For a host to answer.
const PATIENCE: Duration = Duration::from_secs(3);
/// After this, a full lane drops what comes, or its sender could reach no other host either.
const HOLD_UP: Duration = Duration::from_millis(250);
/// smoltcp asks for one host a second, which may always be another. So a lane asks too.
const FIRST_ASKING: Duration = Duration::from_millis(100);
const NEXT_ASKING: Duration = Duration::from_millis(750);

/// From one of our ports to one host.
pub struct Lane {
    /// A set of its own, which is never given a frame that has come.
    set: SocketSet<'static>,
    handle: SocketHandle,
    route: (SocketAddrV4, Ipv4Addr),
    tos: u8,
    is_busy: bool,
    moved_at: Instant,
    asks_at: Instant,
}

impl Lane {
    fn new(route: (SocketAddrV4, Ipv4Addr)) -> Result<Self> {
        let unsent =
            PacketBuffer::new(alloc::vec![PacketMetadata::EMPTY; DATAGRAMS], buffer(BUFFER)?);
        let mut set = SocketSet::new(Vec::new());
        let handle = set.add(Socket::new(PacketBuffer::new(Vec::new(), Vec::new()), unsent));
        let (moved_at, asks_at) = (Instant::ZERO, Instant::ZERO);
        Ok(Self { set, handle, route, tos: 0, is_busy: false, moved_at, asks_at })
    }

    fn note_movement(&mut self, now: Instant) {
        (self.moved_at, self.asks_at) = (now, now + FIRST_ASKING);
    }

    fn is_stalled(&self) -> bool {
        now() >= self.moved_at + HOLD_UP
    }

    fn has_room(&self) -> bool {
        let socket: &Socket = self.set.get(self.handle);
        // Twice, since a datagram is not split at the end of the ring.
        socket.can_send() && BUFFER - socket.send_queue() >= 2 * LONGEST
    }

    /// Sends what it can. Returns when to try again, if any is left.
    fn drain(
        &mut self,
        interface: &mut Interface,
        out: &mut Outlet,
        now: Instant,
    ) -> Option<Instant> {
        out.datagram_mark = self.tos;
        for _ in 0..SEND_ROUNDS {
            if interface.poll_egress(now, &mut out.port(None), &mut self.set) == PollResult::None {
                break;
            }
            self.note_movement(now);
        }
        out.datagram_mark = 0;
        let due = interface.poll_at(now, &self.set);
        self.is_busy = due.is_some();
        due
    }
}

impl Stack {
    pub(super) fn post(
        &mut self,
        from: SocketAddrV4,
        to: SocketAddrV4,
        tos: u8,
        bytes: &[u8],
    ) -> Result {
        let (route, lanes) = ((from, *to.ip()), &mut self.lanes);
        let own = lanes.iter().position(|lane| lane.is_busy && lane.route == route);
        let index = match own.or_else(|| lanes.iter().position(|lane| !lane.is_busy)) {
            Some(index) => index,
            None if lanes.len() == settings().sockets => return Err(Error::WOULD_BLOCK),
            None => {
                lanes.try_reserve(1).map_err(|_| Error::NO_MEMORY)?;
                lanes.push(Lane::new(route)?);
                lanes.len() - 1
            }
        };
        let lane = &mut lanes[index];
        if !lane.is_busy {
            lane.route = route;
            lane.note_movement(now());
            let socket: &mut Socket = lane.set.get_mut(lane.handle);
            socket.close();
            let _ = socket.bind(to_listen_endpoint(from));
        }
        (lane.is_busy, lane.tos) = (true, tos);
        match lane.set.get_mut::<Socket>(lane.handle).send_slice(bytes, IpEndpoint::from(to)) {
            Ok(()) => Ok(()),
            Err(SendError::BufferFull) if lane.is_stalled() => Ok(()),
            Err(SendError::BufferFull) => Err(Error::WOULD_BLOCK),
            Err(SendError::Unaddressable) => Err(Error::BAD_ADDRESS),
        }
    }

    /// Gives a socket's time to live to the lane that it has just posted to.
    #[cfg(feature = "linux")]
    pub(super) fn limit_hops(&mut self, id: super::Id, host: Ipv4Addr) -> Result {
        let entry = super::table::find(&mut self.entries, id)?;
        for lane in self.lanes.iter_mut().filter(|lane| lane.route == (entry.local, host)) {
            lane.set.get_mut::<Socket>(lane.handle).set_hop_limit(entry.options.reach.hops);
        }
        Ok(())
    }

    /// Whether [`post`](Self::post) would take a datagram for any host.
    pub(super) fn can_post(&self, from: SocketAddrV4) -> bool {
        let busy = || self.lanes.iter().filter(|lane| lane.is_busy);
        let takes = |lane: &Lane| lane.route.0 != from || lane.has_room() || lane.is_stalled();
        busy().count() < settings().sockets && busy().all(takes)
    }

    /// Returns when there is more to do, if any datagram still waits.
    pub(super) fn drain_lanes(&mut self, now: Instant) -> Option<Instant> {
        let Self { lanes, interface, link, addressing, .. } = self;
        let (mut soonest, mut has_spare) = (None::<Instant>, false);
        lanes.retain_mut(|lane| {
            let due = lane.is_busy.then(|| lane.drain(interface, &mut link.out, now)).flatten();
            let Some(due) = due else { return !core::mem::replace(&mut has_spare, true) };
            if lane.asks_at <= now {
                lane.asks_at = now + NEXT_ASKING;
                if let Some(hop) = addressing.next_hop(lane.route.1) {
                    link.ask_for(hop);
                }
            }
            soonest = Some(due.min(lane.asks_at).min(soonest.unwrap_or(due)));
            now < lane.moved_at + PATIENCE
        });
        soonest
    }
}
