//! The frames of multicast DNS, and membership of its group by IGMP version 2 (RFC 2236).
//!
//! smoltcp's own multicast would be in every image with the network. Its reports also lack the
//! router alert, without which some switches drop them, and then the group's frames.
//!
//! It does not call smoltcp's `verify_checksum` for IPv4 and UDP, `emit` or `transmit`. The
//! optimiser would stop inlining them before it finds this unused, and images without a name grow.

use super::link::Link;
use crate::net::mdns::{GROUP, PORT};
use crate::net::{Ipv4Addr, SocketAddrV4};
use smoltcp::phy::TxToken;
use smoltcp::wire::{
    ETHERNET_HEADER_LEN, EthernetAddress, EthernetFrame, EthernetProtocol, IPV4_HEADER_LEN,
    IgmpPacket, IpProtocol, Ipv4Packet, UDP_HEADER_LEN, UdpPacket,
};

/// The last 23 bits are the group's.
const GROUP_HARDWARE: EthernetAddress = EthernetAddress([0x01, 0x00, 0x5e, 0, 0, 251]);
const ROUTER_ALERT: [u8; 4] = [0x94, 4, 0, 0];
const IGMP_LENGTH: usize = 8;
const QUERY: u8 = 0x11;
const OLD_REPORT: u8 = 0x12;
const REPORT: u8 = 0x16;

// Times are in milliseconds.
const REPORT_AGAIN: u64 = 1000;
/// The unit of the time that a query allows.
const TENTH: u64 = 100;
/// What a query of version 1 allows, which does not say.
const OLD_PATIENCE: u64 = 10_000;

#[derive(Clone, Copy)]
pub struct Peer {
    hardware: EthernetAddress,
    pub address: SocketAddrV4,
}

impl Peer {
    pub const EVERYONE: Self =
        Self { hardware: GROUP_HARDWARE, address: SocketAddrV4::new(GROUP, PORT) };
}

pub enum Arrival<'a> {
    Datagram {
        from: Peer,
        to: Ipv4Addr,
        message: &'a [u8],
    },
    /// A router asks who is in the group, and allows so many tenths of a second.
    RollCall(u8),
}

impl<'a> Arrival<'a> {
    /// `None` for any other frame, and for a damaged one.
    pub fn of(frame: &'a [u8]) -> Option<Self> {
        let frame = EthernetFrame::new_checked(frame).ok()?;
        let packet = Ipv4Packet::new_checked(frame.payload()).ok()?;
        let (from, to) = (packet.src_addr(), packet.dst_addr());
        let is_whole = || {
            (frame.ethertype(), packet.version()) == (EthernetProtocol::Ipv4, 4)
                && frame.src_addr().is_unicast()
                && !packet.more_frags()
                && packet.frag_offset() == 0
                && sums_up(&[&frame.payload()[..packet.header_len().into()]])
        };
        match packet.next_header() {
            IpProtocol::Udp => {
                let datagram = UdpPacket::new_checked(packet.payload()).ok()?;
                let is_sound = datagram.dst_port() == PORT
                    && is_whole()
                    && (datagram.checksum() == 0
                        || sums_up(&[
                            &from.octets(),
                            &to.octets(),
                            &[0, IpProtocol::Udp.into()],
                            &datagram.len().to_be_bytes(),
                            &packet.payload()[..datagram.len().into()],
                        ]));
                let address = SocketAddrV4::new(from, datagram.src_port());
                let from = Peer { hardware: frame.src_addr(), address };
                is_sound.then(|| Self::Datagram { from, to, message: datagram.payload() })
            }
            IpProtocol::Igmp => {
                let query = IgmpPacket::new_checked(packet.payload()).ok()?;
                let is_for_us = packet.payload()[0] == QUERY
                    && [Ipv4Addr::UNSPECIFIED, GROUP].contains(&query.group_addr())
                    && is_whole()
                    && query.verify_checksum();
                is_for_us.then(|| Self::RollCall(query.max_resp_code()))
            }
            _ => None,
        }
    }
}

/// Whether the checksum among `parts` is right (RFC 1071). Only the last may have an odd length.
fn sums_up(parts: &[&[u8]]) -> bool {
    let mut total = 0;
    for part in parts {
        for (index, &byte) in part.iter().enumerate() {
            total += u32::from(byte) << (index % 2 * 8);
        }
    }
    total != 0 && total.is_multiple_of(u16::MAX.into())
}

/// A switch that listens to IGMP sends the group's frames only where it has heard reports.
#[derive(Default)]
pub struct Membership {
    pub due: Option<u64>,
    /// A first report may be lost, so it is sent twice.
    repeats: bool,
    has_old_router: bool,
}

impl Membership {
    pub fn join(now: u64) -> Self {
        Self { due: Some(now), repeats: true, has_old_router: false }
    }

    /// Hosts spread their reports by `chance`, over half of the time so as never to be late.
    pub fn hear_roll_call(&mut self, tenths: u8, now: u64, chance: u32) {
        self.has_old_router = tenths == 0;
        let patience = if self.has_old_router { OLD_PATIENCE } else { u64::from(tenths) * TENTH };
        let due = now + u64::from(chance) % (patience / 2);
        self.due = Some(due.min(self.due.unwrap_or(due)));
    }

    pub fn report_if_due(&mut self, link: &mut Link, now: u64) {
        if self.due.take_if(|due| *due <= now).is_some() {
            self.due = core::mem::take(&mut self.repeats).then_some(now + REPORT_AGAIN);
            let kind = if self.has_old_router { OLD_REPORT } else { REPORT };
            link.send_packet(Peer::EVERYONE, IpProtocol::Igmp, IGMP_LENGTH, |_, bytes| {
                bytes[0] = kind;
                let mut report = IgmpPacket::new_unchecked(bytes);
                report.set_group_address(GROUP);
                report.fill_checksum();
            });
        }
    }
}

impl Link {
    /// From the port of multicast DNS.
    pub fn send_message(&mut self, to: Peer, message: &[u8]) {
        let length = UDP_HEADER_LEN + message.len();
        self.send_packet(to, IpProtocol::Udp, length, |own, bytes| {
            let mut datagram = UdpPacket::new_unchecked(bytes);
            datagram.set_src_port(PORT);
            datagram.set_dst_port(to.address.port());
            datagram.set_len(length as u16);
            datagram.payload_mut().copy_from_slice(message);
            datagram.fill_checksum(&own.into(), &(*to.address.ip()).into());
        });
    }

    /// `fill` gets our address, and `length` zeros. Without room the packet is lost.
    fn send_packet(
        &mut self,
        to: Peer,
        protocol: IpProtocol,
        length: usize,
        fill: impl FnOnce(Ipv4Addr, &mut [u8]),
    ) {
        let Some(own) = self.out.own else { return };
        let (options, hops): (&[u8], _) =
            if protocol == IpProtocol::Igmp { (&ROUTER_ALERT, 1) } else { (&[], u8::MAX) };
        let header = IPV4_HEADER_LEN + options.len();
        let source = EthernetAddress(self.address);
        let Some(room) = self.out.room() else { return };
        room.consume(ETHERNET_HEADER_LEN + header + length, |bytes| {
            bytes.fill(0);
            let mut frame = EthernetFrame::new_unchecked(bytes);
            frame.set_dst_addr(to.hardware);
            frame.set_src_addr(source);
            frame.set_ethertype(EthernetProtocol::Ipv4);
            frame.payload_mut()[IPV4_HEADER_LEN..header].copy_from_slice(options);
            let mut packet = Ipv4Packet::new_unchecked(frame.payload_mut());
            packet.set_version(4);
            packet.set_header_len(header as u8);
            packet.set_total_len((header + length) as u16);
            packet.set_dont_frag(true);
            packet.set_hop_limit(hops);
            packet.set_next_header(protocol);
            packet.set_src_addr(own);
            packet.set_dst_addr(*to.address.ip());
            packet.fill_checksum();
            fill(own, packet.payload_mut());
        });
    }
}
