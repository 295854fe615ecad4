//! From names and text to addresses.

use super::socket::Socket;
use super::stack::{self, Ready, Wait};
use super::{Error, ErrorKind, IpAddr, Ipv4Addr, Result, SocketAddr, SocketAddrV4};
use crate::threads::time::Duration;
use alloc::string::String;
use alloc::vec::{self, Vec};

/// For each name server, which is asked three times in that while.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);

/// What stands for addresses with a port: `"example.org:80"`, `("10.0.2.2", 80)` or a
/// [`SocketAddr`].
pub trait ToSocketAddrs {
    /// The addresses. For a name, this asks DNS.
    fn to_socket_addrs(&self) -> Result<vec::IntoIter<SocketAddr>>;

    /// For text, so that a task can ask DNS without blocking its thread.
    #[doc(hidden)]
    fn name_and_port(&self) -> Option<(&str, u16)> {
        None
    }
}

macro_rules! plain_addresses {
    ($($type:ty),*) => {$(
        impl ToSocketAddrs for $type {
            fn to_socket_addrs(&self) -> Result<vec::IntoIter<SocketAddr>> {
                Ok(alloc::vec![SocketAddr::from(*self)].into_iter())
            }
        }
    )*};
}

plain_addresses!(SocketAddr, SocketAddrV4, (IpAddr, u16), (Ipv4Addr, u16));

impl ToSocketAddrs for (&str, u16) {
    fn to_socket_addrs(&self) -> Result<vec::IntoIter<SocketAddr>> {
        let with_port = |address| SocketAddr::new(address, self.1);
        Ok(lookup_host(self.0)?.into_iter().map(with_port).collect::<Vec<_>>().into_iter())
    }

    fn name_and_port(&self) -> Option<(&str, u16)> {
        Some(*self)
    }
}

impl ToSocketAddrs for str {
    fn to_socket_addrs(&self) -> Result<vec::IntoIter<SocketAddr>> {
        let (host, port) = self.rsplit_once(':').ok_or(Error::BAD_ADDRESS)?;
        (host, port.parse().map_err(|_| Error::BAD_ADDRESS)?).to_socket_addrs()
    }

    fn name_and_port(&self) -> Option<(&str, u16)> {
        self.rsplit_once(':').and_then(|(host, port)| Some((host, port.parse().ok()?)))
    }
}

impl ToSocketAddrs for String {
    fn to_socket_addrs(&self) -> Result<vec::IntoIter<SocketAddr>> {
        self.as_str().to_socket_addrs()
    }

    fn name_and_port(&self) -> Option<(&str, u16)> {
        self.as_str().name_and_port()
    }
}

impl<T: ToSocketAddrs + ?Sized> ToSocketAddrs for &T {
    fn to_socket_addrs(&self) -> Result<vec::IntoIter<SocketAddr>> {
        (**self).to_socket_addrs()
    }

    fn name_and_port(&self) -> Option<(&str, u16)> {
        (**self).name_and_port()
    }
}

/// Tries each address until `attempt` succeeds, and else gives the last error.
pub(super) fn try_each<T>(
    addresses: impl ToSocketAddrs,
    mut attempt: impl FnMut(SocketAddrV4) -> Result<T>,
) -> Result<T> {
    let mut outcome = Err(Error::NO_SUCH_NAME);
    for address in addresses.to_socket_addrs()? {
        outcome =
            outcome.or_else(|_| attempt(SocketAddrV4::new(only_v4(address.ip())?, address.port())));
    }
    outcome
}

pub(super) fn only_v4(address: IpAddr) -> Result<Ipv4Addr> {
    match address {
        IpAddr::V4(address) => Ok(address),
        IpAddr::V6(_) => Err(Error::ONLY_IPV4),
    }
}

/// The addresses of a host: one to four. A number and `localhost` need no name server.
///
/// ```
/// use pepita::net::{self, Ipv4Addr};
///
/// assert_eq!(net::lookup_host("localhost")?, [Ipv4Addr::LOCALHOST]);
/// # Ok::<(), net::Error>(())
/// ```
///
/// # Errors
/// [`ErrorKind::NotFound`], or [`ErrorKind::TimedOut`] after 5 s for each name server.
pub fn lookup_host(name: &str) -> Result<Vec<IpAddr>> {
    Ok(resolve(name, Wait::FOREVER)?.into_iter().map(IpAddr::V4).collect())
}

/// The address that `name` stands for, if that takes no name server.
#[inline(always)]
pub(super) fn numeric(name: &str) -> Option<Ipv4Addr> {
    let is_local = name.eq_ignore_ascii_case("localhost");
    name.parse().ok().or(is_local.then_some(Ipv4Addr::LOCALHOST))
}

/// The body of a look-up, given the calls that wait: a thread's, or a task's and then `.await`.
///
/// As an async function it would cost images without tasks a state machine.
macro_rules! ask_name_servers {
    ($name:ident, $wait:expr, $servers:expr, $route:path, $for_socket:ident $(.$await:tt)?) => {{
        use $crate::net::address::{PATIENCE, numeric};

        if let Some(address) = numeric($name) {
            return Ok(alloc::vec![address.into()]);
        }
        if $name.contains(':') {
            return Err(Error::ONLY_IPV4);
        }
        let mut outcome = Err(Error::NO_NAME_SERVER);
        for server in $servers($wait)$(.$await)??.into_iter().flatten() {
            $route(server, $wait)$(.$await)??;
            let query = Socket::open(|stack| stack.start_lookup(server, $name))?;
            outcome = $wait
                .at_most(PATIENCE)
                .$for_socket(query.0, Ready::READ, |stack| stack.answer(query.0))$(.$await)?;
            if !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::TimedOut) {
                break;
            }
        }
        outcome
    }};
}
#[cfg(feature = "async")]
pub(super) use ask_name_servers;

pub(crate) fn resolve(name: &str, wait: Wait) -> Result<Vec<Ipv4Addr>> {
    ask_name_servers!(name, wait, stack::name_servers, stack::await_route, for_socket)
}
