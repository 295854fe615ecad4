//! The bulk-only transport: a command goes out, then come its data, and then its status.

use core::time::Duration;

const COMMAND_SIGNATURE: [u8; 4] = *b"USBC";
const STATUS_SIGNATURE: [u8; 4] = *b"USBS";
const COMMAND_SIZE: usize = 31;
const STATUS_SIZE: usize = 13;
const TO_HOST: u8 = 0x80;
const PASSED: u8 = 0;
const FAILED: u8 = 1;
const HIGHEST_UNIT: u8 = 15;
/// Between a reset and the next request.
const RESET_TIME: Duration = Duration::from_millis(150);
/// Commands in a row that may time out, before the device is given up.
const MOST_SILENCES: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Stall,
    /// What came was damaged, too long, or against the protocol.
    Garbled,
    Timeout,
    Gone,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    In,
    Out,
}

/// One interface of a device. Every call ends in bounded time.
pub trait Wire {
    fn send(&mut self, bytes: &[u8]) -> Result<(), Fault>;
    /// Ends at a short packet.
    fn receive(&mut self, buffer: &mut [u8]) -> Result<usize, Fault>;
    fn clear_halt(&mut self, direction: Direction) -> Result<(), Fault>;
    /// The class's request Get Max LUN.
    fn last_unit(&mut self) -> Result<u8, Fault>;
    /// The class's request Bulk-Only Mass Storage Reset.
    fn reset(&mut self) -> Result<(), Fault>;
    /// As if it were plugged in anew.
    fn reset_port(&mut self) -> Result<(), Fault>;
    fn sleep(&mut self, time: Duration);
}

pub enum Data<'call> {
    None,
    In(&'call mut [u8]),
    Out(&'call [u8]),
}

impl Data<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::None => 0,
            Self::In(buffer) => buffer.len(),
            Self::Out(bytes) => bytes.len(),
        }
    }
}

pub struct Status {
    pub has_passed: bool,
    /// The bytes that crossed the wire.
    pub moved: usize,
    /// The bytes that the device says it has not used. Some say anything.
    pub residue: usize,
}

/// Why a command has no status.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Broken {
    /// The device is ready for the next. This one may have been carried out, or a part of it.
    WasReset,
    ForGood,
}

pub struct Transport<W> {
    pub wire: W,
    tag: u32,
    /// Some devices have one of their own, so the first is taken as right.
    signature: Option<[u8; 4]>,
    silences: u8,
    /// The last command ended in a reset.
    was_reset: bool,
    is_given_up: bool,
}

impl<W: Wire> Transport<W> {
    pub fn new(wire: W) -> Self {
        Self { wire, tag: 0, signature: None, silences: 0, was_reset: false, is_given_up: false }
    }

    /// A device with one unit may refuse the question, or answer nonsense.
    pub fn last_unit(&mut self) -> u8 {
        self.wire.last_unit().ok().filter(|&last| last <= HIGHEST_UNIT).unwrap_or(0)
    }

    /// Whether a command has timed out since the last that had a status.
    pub fn was_silent(&self) -> bool {
        self.silences > 0
    }

    pub fn run(&mut self, unit: u8, command: &[u8], data: &mut Data) -> Result<Status, Broken> {
        if self.is_given_up {
            return Err(Broken::ForGood);
        }
        let fault = match self.exchange(unit, command, data) {
            Ok(status) => {
                (self.silences, self.was_reset) = (0, false);
                return Ok(status);
            }
            Err(fault) => fault,
        };
        self.silences += u8::from(fault == Fault::Timeout);
        self.is_given_up =
            fault == Fault::Gone || self.silences == MOST_SILENCES || self.recover().is_err();
        Err(if self.is_given_up { Broken::ForGood } else { Broken::WasReset })
    }

    /// Many sticks get the class's own reset wrong, so it has one chance.
    fn recover(&mut self) -> Result<(), Fault> {
        if !core::mem::replace(&mut self.was_reset, true) && self.reset_gently().is_ok() {
            return Ok(());
        }
        self.wire.reset_port()
    }

    fn reset_gently(&mut self) -> Result<(), Fault> {
        self.wire.reset()?;
        self.wire.sleep(RESET_TIME);
        self.wire.clear_halt(Direction::In)?;
        self.wire.clear_halt(Direction::Out)
    }

    fn exchange(&mut self, unit: u8, command: &[u8], data: &mut Data) -> Result<Status, Fault> {
        self.tag = self.tag.wrapping_add(1);
        self.wire.send(&wrap(self.tag, unit, command, data))?;
        let length = data.len();
        let (moved, direction) = match data {
            Data::None => (Ok(0), Direction::Out),
            Data::In(buffer) => (self.wire.receive(buffer), Direction::In),
            Data::Out(bytes) => (self.wire.send(bytes).and(Ok(length)), Direction::Out),
        };
        // With a stall the device ends the data early, and the status follows.
        let has_stalled = moved == Err(Fault::Stall);
        let moved = if has_stalled { self.wire.clear_halt(direction).and(Ok(0)) } else { moved }?;
        // One that has no data may also send the status in their place.
        if let Data::In(buffer) = data
            && moved == STATUS_SIZE
            && let Some(early) = buffer.first_chunk()
            && early.starts_with(&self.signature.unwrap_or(STATUS_SIGNATURE))
        {
            return self.judge(*early, 0);
        }
        let status = self.receive_status()?;
        self.judge(status, moved)
    }

    fn receive_status(&mut self) -> Result<[u8; STATUS_SIZE], Fault> {
        const TRIES: usize = 3;
        let mut status = [0; STATUS_SIZE];
        for _ in 0..TRIES {
            match self.wire.receive(&mut status) {
                Ok(STATUS_SIZE) => return Ok(status),
                // Some end their data with an empty packet.
                Ok(0) => {}
                Ok(_) => break,
                Err(Fault::Stall) => self.wire.clear_halt(Direction::In)?,
                Err(fault) => return Err(fault),
            }
        }
        Err(Fault::Garbled)
    }

    fn judge(&mut self, status: [u8; STATUS_SIZE], moved: usize) -> Result<Status, Fault> {
        let (&[signature, tag, residue], &[verdict]) = status.as_chunks() else {
            return Err(Fault::Garbled);
        };
        if tag != self.tag.to_le_bytes() || !matches!(verdict, PASSED | FAILED) {
            return Err(Fault::Garbled);
        }
        if *self.signature.get_or_insert(signature) != signature {
            // It may be the first that was wrong.
            self.signature = None;
            return Err(Fault::Garbled);
        }
        let residue = u32::from_le_bytes(residue) as usize;
        Ok(Status { has_passed: verdict == PASSED, moved, residue })
    }
}

/// The command block wrapper.
fn wrap(tag: u32, unit: u8, command: &[u8], data: &Data) -> [u8; COMMAND_SIZE] {
    let flags = if matches!(data, Data::In(_)) { TO_HOST } else { 0 };
    let (tag, length) = (tag.to_le_bytes(), (data.len() as u32).to_le_bytes());
    let parts =
        [&COMMAND_SIGNATURE, &tag, &length, &[flags, unit, command.len() as u8][..], command];
    let mut wrapper = [0; COMMAND_SIZE];
    wrapper.iter_mut().zip(parts.into_iter().flatten()).for_each(|(to, from)| *to = *from);
    wrapper
}
