//! Serial adapters: which number each has, and the requests that set it up.
//!
//! `chips` knows each family, and `streams` moves the bytes. `devices::uart` makes a port of it.

mod chips;
mod streams;

pub use chips::{Failure, Lines, Packet};
pub use streams::{Client, TRANSFER};

use super::{Device, Direction, Driver, EndpointKind, Error, Interface, Request};
use crate::drivers::uart::Format;
use crate::threads::sync::KernelMutex;
use crate::threads::time::{Duration, Instant};
use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use chips::{Control, Identity, Model, Result};
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};
use streams::Streams;

/// `TOO_MANY` has the number too.
pub const COUNT: usize = 8;
const TOO_MANY: Error = Error::Unusable("there are 8 serial ports on USB already");

/// For an adapter that is still starting.
const PATIENCE: Duration = Duration::from_secs(5);

struct Slot {
    /// Held through requests, which is why the streams have a lock of their own.
    adapter: KernelMutex<Option<Adapter>>,
    streams: KernelMutex<Option<Box<Streams>>>,
    /// That of its [`Plugging`], or 0.
    stamp: AtomicU32,
}

static SLOTS: [Slot; COUNT] = [const {
    Slot {
        adapter: KernelMutex::new(None),
        streams: KernelMutex::new(None),
        stamp: AtomicU32::new(0),
    }
}; _];

/// The socket and the interface that last had each number.
static PLACES: KernelMutex<[Option<(String, u8)>; COUNT]> = KernelMutex::new([const { None }; _]);

/// One adapter, from when it is plugged in until it is pulled out.
#[derive(Clone, Copy, PartialEq)]
pub struct Plugging {
    number: usize,
    stamp: u32,
}

impl Plugging {
    const IS_ACM: u32 = 1;
    const IS_THERE: u32 = 2;
    const STEP: u32 = 4;

    fn new(number: usize, model: Model) -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(Plugging::IS_THERE);
        let kind = if matches!(model, Model::Acm(_)) { Self::IS_ACM } else { 0 };
        Self { number, stamp: NEXT.fetch_add(Self::STEP, SeqCst) | kind }
    }

    /// The one that has `number` now.
    pub fn current(number: usize) -> Option<Self> {
        let stamp = SLOTS.get(number)?.stamp.load(SeqCst);
        (stamp != 0).then_some(Self { number, stamp })
    }

    /// The same, but it waits for an adapter that is still starting.
    pub fn awaited(number: usize) -> Option<Self> {
        super::await_started(Instant::now() + PATIENCE, || Self::current(number).is_some());
        Self::current(number)
    }

    pub fn lasts(self) -> bool {
        Self::current(self.number) == Some(self)
    }

    pub fn is_acm(self) -> bool {
        self.stamp & Self::IS_ACM != 0
    }

    /// Lends the adapter. It is not cleared away meanwhile, nor is the caller stopped.
    pub fn with<T>(self, work: impl FnOnce(&mut Adapter) -> T) -> Result<T> {
        let mut adapter = SLOTS[self.number].adapter.lock_forever();
        adapter.as_mut().filter(|_| self.lasts()).map(work).ok_or(Failure::Unplugged)
    }
}

/// Waits until all adapters that are plugged in have their numbers.
pub fn await_all() {
    super::await_started(Instant::now() + PATIENCE, || false);
}

pub struct Adapter {
    number: usize,
    device: Arc<Device>,
    model: Model,
    outputs: Lines,
}

impl Adapter {
    /// Sets it up, and raises DTR and RTS. No bytes move until [`start`](Self::start).
    pub fn open(&mut self, baud: u32, format: Format) -> Result {
        self.with_streams(Streams::stop);
        self.with_streams(Streams::mend).transpose()?;
        self.model.chip().open(&*self.device)?;
        self.set_line(baud, format)?;
        self.change_lines(Lines::OUTPUTS, Lines::OUTPUTS)
    }

    pub fn start(&mut self, client: &'static dyn Client) {
        self.with_streams(|streams| streams.start(client));
        super::wake();
    }

    pub fn close(&mut self, keeps_lines: bool) -> Result {
        self.with_streams(Streams::stop);
        if !keeps_lines {
            self.change_lines(Lines::OUTPUTS, Lines::empty())?;
        }
        self.model.chip().close(&*self.device)
    }

    pub fn set_line(&mut self, baud: u32, format: Format) -> Result {
        format.line_control().ok_or(Failure::Format)?;
        (baud != 0).then_some(()).ok_or(Failure::Rate)?;
        self.model.chip().set_line(&*self.device, baud, format)
    }

    /// Gives the outputs among `which` their state in `active`.
    pub fn change_lines(&mut self, which: Lines, active: Lines) -> Result {
        let outputs = ((self.outputs - which) | (active & which)) & Lines::OUTPUTS;
        self.model.chip().set_outputs(&*self.device, outputs)?;
        self.outputs = outputs;
        Ok(())
    }

    pub fn lines(&mut self) -> Result<Lines> {
        Ok(self.outputs | self.model.chip().inputs(&*self.device)?)
    }

    /// The most bytes that the chip has taken and not yet sent.
    pub fn backlog(&mut self) -> usize {
        self.model.chip().backlog()
    }

    fn with_streams<T>(&self, work: impl FnOnce(&mut Streams) -> T) -> Option<T> {
        SLOTS[self.number].streams.lock_forever().as_deref_mut().map(work)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Gone => Self::Unplugged,
            Error::Stall => Self::Refused,
            _ => Self::Silent,
        }
    }
}

impl Control for Device {
    fn send(&self, request: Request, data: &[u8]) -> Result {
        Ok(self.control_out(request, data)?)
    }

    fn ask(&self, request: Request, answer: &mut [u8]) -> Result {
        (self.control_in(request, answer)? == answer.len()).then_some(()).ok_or(Failure::Silent)
    }
}

pub(super) fn attach(
    device: &Arc<Device>,
    interface: &Interface,
) -> super::Result<Option<Box<dyn Driver>>> {
    let Some(mut model) = Model::of(Identity::of(device.descriptor(), interface)) else {
        return Ok(None);
    };
    let data = model.data_interface(interface, device.interfaces());
    let open = |direction| device.open(data.endpoint(EndpointKind::Bulk, direction)?);
    let (input, output) = (open(Direction::In)?, open(Direction::Out)?);
    model.chip().probe(&**device).map_err(|failure| match failure {
        Failure::Unplugged => Error::Gone,
        Failure::Silent => Error::NoAnswer,
        _ => Error::Stall,
    })?;
    let number = take_number((device.port.to_string(), interface.number))?;
    let (slot, device) = (&SLOTS[number], device.clone());
    *slot.streams.lock_forever() = Some(Box::new(Streams::new(&device, model, input, output)));
    *slot.adapter.lock_forever() = Some(Adapter { number, device, model, outputs: Lines::empty() });
    slot.stamp.store(Plugging::new(number, model).stamp, SeqCst);
    Ok(Some(Box::new(Attached(number))))
}

/// The one that `place` had before if that is free, or else the lowest.
fn take_number(place: (String, u8)) -> super::Result<usize> {
    let (mut places, place) = (PLACES.lock_forever(), Some(place));
    let free = (0..COUNT).filter(|&number| Plugging::current(number).is_none());
    let number = free.min_by_key(|&number| places[number] != place).ok_or(TOO_MANY)?;
    places[number] = place;
    Ok(number)
}

pub const NAMES: [&str; COUNT] =
    ["ttyUSB0", "ttyUSB1", "ttyUSB2", "ttyUSB3", "ttyUSB4", "ttyUSB5", "ttyUSB6", "ttyUSB7"];

struct Attached(usize);

impl Driver for Attached {
    fn name(&self) -> &'static str {
        NAMES[self.0]
    }

    fn poll(&mut self) -> Option<Instant> {
        SLOTS[self.0].streams.lock_forever().as_mut()?.poll()
    }
}

impl Drop for Attached {
    fn drop(&mut self) {
        let slot = &SLOTS[self.0];
        slot.stamp.store(0, SeqCst);
        // Whoever is opening it finishes first, and so is told too.
        *slot.adapter.lock_forever() = None;
        let streams = slot.streams.lock_forever().take();
        streams.and_then(|mut it| it.stop()).inspect(|client| client.hang_up());
    }
}
