//! IPv4 over the board's Ethernet, as in `std::net`.
//!
//! The first call starts the network, unless `[net]` has a `name` or a `time_server`: then it starts
//! at boot. Nothing listens until an application asks.
//!
//! ```
//! use pepita::net::{TcpListener, TcpStream};
//!
//! let listener = TcpListener::bind("0.0.0.0:7")?;
//! let client = TcpStream::connect("localhost:7")?;
//! let (server, _) = listener.accept()?;
//! client.write_all(b"ping")?;
//! let mut word = [0; 4];
//! server.read_exact(&mut word)?;
//! assert_eq!(&word, b"ping");
//! # Ok::<(), pepita::net::Error>(())
//! ```
//!
//! Methods take `&self`, so threads can share a socket. It is closed when it is
//! dropped, or when the application that opened it ends.

mod address;
mod error;
#[cfg(feature = "async")]
mod futures;
mod identity;
#[cfg(any(feature = "net", test))]
mod mdns;
#[cfg(feature = "linux")]
pub(crate) mod reach;
mod sntp;
mod socket;
#[cfg_attr(not(feature = "net"), path = "absent.rs")]
pub(crate) mod stack;
mod tcp;
mod tools;
mod udp;
mod wait;

pub use address::{ToSocketAddrs, lookup_host};
pub use core::net::{IpAddr, Ipv4Addr, SocketAddr, SocketAddrV4};
pub use error::{Error, ErrorKind, Result};
#[cfg(feature = "async")]
pub use futures::lookup_host_async;
pub use identity::{AddressSetting, name, set_address, set_name};
pub use sntp::sync_time;
pub use tcp::{Shutdown, TcpListener, TcpStream};
pub use tools::{Status, ping, status, wait_for_address};
pub use udp::UdpSocket;

pub(crate) use address::resolve;
