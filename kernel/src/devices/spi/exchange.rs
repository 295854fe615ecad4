//! One operation, as a row of bursts that the interrupt handler keeps going.

use super::{Operation, Spi};
use crate::devices::errand::{Errand, Progress, Stalled};
use crate::devices::{Error, ErrorKind};
use crate::drivers::spi::BURST;
use crate::threads::app;
use crate::threads::thread::sleep;
use crate::threads::time::Duration;
use core::ops::Range;

/// What is sent while there is only something to read.
const FILLER: u8 = 0xff;
/// Twice a burst's, since the rate may be half of what was asked for.
const PATIENCE_BITS: u32 = 2 * 8 * BURST as u32;
const PATIENCE_MARGIN: Duration = Duration::from_millis(100);
const STALLED: &str = "the controller stalled, and was reset: try again";

impl Spi {
    /// The caller has the bus.
    pub(super) fn exchange(&self, operation: &mut Operation<u8>) -> Result<(), Error> {
        if let Operation::DelayNs(nanos) = *operation {
            sleep(Duration::from_nanos(nanos.into()));
        }
        let Some(mut work) = self.start_bursts(operation) else { return Ok(()) };
        // A burst is too long for a handler that a process can call for at will.
        let is_for_process = crate::config::LINUX && self.select.app == app::NONE;
        let run = if is_for_process { Errand::run_in_thread } else { Errand::run };
        run(&self.bus().errand, self.patience(), &mut work).map_err(|Stalled| self.recover())
    }

    /// Starts the first burst, and returns the work of each interrupt. `None` if there are no bytes.
    #[inline(always)]
    pub(super) fn start_bursts(
        &self,
        operation: &mut Operation<u8>,
    ) -> Option<impl FnMut() -> Progress + Send> {
        let (to_send, to_keep) = (outgoing(operation).len(), incoming(operation).len());
        let length = to_send.max(to_keep);
        if length == 0 {
            return None;
        }
        let (controller, setup) = (&self.bus().wiring.controller, self.setup(true, to_keep > 0));
        let start = move |operation: &Operation<u8>, from: usize| -> Range<usize> {
            let (burst, bytes) = (from..length.min(from + BURST), outgoing(operation));
            controller.start(setup, burst.clone().map(|at| *bytes.get(at).unwrap_or(&FILLER)));
            burst
        };

        let mut burst = start(operation, 0);
        Some(move || {
            if !controller.take_completion() {
                return Progress::None;
            }
            if setup.receiving {
                let buffer = incoming(operation);
                for at in burst.clone() {
                    let byte = controller.receive();
                    if let Some(place) = buffer.get_mut(at) {
                        *place = byte;
                    }
                }
            }
            if burst.end == length {
                return Progress::Done;
            }
            burst = start(operation, burst.end);
            Progress::Some
        })
    }

    /// How long a burst may take.
    #[inline(always)]
    pub(super) fn patience(&self) -> Duration {
        Duration::from_millis((PATIENCE_BITS * 1000 / self.rate_hz).into()) + PATIENCE_MARGIN
    }

    /// Resets a controller that has stalled.
    #[inline(always)]
    pub(super) fn recover(&self) -> Error {
        let bus = self.bus();
        bus.wiring.gate.close();
        bus.wiring.gate.open();
        bus.wiring.controller.init(self.format);
        bus.error(ErrorKind::TimedOut, STALLED)
    }
}

pub fn outgoing<'a>(operation: &'a Operation<u8>) -> &'a [u8] {
    match operation {
        Operation::Write(bytes) | Operation::Transfer(_, bytes) => bytes,
        Operation::TransferInPlace(bytes) => bytes,
        Operation::Read(_) | Operation::DelayNs(_) => &[],
    }
}

pub fn incoming<'a>(operation: &'a mut Operation<u8>) -> &'a mut [u8] {
    match operation {
        Operation::Read(buffer)
        | Operation::Transfer(buffer, _)
        | Operation::TransferInPlace(buffer) => buffer,
        Operation::Write(_) | Operation::DelayNs(_) => &mut [],
    }
}
