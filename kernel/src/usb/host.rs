//! Shares the controllers among threads, and tells them when something has happened.
//!
//! An interrupt wakes only the most urgent thread that waits for news. That one collects what the
//! controller has done, and wakes the rest. So no transfer depends on any thread but its caller's.

use super::{Error, Result};
use crate::board::usb::SOCKETS;
use crate::drivers::ohci::{self, Ohci, PortStatus, Shared};
use crate::sched::{Broadcast, Forever, Locked, Protected, Shield, WaitQueue, locked};
use crate::system::irq;
use crate::threads::sync::KernelMutex;
use crate::threads::time::Instant;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cell::Cell;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// On all sockets together, with the hubs. `TOO_MANY` has the number too.
pub const MOST_DEVICES: usize = 16;
const TOO_MANY: Error = Error::Unusable("there are 16 devices already, counting hubs");

/// A device's claim on an address, and on the pipes that are opened under it.
pub struct Seat {
    pub address: u8,
    pub controller: usize,
    root_port: usize,
    is_gone: AtomicBool,
    /// Whoever resets it judges its connection meanwhile.
    is_in_reset: AtomicBool,
}

impl Seat {
    /// Once it is, only [`vacate`] touches its pipes.
    pub fn is_gone(&self) -> bool {
        self.is_gone.load(Relaxed)
    }

    /// Below [`MOST_DEVICES`].
    pub fn index(&self) -> usize {
        usize::from(self.address) - 1
    }

    pub fn in_reset<T>(&self, reset: impl FnOnce() -> T) -> T {
        self.is_in_reset.store(true, Relaxed);
        let value = reset();
        self.is_in_reset.store(false, Relaxed);
        value
    }

    /// Fails its transfers, now and from now on.
    pub fn abandon(&self) {
        self.is_gone.store(true, Relaxed);
        wake();
    }
}

struct Host {
    controllers: Vec<Ohci>,
    seats: [Option<Arc<Seat>>; MOST_DEVICES],
}

static HOST: KernelMutex<Host> =
    KernelMutex::new(Host { controllers: Vec::new(), seats: [const { None }; _] });

struct Signals {
    /// A bit for each controller that has interrupted.
    pending: Cell<u8>,
    /// Counts the news.
    edition: Cell<u32>,
    /// The ports' thread has something to look at.
    ports_are_due: Cell<bool>,
    /// It is at work, or waits for a port to settle.
    ports_are_busy: Cell<bool>,
}

static SIGNALS: Protected<Signals> = Protected::new(Signals {
    pending: Cell::new(0),
    edition: Cell::new(0),
    ports_are_due: Cell::new(true),
    ports_are_busy: Cell::new(false),
});
static NEWS: Broadcast = Broadcast::new();
static PORTS_THREAD: WaitQueue = WaitQueue::new();

/// Gives each socket a controller, which is not running yet. Not inlined, since its large
/// frame would stay on the stack.
#[inline(never)]
pub fn init() -> Result {
    let memory = Shared::allocate::<{ SOCKETS.len() }>();
    let memory = memory.ok_or(Error::Unusable("the heap has no megabyte for it"))?;
    for (index, (socket, shared)) in SOCKETS.iter().zip(memory).enumerate() {
        HOST.lock_forever().controllers.push(Ohci::new(socket.registers(), shared));
        locked(|kernel| irq::attach_driver(kernel, socket.interrupt(), on_interrupt, index))
            .map_err(|_| Error::Unusable("an application has taken its interrupt"))?;
    }
    Ok(())
}

pub fn count_running() -> usize {
    HOST.lock_forever().controllers.iter().filter(|it| it.is_running()).count()
}

fn on_interrupt(controller: usize) {
    ohci::silence(&SOCKETS[controller].registers());
    locked(|kernel| {
        SIGNALS.get(kernel).pending.update(|pending| pending | 1 << controller);
        kernel.wake_one(NEWS.queue(kernel));
    });
}

impl Host {
    /// Collects from the controllers that have interrupted. Returns the edition of the news.
    fn catch_up(&mut self) -> u32 {
        let pending = locked(|kernel| SIGNALS.get(kernel).pending.take());
        for controller in (0..self.controllers.len()).filter(|index| pending >> index & 1 != 0) {
            if self.controllers[controller].collect() || !self.controllers[controller].is_running()
            {
                self.notice_departures(controller);
            }
        }
        if pending != 0 {
            wake();
        }
        locked(|kernel| SIGNALS.get(kernel).edition.get())
    }

    /// Fails their transfers at once, since the ports' thread may be busy with another device.
    fn notice_departures(&mut self, controller: usize) {
        let is_watched =
            |seat: &&Arc<Seat>| seat.controller == controller && !seat.is_in_reset.load(Relaxed);
        for seat in self.seats.iter().flatten().filter(is_watched) {
            let status = self.controllers[controller].port_status(seat.root_port);
            if !status.contains(PortStatus::CONNECTED)
                || status.contains(PortStatus::CONNECTION_CHANGED)
            {
                seat.is_gone.store(true, Relaxed);
            }
        }
        wake_ports();
    }

    fn lend<T>(&mut self, controller: usize, work: impl FnOnce(&mut Ohci) -> T) -> T {
        let ohci = &mut self.controllers[controller];
        let before = (ohci.is_running(), ohci.collections());
        let value = work(ohci);
        // While it waits for a frame, it may collect for others, or fail.
        if (ohci.is_running(), ohci.collections()) != before {
            if !ohci.is_running() {
                self.notice_departures(controller);
            }
            wake();
        }
        value
    }
}

pub fn with_controller<T>(controller: usize, work: impl FnOnce(&mut Ohci) -> T) -> T {
    HOST.lock_forever().lend(controller, work)
}

/// For work on a device's pipes.
pub fn with<T>(seat: &Seat, work: impl FnOnce(&mut Ohci) -> T) -> Result<T> {
    let mut host = HOST.lock_forever();
    if seat.is_gone() { Err(Error::Gone) } else { Ok(host.lend(seat.controller, work)) }
}

/// Has `look` try after each piece of news, until it finds something.
pub fn wait_for<T>(
    seat: &Seat,
    deadline: Instant,
    mut look: impl FnMut(&mut Ohci) -> Option<T>,
) -> Result<T> {
    let found = wait(deadline, || with(seat, &mut look).transpose());
    found.unwrap_or(Err(Error::TimedOut))
}

fn wait<T>(deadline: Instant, mut look: impl FnMut() -> Option<T>) -> Option<T> {
    // The others count on the thread that an interrupt wakes.
    let _shield = Shield::raise();
    loop {
        // The time first, so that being preempted is not taken for a slow device.
        let is_late = Instant::now() >= deadline;
        let edition = catch_up();
        let found = look();
        if found.is_some() || is_late {
            return found;
        }
        locked(|kernel| kernel.as_waker(|| await_news(kernel, edition, Some(deadline))));
    }
}

/// Returns the edition of the news, for [`await_news`].
pub fn catch_up() -> u32 {
    HOST.lock_forever().catch_up()
}

/// Waits for a later edition. The caller must then [`catch_up`].
pub fn await_news(kernel: Locked, edition: u32, deadline: Option<Instant>) {
    let signals = SIGNALS.get(kernel);
    if signals.pending.get() == 0 && signals.edition.get() == edition {
        sleep_in(kernel, NEWS.queue(kernel), deadline);
    }
}

fn sleep_in(kernel: Locked, queue: &WaitQueue, deadline: Option<Instant>) {
    let kernel = kernel.awaiting("USB");
    let _ = match deadline {
        Some(deadline) => kernel.wait(queue, deadline.deadline()),
        None => kernel.wait(queue, Forever),
    };
}

/// Has every driver polled soon, and every waiting caller look again.
pub fn wake() {
    let hold = crate::sched::Hold::take();
    SIGNALS.get(hold.kernel()).edition.update(|edition| edition.wrapping_add(1));
    NEWS.announce(hold);
}

pub fn wake_ports() {
    locked(|kernel| {
        SIGNALS.get(kernel).ports_are_due.set(true);
        kernel.wake_one(&PORTS_THREAD);
    });
}

/// For the ports' thread: waits until it is woken, or until a port has settled.
pub fn await_ports(settled: Option<Instant>) {
    locked(|kernel| SIGNALS.get(kernel).ports_are_busy.set(settled.is_some()));
    wake();
    locked(|kernel| {
        let signals = SIGNALS.get(kernel);
        if !signals.ports_are_due.get() {
            sleep_in(kernel, &PORTS_THREAD, settled);
        }
        signals.ports_are_due.set(false);
        signals.ports_are_busy.set(true);
    });
}

/// Whether a device may be plugged in that its class has not been offered yet.
fn is_starting() -> bool {
    locked(|kernel| {
        let signals = SIGNALS.get(kernel);
        signals.ports_are_due.get() || signals.ports_are_busy.get()
    })
}

/// Waits while something is starting, unless `is_enough` says so.
/// Returns false if the deadline came first.
pub fn await_started(deadline: Instant, mut is_enough: impl FnMut() -> bool) -> bool {
    wait(deadline, || (is_enough() || !is_starting()).then_some(())).is_some()
}

pub fn take_seat(controller: usize, root_port: usize) -> Result<Arc<Seat>> {
    let mut host = HOST.lock_forever();
    let free = (1..).zip(&mut host.seats).find(|(_, seat)| seat.is_none());
    let (address, place) = free.ok_or(TOO_MANY)?;
    let seat =
        Seat { address, controller, root_port, is_gone: false.into(), is_in_reset: false.into() };
    Ok(place.insert(Arc::new(seat)).clone())
}

/// Frees the address and the pipes, whoever still has a handle on them.
pub fn vacate(seat: &Seat) {
    seat.abandon();
    let mut host = HOST.lock_forever();
    host.lend(seat.controller, |ohci| ohci.close_all(seat.address));
    host.seats[seat.index()] = None;
}
