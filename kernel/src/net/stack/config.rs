//! The `[net]` settings of `config.toml`, which come as the `[kernel]` ones do.

use crate::config::setting;
use core::net::Ipv4Addr;

/// `None` asks DHCP.
pub const ADDRESS: Option<Ipv4Addr> = address(option_env!("PEPITA_NET_ADDRESS"));
pub const PREFIX: u8 = setting(option_env!("PEPITA_NET_PREFIX"), 24) as u8;
pub const GATEWAY: Option<Ipv4Addr> = address(option_env!("PEPITA_NET_GATEWAY"));
pub const DNS: Option<Ipv4Addr> = address(option_env!("PEPITA_NET_DNS"));
pub const TIME_SERVER: Option<&str> = match option_env!("PEPITA_NET_TIME_SERVER") {
    Some(server) if !server.is_empty() => Some(server),
    _ => None,
};
pub const SOCKETS: usize = setting(option_env!("PEPITA_NET_SOCKETS"), 64);
pub const PRIORITY: u8 = setting(option_env!("PEPITA_NET_PRIORITY"), 16) as u8;

const fn address(number: Option<&str>) -> Option<Ipv4Addr> {
    match setting(number, 0) {
        0 => None,
        bits => Some(Ipv4Addr::from_bits(bits as u32)),
    }
}
