//! A device that has its address and its configuration, as its drivers see it.

use super::descriptor::{self, DeviceDescriptor};
use super::enumeration::{self, Identity, Wire};
use super::host::{self, Seat};
use super::pipe::ControlPipe;
use super::port::Port;
use super::request::CLEAR_FEATURE;
use super::{Endpoint, Error, Interface, Pipe, Recipient, Request, Result, class, room};
use crate::drivers::ohci::PortOrder;
use crate::threads::sync::KernelMutex;
use crate::threads::thread;
use crate::threads::time::{Duration, Instant};
use alloc::sync::Arc;

/// The longest that the standard lets a request take.
const PATIENCE: Duration = Duration::from_secs(5);
/// While a driver is polled, every other waits. The standard allows this much for one packet.
const PATIENCE_IN_POLL: Duration = Duration::from_millis(500);

/// Held from a port's reset until its device is configured, since only one may listen at address
/// 0. Whoever else looks at a port holds it too, and so never sees one in mid-reset.
pub static RESETTING: KernelMutex<()> = KernelMutex::new(());

/// A handle may outlive the device: it then keeps only its own memory.
pub struct Device {
    pub(super) seat: Arc<Seat>,
    pub(super) port: Port,
    pub(super) identity: Identity,
    control: KernelMutex<ControlPipe>,
}

impl Device {
    /// Enumerates what is plugged into `port`. A failure leaves the port disabled.
    pub(super) fn start(port: &Port) -> Result<Arc<Self>> {
        let (controller, root_port) = port.root();
        room::check()?;
        let seat = host::take_seat(controller, root_port)?;
        let started = ControlPipe::open(&seat).and_then(|mut control| {
            let identity = enumerate(port, &mut control, &seat)?;
            room::check().inspect_err(|_| _ = port.order(PortOrder::Disable))?;
            let control = KernelMutex::new(control);
            Ok(Arc::new(Self { seat: seat.clone(), port: port.clone(), identity, control }))
        });
        started.inspect_err(|_| host::vacate(&seat))
    }

    pub fn descriptor(&self) -> &DeviceDescriptor {
        &self.identity.descriptor
    }

    /// Those of its first configuration, which is the one in use.
    pub fn interfaces(&self) -> impl Iterator<Item = Interface<'_>> {
        descriptor::interfaces(&self.identity.configuration)
    }

    pub fn is_gone(&self) -> bool {
        self.seat.is_gone()
    }

    /// Returns the length of the answer, which may be short. It gives up after 5 s, or after
    /// half a second in [`Driver::poll`](super::Driver::poll).
    pub fn control_in(&self, request: Request, answer: &mut [u8]) -> Result<usize> {
        self.request(request, &[], answer)
    }

    /// Likewise. `data` may be empty, and is at most 4 KB.
    pub fn control_out(&self, request: Request, data: &[u8]) -> Result {
        self.request(request, data, &mut []).map(drop)
    }

    fn request(&self, request: Request, data: &[u8], answer: &mut [u8]) -> Result<usize> {
        let patience = if class::is_polling() { PATIENCE_IN_POLL } else { PATIENCE };
        let control = self.control.lock((Instant::now() + patience).deadline());
        control.or(Err(Error::TimedOut))?.request(request, data, answer, Instant::now() + patience)
    }

    /// Keep the pipe: a second one to the same endpoint would not know its data toggle.
    pub fn open(&self, endpoint: Endpoint) -> Result<Pipe> {
        Pipe::open(&self.seat, endpoint, self.identity.is_low_speed)
    }

    /// Gets a pipe going again after a stall.
    pub fn clear_halt(&self, pipe: &mut Pipe) -> Result {
        const ENDPOINT_HALT: u16 = 0;
        let Endpoint { number, direction, .. } = pipe.endpoint();
        let address = u16::from(direction as u8 | number);
        pipe.cancel()?;
        let clear = Request::standard(Recipient::Endpoint, CLEAR_FEATURE, ENDPOINT_HALT, address);
        self.control_out(clear, &[])?;
        pipe.reset_toggle()
    }

    /// Resets it and configures it again, which takes 0.2 s. Its pipes stay, without their
    /// transfers. If that fails it is gone, and what is in its port then starts as a new device.
    pub fn reset(&self) -> Result {
        let (mut control, seat) = (self.control.lock_forever(), &self.seat);
        host::with(seat, |ohci| ohci.reset_all(seat.address))?;
        let is_same = |found: Identity| {
            found.descriptor == self.identity.descriptor
                && found.configuration == self.identity.configuration
        };
        if !enumerate(&self.port, &mut control, seat).is_ok_and(is_same) {
            seat.abandon();
            host::wake_ports();
        }
        // Another driver's standing read may have started again meanwhile.
        host::with(seat, |ohci| ohci.reset_all(seat.address))
    }
}

fn enumerate(port: &Port, control: &mut ControlPipe, seat: &Seat) -> Result<Identity> {
    let _resetting = RESETTING.lock_forever();
    if seat.is_gone() {
        // The port may be another device's by now.
        return Err(Error::Gone);
    }
    enumeration::enumerate(&mut Newcomer { port, seat, control }, seat.address)
        .inspect_err(|_| _ = port.order(PortOrder::Disable))
}

struct Newcomer<'a> {
    port: &'a Port,
    seat: &'a Seat,
    control: &'a mut ControlPipe,
}

impl Wire for Newcomer<'_> {
    fn reset(&mut self) -> Result<bool> {
        self.seat.in_reset(|| self.port.reset())
    }

    fn aim(&mut self, address: u8, max_packet: u8, is_low_speed: bool) -> Result {
        self.control.aim(address, max_packet, is_low_speed)
    }

    fn ask(&mut self, request: Request, answer: &mut [u8], patience: Duration) -> Result<usize> {
        match self.control.request(request, &[], answer, Instant::now() + patience) {
            // No one else looks at a hub's port meanwhile.
            Err(_) if self.port.has_lost_its_device() => Err(Error::Gone),
            outcome => outcome,
        }
    }

    fn pause(&mut self, duration: Duration) {
        thread::sleep(duration);
    }
}
