//! The sticks that are plugged in, of which the first is the disk at `/usb`.

use super::pipes::Pipes;
use super::unit::Unit;
use crate::fs::disk::Disk;
use crate::fs::{Error, Result};
use crate::system::console::{self, Text};
use crate::threads::sync::KernelMutex;
use crate::threads::thread;
use crate::threads::time::{Duration, Instant, uptime};
use crate::usb::{self, Device, Driver, Interface};
use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// How long after it gets power a stick may take to show itself, and then to find its medium.
const WAKING: Duration = Duration::from_secs(2);
/// The longest wait for devices that have shown themselves to be started.
const STARTING: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(50);
/// No one swaps a reader's card faster.
const TRUST: Duration = Duration::from_secs(1);

struct Plug {
    since: Instant,
    until: spin::Once<Instant>,
    /// Only a thread that has the drive's turn locks it.
    unit: KernelMutex<Unit<Pipes>>,
}

impl Plug {
    /// Whether it is another, which was plugged in before that one left.
    fn met(&self, other: &Self) -> bool {
        !core::ptr::eq(self, other) && other.until.get().is_none_or(|&until| self.since < until)
    }
}

/// The oldest is first.
static PLUGS: KernelMutex<Vec<Arc<Plug>>> = KernelMutex::new(Vec::new());
static ARRIVALS: AtomicU32 = AtomicU32::new(0);
static DEPARTURES: AtomicU32 = AtomicU32::new(0);

/// Keeps a plug in the list.
struct Listed(Arc<Plug>);

/// It asks the device nothing: the first call on `/usb` does.
pub fn attach(device: &Arc<Device>, interface: &Interface) -> usb::Result<Option<Box<dyn Driver>>> {
    let Some(pipes) = Pipes::open(device, interface)? else { return Ok(None) };
    if is_any_listed() {
        remark("another stick is plugged in, and /usb is only the first that has a medium");
    }
    let unit = KernelMutex::new(Unit::new(pipes));
    let plug = Arc::new(Plug { since: Instant::now(), until: spin::Once::new(), unit });
    PLUGS.lock_forever().push(plug.clone());
    ARRIVALS.fetch_add(1, Relaxed);
    Ok(Some(Box::new(Listed(plug))))
}

impl Driver for Listed {
    fn name(&self) -> &'static str {
        "stick"
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        self.0.until.call_once(Instant::now);
        PLUGS.lock_forever().retain(|plug| !Arc::ptr_eq(plug, &self.0));
        DEPARTURES.fetch_add(1, Relaxed);
    }
}

fn is_any_listed() -> bool {
    ARRIVALS.load(Relaxed) != DEPARTURES.load(Relaxed)
}

/// It waits for one that is starting.
pub fn is_plugged() -> bool {
    usb::await_started(Instant::now() + STARTING, is_any_listed);
    is_any_listed()
}

fn remark(words: &str) {
    let mut text = Text::new(console::queue_or_drop);
    text.begin_remark().str("Pepita: ").str(words).str("\n").end_remark().finish();
}

#[derive(Default)]
pub struct Stick {
    /// The one that was last started. Sectors go to no other.
    plug: Option<Arc<Plug>>,
    /// The uptime when it last answered.
    heard_at: Duration,
}

impl Stick {
    /// Fails if it has gone, or is a reader with another card in it.
    pub fn check(&mut self) -> Result<()> {
        self.with(Unit::check)
    }

    fn with(&mut self, work: impl FnOnce(&mut Unit<Pipes>) -> Result<()>) -> Result<()> {
        work(&mut self.plug.as_ref().ok_or(Error::CARD_FAILED)?.unit.lock_forever())?;
        self.heard_at = uptime();
        Ok(())
    }

    /// Passes over empty readers, and nothing else: a fault must not send files to the next stick.
    fn start_first(&mut self, plugs: &[Arc<Plug>]) -> Result<u32> {
        for plug in plugs {
            let mut unit = plug.unit.lock_forever();
            let sectors = match unit.start() {
                Err(Error::NO_CARD) => continue,
                outcome => outcome?,
            };
            if unit.keeps_writes_back() {
                remark("the stick will not flush its cache, so a cut may lose what was synced");
            }
            (self.plug, self.heard_at) = (Some(plug.clone()), uptime());
            return Ok(sectors);
        }
        Err(Error::NO_CARD)
    }
}

impl Disk for Stick {
    fn start(&mut self) -> Result<u32> {
        let last = self.plug.take();
        let deadline = Instant::now() + WAKING;
        loop {
            let plugs = if is_plugged() { PLUGS.lock_forever().clone() } else { Vec::new() };
            let is_early = uptime() < WAKING || plugs.iter().any(|it| it.since.elapsed() < WAKING);
            match self.start_first(&plugs) {
                Err(Error::NO_CARD) if is_early && Instant::now() < deadline => {
                    thread::sleep(PAUSE)
                }
                // Or a series of calls would go on with another stick, and no one would know.
                Ok(_)
                    if last
                        .as_ref()
                        .zip(self.plug.as_ref())
                        .is_some_and(|(old, new)| new.met(old)) =>
                {
                    return Err(Error::CARD_FAILED);
                }
                outcome => return outcome,
            }
        }
    }

    fn read(&mut self, first: u32, buffer: &mut [u8]) -> Result<()> {
        self.with(|unit| unit.read(first, buffer))
    }

    fn write(&mut self, first: u32, bytes: &[u8]) -> Result<()> {
        if uptime() > self.heard_at + TRUST {
            self.check()?;
        }
        self.with(|unit| unit.write(first, bytes))
    }

    fn is_protected(&self) -> bool {
        self.plug.as_ref().is_some_and(|plug| plug.unit.lock_forever().is_protected())
    }
}

/// Says when to [`check`](Stick::check) a stick that is mounted.
pub struct Lookout {
    departures: u32,
    looked_at: Duration,
}

impl Lookout {
    pub const fn new() -> Self {
        Self { departures: 0, looked_at: Duration::ZERO }
    }

    pub fn is_in_doubt(&mut self) -> bool {
        let now = Self { departures: DEPARTURES.load(Relaxed), looked_at: uptime() };
        let is_in_doubt =
            now.departures != self.departures || now.looked_at > self.looked_at + TRUST;
        if is_in_doubt {
            *self = now;
        }
        is_in_doubt
    }
}
