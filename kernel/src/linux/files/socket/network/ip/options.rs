//! The options of TCP and UDP that linked C's sockets lack, or have fixed.

use super::Ip;
use crate::linux::files::socket::family::Key;
use crate::net::stack;
use crate::unix::socket::{Setting, Socket, Value};
use crate::unix::{Errno, Result};
use linux_raw_sys::net::*;

pub const ONLY_SIX: Key = (SOL_IPV6, IPV6_V6ONLY);
pub const TELLS_PATH_4: Key = (SOL_IP, IP_PKTINFO);
pub const TELLS_PATH_6: Key = (SOL_IPV6, IPV6_RECVPKTINFO);
pub const TELLS_HOPS: Key = (SOL_IPV6, IPV6_RECVHOPLIMIT);
pub const TELLS_CLASS: Key = (SOL_IPV6, IPV6_RECVTCLASS);
const REUSES_ADDRESS: Key = (SOL_SOCKET, SO_REUSEADDR);
const REUSES_PORT: Key = (SOL_SOCKET, SO_REUSEPORT);

/// Those that are on or off.
const SWITCHES: [Key; 13] = [
    ONLY_SIX,
    TELLS_PATH_4,
    TELLS_PATH_6,
    TELLS_HOPS,
    TELLS_CLASS,
    REUSES_ADDRESS,
    REUSES_PORT,
    // What these allow is always allowed.
    (SOL_SOCKET, SO_BROADCAST),
    (SOL_SOCKET, SO_OOBINLINE),
    // glibc looks up no name without them. The queue that they turn on stays empty.
    (SOL_IP, IP_RECVERR),
    (SOL_IPV6, IPV6_RECVERR),
    // Hints of when to send.
    (SOL_TCP, TCP_CORK),
    (SOL_TCP, TCP_QUICKACK),
];

const UDPLITE_SEND_CSCOV: u32 = 10;
const UDPLITE_RECV_CSCOV: u32 = 11;
/// A checksum covers at least the header.
const LEAST_COVERAGE: u16 = 8;
const USUAL_HOPS: u8 = 64;
/// What a frame has room for.
const LONGEST_SEGMENT: i32 = 1460;

/// What the network itself need not know.
#[derive(Clone, Copy)]
pub struct Choices {
    switches: u16,
    /// Of IPv6, as is the traffic class.
    pub hops: u8,
    pub class: u8,
    pub coverage: u16,
}

impl Default for Choices {
    fn default() -> Self {
        Self { switches: 0, hops: USUAL_HOPS, class: 0, coverage: 0 }
    }
}

impl Choices {
    pub fn has(&self, key: Key) -> bool {
        bit_of(key).is_some_and(|bit| self.switches & bit != 0)
    }
}

fn bit_of(key: Key) -> Option<u16> {
    SWITCHES.iter().position(|&it| it == key).map(|place| 1 << place)
}

/// -1 asks for the default.
pub fn byte_or_default(number: i32) -> Result<Option<u8>> {
    (number != -1).then(|| u8::try_from(number).or(Err(Errno::EINVAL))).transpose()
}

/// `None` for all of a datagram.
fn coverage(number: i32) -> Option<u16> {
    (number != 0).then(|| u16::try_from(number).unwrap_or(u16::MAX).max(LEAST_COVERAGE))
}

fn check_level(socket: &Ip, (level, _): Key) -> Result {
    let is_own = [SOL_SOCKET, SOL_IP, socket.protocol].contains(&level);
    if is_own || (level, socket.domain) == (SOL_IPV6, AF_INET6) {
        Ok(())
    } else {
        Err(Errno::ENOPROTOOPT)
    }
}

fn shared((level, name): Key) -> Result<Setting> {
    Setting::named(level as i32, name as i32)
}

pub fn get(socket: &Ip, key: Key) -> Result<Value> {
    check_level(socket, key)?;
    let (id, choices) = (socket.inner.id, *socket.choices.lock());
    Ok(Value::Number(match key {
        _ if SWITCHES.contains(&key) => choices.has(key).into(),
        (SOL_SOCKET, SO_ERROR) => return Ok(Value::Error(error(socket)?)),
        (SOL_SOCKET, SO_ACCEPTCONN) => stack::look(|stack| stack.is_listening(id))?.into(),
        (SOL_SOCKET, SO_PEERCRED) => 0,
        (SOL_IP, IP_TTL) => socket.reach()?.hops.unwrap_or(USUAL_HOPS).into(),
        (SOL_IPV6, IPV6_UNICAST_HOPS) => choices.hops.into(),
        (SOL_IPV6, IPV6_TCLASS) => choices.class.into(),
        (SOL_TCP, TCP_MAXSEG) => LONGEST_SEGMENT,
        (SOL_UDPLITE, UDPLITE_SEND_CSCOV) => choices.coverage.into(),
        (SOL_UDPLITE, UDPLITE_RECV_CSCOV) => (socket.reach()?.least_coverage % u16::MAX).into(),
        _ => return socket.inner.get(shared(key)?),
    }))
}

fn error(socket: &Ip) -> Result<Option<Errno>> {
    if socket.inner.is_datagram {
        return Ok(stack::look(|stack| stack.check_refusal(socket.inner.id))
            .err()
            .map(Errno::from));
    }
    let Value::Error(Some(errno)) = socket.inner.get(Setting::Error)? else { return Ok(None) };
    Ok(socket.tell_once(Err(errno), Ok(())).err())
}

pub fn set(socket: &Ip, key: Key, value: Value) -> Result {
    check_level(socket, key)?;
    let Value::Number(number) = value else { return socket.inner.set(shared(key)?, value) };
    if let Some(bit) = bit_of(key) {
        return switch(socket, key, bit, number != 0);
    }
    match key {
        (SOL_IP, IP_TTL) if number == 0 => return Err(Errno::EINVAL),
        (SOL_IP, IP_TTL) => {
            let hops = byte_or_default(number)?;
            socket.change_reach(|it| it.hops = hops)?;
        }
        (SOL_IPV6, IPV6_UNICAST_HOPS) => {
            socket.choices.lock().hops = byte_or_default(number)?.unwrap_or(USUAL_HOPS);
        }
        (SOL_IPV6, IPV6_TCLASS) => {
            socket.choices.lock().class = byte_or_default(number)?.unwrap_or(0);
        }
        (SOL_UDPLITE, UDPLITE_SEND_CSCOV) => {
            socket.choices.lock().coverage = coverage(number).unwrap_or(0);
        }
        (SOL_UDPLITE, UDPLITE_RECV_CSCOV) => {
            socket.change_reach(|it| it.least_coverage = coverage(number).unwrap_or(u16::MAX))?;
        }
        _ => socket.inner.set(shared(key)?, value)?,
    }
    Ok(())
}

fn switch(socket: &Ip, key: Key, bit: u16, is_on: bool) -> Result {
    if key == ONLY_SIX && socket.inner.address(false)?.is_some_and(|it| it.port() != 0) {
        return Err(Errno::EINVAL);
    }
    let mut choices = socket.choices.lock();
    choices.switches = if is_on { choices.switches | bit } else { choices.switches & !bit };
    // Old connections never hold a port, so for TCP the first of these has nothing left to do.
    let shares =
        choices.has(REUSES_ADDRESS) && socket.inner.is_datagram || choices.has(REUSES_PORT);
    drop(choices);
    let versions = socket.versions();
    match key {
        ONLY_SIX => socket.change_reach(|it| it.versions = versions),
        REUSES_ADDRESS | REUSES_PORT => socket.change_reach(|it| it.shares_port = shares),
        _ => Ok(()),
    }
}
