//! The board's two interfaces, and the `ioctl`s that tell of them. None changes them.

use super::ip;
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::files::socket::address::Address;
use crate::linux::task::Task;
use crate::net::{self, Ipv4Addr, SocketAddrV4, stack};
use crate::unix::socket::internet::WAIT;
use crate::unix::{Errno, Result};
use linux_raw_sys::ioctl::*;
use linux_raw_sys::net::{IFNAMSIZ, net_device_flags::*};

pub const LOOPBACK: u32 = 1;
pub const ETHERNET: u32 = 2;
// Kinds of hardware.
const ARPHRD_ETHER: u16 = 1;
const ARPHRD_LOOPBACK: u16 = 772;
/// Linux's `IFF_LOWER_UP`, which only netlink has room for.
const HAS_CARRIER: u32 = IFF_LOWER_UP as u32 | IFF_RUNNING as u32;

pub struct Interface {
    pub index: u32,
    /// With its zero.
    pub name: &'static [u8],
    pub flags: u32,
    pub hardware: u16,
    pub hardware_address: [u8; 6],
    pub mtu: u32,
    pub network: Option<Network>,
    pub gateway: Option<Ipv4Addr>,
}

#[derive(Clone, Copy)]
pub struct Network {
    pub address: Ipv4Addr,
    pub prefix: u8,
}

impl Network {
    pub fn mask(self) -> Ipv4Addr {
        (!u32::MAX.checked_shr(self.prefix.into()).unwrap_or(0)).into()
    }

    pub fn broadcast(self) -> Ipv4Addr {
        self.address | !self.mask()
    }
}

impl Interface {
    pub fn has_carrier(&self) -> bool {
        self.flags & HAS_CARRIER != 0
    }

    fn request(&self, value: &[u8]) -> Request {
        let mut request = Request::zeroed();
        request.name[..self.name.len()].copy_from_slice(self.name);
        request.value[..value.len()].copy_from_slice(value);
        request
    }
}

/// With a link, it waits for DHCP in the network's first seconds: glibc looks up no name for a
/// host that has no address.
pub fn all() -> Result<[Interface; 2]> {
    let mut status = net::status()?;
    if status.speed.is_some() && status.address.is_none() {
        if stack::name_servers(WAIT).map_err(Errno::from) == Err(Errno::EINTR) {
            return Err(Errno::EINTR);
        }
        status = net::status()?;
    }
    let loopback = Interface {
        index: LOOPBACK,
        name: b"lo\0",
        flags: IFF_UP as u32 | IFF_LOOPBACK as u32 | HAS_CARRIER,
        hardware: ARPHRD_LOOPBACK,
        hardware_address: [0; _],
        mtu: 65_536,
        network: Some(Network { address: Ipv4Addr::LOCALHOST, prefix: 8 }),
        gateway: None,
    };
    let ethernet = Interface {
        index: ETHERNET,
        name: b"eth0\0",
        flags: IFF_UP as u32 | IFF_BROADCAST as u32 | status.speed.map_or(0, |_| HAS_CARRIER),
        hardware: ARPHRD_ETHER,
        hardware_address: status.hardware_address,
        mtu: 1500,
        network: status.address.map(|address| Network { address, prefix: status.prefix }),
        gateway: status.address.and(status.gateway),
    };
    Ok([loopback, ethernet])
}

/// `struct ifreq`.
#[repr(C)]
struct Request {
    name: [u8; IFNAMSIZ as usize],
    value: [u8; 16],
}
plain!(Request { name, value });

fn address(it: Ipv4Addr) -> Address {
    ip::address::from(SocketAddrV4::new(it, 0).into())
}

pub fn ioctl(task: &Task, command: u32, at: Pointer) -> Result {
    let give = |it: &Interface, value: &[u8]| at.cast().write(task, &it.request(value));
    let named = || {
        let name = at.cast::<Request>().read(task)?.name;
        all()?.into_iter().find(|it| name.starts_with(it.name)).ok_or(Errno::ENODEV)
    };
    let give_number =
        |pick: fn(&Interface) -> u32| named().and_then(|it| give(&it, pick(&it).as_bytes()));
    let give_address = |pick: fn(Network) -> Ipv4Addr| {
        let it = named()?;
        give(&it, address(pick(it.network.ok_or(Errno::EADDRNOTAVAIL)?)).bytes())
    };
    match command {
        SIOCGIFCONF => list(task, at.cast()),
        SIOCGIFNAME => {
            let wanted = at.cast::<Request>().read(task)?.value;
            let found = all()?.into_iter().find(|it| wanted.starts_with(it.index.as_bytes()));
            give(&found.ok_or(Errno::ENODEV)?, &wanted)
        }
        SIOCGIFINDEX => give_number(|it| it.index),
        SIOCGIFFLAGS => give_number(|it| (it.flags as u16).into()),
        SIOCGIFMTU => give_number(|it| it.mtu),
        SIOCGIFMETRIC | SIOCGIFTXQLEN => give_number(|_| 0),
        SIOCGIFADDR | SIOCGIFDSTADDR => give_address(|it| it.address),
        SIOCGIFNETMASK => give_address(Network::mask),
        SIOCGIFBRDADDR => give_address(|it| match it.address.is_loopback() {
            true => Ipv4Addr::UNSPECIFIED,
            false => it.broadcast(),
        }),
        SIOCGIFHWADDR => {
            let it = named()?;
            give(&it, Address::new(it.hardware.into(), &[&it.hardware_address]).bytes())
        }
        // `config.toml` and DHCP decide these.
        SIOCSIFFLAGS | SIOCSIFADDR | SIOCSIFNETMASK | SIOCSIFBRDADDR | SIOCSIFMTU
        | SIOCSIFHWADDR => named().and(Err(Errno::EPERM)),
        _ => Err(Errno::ENOTTY),
    }
}

/// Fills a `struct ifconf` with those that have an address. Without a buffer, it tells the size.
fn list(task: &Task, at: Pointer<[usize; 2]>) -> Result {
    let ([room, start], mut count) = (at.read(task)?, 0);
    let buffer = Pointer::<Request>::new(start);
    let most = if buffer.is_null() { usize::MAX } else { room / size_of::<Request>() };
    for (it, network) in all()?.iter().filter_map(|it| Some((it, it.network?))).take(most) {
        if !buffer.is_null() {
            buffer.at(count).write(task, &it.request(address(network.address).bytes()))?;
        }
        count += 1;
    }
    at.write(task, &[count * size_of::<Request>(), start])
}
