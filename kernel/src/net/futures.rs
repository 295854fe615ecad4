//! Sockets for tasks: each call that waits, as a future.
//!
//! A future takes nothing from its socket before the poll in which it ends, so dropping it loses
//! nothing.

use super::address::{ToSocketAddrs, ask_name_servers, only_v4};
use super::socket::Socket;
use super::stack::{self, Ready, Stack, Wait};
use super::{Error, ErrorKind, IpAddr, Ipv4Addr, Result, SocketAddr, SocketAddrV4};
use super::{TcpListener, TcpStream, UdpSocket};
use alloc::vec::Vec;

/// Like [`lookup_host`](super::lookup_host), for a task.
pub async fn lookup_host_async(name: &str) -> Result<Vec<IpAddr>> {
    let servers = |wait| once_up(wait, stack::name_servers);
    let found =
        ask_name_servers!(name, Wait::FOREVER, servers, await_route, for_socket_async.await);
    Ok(found?.into_iter().map(IpAddr::V4).collect())
}

/// Repeats `call` while it finds the network down, for as long as a thread would wait in it.
async fn once_up<T>(wait: Wait, call: impl Fn(Wait) -> Result<T>) -> Result<T> {
    let attempt = || call(Wait::FOREVER.until(0));
    let is_up = |outcome: &Result<T>| {
        !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::NetworkDown)
    };
    let wait = stack::while_settling(wait)?;
    wait.for_news_async(|| Some(attempt()).filter(is_up)).await.unwrap_or_else(attempt)
}

async fn await_route(destination: Ipv4Addr, wait: Wait) -> Result {
    once_up(wait, |wait| stack::await_route(destination, wait)).await
}

async fn addresses_of(address: impl ToSocketAddrs) -> Result<Vec<SocketAddrV4>> {
    let all: Vec<SocketAddr> = match address.name_and_port() {
        Some((name, port)) => {
            lookup_host_async(name).await?.into_iter().map(|host| (host, port).into()).collect()
        }
        None => address.to_socket_addrs()?.collect(),
    };
    all.iter().map(|it| Ok(SocketAddrV4::new(only_v4(it.ip())?, it.port()))).collect()
}

impl TcpListener {
    /// Like [`accept`](Self::accept), for a task.
    pub async fn accept_async(&self) -> Result<(TcpStream, SocketAddr)> {
        let (id, wait) = (self.0.0, self.0.reading()?);
        let (id, peer) = wait.for_socket_async(id, Ready::READ, |stack| stack.accept(id)).await?;
        Ok((TcpStream(Socket(id)), peer.into()))
    }
}

impl TcpStream {
    /// Like [`connect`](Self::connect), for a task. Dropping the future ends the attempt.
    pub async fn connect_async(address: impl ToSocketAddrs) -> Result<Self> {
        let mut outcome = Err(Error::NO_SUCH_NAME);
        for peer in addresses_of(address).await? {
            outcome = Self::connect_to(peer).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    async fn connect_to(peer: SocketAddrV4) -> Result<Self> {
        await_route(*peer.ip(), Wait::FOREVER).await?;
        let socket = Socket::open(Stack::open_stream)?;
        let id = socket.0;
        stack::with(|stack| stack.connect(id, peer))?;
        Wait::FOREVER.for_socket_async(id, Ready::WRITE, |stack| stack.connected(id)).await?;
        Ok(Self(socket))
    }

    /// Like [`read`](Self::read), for a task.
    pub async fn read_async(&self, buffer: &mut [u8]) -> Result<usize> {
        let (id, wait) = (self.0.0, self.0.reading()?);
        wait.for_socket_async(id, Ready::READ, |stack| stack.read(id, buffer, false)).await
    }

    /// Like [`write`](Self::write), for a task.
    pub async fn write_async(&self, bytes: &[u8]) -> Result<usize> {
        let (id, wait) = (self.0.0, self.0.writing()?);
        wait.for_socket_async(id, Ready::WRITE, |stack| stack.write(id, bytes)).await
    }

    /// Like [`write_all`](Self::write_all), for a task. If it is dropped, a part may be sent.
    pub async fn write_all_async(&self, mut bytes: &[u8]) -> Result {
        while !bytes.is_empty() {
            bytes = &bytes[self.write_async(bytes).await?..];
        }
        Ok(())
    }
}

impl UdpSocket {
    /// Like [`send_to`](Self::send_to), for a task.
    pub async fn send_to_async(&self, bytes: &[u8], address: impl ToSocketAddrs) -> Result<usize> {
        let mut outcome = Err(Error::NO_SUCH_NAME);
        for peer in addresses_of(address).await? {
            outcome = self.post(bytes, peer).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    async fn post(&self, bytes: &[u8], peer: SocketAddrV4) -> Result<usize> {
        let (id, wait) = (self.0.0, self.0.writing()?);
        await_route(*peer.ip(), wait).await?;
        wait.for_socket_async(id, Ready::WRITE, |stack| stack.send_to(id, bytes, peer)).await
    }

    /// Like [`recv_from`](Self::recv_from), for a task.
    pub async fn recv_from_async(&self, buffer: &mut [u8]) -> Result<(usize, SocketAddr)> {
        let (id, wait) = (self.0.0, self.0.reading()?);
        let receive = |stack: &mut Stack| stack.receive_from(id, buffer, false);
        let (length, sender) = wait.for_socket_async(id, Ready::READ, receive).await?;
        Ok((length, sender.into()))
    }

    /// Like [`send`](Self::send), for a task.
    pub async fn send_async(&self, bytes: &[u8]) -> Result<usize> {
        self.send_to_async(bytes, self.peer_addr()?).await
    }

    /// Like [`recv`](Self::recv), for a task.
    pub async fn recv_async(&self, buffer: &mut [u8]) -> Result<usize> {
        self.recv_from_async(buffer).await.map(|(length, _)| length)
    }
}

macro_rules! embedded_io_async_for {
    ($($type:ty),*) => {$(
        impl embedded_io_async::Read for $type {
            async fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
                self.read_async(buffer).await
            }
        }

        impl embedded_io_async::Write for $type {
            async fn write(&mut self, bytes: &[u8]) -> Result<usize> {
                self.write_async(bytes).await
            }

            async fn flush(&mut self) -> Result {
                Ok(())
            }
        }
    )*};
}

embedded_io_async_for!(TcpStream, &TcpStream);
