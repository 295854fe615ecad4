//! The link and the board's address, which is fixed or comes from DHCP.

use super::{Stack, Wait, look, naming, now, service};
use crate::board::ethernet::EMAC;
use crate::config::addresses;
use crate::net::{AddressSetting, Error, ErrorKind, Ipv4Addr, Result, wait};
use smoltcp::iface::{SocketHandle, SocketSet};
use smoltcp::socket::dhcpv4::{self, Event};
use smoltcp::time::{Duration, Instant};
use smoltcp::wire::Ipv4Cidr;

/// Enough for the link to be negotiated, and for DHCP to try several times.
const SETTLING: Duration = Duration::from_secs(15);
const LINK_CHECK: Duration = Duration::from_millis(250);
const DHCP_RETRY: Duration = Duration::from_secs(2);
const LOOPBACK: Ipv4Cidr = Ipv4Cidr::new(Ipv4Addr::LOCALHOST, 8);

type NameServers = [Option<Ipv4Addr>; 2];

pub struct Addressing {
    pub network: Option<Ipv4Cidr>,
    pub gateway: Option<Ipv4Addr>,
    pub name_servers: NameServers,
    pub dhcp: Option<SocketHandle>,
    /// Until then, calls wait for an address instead of failing.
    settled_at: Instant,
    /// The cable has been out, so this may be another network. DHCP must confirm by then.
    doubted_until: Option<Instant>,
}

impl Addressing {
    pub fn new(sockets: &mut SocketSet<'static>) -> Self {
        let dhcp = addresses().own.is_none().then(|| add_dhcp(sockets));
        Self {
            network: addresses().own.map(|(address, prefix)| Ipv4Cidr::new(address, prefix)),
            gateway: addresses().gateway,
            name_servers: [addresses().dns, None],
            dhcp,
            settled_at: now() + SETTLING,
            doubted_until: None,
        }
    }

    /// Whose hardware address a packet for `host` goes to.
    pub fn next_hop(&self, host: Ipv4Addr) -> Option<Ipv4Addr> {
        let is_near = host.is_loopback() || self.network?.contains_addr(&host);
        if is_near { Some(host) } else { self.gateway }
    }
}

#[inline(always)]
fn add_dhcp(sockets: &mut SocketSet<'static>) -> SocketHandle {
    let mut socket = dhcpv4::Socket::new();
    let mut retries = socket.get_retry_config();
    (retries.discover_timeout, retries.initial_request_timeout) = (DHCP_RETRY, DHCP_RETRY);
    socket.set_retry_config(retries);
    sockets.add(socket)
}

impl Stack {
    pub fn set_address(&mut self, setting: AddressSetting) -> Result {
        let (network, gateway, dns, dhcp) = match (setting, self.addressing.dhcp) {
            (AddressSetting::Dhcp, Some(_)) => return Ok(()),
            (AddressSetting::Dhcp, None) => (None, None, None, Some(add_dhcp(&mut self.sockets))),
            (AddressSetting::Fixed { address, prefix, gateway, dns }, dhcp) => {
                if let Some(dhcp) = dhcp {
                    self.sockets.remove(dhcp);
                }
                (Some(Ipv4Cidr::new(address, prefix)), gateway, dns, None)
            }
        };
        let (name_servers, settled_at) = ([dns, None], now() + SETTLING);
        self.addressing =
            Addressing { network, gateway, name_servers, dhcp, settled_at, doubted_until: None };
        if naming::is_named() {
            self.tell_dhcp_the_name();
        }
        self.apply_addresses();
        service::wake();
        Ok(())
    }

    /// The old address stays meanwhile, and with it every connection.
    #[inline(always)]
    pub(super) fn ask_dhcp_again(&mut self) {
        if let Some(dhcp) = self.addressing.dhcp {
            let dhcp = self.sockets.get_mut::<dhcpv4::Socket>(dhcp);
            dhcp.reset();
            dhcp.poll();
            self.addressing.doubted_until = Some(now() + SETTLING);
        }
    }

    /// The PHY has no interrupt, so this is called every so often.
    pub(super) fn check_link(&mut self) {
        self.next_link_check = now() + LINK_CHECK;
        let mode = EMAC.link();
        if mode != core::mem::replace(&mut self.link.out.mode, mode) {
            if let Some(mode) = mode {
                EMAC.set_mode(mode);
                self.ask_dhcp_again();
            }
            wait::ring_general_bell();
        }
        if self.addressing.doubted_until.take_if(|until| *until <= now()).is_some() {
            self.addressing.network = None;
            self.apply_addresses();
        }
    }

    pub(super) fn follow_dhcp(&mut self) {
        let addressing = &mut self.addressing;
        match addressing.dhcp.and_then(|dhcp| self.sockets.get_mut::<dhcpv4::Socket>(dhcp).poll()) {
            None => return,
            Some(Event::Configured(lease)) if is_host(lease.address.address()) => {
                let mut offered =
                    lease.dns_servers.iter().copied().filter(|&server| is_host(server));
                // Those that came with a fixed address are of another network.
                let given = |host: Option<Ipv4Addr>| host.filter(|_| addresses().own.is_none());
                addressing.network = Some(lease.address);
                addressing.gateway =
                    given(addresses().gateway).or(lease.router.filter(|&router| is_host(router)));
                addressing.name_servers =
                    [given(addresses().dns).or_else(|| offered.next()), offered.next()];
                addressing.doubted_until = None;
            }
            Some(_) => addressing.network = None,
        }
        self.apply_addresses();
    }

    pub(super) fn apply_addresses(&mut self) {
        let Addressing { network, gateway, .. } = self.addressing;
        self.link.out.own = network.map(|network| network.address());
        self.fail_stranded_streams();
        self.interface.update_ip_addrs(|addresses| {
            addresses.clear();
            // The first is the source of what goes to other networks.
            addresses.extend(network.into_iter().chain([LOOPBACK]).map(Into::into));
        });
        self.interface.routes_mut().remove_default_ipv4_route();
        if let Some(gateway) = network.and(gateway) {
            let _ = self.interface.routes_mut().add_default_ipv4_route(gateway);
        }
        wait::ring_general_bell();
    }

    fn network(&self) -> Result<Ipv4Cidr> {
        self.link.out.mode.ok_or(Error::NO_LINK)?;
        self.addressing.network.ok_or(Error::NO_ADDRESS)
    }

    pub(super) fn is_own(&self, address: Ipv4Addr) -> bool {
        address == Ipv4Addr::LOCALHOST || Some(address) == self.link.out.own
    }

    fn check_route(&self, destination: Ipv4Addr) -> Result {
        if self.is_own(destination) {
            return Ok(());
        }
        if destination.is_unspecified() || destination.is_loopback() {
            return Err(Error::BAD_ADDRESS);
        }
        let is_near = self.network()?.contains_addr(&destination)
            || destination.is_broadcast()
            || destination.is_multicast();
        if is_near || self.addressing.gateway.is_some() { Ok(()) } else { Err(Error::NO_GATEWAY) }
    }
}

pub(super) fn is_host(address: Ipv4Addr) -> bool {
    !(address.is_unspecified()
        || address.is_loopback()
        || address.is_multicast()
        || address.is_broadcast())
}

/// Waits while `check` finds the network down, and then gives its own error.
fn await_network<T>(wait: Wait, check: impl Fn(&Stack) -> Result<T>) -> Result<T> {
    let outcome = wait.for_news(|stack| match check(stack) {
        Err(error) if error.kind() == ErrorKind::NetworkDown => Err(Error::WOULD_BLOCK),
        outcome => outcome,
    });
    match outcome {
        Err(Error::TIMED_OUT) => look(|stack| check(stack)),
        outcome => outcome,
    }
}

/// Even a socket that does not block waits this long, or each would fail after boot.
pub fn while_settling(wait: Wait) -> Result<Wait> {
    let settled_at = look(|stack| Ok(stack.addressing.settled_at))?;
    Ok(wait.blocking().until(settled_at.total_micros().cast_unsigned() * 1000))
}

pub fn await_address(wait: Wait) -> Result<Ipv4Addr> {
    await_network(wait, |stack| Ok(stack.network()?.address()))
}

/// Fails unless a packet for `destination` has a way to go.
pub fn await_route(destination: Ipv4Addr, wait: Wait) -> Result {
    look(|stack| stack.check_route(destination))
        .or_else(|_| await_network(while_settling(wait)?, |stack| stack.check_route(destination)))
}

pub fn name_servers(wait: Wait) -> Result<NameServers> {
    await_network(while_settling(wait)?, |stack| {
        stack.network().map(|_| stack.addressing.name_servers)
    })
}
