//! Transfers to and from one endpoint. Any thread may make them, but no handler.

use super::host::{self, Seat};
use super::{Direction, Endpoint, EndpointKind, Error, Request, Result};
use crate::drivers::ohci::{CONTROL_BYTES, Kind, Ohci, Outcome, Slot, Target};
use crate::sched::Shield;
use crate::threads::time::Instant;
use alloc::sync::Arc;

/// What both sorts of pipe have.
struct Line {
    seat: Arc<Seat>,
    slot: Slot,
}

impl Line {
    fn open(seat: &Arc<Seat>, kind: Kind, target: Target) -> Result<Self> {
        let slot = host::with(seat, |ohci| ohci.open(seat.address, kind, target))??;
        Ok(Self { seat: seat.clone(), slot })
    }

    fn with<T>(&self, work: impl FnOnce(&mut Ohci) -> T) -> Result<T> {
        host::with(&self.seat, work)
    }

    /// Waits for the transfer that `submit` starts, and copies what it brings to `answer`.
    /// Even one that fails has moved some bytes.
    fn transfer(
        &self,
        submit: impl FnOnce(&mut Ohci),
        answer: &mut [u8],
        deadline: Instant,
    ) -> (usize, Result) {
        // A thread that is stopped must not leave its transfer running.
        let _shield = Shield::raise();
        let (slot, mut length) = (self.slot, 0);
        let mut receive = |ohci: &mut Ohci, outcome: Outcome| {
            length = outcome.length;
            let wanted = length.min(answer.len());
            ohci.buffer(slot).copy_to(&mut answer[..wanted]);
            outcome.fault.map_or(Ok(()), |fault| Err(Error::from(fault)))
        };
        let outcome = self.with(submit).and_then(|()| {
            let look = |ohci: &mut Ohci| ohci.take_outcome(slot).map(|it| receive(ohci, it));
            match host::wait_for(&self.seat, deadline, look) {
                Err(Error::TimedOut) => self.with(|ohci| match ohci.cancel(slot) {
                    Some(outcome) if outcome.has_ended => receive(ohci, outcome),
                    Some(outcome) => receive(ohci, outcome).and(Err(Error::TimedOut)),
                    None => Err(Error::TimedOut),
                })?,
                outcome => outcome?,
            }
        });
        (length, outcome)
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        let _ = self.with(|ohci| ohci.close(self.slot));
    }
}

/// To endpoint 0.
pub struct ControlPipe(Line);

impl ControlPipe {
    /// It must be aimed before its first request.
    pub fn open(seat: &Arc<Seat>) -> Result<Self> {
        let nowhere = Target { device: 0, endpoint: 0, max_packet: 0, is_low_speed: false };
        Line::open(seat, Kind::Control, nowhere).map(Self)
    }

    pub fn aim(&mut self, device: u8, max_packet: u8, is_low_speed: bool) -> Result {
        let target = Target { device, endpoint: 0, max_packet, is_low_speed };
        self.0.with(|ohci| ohci.aim(self.0.slot, target))
    }

    /// At most one of `data` and `answer` has bytes. Returns how many were moved.
    pub fn request(
        &mut self,
        request: Request,
        data: &[u8],
        answer: &mut [u8],
        deadline: Instant,
    ) -> Result<usize> {
        let direction = if answer.is_empty() { Direction::Out } else { Direction::In };
        let (slot, length) = (self.0.slot, data.len().max(answer.len().min(CONTROL_BYTES)));
        let submit = |ohci: &mut Ohci| {
            ohci.buffer(slot).fill(data);
            let packet = request.packet(direction, length as u16);
            ohci.submit_request(slot, packet, direction == Direction::In, length);
        };
        let (length, outcome) = self.0.transfer(submit, answer, deadline);
        outcome.map(|()| length)
    }
}

/// To a bulk or an interrupt endpoint. Dropping it ends its transfer, which may take 3 ms.
///
/// `read` and `write` block, and not even the end of the caller's application cuts them short. The
/// other calls never wait for the device, and suit [`Driver::poll`](super::Driver::poll).
pub struct Pipe {
    line: Line,
    endpoint: Endpoint,
    /// The most bytes in one of the controller's transfers: a whole number of packets.
    piece: usize,
    moved: usize,
}

impl Pipe {
    pub(super) fn open(
        seat: &Arc<Seat>,
        mut endpoint: Endpoint,
        is_low_speed: bool,
    ) -> Result<Self> {
        const LOW_SPEED_PACKET: u8 = 8;
        if is_low_speed {
            endpoint.max_packet = endpoint.max_packet.min(LOW_SPEED_PACKET);
        }
        let kind = match endpoint.kind {
            EndpointKind::Interrupt => Kind::Interrupt(endpoint.interval),
            // The standard forbids these, but small serial adapters have them.
            EndpointKind::Bulk if is_low_speed => Kind::Interrupt(1),
            EndpointKind::Bulk => Kind::Bulk,
        };
        let Endpoint { number, max_packet, .. } = endpoint;
        let target = Target { device: seat.address, endpoint: number, max_packet, is_low_speed };
        let (line, packet) = (Line::open(seat, kind, target)?, usize::from(max_packet));
        let capacity = line.with(|ohci| ohci.buffer(line.slot).capacity())?;
        let piece = if kind == Kind::Bulk { capacity - capacity % packet } else { packet };
        Ok(Self { line, endpoint, piece, moved: 0 })
    }

    pub fn endpoint(&self) -> Endpoint {
        self.endpoint
    }

    /// Reads until `buffer` is full, or a packet is short. Returns the length.
    pub fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize> {
        let slot = self.begin()?;
        for piece in buffer.chunks_mut(self.piece) {
            let wanted = piece.len();
            let submit = |ohci: &mut Ohci| ohci.submit(slot, true, wanted);
            let (length, outcome) = self.line.transfer(submit, piece, deadline);
            self.moved += length;
            outcome?;
            if length < wanted {
                break;
            }
        }
        Ok(self.moved)
    }

    /// Writes all of `bytes`. No bytes make a packet of no length, which is never added otherwise.
    pub fn write(&mut self, bytes: &[u8], deadline: Instant) -> Result {
        let slot = self.begin()?;
        for piece in bytes.chunks(self.piece).chain(bytes.is_empty().then_some(bytes)) {
            let submit = |ohci: &mut Ohci| send(ohci, slot, piece);
            let (length, outcome) = self.line.transfer(submit, &mut [], deadline);
            self.moved += length;
            outcome?;
        }
        Ok(())
    }

    /// How many bytes the last `read` or `write` moved, even if it failed.
    pub fn moved(&self) -> usize {
        self.moved
    }

    fn begin(&mut self) -> Result<Slot> {
        self.moved = 0;
        self.cancel().map(|()| self.line.slot)
    }

    /// Keeps a read standing, and gives its result once it has one. The next starts at once, even
    /// after an error. A driver with no room for more just does not call this.
    ///
    /// On an interrupt pipe a read is one packet, of which `buffer` gets what fits. On a bulk pipe
    /// it ends when a packet is short or `buffer` is full: so give the same whole number of
    /// packets each time.
    pub fn poll_read(&mut self, buffer: &mut [u8]) -> Option<Result<usize>> {
        let slot = self.line.slot;
        let wanted = buffer.len().clamp(self.endpoint.max_packet.into(), self.piece);
        let polled = self.line.with(|ohci| {
            let result = ohci.take_outcome(slot).map(result_of).map(|result| {
                let length = result?.min(buffer.len());
                ohci.buffer(slot).copy_to(&mut buffer[..length]);
                Ok(length)
            });
            if !ohci.is_busy(slot) {
                ohci.submit(slot, true, wanted);
            }
            result
        });
        polled.unwrap_or_else(|gone| Some(Err(gone)))
    }

    /// Starts to send the first of `bytes`, and returns how many: none if the last such write
    /// is still under way. If that one failed, this gives its error instead.
    pub fn start_write(&mut self, bytes: &[u8]) -> Result<usize> {
        if self.is_writing()? {
            return Ok(0);
        }
        let piece = &bytes[..bytes.len().min(self.piece)];
        self.line.with(|ohci| send(ohci, self.line.slot, piece)).map(|()| piece.len())
    }

    /// Whether the last `start_write` is still under way, or once its error.
    pub fn is_writing(&mut self) -> Result<bool> {
        let slot = self.line.slot;
        self.line.with(|ohci| {
            ohci.take_outcome(slot).map(result_of).transpose()?;
            Ok(ohci.is_busy(slot))
        })?
    }

    /// Ends a standing read or a started write, and drops its result.
    pub fn cancel(&mut self) -> Result {
        self.line.with(|ohci| _ = ohci.cancel(self.line.slot))
    }

    pub(super) fn reset_toggle(&mut self) -> Result {
        self.line.with(|ohci| ohci.reset_toggle(self.line.slot))
    }
}

fn send(ohci: &mut Ohci, slot: Slot, bytes: &[u8]) {
    ohci.buffer(slot).fill(bytes);
    ohci.submit(slot, false, bytes.len());
}

fn result_of(outcome: Outcome) -> Result<usize> {
    outcome.fault.map_or(Ok(outcome.length), |fault| Err(fault.into()))
}
