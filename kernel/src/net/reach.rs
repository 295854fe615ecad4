//! Whom a socket can talk to. Only those of processes differ in that.
//!
//! IPv6 has the one address `::1`. It is kept as 127.0.0.1, with a version that tells the two apart.

use core::net::{Ipv4Addr, Ipv6Addr};

bitflags::bitflags! {
    /// Of IP.
    #[derive(Clone, Copy, PartialEq)]
    pub struct Versions: u8 {
        const FOUR = 1;
        const SIX = 2;
    }
}

#[derive(Clone, Copy)]
pub struct Reach {
    /// In which it has its port.
    pub versions: Versions,
    /// The one that it has with its peer.
    pub peer: Versions,
    /// UDP-Lite has ports of its own.
    pub is_lite: bool,
    /// It takes no datagram whose checksum covers only a part that is shorter than this.
    pub least_coverage: u16,
    /// Others that say the same may have its port too.
    pub shares_port: bool,
    /// IPv4's time to live, unless that is the usual one.
    pub hops: Option<u8>,
}

impl Reach {
    pub const PLAIN: Self = Self {
        versions: Versions::FOUR,
        peer: Versions::FOUR,
        is_lite: false,
        least_coverage: 0,
        shares_port: false,
        hops: None,
    };

    /// Whether two sockets at these addresses need different ports.
    pub fn contends(self, own: Ipv4Addr, other: Self, others: Ipv4Addr) -> bool {
        let overlaps = own == others || own.is_unspecified() || others.is_unspecified();
        overlaps
            && self.versions.intersects(other.versions)
            && self.is_lite == other.is_lite
            && !(self.shares_port && other.shares_port)
    }

    /// Whether datagrams from the cable are for it.
    pub fn hears_cable(self) -> bool {
        self.versions.contains(Versions::FOUR) && !self.is_lite
    }
}

/// An address as a socket of IPv6 knows it.
pub fn as_ipv6(address: Ipv4Addr, versions: Versions) -> Ipv6Addr {
    match versions.contains(Versions::SIX) {
        true if address.is_unspecified() => Ipv6Addr::UNSPECIFIED,
        true => Ipv6Addr::LOCALHOST,
        false => address.to_ipv6_mapped(),
    }
}
