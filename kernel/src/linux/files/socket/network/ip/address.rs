//! Internet addresses: as a process holds them, and as the network does.

use crate::linux::files::socket::address::Address;
use crate::net::reach::Versions;
use crate::unix::{Errno, Result};
use core::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use linux_raw_sys::net::{AF_INET, AF_INET6};

/// What follows the family in `struct sockaddr_in`: the port, the address and zeros.
const REST_OF_FOUR: usize = 2 + 4 + 8;
/// And in `struct sockaddr_in6`: the port, the flow and the address. The scope may be missing.
const REST_OF_SIX: usize = 2 + 4 + 16;

pub fn parse(address: &Address) -> Result<SocketAddr> {
    match address.split()? {
        (AF_INET6, rest) => {
            let [high, low, _, _, _, _, ip @ ..] =
                *rest.first_chunk::<REST_OF_SIX>().ok_or(Errno::EINVAL)?;
            Ok((ip, u16::from_be_bytes([high, low])).into())
        }
        (family, rest) => {
            let [high, low, a, b, c, d, ..] =
                *rest.first_chunk::<REST_OF_FOUR>().ok_or(Errno::EINVAL)?;
            let address = ([a, b, c, d], u16::from_be_bytes([high, low])).into();
            if family == AF_INET { Ok(address) } else { Err(Errno::EAFNOSUPPORT) }
        }
    }
}

pub fn from(address: SocketAddr) -> Address {
    let port = &address.port().to_be_bytes();
    match address {
        SocketAddr::V4(it) => Address::new(AF_INET, &[port, &it.ip().octets(), &[0; 8]]),
        SocketAddr::V6(it) => Address::new(AF_INET6, &[port, &[0; 4], &it.ip().octets(), &[0; 4]]),
    }
}

/// The network's form of it, with the versions that it can mean. `None` for one of IPv6 that is
/// not the board's.
pub fn inward(address: SocketAddr) -> Option<(SocketAddrV4, Versions)> {
    let (ip, versions) = match address {
        SocketAddr::V4(it) => (*it.ip(), Versions::FOUR),
        SocketAddr::V6(it) if it.ip().is_unspecified() => (Ipv4Addr::UNSPECIFIED, Versions::all()),
        SocketAddr::V6(it) if it.ip().is_loopback() => (Ipv4Addr::LOCALHOST, Versions::SIX),
        SocketAddr::V6(it) => (it.ip().to_ipv4_mapped()?, Versions::FOUR),
    };
    Some((SocketAddrV4::new(ip, address.port()), versions))
}
