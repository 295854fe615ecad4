//! Datagrams.

use super::address::{ToSocketAddrs, try_each};
use super::socket::{Socket, socket_methods};
use super::stack::{self, Ready, Stack, Wait};
use super::{Result, SocketAddr};
use crate::threads::time::Duration;

/// A port for datagrams of up to 1,472 bytes. It may send to a broadcast address.
///
/// ```
/// use pepita::net::UdpSocket;
///
/// let (here, there) = (UdpSocket::bind("0.0.0.0:0")?, UdpSocket::bind("0.0.0.0:9000")?);
/// here.send_to(b"21.5", "localhost:9000")?;
/// let mut reading = [0; 16];
/// let (length, _sender) = there.recv_from(&mut reading)?;
/// assert_eq!(&reading[..length], b"21.5");
/// # Ok::<(), pepita::net::Error>(())
/// ```
#[derive(Debug)]
pub struct UdpSocket(pub(super) Socket);

impl UdpSocket {
    /// Takes an address such as `"0.0.0.0:9000"`. Port 0 picks a free one.
    pub fn bind(address: impl ToSocketAddrs) -> Result<Self> {
        try_each(address, |address| {
            let socket = Socket::open(Stack::open_datagram)?;
            stack::with(|stack| stack.bind(socket.0, address))?;
            Ok(Self(socket))
        })
    }

    /// Queues one datagram, and returns its length. It is dropped if its host does not answer
    /// ARP within 3 s.
    pub fn send_to(&self, bytes: &[u8], address: impl ToSocketAddrs) -> Result<usize> {
        let (id, wait) = (self.0.0, self.0.writing()?);
        try_each(address, |peer| {
            stack::await_route(*peer.ip(), wait)?;
            wait.for_socket(id, Ready::WRITE, |stack| stack.send_to(id, bytes, peer))
        })
    }

    /// Waits for a datagram, and returns its length and its sender. What does not fit is lost.
    pub fn recv_from(&self, buffer: &mut [u8]) -> Result<(usize, SocketAddr)> {
        let (id, wait) = (self.0.0, self.0.reading()?);
        let (length, sender) =
            wait.for_socket(id, Ready::READ, |stack| stack.receive_from(id, buffer, false))?;
        Ok((length, sender.into()))
    }

    /// Sets the peer of [`send`](Self::send), and drops what comes from any other.
    pub fn connect(&self, address: impl ToSocketAddrs) -> Result {
        try_each(address, |peer| {
            stack::await_route(*peer.ip(), Wait::FOREVER)?;
            stack::with(|stack| stack.connect(self.0.0, peer))
        })
    }

    /// Queues one datagram for the peer.
    pub fn send(&self, bytes: &[u8]) -> Result<usize> {
        self.send_to(bytes, self.peer_addr()?)
    }

    /// Like [`recv_from`](Self::recv_from), without the sender.
    pub fn recv(&self, buffer: &mut [u8]) -> Result<usize> {
        self.recv_from(buffer).map(|(length, _)| length)
    }

    socket_methods!();
}
