//! A place to plug a device in: one of a controller's ports, or of a hub's.

use super::request::{CLEAR_FEATURE, GET_STATUS, SET_FEATURE};
use super::{Device, Error, Recipient, Request, Result, host};
use crate::board::usb::SOCKETS;
use crate::drivers::ohci::{PortOrder, PortStatus};
use crate::threads::thread;
use crate::threads::time::{Duration, poll};
use alloc::sync::Arc;
use core::fmt;

/// A port ends its own reset after 10 to 20 ms.
const PULSE: Duration = Duration::from_millis(10);
/// A root port's reset must last 50 ms, with no gap of 3 ms.
const ROOT_PULSES: usize = 5;
const RESET_PATIENCE: Duration = Duration::from_millis(800);
const RESET_TRIES: usize = 3;
/// Too short for anyone to put another device in its place.
const RECONNECTION: Duration = Duration::from_millis(200);
/// The standard gives a device 10 ms to wake up, and some take longer.
const RECOVERY: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub enum Port {
    /// A controller, and its port from 0.
    Root(usize, usize),
    /// A hub, and its port from 1.
    Hub(Arc<Device>, u8),
}

impl Port {
    /// The controller and the root port that it hangs from.
    pub fn root(&self) -> (usize, usize) {
        match self {
            Self::Root(controller, port) => (*controller, *port),
            Self::Hub(hub, _) => hub.port.root(),
        }
    }

    /// How many hubs are between it and the controller.
    pub fn depth(&self) -> usize {
        match self {
            Self::Root(..) => 0,
            Self::Hub(hub, _) => 1 + hub.port.depth(),
        }
    }

    pub fn status(&self) -> Result<PortStatus> {
        match *self {
            Self::Root(controller, port) => {
                Ok(host::with_controller(controller, |ohci| ohci.port_status(port)))
            }
            Self::Hub(ref hub, port) => {
                read_status(hub, Recipient::Other, port).map(PortStatus::from_bits_truncate)
            }
        }
    }

    /// Its status, with the changes since the last call.
    pub fn take_status(&self) -> Result<PortStatus> {
        let status = self.status()?;
        let changes = status & PortStatus::CHANGES;
        if changes.is_empty() {
            return Ok(status);
        }
        self.forget(changes);
        // A second change of the same kind may have been cleared with the first.
        Ok(self.status().unwrap_or(status) | changes)
    }

    fn forget(&self, changes: PortStatus) {
        match *self {
            Self::Root(controller, port) => {
                host::with_controller(controller, |ohci| ohci.forget_changes(port, changes));
            }
            Self::Hub(ref hub, port) => {
                for change in changes {
                    // The feature that stands for a change has the number of its bit.
                    let feature = change.bits().ilog2() as u16;
                    let clear =
                        Request::class(Recipient::Other, CLEAR_FEATURE, feature, port.into());
                    // If this fails, the hub reports the change again.
                    let _ = hub.control_out(clear, &[]);
                }
            }
        }
    }

    pub fn order(&self, order: PortOrder) -> Result {
        const ENABLE: u16 = 1;
        const RESET: u16 = 4;
        const POWER: u16 = 8;
        match *self {
            Self::Root(controller, port) => {
                host::with_controller(controller, |ohci| ohci.order(port, order));
                Ok(())
            }
            Self::Hub(ref hub, port) => {
                let (code, feature) = match order {
                    PortOrder::Disable => (CLEAR_FEATURE, ENABLE),
                    PortOrder::Reset => (SET_FEATURE, RESET),
                    PortOrder::PowerOn => (SET_FEATURE, POWER),
                };
                hub.control_out(Request::class(Recipient::Other, code, feature, port.into()), &[])
            }
        }
    }

    /// The status, if the device is still the one that was there at the last `take_status`.
    fn status_of_device(&self) -> Result<PortStatus> {
        let status = self.status()?;
        let is_there = status.contains(PortStatus::CONNECTED)
            && !status.contains(PortStatus::CONNECTION_CHANGED);
        if is_there { Ok(status) } else { Err(Error::Gone) }
    }

    pub fn has_lost_its_device(&self) -> bool {
        self.status_of_device() == Err(Error::Gone)
    }

    /// Resets its device, and waits until that listens. Returns whether it is a low-speed one.
    ///
    /// Some devices let go of the connection for a moment, which is then not taken for a change.
    pub fn reset(&self) -> Result<bool> {
        self.status_of_device()?;
        for _ in 0..RESET_TRIES {
            self.signal_reset()?;
            thread::sleep(RECOVERY);
            let is_connected = |status: PortStatus| status.contains(PortStatus::CONNECTED);
            let status = self.await_status(RECONNECTION, PULSE, is_connected)?;
            if !is_connected(status) {
                return Err(Error::Gone);
            }
            self.forget(status & PortStatus::CONNECTION_CHANGED);
            let status = self.status_of_device()?;
            if status.contains(PortStatus::ENABLED) {
                return Ok(status.contains(PortStatus::LOW_SPEED));
            }
        }
        Err(Error::Unusable("its port cannot be enabled: try another cable"))
    }

    fn signal_reset(&self) -> Result {
        let (pulses, pause) = match self {
            Self::Root(..) => (ROOT_PULSES, Duration::from_millis(1)),
            Self::Hub(..) => (1, PULSE),
        };
        let has_ended = |status: PortStatus| !status.contains(PortStatus::RESETTING);
        for _ in 0..pulses {
            self.order(PortOrder::Reset)?;
            thread::sleep(PULSE);
            let status = self.await_status(RESET_PATIENCE, pause, has_ended)?;
            if !status.contains(PortStatus::CONNECTED) {
                break;
            }
            if !has_ended(status) {
                return Err(Error::Unusable("the reset of its port does not end"));
            }
        }
        Ok(())
    }

    /// The first status that `is_wanted`, or else the last.
    fn await_status(
        &self,
        patience: Duration,
        pause: Duration,
        is_wanted: impl Fn(PortStatus) -> bool,
    ) -> Result<PortStatus> {
        let mut status = Err(Error::TimedOut);
        poll(
            patience,
            || thread::sleep(pause),
            || {
                status = self.status();
                status.map_or(true, &is_wanted)
            },
        );
        status
    }
}

/// Of a hub, or of its port: the state in the low half, and the changes in the high one.
pub fn read_status(hub: &Device, of: Recipient, port: u8) -> Result<u32> {
    let mut bytes = [0; 4];
    let length = hub.control_in(Request::class(of, GET_STATUS, 0, port.into()), &mut bytes)?;
    (length == bytes.len()).then(|| u32::from_le_bytes(bytes)).ok_or(Error::Garbled)
}

/// As on Linux: `2-1.4` is port 4 of the hub in port 1 of controller 2.
impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Root(controller, port) => {
                write!(f, "{}-{}", SOCKETS[*controller].number(), port + 1)
            }
            Self::Hub(hub, port) => write!(f, "{}.{port}", hub.port),
        }
    }
}
