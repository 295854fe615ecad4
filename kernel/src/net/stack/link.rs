//! The Ethernet controller as smoltcp's device, with a short cut for frames to ourselves.

use super::checksum;
use crate::board::CHIP_ID;
use crate::board::ethernet::EMAC;
use crate::drivers::emac::{MAX_FRAME, Mode, ReceiveRing, SendRing};
use crate::net::{Error, Ipv4Addr, Result, SocketAddrV4};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use smoltcp::phy::{Checksum, Device, DeviceCapabilities, Medium, RxToken, TxToken};
use smoltcp::time::Instant;
use smoltcp::wire::{
    ArpOperation, ArpPacket, ArpRepr, EthernetAddress, EthernetFrame, EthernetProtocol,
    EthernetRepr, IpProtocol, Ipv4Packet, TcpPacket,
};

const MOST_LOOPED: usize = 64;
/// Of the type of service, the lowest bits tell of congestion.
const ECN_BITS: u8 = 2;

/// Of a connection: our address, and the peer's.
pub type Ends = (SocketAddrV4, SocketAddrV4);

pub struct Link {
    pub address: [u8; 6],
    pub ring: ReceiveRing,
    pub received: u64,
    has_overflowed: bool,
    pub out: Outlet,
}

pub struct Outlet {
    ring: SendRing,
    /// Where a frame is built when the ring is full.
    spare: Vec<u8>,
    /// Frames to ourselves, still to be received.
    pub looped: VecDeque<Vec<u8>>,
    /// `None` without a link. Frames are then lost, as on a cut cable.
    pub mode: Option<Mode>,
    pub own: Option<Ipv4Addr>,
    /// smoltcp sends no type of service, so we add it: that of each connection that has one,
    /// and that of the datagrams which are being sent.
    pub marks: Vec<(Ends, u8)>,
    pub datagram_mark: u8,
    pub was_full: bool,
    pub sent: u64,
    flushed: u64,
}

impl Link {
    pub fn start() -> Result<Self> {
        EMAC.reset().map_err(|_| Error::NO_CONTROLLER)?;
        let address = CHIP_ID.ethernet_address();
        let spare = super::buffer(MAX_FRAME)?;
        let (receive, send) = ReceiveRing::new().zip(SendRing::new()).ok_or(Error::NO_MEMORY)?;
        EMAC.start(address, &receive, &send);
        let out = Outlet {
            ring: send,
            spare,
            looped: VecDeque::new(),
            mode: None,
            own: None,
            marks: Vec::new(),
            datagram_mark: 0,
            was_full: false,
            sent: 0,
            flushed: 0,
        };
        Ok(Self { address, ring: receive, received: 0, has_overflowed: false, out })
    }

    /// Sends an ARP request. smoltcp learns from the answer.
    pub fn ask_for(&mut self, host: Ipv4Addr) {
        let Some(own) = host.is_loopback().then_some(Ipv4Addr::LOCALHOST).or(self.out.own) else {
            return;
        };
        let (src_addr, dst_addr) = (EthernetAddress(self.address), EthernetAddress::BROADCAST);
        let header = EthernetRepr { src_addr, dst_addr, ethertype: EthernetProtocol::Arp };
        let request = ArpRepr::EthernetIpv4 {
            operation: ArpOperation::Request,
            source_hardware_addr: src_addr,
            source_protocol_addr: own,
            target_hardware_addr: dst_addr,
            target_protocol_addr: host,
        };
        Outgoing(&mut self.out).consume(header.buffer_len() + request.buffer_len(), |bytes| {
            let mut frame = EthernetFrame::new_unchecked(bytes);
            header.emit(&mut frame);
            request.emit(&mut ArpPacket::new_unchecked(frame.payload_mut()));
        });
    }

    /// A controller that has run out of slots may not go on at the next. So it is stopped,
    /// and starts afresh once we have taken what the ring holds.
    pub fn before_receiving(&mut self) {
        if EMAC.acknowledge() {
            EMAC.stop_receiving();
            self.has_overflowed = true;
        }
    }

    pub fn after_receiving(&mut self, is_empty: bool) {
        if !self.has_overflowed {
            EMAC.resume_receiving();
        } else if is_empty {
            self.ring.rewind();
            EMAC.start_receiving(&self.ring);
            self.has_overflowed = false;
        }
    }
}

/// The source and the destination of an IPv4 or ARP frame.
fn addresses(frame: &[u8]) -> Option<[Ipv4Addr; 2]> {
    let frame = EthernetFrame::new_checked(frame).ok()?;
    match frame.ethertype() {
        EthernetProtocol::Ipv4 => {
            let packet = Ipv4Packet::new_checked(frame.payload()).ok()?;
            Some([packet.src_addr(), packet.dst_addr()])
        }
        EthernetProtocol::Arp => {
            let packet = ArpPacket::new_checked(frame.payload()).ok()?;
            let address = |bytes: &[u8]| <[u8; 4]>::try_from(bytes).ok().map(Ipv4Addr::from);
            Some([address(packet.source_protocol_addr())?, address(packet.target_protocol_addr())?])
        }
        _ => None,
    }
}

/// The segment in `frame`, if it has one, with the ends as its receiver sees them.
pub fn segment(frame: &[u8]) -> Option<(TcpPacket<&[u8]>, Ends)> {
    let frame = EthernetFrame::new_checked(frame).ok()?;
    let packet = Ipv4Packet::new_checked(frame.payload()).ok()?;
    let segment = TcpPacket::new_checked(packet.payload()).ok()?;
    let receiver = SocketAddrV4::new(packet.dst_addr(), segment.dst_port());
    let sender = SocketAddrV4::new(packet.src_addr(), segment.src_port());
    (frame.ethertype() == EthernetProtocol::Ipv4 && packet.next_header() == IpProtocol::Tcp)
        .then_some((segment, (receiver, sender)))
}

#[inline(never)]
fn mark(frame: &mut [u8], marks: &[(Ends, u8)], datagram_mark: u8) {
    let tos = match segment(frame) {
        Some((_, (peer, own))) => marks.iter().find(|it| it.0 == (own, peer)).map_or(0, |it| it.1),
        None => datagram_mark,
    };
    let mut frame = EthernetFrame::new_unchecked(frame);
    if tos != 0 && frame.ethertype() == EthernetProtocol::Ipv4 {
        let mut packet = Ipv4Packet::new_unchecked(frame.payload_mut());
        packet.set_dscp(tos >> ECN_BITS);
        packet.set_ecn(tos % (1 << ECN_BITS));
        packet.fill_checksum();
    }
}

impl Outlet {
    /// The device, with one frame for smoltcp to receive or none.
    pub fn port<'a>(&'a mut self, frame: Option<&'a [u8]>) -> Port<'a> {
        Port { out: self, frame }
    }

    /// For one frame, unless it is full.
    #[inline(always)]
    pub fn room(&mut self) -> Option<Outgoing<'_>> {
        self.was_full =
            self.looped.len() >= MOST_LOOPED || self.mode.is_some() && self.ring.buffer().is_none();
        (!self.was_full).then_some(Outgoing(self))
    }

    pub fn flush(&mut self) {
        if core::mem::replace(&mut self.flushed, self.sent) != self.sent {
            EMAC.resume_sending();
        }
    }

    /// From the cable, nothing may reach 127.0.0.1 or pass for our own.
    pub fn may_come_from_outside(&self, frame: &[u8]) -> bool {
        addresses(frame).is_some_and(|[source, destination]| {
            !source.is_loopback() && !destination.is_loopback() && Some(source) != self.own
        }) && !checksum::is_wrong(frame)
    }
}

pub struct Port<'a> {
    out: &'a mut Outlet,
    frame: Option<&'a [u8]>,
}

pub struct Incoming<'a>(&'a [u8]);
pub struct Outgoing<'a>(&'a mut Outlet);

impl Device for Port<'_> {
    type RxToken<'a>
        = Incoming<'a>
    where
        Self: 'a;
    type TxToken<'a>
        = Outgoing<'a>
    where
        Self: 'a;

    fn receive(&mut self, _: Instant) -> Option<(Incoming<'_>, Outgoing<'_>)> {
        Some((Incoming(self.frame.take()?), Outgoing(self.out)))
    }

    fn transmit(&mut self, _: Instant) -> Option<Outgoing<'_>> {
        self.out.room()
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.medium = Medium::Ethernet;
        capabilities.max_transmission_unit = MAX_FRAME;
        capabilities.checksum.tcp = Checksum::None;
        capabilities
    }
}

impl RxToken for Incoming<'_> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

impl TxToken for Outgoing<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, fill: F) -> R {
        let out = self.0;
        let in_ring = out.mode.and_then(|_| out.ring.buffer());
        let can_send = in_ring.is_some();
        let frame = &mut in_ring.unwrap_or(&mut out.spare)[..length];
        let result = fill(frame);
        let [source, destination] = addresses(frame).unwrap_or([Ipv4Addr::UNSPECIFIED; 2]);
        if destination.is_loopback() || Some(destination) == out.own {
            let mut copy = Vec::new();
            if copy.try_reserve_exact(length).is_ok() && out.looped.try_reserve(1).is_ok() {
                copy.extend_from_slice(frame);
                out.looped.push_back(copy);
            }
        } else if can_send && !source.is_loopback() {
            if !out.marks.is_empty() || out.datagram_mark != 0 {
                mark(frame, &out.marks, out.datagram_mark);
            }
            checksum::fill(frame);
            out.ring.send(length);
            out.sent += 1;
        }
        result
    }
}
