//! A TLS 1.2 and 1.3 client, on rustls and ring. It needs the feature `tls`.
//!
//! A [`Client`] holds whom to trust, and makes any number of connections: a blocking [`Stream`],
//! or an [`AsyncStream`] over anything that implements `embedded-io-async`. The server's
//! certificate and name are always checked. So it needs the date, and also the random seed and
//! [`STACK_SIZE`] bytes of stack; without one, the error says so. If the settings have a
//! `time_server`, each handshake first waits up to 30 s for the date.

mod blocking;
mod client;
mod error;
mod files;
mod needs;
mod session;
mod stream;
#[cfg(has = "ethernet")]
mod until;

pub use blocking::Stream;
pub use client::Client;
pub use error::{Error, ErrorKind, Result};
pub use needs::STACK_SIZE;
pub use stream::AsyncStream;
