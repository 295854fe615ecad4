//! Setting the board's address and name while it runs, so that one image serves many boards.

use super::{Error, Ipv4Addr, Result, stack};
use alloc::string::String;
use core::str::FromStr;

/// How the board gets its address.
///
/// As text it is `dhcp`, or an address with its prefix, then perhaps a gateway and a name server:
/// `192.168.1.50/24 192.168.1.1 9.9.9.9`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddressSetting {
    /// Ask the network.
    Dhcp,
    /// Take this one.
    Fixed {
        /// The board's own.
        address: Ipv4Addr,
        /// How many of its bits name the network: 8 to 30.
        prefix: u8,
        /// The way to other networks.
        gateway: Option<Ipv4Addr>,
        /// The name server.
        dns: Option<Ipv4Addr>,
    },
}

impl AddressSetting {
    /// By the rules of `config.toml`.
    fn checked(self) -> Result<Self> {
        let Self::Fixed { address, prefix, gateway, dns } = self else { return Ok(self) };
        let is_host = |host: Ipv4Addr| matches!(host.octets()[0], 1..=126 | 128..=223);
        if !(8..=30).contains(&prefix) || !is_host(address) || !dns.is_none_or(is_host) {
            return Err(Error::BAD_SETTING);
        }
        let hosts = u32::MAX >> prefix;
        let network = address.to_bits() & !hosts;
        let is_near = |host: Ipv4Addr| (network + 1..network + hosts).contains(&host.to_bits());
        match gateway {
            _ if !is_near(address) => Err(Error::BAD_SETTING),
            Some(gateway) if gateway == address || !is_near(gateway) => Err(Error::BAD_GATEWAY),
            _ => Ok(self),
        }
    }
}

impl FromStr for AddressSetting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = trim(text);
        if text.eq_ignore_ascii_case("dhcp") {
            return Ok(Self::Dhcp);
        }
        let fixed = || {
            let mut words = text.split_whitespace();
            let (address, prefix) = words.next()?.split_once('/')?;
            let (address, prefix) = (address.parse().ok()?, prefix.parse().ok()?);
            let mut host = || words.next().map(str::parse).transpose().ok();
            let setting = Self::Fixed { address, prefix, gateway: host()?, dns: host()? };
            words.next().is_none().then_some(setting)
        };
        fixed().ok_or(Error::BAD_SETTING)?.checked()
    }
}

/// Takes off what an editor leaves around the one line of a file.
fn trim(text: &str) -> &str {
    const BYTE_ORDER_MARK: char = '\u{feff}';
    text.trim_start_matches(BYTE_ORDER_MARK).trim()
}

/// Replaces the address that `config.toml` gives, until the next boot.
///
/// If this starts the network, the old address is never used. Otherwise its connections fail with
/// `ConnectionReset`, and sockets that are bound to `0.0.0.0` go on at the new one.
///
/// ```no_run
/// pepita::net::set_address("192.168.1.50/24 192.168.1.1".parse()?)?;
/// # Ok::<(), pepita::net::Error>(())
/// ```
///
/// # Errors
/// `InvalidInput`, if no host can have that address or that gateway. Nothing has then changed.
pub fn set_address(setting: AddressSetting) -> Result {
    let setting = setting.checked()?;
    stack::with(|stack| stack.set_address(setting))
}

/// Names the board until the next boot. It tells DHCP, and about a second after it has an
/// address it answers to `NAME.local`. White space around `name` is left out.
///
/// A lease is asked for again, as after a loss of the link: the server has 15 s to confirm it.
///
/// # Errors
/// `InvalidInput`, unless `name` is up to 63 letters and digits, with hyphens among them.
pub fn set_name(name: &str) -> Result {
    stack::with(|stack| stack.set_name(trim(name)))
}

/// The board's name, without `.local`. It ends in `-2` or more if another host had it first.
pub fn name() -> Result<Option<String>> {
    stack::look(|stack| Ok(stack.name()))
}
