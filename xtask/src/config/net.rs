//! The `[net]` section.

use crate::document::{Table, Value};
use anyhow::Result;
use std::net::Ipv4Addr;

pub const KEYS: &[&str] =
    &["address", "gateway", "dns", "name", "time_server", "sockets", "priority"];

/// Their descriptors start at 64, and must fit in an `fd_set`.
const MOST_SOCKETS: u32 = 960;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Net {
    /// With the length of its prefix. `None` asks DHCP.
    pub address: Option<(Ipv4Addr, u8)>,
    pub gateway: Option<Ipv4Addr>,
    pub dns: Option<Ipv4Addr>,
    pub name: Option<String>,
    pub time_server: Option<String>,
    pub sockets: Option<u32>,
    pub priority: Option<u32>,
}

impl Net {
    pub fn parse(table: &Table, misplaced: impl Fn(&str) -> Option<String>) -> Result<Self> {
        table.allow_only(KEYS, misplaced)?;
        let address = table.optional("address", address)?.flatten();
        let gateway = table.optional("gateway", |it| Ok(it.locate(host(it)?)))?;
        if let (Some((own, prefix)), Some(gateway)) = (address, &gateway)
            && (gateway.value == own || !same_network(own, gateway.value, prefix))
        {
            let cause = format!("the gateway is no other host of {own}/{prefix}");
            return Err(gateway.origin.error(cause, "give your router's address on that network"));
        }
        Ok(Self {
            address,
            gateway: gateway.map(|gateway| gateway.value),
            dns: table.optional("dns", host)?,
            name: table.optional("name", own_name)?,
            time_server: table.optional("time_server", name)?,
            sockets: table.optional("sockets", |it| it.integer(2..=MOST_SOCKETS))?,
            priority: table.optional("priority", |it| it.integer(0..=31))?,
        })
    }

    /// Whether the board needs the network even if no application calls it.
    pub fn starts_at_boot(&self) -> bool {
        self.name.is_some() || self.time_server.is_some()
    }
}

pub fn same_network(one: Ipv4Addr, other: Ipv4Addr, prefix: u8) -> bool {
    (one.to_bits() ^ other.to_bits()).leading_zeros() >= u32::from(prefix)
}

fn parse_host(text: &str) -> Option<Ipv4Addr> {
    text.parse().ok().filter(|it: &Ipv4Addr| matches!(it.octets()[0], 1..=126 | 128..=223))
}

fn host(value: &Value) -> Result<Ipv4Addr> {
    let cause = format!("`{}` is not a host's IPv4 address", value.key());
    parse_host(&value.text()?)
        .ok_or_else(|| value.error(cause, "write one such as \"192.168.1.1\""))
}

fn address(value: &Value) -> Result<Option<(Ipv4Addr, u8)>> {
    let text = value.text()?;
    if text == "dhcp" {
        return Ok(None);
    }
    let parsed = text.split_once('/').and_then(|(address, prefix)| {
        let (address, prefix) =
            (parse_host(address)?, prefix.parse().ok().filter(|it| (8..=30).contains(it))?);
        let hosts = u32::MAX >> prefix;
        (1..hosts).contains(&(address.to_bits() & hosts)).then_some((address, prefix))
    });
    let fix =
        "write \"dhcp\", or an address with a prefix of 8 to 30 bits, such as \"192.168.1.50/24\"";
    parsed
        .map(Some)
        .ok_or_else(|| value.error("`address` is not a host's address on a network", fix))
}

fn is_label(label: &str) -> bool {
    (1..64).contains(&label.len()) && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
}

fn own_name(value: &Value) -> Result<String> {
    let text = value.text()?;
    if is_label(&text) && text.trim_matches('-') == text {
        return Ok(text);
    }
    let fix = "write up to 63 letters and digits, with hyphens among them, and no `.local`";
    Err(value.error("`name` is not a name for a board", fix))
}

fn name(value: &Value) -> Result<String> {
    let text = value.text()?;
    if text.len() < 254 && text.split('.').all(is_label) {
        return Ok(text);
    }
    Err(value.error("`time_server` is not a host", "write its name or its address, without a port"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::document::Document;

    fn parse(text: &str) -> Result<Net> {
        Net::parse(&Document::new("config.toml".as_ref(), text).parse()?, |_| None)
    }

    #[test]
    fn a_name_or_a_time_server_needs_the_network() {
        let starts = |text| parse(text).unwrap().starts_at_boot();
        assert!(starts("name = 'meter'") && starts("time_server = 'clock.test'"));
        assert!(!starts("address = '192.168.1.50/24'"));
    }

    #[test]
    fn a_fixed_address_needs_its_network() {
        let net = parse("address = '192.168.1.50/24'\ngateway = '192.168.1.1'").unwrap();
        assert_eq!(net.address, Some((Ipv4Addr::new(192, 168, 1, 50), 24)));
        assert_eq!(parse("address = 'dhcp'").unwrap(), Net::default());
        for (text, complaint) in [
            ("address = '192.168.1.50'", "not a host's address"),
            ("address = '192.168.1.255/24'", "not a host's address"),
            ("address = '127.0.0.2/8'", "not a host's address"),
            ("address = '192.168.1.50/24'\ngateway = '192.168.2.1'", "no other host"),
            ("dns = '224.0.0.1'", "not a host's IPv4 address"),
            ("time_server = 'clock.test:123'", "without a port"),
            ("name = 'meter.local'", "not a name for a board"),
            ("name = 'meter-'", "not a name for a board"),
            ("sockets = 961", "out of range"),
        ] {
            assert!(parse(text).unwrap_err().to_string().contains(complaint), "{text}");
        }
    }
}
