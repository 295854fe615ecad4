//! TCP and UDP, over the table that Rust's sockets are in.

use super::{Manner, Received, Setting, Socket, Style, Value};
use crate::net::stack::{self, BUFFER, Id, Options, Ready, Stack};
use crate::net::{self, Error, ErrorKind, Ipv4Addr, Shutdown, SocketAddrV4};
use crate::sched::{Cancellable, Watchers};
use crate::unix::file::{self, Closing, File, Home};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Kind, Result, Stat};
use alloc::boxed::Box;
use core::time::Duration;

/// The network's own way to wait, which ends as ours does.
pub const WAIT: stack::Wait =
    stack::Wait::with(|kernel, queue, deadline| kernel.wait(queue, Cancellable(deadline)));

/// Those that poll any of these sockets.
static WATCHERS: Watchers = Watchers::new();

const EVENTS: [(Ready, Events); 4 + cfg!(feature = "linux") as usize] = [
    (Ready::READ, Events::READ),
    (Ready::WRITE, Events::WRITE),
    (Ready::FAILED, Events::FAILED),
    (Ready::HUNG_UP, Events::HUNG_UP),
    #[cfg(feature = "linux")]
    (Ready::INPUT_ENDED, Events::INPUT_ENDED),
];

/// Linux's limits.
const MOST_KEEP_SECONDS: i32 = 32_767;
const MOST_KEEP_COUNT: i32 = 127;
/// The bits of the type of service that TCP keeps for itself.
const CONGESTION_BITS: u8 = 3;

impl From<Error> for Errno {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::ConnectionRefused => Self::ECONNREFUSED,
            ErrorKind::ConnectionReset => Self::ECONNRESET,
            ErrorKind::NotConnected => Self::ENOTCONN,
            ErrorKind::AddrInUse => Self::EADDRINUSE,
            ErrorKind::AddrNotAvailable => Self::EADDRNOTAVAIL,
            ErrorKind::NetworkDown => Self::ENETDOWN,
            ErrorKind::NetworkUnreachable => Self::ENETUNREACH,
            ErrorKind::BrokenPipe => Self::EPIPE,
            ErrorKind::MessageTooLong => Self::EMSGSIZE,
            ErrorKind::TooManySockets => Self::EMFILE,
            ErrorKind::OutOfMemory => Self::ENOMEM,
            ErrorKind::Closed => Self::EBADF,
            ErrorKind::TimedOut => Self::ETIMEDOUT,
            ErrorKind::WouldBlock => Self::EAGAIN,
            ErrorKind::Interrupted => Self::EINTR,
            _ => Self::EINVAL,
        }
    }
}

pub struct Internet {
    pub id: Id,
    pub is_datagram: bool,
}

#[inline(always)]
pub fn open(is_datagram: bool) -> Result<Box<dyn File>> {
    file::boxed(Internet::new(is_datagram)?)
}

/// As on Linux, 0.0.0.0 as a destination is this host.
pub fn await_route(peer: SocketAddrV4) -> Result<SocketAddrV4> {
    let address = if peer.ip().is_unspecified() { Ipv4Addr::LOCALHOST } else { *peer.ip() };
    stack::await_route(address, WAIT)?;
    Ok(SocketAddrV4::new(address, peer.port()))
}

impl Internet {
    #[inline(always)]
    pub fn new(is_datagram: bool) -> Result<Self> {
        let id = stack::with(if is_datagram { Stack::open_datagram } else { Stack::open_stream })?;
        stack::on_news(|| WATCHERS.wake_all());
        Ok(Self { id, is_datagram })
    }

    pub fn options(&self) -> Result<Options> {
        Ok(stack::look(|stack| stack.options(self.id))?)
    }

    /// The end of the socket's own timeout is `EAGAIN`, unlike that of a dead connection.
    pub fn await_ready<T>(
        &self,
        wait: &Wait,
        wanted: Ready,
        mut attempt: impl FnMut(&mut Stack) -> net::Result<T>,
    ) -> Result<T> {
        let (options, mut has_failed) = (self.options()?, false);
        let timeout =
            if wanted == Ready::READ { options.read_timeout } else { options.write_timeout };
        let limit = WAIT.until(wait.call.deadline(timeout).0).unless(!wait.blocks);
        let outcome = limit.for_socket(self.id, wanted, |stack| {
            attempt(stack).inspect_err(|error| has_failed = error.kind() == ErrorKind::TimedOut)
        });
        wait.note_use(outcome.is_ok());
        match outcome.map_err(Errno::from) {
            Err(Errno::ETIMEDOUT) if !has_failed => Err(Errno::EAGAIN),
            outcome => outcome,
        }
    }

    /// A wait that ends early gives what has come, if that is anything.
    fn peek(&self, buffer: &mut [u8], at_least: usize, wait: &Wait) -> Result<usize> {
        let mut seen = 0;
        let outcome = self.await_ready(wait, Ready::READ, |stack| {
            seen = stack.read(self.id, buffer, true)?;
            let waits = seen < at_least && stack.expects_more(self.id)?;
            if waits { Err(Error::WOULD_BLOCK) } else { Ok(seen) }
        });
        if seen > 0 { Ok(seen) } else { outcome }
    }

    /// Programs try again on the same socket, as Linux lets them.
    fn forget_failure(&self, errno: Errno) -> Errno {
        let _ = stack::with(|stack| stack.forget_failed_handshake(self.id));
        errno
    }

    fn connected(&self) -> Result {
        Ok(stack::look(|stack| stack.connected(self.id))?)
    }
}

impl Socket for Internet {
    fn receive(&self, buffer: &mut [u8], manner: Manner, wait: &Wait) -> Result<Received> {
        let (id, wait) = (self.id, &manner.applied_to(wait));
        let (peeks, wants_all) = (manner.contains(Manner::PEEK), manner.contains(Manner::WAIT_ALL));
        if self.is_datagram {
            return self.await_ready(wait, Ready::READ, |stack| {
                let is_cut = stack.unread(id)? > buffer.len();
                match stack.receive_from(id, buffer, peeks) {
                    Ok((count, sender)) => Ok(Received { count, sender: Some(sender), is_cut }),
                    Err(Error::EARLY_END) => Ok(Received::default()),
                    Err(error) => Err(error),
                }
            });
        }
        wait.call.expects_more.set(wants_all && !peeks);
        let count = match peeks {
            true => self.peek(buffer, if wants_all { buffer.len() } else { 0 }, wait)?,
            false => self.await_ready(wait, Ready::READ, |stack| stack.read(id, buffer, false))?,
        };
        Ok(Received { count, ..Received::default() })
    }

    /// The manual promises linked C that it raises no `SIGPIPE`.
    fn send(
        &self,
        bytes: &[u8],
        peer: Option<SocketAddrV4>,
        manner: Manner,
        wait: &Wait,
    ) -> Result<usize> {
        let (id, wait) = (self.id, &manner.applied_to(wait));
        if !self.is_datagram {
            return self.await_ready(wait, Ready::WRITE, |stack| stack.write(id, bytes));
        }
        let peer = peer.or_else(|| self.address(true).ok()?);
        let peer = await_route(peer.ok_or(Errno::EDESTADDRREQ)?)?;
        self.await_ready(wait, Ready::WRITE, |stack| match manner.contains(Manner::MORE) {
            true => stack.gather(id, bytes),
            false => stack.send_to(id, bytes, peer),
        })
    }

    fn shut(&self, reading: bool, writing: bool) -> Result {
        let how = match (reading, writing) {
            (true, true) => Shutdown::Both,
            (true, false) => Shutdown::Read,
            _ => Shutdown::Write,
        };
        Ok(stack::with(|stack| stack.shutdown(self.id, how))?)
    }

    fn get(&self, setting: Setting) -> Result<Value> {
        let options = self.options()?;
        Ok(Value::Number(match setting {
            Setting::ReadTimeout => return Ok(Value::Time(options.read_timeout)),
            Setting::WriteTimeout => return Ok(Value::Time(options.write_timeout)),
            Setting::Linger => {
                return Ok(Value::Time(options.linger.map(|it| Duration::from_secs(it.into()))));
            }
            Setting::Error => {
                let is_failure = |it: &Errno| ![Errno::EAGAIN, Errno::ENOTCONN].contains(it);
                return Ok(Value::Error(self.connected().err().filter(is_failure)));
            }
            Setting::Style if self.is_datagram => Style::Datagram as i32,
            Setting::Style => Style::Stream as i32,
            Setting::ReuseAddress | Setting::Broadcast => 1,
            Setting::ReusePort => 0,
            Setting::Buffer => BUFFER as i32,
            Setting::KeepAlive => options.keepalive.into(),
            Setting::TypeOfService => options.tos.into(),
            Setting::NoDelay => options.nodelay.into(),
            Setting::KeepIdle => options.keep_idle.into(),
            Setting::KeepInterval => options.keep_interval.into(),
            Setting::KeepCount => options.keep_count.into(),
        }))
    }

    fn set(&self, setting: Setting, value: Value) -> Result {
        let mut outcome = Ok(());
        let change = |options: &mut Options| match (setting, value) {
            (Setting::ReadTimeout, Value::Time(time)) => options.read_timeout = time,
            (Setting::WriteTimeout, Value::Time(time)) => options.write_timeout = time,
            (Setting::Linger, Value::Time(time)) => {
                options.linger = time.map(|it| it.as_secs().try_into().unwrap_or(u32::MAX));
            }
            (Setting::KeepAlive, Value::Number(number)) => options.keepalive = number != 0,
            (Setting::NoDelay, Value::Number(number)) => options.nodelay = number != 0,
            (Setting::TypeOfService, Value::Number(number)) => {
                options.tos = number as u8 & !if self.is_datagram { 0 } else { CONGESTION_BITS };
            }
            (Setting::KeepIdle | Setting::KeepInterval | Setting::KeepCount, _)
                if self.is_datagram =>
            {
                outcome = Err(Errno::ENOPROTOOPT);
            }
            (Setting::KeepIdle, Value::Number(seconds @ 1..=MOST_KEEP_SECONDS)) => {
                options.keep_idle = seconds as u16;
            }
            (Setting::KeepInterval, Value::Number(seconds @ 1..=MOST_KEEP_SECONDS)) => {
                options.keep_interval = seconds as u16;
            }
            (Setting::KeepCount, Value::Number(count @ 1..=MOST_KEEP_COUNT)) => {
                options.keep_count = count as u8;
            }
            // These are fixed, as reading them back shows. Refusing would stop the many servers
            // that ask for `SO_REUSEADDR | SO_REUSEPORT`, which is the number of the second.
            (
                Setting::ReuseAddress | Setting::ReusePort | Setting::Broadcast | Setting::Buffer,
                _,
            ) => {}
            (Setting::Style | Setting::Error, _) => outcome = Err(Errno::ENOPROTOOPT),
            _ => outcome = Err(Errno::EINVAL),
        };
        stack::with(|stack| stack.configure(self.id, change))?;
        outcome
    }

    fn address(&self, of_peer: bool) -> Result<Option<SocketAddrV4>> {
        let ask = if of_peer { Stack::peer_address } else { Stack::local_address };
        Ok(Some(stack::look(|stack| ask(stack, self.id))?))
    }

    fn bind(&self, address: SocketAddrV4) -> Result {
        Ok(stack::with(|stack| stack.bind(self.id, address))?)
    }

    fn listen(&self) -> Result {
        match self.is_datagram {
            true => Err(Errno::EOPNOTSUPP),
            false => Ok(stack::with(|stack| stack.listen(self.id))?),
        }
    }

    fn accept(&self, wait: &Wait) -> Result<(Box<dyn File>, SocketAddrV4)> {
        if self.is_datagram {
            return Err(Errno::EOPNOTSUPP);
        }
        let (id, peer) = self.await_ready(wait, Ready::READ, |stack| stack.accept(self.id))?;
        Ok((file::boxed(Self { id, is_datagram: false })?, peer))
    }

    fn connect(&self, peer: SocketAddrV4, wait: &Wait) -> Result {
        match if self.is_datagram { Err(Errno::ENOTCONN) } else { self.connected() } {
            Err(Errno::ENOTCONN) => {
                let peer = await_route(peer)?;
                stack::with(|stack| stack.connect(self.id, peer))?;
            }
            Ok(()) | Err(Errno::EAGAIN) if wait.call.is_restarted.get() => {}
            Ok(()) => return Err(Errno::EISCONN),
            Err(Errno::EAGAIN) => return Err(Errno::EALREADY),
            Err(errno) => return Err(self.forget_failure(errno)),
        }
        if self.is_datagram {
            return Ok(());
        }
        let outcome = self.await_ready(wait, Ready::WRITE, |stack| stack.connected(self.id));
        outcome.map_err(|errno| match errno {
            Errno::EAGAIN => Errno::EINPROGRESS,
            Errno::EINTR => errno,
            _ => self.forget_failure(errno),
        })
    }
}

impl File for Internet {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        Ok(self.receive(buffer, Manner::empty(), wait)?.count)
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.send(bytes, None, Manner::empty(), wait)
    }

    fn readiness(&self, wanted: Events, waiter: &Waiter) -> Events {
        waiter.watch(&WATCHERS, "the network");
        let found = stack::look(|stack| {
            stack.options(self.id)?;
            let (ready, mut found) = (stack.readiness(self.id.index), Events::empty());
            for (state, event) in EVENTS.into_iter().filter(|(_, event)| wanted.contains(*event)) {
                match ready.contains(state) {
                    true => found |= event,
                    false => stack.watch(self.id, state),
                }
            }
            if !stack.watched_only_loopback() {
                waiter.expect_outside();
            }
            Ok(found)
        });
        found.unwrap_or(Events::NOT_OPEN)
    }

    fn stat(&self) -> Result<Stat> {
        Ok(Stat::plain(Kind::Socket, Home::Network, self.id.serial))
    }

    fn close(&self, closing: Closing) -> Result {
        Ok(match closing {
            Closing::Asked => stack::close(self.id, WAIT),
            Closing::AtExit => stack::with(|stack| stack.close(self.id)),
        }?)
    }

    fn unread(&self) -> Result<usize> {
        Ok(stack::look(|stack| stack.unread(self.id))?)
    }

    fn as_socket(&self) -> Result<&dyn Socket> {
        Ok(self)
    }
}
