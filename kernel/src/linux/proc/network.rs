//! `/proc/net`: the name servers, the routes and the sockets.

use super::Shape::{self, File, Folder};
use super::Subject;
use super::text::Text;
use crate::config::settings;
use crate::net::reach::{Versions, as_ipv6};
use crate::net::{self, Ipv4Addr, stack};
use crate::unix::socket::internet::WAIT;
use crate::unix::{Errno, Result};

pub(super) const NETWORK: Shape = Folder(
    &[
        ("pnp", Shape::Changing(name_servers)),
        ("route", File(routes)),
        ("tcp", File(sockets::<false, false>)),
        ("tcp6", File(sockets::<false, true>)),
        ("udp", File(sockets::<true, false>)),
        ("udp6", File(sockets::<true, true>)),
    ],
    None,
);

// The flags of a route.
const RTF_UP: u16 = 1;
const RTF_GATEWAY: u16 = 2;

/// `/etc/resolv.conf` leads here. In the network's first seconds it waits for DHCP.
fn name_servers(_: Subject, text: &mut Text) -> Result {
    match stack::name_servers(WAIT).map_err(Errno::from) {
        Ok(servers) => {
            servers.iter().flatten().try_for_each(|it| writeln!(text, "nameserver {it}"))
        }
        Err(Errno::EINTR) => Err(Errno::EINTR),
        Err(_) => writeln!(text, "# the board has no address"),
    }
}

/// As Linux shows addresses: a word at a time, in the CPU's order.
fn words(text: &mut Text, address: &[u8]) -> Result {
    address.as_chunks().0.iter().try_for_each(|&it| write!(text, "{:08X}", u32::from_ne_bytes(it)))
}

fn routes(_: Subject, text: &mut Text) -> Result {
    writeln!(
        text,
        "Iface\tDestination\tGateway\tFlags\tRefCnt\tUse\tMetric\tMask\tMTU\tWindow\tIRTT"
    )?;
    let (status, any) = (net::status()?, Ipv4Addr::UNSPECIFIED);
    let Some(own) = status.address else { return Ok(()) };
    let mask = Ipv4Addr::from(!u32::MAX.checked_shr(status.prefix.into()).unwrap_or(0));
    let far = status.gateway.map(|gateway| ([any, gateway, any], RTF_UP | RTF_GATEWAY));
    far.into_iter().chain([([own & mask, any, mask], RTF_UP)]).try_for_each(|(addresses, flags)| {
        let [to, by, mask] = addresses.map(|it| u32::from_ne_bytes(it.octets()));
        writeln!(text, "eth0\t{to:08X}\t{by:08X}\t{flags:04X}\t0\t0\t0\t{mask:08X}\t0\t0\t0")
    })
}

/// With those of linked applications.
fn sockets<const IS_DATAGRAM: bool, const IS_SIX: bool>(_: Subject, text: &mut Text) -> Result {
    text.bytes(b"  sl  local_address rem_address   st tx_queue rx_queue ")?;
    text.bytes(b"tr tm->when retrnsmt   uid  timeout inode\n")?;
    for index in 0..settings().sockets {
        let Some(it) = stack::look(|stack| Ok(stack.listed(index)))? else { continue };
        if (it.is_datagram, it.versions.contains(Versions::SIX)) != (IS_DATAGRAM, IS_SIX) {
            continue;
        }
        write!(text, "{index:4}: ")?;
        for end in it.ends {
            match IS_SIX {
                true => words(text, &as_ipv6(*end.ip(), it.versions).octets())?,
                false => words(text, &end.ip().octets())?,
            }
            write!(text, ":{:04X} ", end.port())?;
        }
        let [unsent, unread] = it.queued;
        write!(text, "{:02X} {unsent:08X}:{unread:08X} ", it.state)?;
        writeln!(text, "00:00000000 00000000     0        0 {} 1 00000000", it.serial)?;
    }
    Ok(())
}
