//! smoltcp and the table of sockets, behind one mutex.
//!
//! No method of [`Stack`] waits: it fails with `WouldBlock`, and [`Wait`] tries again when
//! the socket is ready. So the mutex is held briefly, a thread may be stopped wherever it
//! waits, and no interrupt is masked for the network's sake. A caller sends its own frames;
//! the thread in `service` receives, and keeps the timers.

mod addressing;
mod checksum;
mod clock_keeper;
mod datagram;
mod farewell;
mod keepalive;
mod lanes;
mod link;
mod listener;
#[cfg(feature = "linux")]
mod listing;
mod multicast;
mod naming;
#[cfg(feature = "linux")]
mod near;
mod numbers;
mod query;
mod service;
mod stream;
mod table;

pub use super::socket::{Id, Options};
pub use super::wait::{Ready, Wait};
pub use super::{socket::close, wait::on_news};
#[cfg(feature = "async")]
pub use addressing::while_settling;
pub use addressing::{await_address, await_route, name_servers};
#[cfg(feature = "update")]
pub use farewell::await_farewells;
pub use farewell::before_halt;
#[cfg(feature = "linux")]
pub use near::{Label, Marks};
pub use service::claim_thread;

use super::{Error, Result, Status};
use crate::sched::{Forever, clock};
use crate::threads::sync::KernelMutex;
use addressing::Addressing;
use alloc::boxed::Box;
use alloc::vec::Vec;
use link::Link;
use numbers::Numbers;
use smoltcp::iface::{Config, Interface, PollResult, SocketSet};
use smoltcp::time::{Duration, Instant};
use smoltcp::wire::EthernetAddress;
use table::Entry;

/// What a socket holds, each way.
pub const BUFFER: usize = 32 * 1024;
/// The most rounds of sending, of a frame for each socket, in one hold of the mutex.
const SEND_ROUNDS: usize = 32;
/// How soon to try again when there was no room to send.
const RETRY: Duration = Duration::from_millis(1);

pub struct Stack {
    interface: Interface,
    sockets: SocketSet<'static>,
    link: Link,
    addressing: Addressing,
    entries: Vec<Option<Entry>>,
    lanes: Vec<lanes::Lane>,
    /// A stream or a lane holds data.
    is_sending: bool,
    /// That, or a handshake, a goodbye or a reset is under way.
    is_busy: bool,
    /// A socket has keep-alive or a type of service. Until then, neither costs any time.
    has_extras: bool,
    /// Whether the sockets that the present call watches are all on 127.0.0.1, if it watches any.
    watches_loopback: Option<bool>,
    untold: Vec<farewell::Loss>,
    has_lost: bool,
    next_link_check: Instant,
    last_serial: u64,
    numbers: Numbers,
    /// When the service thread looks next, unless it is woken.
    planned: Instant,
}

static STACK: KernelMutex<Option<Box<Stack>>> = KernelMutex::new(None);

/// Starts what `config.toml` asks for, whatever the applications call.
#[inline(always)]
pub fn at_boot() {
    service::at_boot();
    clock_keeper::at_boot();
}

/// Runs `work`, having started the network if this is its first use.
#[track_caller]
pub fn look<T>(work: impl FnOnce(&mut Stack) -> Result<T>) -> Result<T> {
    crate::arch::marker::uses_net();
    #[cfg(all(feature = "linux", target_os = "none"))]
    let _spare = crate::memory::Overdraft::allow();
    let mut stack = STACK.lock(Forever).map_err(Error::of_wait)?;
    #[cfg(all(feature = "linux", target_os = "none"))]
    let _spare = crate::memory::Overdraft::allow();
    match &mut *stack {
        Some(stack) => work(stack),
        none => work(none.insert(Stack::start(Numbers::new())?)),
    }
}

/// Like [`look`], for work that may leave something to send or someone to wake.
#[track_caller]
pub fn with<T>(work: impl FnOnce(&mut Stack) -> Result<T>) -> Result<T> {
    look(|stack| {
        let outcome = work(stack);
        if !outcome.as_ref().is_err_and(|&error| error == Error::WOULD_BLOCK) {
            let due = stack.settle();
            if due < stack.planned {
                stack.planned = due;
                service::wake();
            }
        }
        outcome
    })
}

fn now() -> Instant {
    // A division of 64 bits would be a call of a hundred instructions.
    const THOUSANDTH: u128 = (1_u128 << 64).div_ceil(1000);
    Instant::from_micros(((u128::from(clock::now()) * THOUSANDTH) >> 64) as i64)
}

/// A socket's buffer, or an error where `vec!` would panic.
#[allow(unsafe_code, reason = "it zeroes memory at once")]
fn buffer(length: usize) -> Result<Vec<u8>> {
    let mut buffer = Vec::<u8>::new();
    buffer.try_reserve_exact(length).map_err(|_| Error::NO_MEMORY)?;
    // SAFETY: there is room for these zeros. `resize` would write them one by one.
    unsafe {
        buffer.as_mut_ptr().write_bytes(0, length);
        buffer.set_len(length);
    }
    Ok(buffer)
}

impl Stack {
    #[cold]
    #[inline(never)]
    fn start(mut numbers: Numbers) -> Result<Box<Self>> {
        let slot = if service::runs_from_boot() {
            None
        } else {
            Some(claim_thread("net").map_err(|_| Error::NO_THREAD)?)
        };
        let mut link = Link::start()?;
        let mut config = Config::new(EthernetAddress(link.address).into());
        config.random_seed = numbers.draw();
        let mut sockets = SocketSet::new(Vec::new());
        let mut stack = Box::new(Self {
            interface: Interface::new(config, &mut link.out.port(None), now()),
            addressing: Addressing::new(&mut sockets),
            sockets,
            link,
            entries: Vec::new(),
            lanes: Vec::new(),
            is_sending: false,
            is_busy: false,
            has_extras: false,
            watches_loopback: None,
            untold: Vec::new(),
            has_lost: false,
            next_link_check: Instant::ZERO,
            last_serial: 0,
            numbers,
            planned: Instant::ZERO,
        });
        stack.apply_addresses();
        stack.check_link();
        if let Some(name) = crate::config::settings().net_name {
            // `cargo xtask` has checked it.
            let _ = stack.set_name(name);
        }
        service::start(slot);
        Ok(stack)
    }

    /// Sends what is due and wakes who can go on. Returns when there is more to do.
    #[inline(never)]
    fn settle(&mut self) -> Instant {
        let now = now();
        self.link.out.was_full = false;
        let probes_due = if self.has_extras { self.tend_extras(now) } else { None };
        for _ in 0..SEND_ROUNDS {
            let port = &mut self.link.out.port(None);
            if self.interface.poll_egress(now, port, &mut self.sockets) == PollResult::None {
                break;
            }
        }
        let lanes_due = self.drain_lanes(now);
        self.link.out.flush();
        let (streams_hold_data, streams_are_changing) = self.tend_sockets(now);
        self.is_sending = streams_hold_data || lanes_due.is_some();
        self.note_business(self.is_sending || streams_are_changing);
        let due =
            self.interface.poll_at(now, &self.sockets).unwrap_or(now + Duration::from_secs(1));
        let due = due.min(lanes_due.unwrap_or(due)).min(probes_due.unwrap_or(due));
        match &self.link.out {
            out if !out.looped.is_empty() => Instant::ZERO,
            out if out.was_full => due.max(now + RETRY),
            _ => due,
        }
    }

    /// Returns when the next probe is due.
    #[inline(never)]
    fn tend_extras(&mut self, now: Instant) -> Option<Instant> {
        let marks = &mut self.link.out.marks;
        marks.clear();
        self.has_extras = false;
        for Entry { role, options, .. } in self.entries.iter().flatten() {
            self.has_extras |= options.keepalive || options.tos != 0;
            if let table::Role::Stream(stream) = role
                && let Some(ends) = stream.ends(&self.sockets).filter(|_| options.tos != 0)
                && marks.try_reserve(1).is_ok()
            {
                marks.push((ends, options.tos));
            }
        }
        self.probe_silent_peers(now)
    }

    pub fn status(&self) -> Status {
        let Addressing { network, gateway, name_servers, .. } = self.addressing;
        Status {
            hardware_address: self.link.address,
            speed: self.link.out.mode.map(|mode| mode.megabits),
            address: network.map(|network| network.address()),
            prefix: network.map_or(0, |network| network.prefix_len()),
            gateway,
            dns: name_servers[0],
            sockets: self.entries.iter().flatten().count(),
            received: self.link.received,
            sent: self.link.out.sent,
        }
    }
}
