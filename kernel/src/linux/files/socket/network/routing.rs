//! The answers of `NETLINK_ROUTE`: the lists of links, addresses and routes.

use super::interfaces::{self, ETHERNET, Interface, LOOPBACK};
use crate::linux::arguments::{Plain, plain};
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use core::net::Ipv6Addr;
use linux_raw_sys::net::{AF_INET, AF_INET6, AF_UNSPEC};
use linux_raw_sys::netlink::{rt_class_t::*, rt_scope_t::*, rtattr_type_t::*, *};

plain! {
    nlmsghdr { nlmsg_len, nlmsg_type, nlmsg_flags, nlmsg_seq, nlmsg_pid }
    ifinfomsg { ifi_family, __ifi_pad, ifi_type, ifi_index, ifi_flags, ifi_change }
    ifaddrmsg { ifa_family, ifa_prefixlen, ifa_flags, ifa_scope, ifa_index }
    rtmsg {
        rtm_family, rtm_dst_len, rtm_src_len, rtm_tos, rtm_table, rtm_protocol, rtm_scope,
        rtm_type, rtm_flags,
    }
}

const HEADER: usize = size_of::<nlmsghdr>();
const ALIGNMENT: usize = NLMSG_ALIGNTO as usize;
// A link's states, from RFC 2863.
const IF_OPER_DOWN: u8 = 2;
const IF_OPER_UP: u8 = 6;

/// Its type, and its value.
type Attribute<'value> = (u16, &'value [u8]);

/// The datagram that answers one request.
struct Answer {
    bytes: Vec<u8>,
    request: nlmsghdr,
    port: u32,
}

/// Takes the first of `requests` from the socket at `port`, and gives the answer, which may be
/// empty. `None` if no whole one is left.
pub fn answer(requests: &mut &[u8], port: u32) -> Result<Option<Vec<u8>>> {
    let mut request = nlmsghdr::zeroed();
    let Some(header) = requests.get(..HEADER) else { return Ok(None) };
    request.as_bytes_mut().copy_from_slice(header);
    let length = request.nlmsg_len as usize;
    let Some(body) = requests.get(HEADER..length) else { return Ok(None) };
    *requests = requests.get(length.next_multiple_of(ALIGNMENT)..).unwrap_or_default();

    let (mut answer, flags) = (Answer { bytes: Vec::new(), request, port }, request.nlmsg_flags);
    let is_request = u32::from(flags) & NLM_F_REQUEST != 0;
    let code = match if is_request { answer.serve(body) } else { Ok(()) } {
        Err(errno @ (Errno::EINTR | Errno::ENOMEM)) => return Err(errno),
        Err(errno) => Some(-(errno as i32)),
        Ok(()) => (u32::from(flags) & NLM_F_ACK != 0 && !answer.is_dump()).then_some(0),
    };
    if let Some(code) = code {
        let start = answer.bytes.len();
        answer.put(nlmsghdr::zeroed().as_bytes())?;
        [code.as_bytes(), request.as_bytes()].into_iter().try_for_each(|it| answer.put(it))?;
        answer.head(start, NLMSG_ERROR as u16, NLM_F_CAPPED);
    }
    Ok(Some(answer.bytes))
}

impl Answer {
    fn is_dump(&self) -> bool {
        u32::from(self.request.nlmsg_flags) & NLM_F_DUMP != 0
    }

    fn serve(&mut self, body: &[u8]) -> Result {
        let family = body.first().map_or(AF_UNSPEC, |&it| it.into());
        let wants = |it| family == it || family == AF_UNSPEC;
        let (kind, all) = (self.request.nlmsg_type, interfaces::all()?);
        if kind == RTM_GETLINK as u16 && !self.is_dump() {
            return self.link(one_of(&all, body)?);
        } else if !self.is_dump() {
            return Err(Errno::EOPNOTSUPP);
        } else if kind == RTM_GETLINK as u16 {
            all.iter().try_for_each(|it| self.link(it))?;
        } else if kind == RTM_GETADDR as u16 {
            all.iter().filter(|_| wants(AF_INET)).try_for_each(|it| self.address(it))?;
            wants(AF_INET6).then(|| self.address_of_ipv6()).transpose()?;
        } else if kind == RTM_GETROUTE as u16 {
            let mut routed = all.iter().filter(|it| wants(AF_INET) && it.index == ETHERNET);
            routed.try_for_each(|it| self.routes(it))?;
        } else {
            return Err(Errno::EOPNOTSUPP);
        }
        self.add(NLMSG_DONE as u16, 0_i32, [])
    }

    fn put(&mut self, bytes: &[u8]) -> Result {
        let padded = self.bytes.len() + bytes.len().next_multiple_of(ALIGNMENT);
        self.bytes.try_reserve(bytes.len() + ALIGNMENT)?;
        self.bytes.extend_from_slice(bytes);
        self.bytes.resize(padded, 0);
        Ok(())
    }

    /// Fills in the header of the message that began at `start`.
    fn head(&mut self, start: usize, kind: u16, flags: u32) {
        let header = nlmsghdr {
            nlmsg_len: (self.bytes.len() - start) as u32,
            nlmsg_type: kind,
            nlmsg_flags: flags as u16,
            nlmsg_seq: self.request.nlmsg_seq,
            nlmsg_pid: self.port,
        };
        self.bytes[start..][..HEADER].copy_from_slice(header.as_bytes());
    }

    /// An attribute with no value is left out.
    fn add<const COUNT: usize>(
        &mut self,
        kind: u16,
        body: impl Plain,
        attributes: [Attribute; COUNT],
    ) -> Result {
        let start = self.bytes.len();
        self.put(nlmsghdr::zeroed().as_bytes())?;
        self.put(body.as_bytes())?;
        for (kind, value) in attributes.into_iter().filter(|(_, value)| !value.is_empty()) {
            self.put([(size_of::<rtattr>() + value.len()) as u16, kind].as_bytes())?;
            self.put(value)?;
        }
        self.head(start, kind, if self.is_dump() { NLM_F_MULTI } else { 0 });
        Ok(())
    }

    fn link(&mut self, it: &Interface) -> Result {
        let body = ifinfomsg {
            ifi_type: it.hardware,
            ifi_index: it.index as i32,
            ifi_flags: it.flags,
            ..Plain::zeroed()
        };
        let everyone = [if it.index == LOOPBACK { 0 } else { u8::MAX }; 6];
        let state = if it.has_carrier() { IF_OPER_UP } else { IF_OPER_DOWN };
        let attributes = [
            (IFLA_IFNAME as u16, it.name),
            (IFLA_MTU as u16, it.mtu.as_bytes()),
            (IFLA_TXQLEN as u16, 0_u32.as_bytes()),
            (IFLA_OPERSTATE as u16, state.as_bytes()),
            (IFLA_ADDRESS as u16, &it.hardware_address),
            (IFLA_BROADCAST as u16, &everyone),
        ];
        self.add(RTM_NEWLINK as u16, body, attributes)
    }

    fn address(&mut self, it: &Interface) -> Result {
        let Some(network) = it.network else { return Ok(()) };
        let (own, everyone) = (network.address.octets(), network.broadcast().octets());
        let attributes = [
            (IFA_ADDRESS as u16, &own[..]),
            (IFA_LOCAL as u16, &own),
            (IFA_BROADCAST as u16, if it.index == LOOPBACK { &[] } else { &everyone }),
            (IFA_LABEL as u16, it.name),
        ];
        self.add(RTM_NEWADDR as u16, address(AF_INET, network.prefix, it.index), attributes)
    }

    fn address_of_ipv6(&mut self) -> Result {
        let body = address(AF_INET6, Ipv6Addr::BITS as u8, LOOPBACK);
        self.add(RTM_NEWADDR as u16, body, [(IFA_ADDRESS as u16, &Ipv6Addr::LOCALHOST.octets())])
    }

    fn routes(&mut self, it: &Interface) -> Result {
        let Some(network) = it.network else { return Ok(()) };
        let (kind, through) = (RTM_NEWROUTE as u16, (RTA_OIF as u16, it.index.as_bytes()));
        let far = rtmsg {
            rtm_family: AF_INET as u8,
            rtm_table: RT_TABLE_MAIN as u8,
            rtm_protocol: RTPROT_BOOT as u8,
            rtm_type: RTN_UNICAST as u8,
            ..Plain::zeroed()
        };
        if let Some(gateway) = it.gateway {
            self.add(kind, far, [(RTA_GATEWAY as u16, &gateway.octets()), through])?;
        }
        let near = rtmsg { rtm_dst_len: network.prefix, rtm_scope: RT_SCOPE_LINK as u8, ..far };
        let (first, own) = ((network.address & network.mask()).octets(), network.address.octets());
        self.add(kind, near, [(RTA_DST as u16, &first), (RTA_PREFSRC as u16, &own), through])
    }
}

fn address(family: u32, prefix: u8, index: u32) -> ifaddrmsg {
    ifaddrmsg {
        ifa_family: family as u8,
        ifa_prefixlen: prefix,
        ifa_flags: IFA_F_PERMANENT as u8,
        ifa_scope: if index == LOOPBACK { RT_SCOPE_HOST } else { RT_SCOPE_UNIVERSE } as u8,
        ifa_index: index,
    }
}

/// The link that a request names, by its index or else by an attribute.
fn one_of<'all>(all: &'all [Interface], body: &[u8]) -> Result<&'all Interface> {
    let (head, mut rest) = body.split_at_checked(size_of::<ifinfomsg>()).ok_or(Errno::EINVAL)?;
    let (mut link, mut name) = (ifinfomsg::zeroed(), &[][..]);
    link.as_bytes_mut().copy_from_slice(head);
    while let [low, high, kind_low, kind_high, ..] = *rest {
        let length = usize::from(u16::from_le_bytes([low, high]));
        let value = rest.get(size_of::<rtattr>()..length).ok_or(Errno::EINVAL)?;
        if u16::from_le_bytes([kind_low, kind_high]) == IFLA_IFNAME as u16 {
            name = value;
        }
        rest = rest.get(length.next_multiple_of(ALIGNMENT)..).unwrap_or_default();
    }
    let is_meant = |it: &&Interface| it.index == link.ifi_index as u32 || name.starts_with(it.name);
    all.iter().find(is_meant).ok_or(Errno::ENODEV)
}
