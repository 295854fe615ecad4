//! The first of a device's units that has a medium, as numbered sectors.
//!
//! Each write is followed by a flush of the device's cache, if it has one. So a write is stored
//! when it returns, and none passes another.

use super::scsi::{self, Modes, Sense};
use super::transport::{Broken, Data, Transport, Wire};
use super::witness::Witnesses;
use crate::fs::disk::{Disk, SECTOR};
use crate::fs::{Error, Result};
use core::ops::Range;
use core::time::Duration;

/// Of one command. Some devices can take no more.
pub const MOST_BYTES: usize = 32 * 1024;
/// Some readers fail if a command for several sectors comes this near to the end.
const LAST_SECTORS: u32 = 8;
const TRIES: usize = 6;
const PAUSE: Duration = Duration::from_millis(100);
/// Of one start or transfer. A hard disk takes some seconds to spin up.
const MOST_PAUSES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Failure {
    Refused(Sense),
    /// It passed, without all its data.
    Short,
    Broken(Broken),
    /// Another medium may be there.
    Swapped,
}

type Outcome<T = ()> = core::result::Result<T, Failure>;

/// How a write gets past the device's cache.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Storing {
    ByItself,
    ByFlush,
    WritingThrough,
    /// It has a cache, and refuses both.
    WhenItLikes,
}

/// A command that a device need not know.
#[derive(Clone, Copy)]
enum Optional {
    Modes,
    Flush,
}

pub struct Unit<W> {
    transport: Transport<W>,
    last_number: Option<u8>,
    number: u8,
    sectors: u32,
    storing: Storing,
    is_protected: bool,
    /// Its medium did so without a warning. Any news of a change ends that.
    has_refused_a_write: bool,
    has_false_residues: bool,
    witnesses: Witnesses,
    /// Those of the optional commands that it has hung on.
    shuns: [bool; 2],
    pauses: usize,
}

impl<W: Wire> Unit<W> {
    pub fn new(wire: W) -> Self {
        Self {
            transport: Transport::new(wire),
            last_number: None,
            number: 0,
            sectors: 0,
            storing: Storing::ByItself,
            is_protected: false,
            has_refused_a_write: false,
            has_false_residues: false,
            witnesses: Witnesses::default(),
            shuns: [false; _],
            pauses: 0,
        }
    }

    pub fn wire(&mut self) -> &mut W {
        &mut self.transport.wire
    }

    /// Whether a write may return before it is stored.
    pub fn keeps_writes_back(&self) -> bool {
        self.storing == Storing::WhenItLikes
    }

    /// Fails if the medium is not the one that was started.
    pub fn check(&mut self) -> Result<()> {
        self.persist(0..0, &mut |this| this.recognise(&(0..0)))
    }

    /// Returns how many bytes count.
    fn ask(&mut self, command: &[u8], mut data: Data) -> Outcome<usize> {
        let status =
            self.transport.run(self.number, command, &mut data).map_err(Failure::Broken)?;
        if !status.has_passed {
            match self.sense()? {
                Sense::Recovered => {}
                sense => return Err(Failure::Refused(sense)),
            }
        }
        // These two have no use for a residue once all has come.
        let is_telling = command == scsi::INQUIRY || command == scsi::READ_CAPACITY;
        self.has_false_residues |= is_telling && status.moved == data.len() && status.residue > 0;
        let residue = if self.has_false_residues { 0 } else { status.residue };
        Ok(status.moved.min(data.len().saturating_sub(residue)))
    }

    fn ask_for_all(&mut self, command: &[u8], data: Data) -> Outcome {
        let length = data.len();
        if self.ask(command, data)? == length { Ok(()) } else { Err(Failure::Short) }
    }

    fn sense(&mut self) -> Outcome<Sense> {
        let mut answer = [0; scsi::SENSE_SIZE];
        let asked =
            self.transport.run(self.number, &scsi::REQUEST_SENSE, &mut Data::In(&mut answer));
        let status = asked.map_err(Failure::Broken)?;
        let sense = Sense::parse(if status.has_passed { &answer[..status.moved] } else { &[] });
        match sense {
            Sense::Protected => self.has_refused_a_write = true,
            Sense::Changed => self.has_refused_a_write = false,
            _ => {}
        }
        Ok(sense)
    }

    /// Repeats `work` for as long as that may help. It is told whether it has failed before.
    fn repeat<T>(&mut self, work: &mut dyn FnMut(&mut Self, bool) -> Outcome<T>) -> Outcome<T> {
        use Sense::{Busy, Changed, NeedsStart, NoMedium, Protected, Unsupported};
        let (mut tries, mut attentions, mut has_failed) = (1, 0, false);
        loop {
            match work(self, has_failed) {
                Err(Failure::Refused(sense @ (Busy | NeedsStart))) if self.pauses < MOST_PAUSES => {
                    if sense == NeedsStart {
                        let _ = self.ask(&scsi::START_UNIT, Data::None);
                    }
                    self.pauses += 1;
                    self.wire().sleep(PAUSE);
                }
                last @ (Ok(_)
                | Err(Failure::Refused(Changed | NoMedium | Protected | Unsupported))
                | Err(Failure::Broken(Broken::ForGood) | Failure::Swapped)) => return last,
                // It follows each reset that has been counted.
                Err(Failure::Refused(Sense::WasReset)) if attentions < TRIES => attentions += 1,
                Err(_) if tries < TRIES => tries += 1,
                last => return last,
            }
            has_failed = true;
        }
    }

    /// The same for the medium that was started, and for no other. `work` may change `changing`.
    fn persist(
        &mut self,
        changing: Range<u32>,
        work: &mut dyn FnMut(&mut Self) -> Outcome,
    ) -> Result<()> {
        self.pauses = 0;
        let outcome = self.repeat(&mut |this, has_failed| {
            if has_failed {
                this.recognise(&changing)?;
            }
            match work(this) {
                // The reset was not ours, so the medium has lost its power.
                Err(Failure::Refused(Sense::WasReset)) if !has_failed => Err(Failure::Swapped),
                outcome => outcome,
            }
        });
        outcome.map_err(|_| Error::CARD_FAILED)
    }

    fn recognise(&mut self, changing: &Range<u32>) -> Outcome {
        for witness in self.witnesses.all().filter(|it| !changing.contains(&it.number)) {
            if !witness.knows(&self.read_one(witness.number)?) {
                return Err(Failure::Swapped);
            }
        }
        Ok(())
    }

    fn read_one(&mut self, number: u32) -> Outcome<[u8; SECTOR]> {
        let mut sector = [0; SECTOR];
        self.ask_for_all(&scsi::transfer(scsi::READ, number, 1), Data::In(&mut sector))?;
        Ok(sector)
    }

    /// Readies the unit `self.number`, and returns its last sector's number and their size.
    fn examine(&mut self) -> Outcome<[u32; 2]> {
        let mut answer = [0; scsi::MODES_SIZE];
        let inquiry = &mut answer[..scsi::INQUIRY_SIZE];
        match self.repeat(&mut |this, _| this.ask(&scsi::INQUIRY, Data::In(inquiry))) {
            Ok(count) if scsi::is_disk(&inquiry[..count]) => {}
            Ok(_) | Err(Failure::Refused(Sense::Unsupported)) => {
                return Err(Failure::Refused(Sense::NoMedium));
            }
            Err(failure) => return Err(failure),
        }
        self.repeat(&mut |this, _| this.ask(&scsi::TEST_UNIT_READY, Data::None))?;
        let mut capacity = [[0; 4]; 2];
        self.repeat(&mut |this, _| {
            this.ask_for_all(&scsi::READ_CAPACITY, Data::In(capacity.as_flattened_mut()))
        })?;
        let count = self.ask_if_known(Optional::Modes, &mut answer)?;
        let modes = Modes::parse(&answer[..count.unwrap_or(0)]);
        self.is_protected = modes.is_protected || self.has_refused_a_write;
        self.storing = self.choose_storing(&modes)?;
        let [last, size] = capacity.map(u32::from_be_bytes);
        if size as usize == SECTOR {
            self.witnesses = Witnesses::new(&self.repeat(&mut |this, _| this.read_one(0))?);
        }
        Ok([last, size])
    }

    /// `None` if the device refuses, in any manner. It hangs on each command at most once.
    fn ask_if_known(&mut self, command: Optional, answer: &mut [u8]) -> Outcome<Option<usize>> {
        let outcome = self.repeat(&mut |this, _| {
            if this.shuns[command as usize] {
                // This takes the news of the reset, and shows that it is alive.
                this.ask(&scsi::TEST_UNIT_READY, Data::None)?;
                return Err(Failure::Refused(Sense::Unsupported));
            }
            let outcome = match command {
                Optional::Modes => this.ask(&scsi::MODE_SENSE, Data::In(answer)),
                Optional::Flush => this.ask(&scsi::SYNCHRONIZE_CACHE, Data::None),
            };
            this.shuns[command as usize] = this.transport.was_silent();
            outcome
        });
        match outcome {
            Err(
                failure @ (Failure::Refused(Sense::Changed | Sense::NoMedium)
                | Failure::Broken(Broken::ForGood)),
            ) => Err(failure),
            outcome => Ok(outcome.ok()),
        }
    }

    /// A flush comes first, since some bridges to hard disks offer to write through and cannot.
    fn choose_storing(&mut self, modes: &Modes) -> Outcome<Storing> {
        if self.is_protected || modes.has_write_cache == Some(false) {
            return Ok(Storing::ByItself);
        }
        let flushed = self.ask_if_known(Optional::Flush, &mut [])?;
        Ok(match (flushed, modes.has_write_cache) {
            (Some(_), _) => Storing::ByFlush,
            (None, None) => Storing::ByItself,
            _ if modes.can_write_through => Storing::WritingThrough,
            _ => Storing::WhenItLikes,
        })
    }

    /// How many of `length` bytes from sector `first` the next command takes.
    fn part(&self, first: u32, length: usize) -> usize {
        let before_the_last = self.sectors.saturating_sub(LAST_SECTORS).saturating_sub(first);
        length.min(SECTOR * before_the_last.clamp(1, (MOST_BYTES / SECTOR) as u32) as usize)
    }

    /// A reset may empty the cache, so the write and its flush are repeated together.
    fn store(&mut self, first: u32, bytes: &[u8]) -> Outcome {
        let goes_through = self.storing == Storing::WritingThrough;
        let code = if goes_through { scsi::WRITE_THROUGH } else { scsi::WRITE };
        let command = scsi::transfer(code, first, (bytes.len() / SECTOR) as u16);
        self.ask_for_all(&command, Data::Out(bytes))?;
        if self.storing == Storing::ByFlush {
            self.ask(&scsi::SYNCHRONIZE_CACHE, Data::None)?;
        }
        Ok(())
    }
}

impl<W: Wire> Disk for Unit<W> {
    fn start(&mut self) -> Result<u32> {
        let last_number = *self.last_number.get_or_insert_with(|| self.transport.last_unit());
        self.pauses = 0;
        for number in 0..=last_number {
            self.number = number;
            let has_changed = |it: &Outcome<_>| *it == Err(Failure::Refused(Sense::Changed));
            match (0..TRIES).map(|_| self.examine()).find(|it| !has_changed(it)) {
                Some(Ok([u32::MAX, _])) => return Err(Error::HUGE_DISK),
                Some(Ok([last, size])) if size as usize == SECTOR => {
                    self.sectors = last + 1;
                    return Ok(self.sectors);
                }
                // Only an empty slot is passed over: a fault must not send files to the next.
                Some(Ok([_, 0]) | Err(Failure::Refused(Sense::NoMedium))) => {}
                Some(Ok(_)) => return Err(Error::LARGE_SECTORS),
                _ => return Err(Error::CARD_FAILED),
            }
        }
        Err(Error::NO_CARD)
    }

    fn read(&mut self, mut first: u32, mut buffer: &mut [u8]) -> Result<()> {
        while !buffer.is_empty() {
            let part;
            (part, buffer) = buffer.split_at_mut(self.part(first, buffer.len()));
            let count = part.len() / SECTOR;
            let command = scsi::transfer(scsi::READ, first, count as u16);
            self.persist(0..0, &mut |this| this.ask_for_all(&command, Data::In(part)))?;
            self.witnesses.note_read(first, part);
            first += count as u32;
        }
        Ok(())
    }

    fn write(&mut self, mut first: u32, mut bytes: &[u8]) -> Result<()> {
        if self.is_protected {
            return Err(Error::PROTECTED);
        }
        while !bytes.is_empty() {
            let part;
            (part, bytes) = bytes.split_at(self.part(first, bytes.len()));
            let sectors = first..first + (part.len() / SECTOR) as u32;
            self.persist(sectors, &mut |this| this.store(first, part))?;
            self.witnesses.note_write(first, part);
            first += (part.len() / SECTOR) as u32;
        }
        Ok(())
    }

    fn is_protected(&self) -> bool {
        self.is_protected || self.has_refused_a_write
    }
}
