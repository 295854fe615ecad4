//! A bulk-only device in memory, with the habits of real ones. It panics if the host breaks the
//! protocol.

use crate::fs::disk::SECTOR;
use crate::fs::stick::transport::{Direction, Fault, Wire};
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

pub type Sectors = BTreeMap<u32, [u8; SECTOR]>;
/// The key, the code and its qualifier.
pub type Sense = [u8; 3];

pub const RESET: Sense = [6, 0x29, 0];
pub const CHANGED: Sense = [6, 0x28, 0];
pub const BUSY: Sense = [2, 4, 1];
const STOPPED: Sense = [2, 4, 2];
const EMPTY: Sense = [2, 0x3a, 0];
const UNKNOWN_COMMAND: Sense = [5, 0x20, 0];
const PROTECTED: Sense = [7, 0x27, 0];
const MEDIUM_ERROR: Sense = [3, 0x11, 0];
pub const TIMEOUT: Duration = Duration::from_secs(10);

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }

    pub fn flip(&mut self) -> bool {
        self.below(2) == 1
    }
}

#[derive(Clone, Default)]
pub struct Slot {
    pub is_cd: bool,
    /// With 0 it is empty.
    pub size: u64,
    pub stored: Sectors,
    pub cached: Sectors,
    /// Each refuses one command.
    pub pending: VecDeque<Sense>,
    pub is_stopped: bool,
    pub is_protected: bool,
    pub sense: Sense,
}

impl Slot {
    /// Its first sector tells it from others.
    pub fn with(size: u64, label: u8) -> Self {
        Self { size, stored: [(0, [label; SECTOR])].into(), ..Self::default() }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Habits {
    pub has_cache: bool,
    pub hides_cache: bool,
    pub refuses_flush: bool,
    pub writes_through: bool,
    pub refuses_modes: bool,
    pub has_false_residues: bool,
    pub has_own_signature: bool,
    pub ends_with_empty_packet: bool,
    pub stalls_before_status: bool,
    /// Rather than stall, when a command for data fails.
    pub skips_data: bool,
    pub tells_of_resets: bool,
    pub has_large_sectors: bool,
    /// The code of a command.
    pub hangs_on: Option<u8>,
}

enum Phase {
    Command,
    Sending(Vec<u8>),
    Receiving(Vec<u8>),
    Status,
    /// Until a reset.
    Confused,
}

pub struct Device {
    pub slots: Vec<Slot>,
    pub habits: Habits,
    pub random: Random,
    /// One call in so many goes wrong.
    pub trouble: Option<usize>,
    /// It answers anything.
    pub is_mad: bool,
    pub is_silent: bool,
    /// It is unplugged after so many calls.
    pub calls_left: usize,
    pub time: Duration,
    pub flushes: usize,
    pub resets: usize,
    phase: Phase,
    unit: usize,
    status: Vec<u8>,
    halted: [bool; 2],
    owes_empty_packet: bool,
}

impl Device {
    pub fn new(slots: Vec<Slot>, habits: Habits, seed: u64) -> Self {
        Self {
            slots,
            habits,
            random: Random(seed),
            trouble: None,
            is_mad: false,
            is_silent: false,
            calls_left: usize::MAX,
            time: Duration::ZERO,
            flushes: 0,
            resets: 0,
            phase: Phase::Command,
            unit: 0,
            status: Vec::new(),
            halted: [false; 2],
            owes_empty_packet: false,
        }
    }

    fn has_trouble(&mut self) -> bool {
        self.trouble.is_some_and(|rarity| self.random.below(rarity) == 0)
    }

    fn call(&mut self) -> Result<(), Fault> {
        self.calls_left = self.calls_left.checked_sub(1).ok_or(Fault::Gone)?;
        if self.is_silent {
            self.time += TIMEOUT;
            return Err(Fault::Timeout);
        }
        Ok(())
    }

    fn bulk(&mut self, direction: Direction) -> Result<(), Fault> {
        self.call()?;
        if self.has_trouble() {
            self.phase = Phase::Confused;
            return Err([Fault::Garbled, Fault::Garbled, Fault::Timeout][self.random.below(3)]);
        }
        assert!(self.is_mad || !matches!(self.phase, Phase::Confused), "it needs a reset");
        if self.halted[direction as usize] { Err(Fault::Stall) } else { Ok(()) }
    }

    fn finish(&mut self, outcome: Result<(), Sense>, residue: usize) {
        let residue = if self.habits.has_false_residues { 13 } else { residue as u32 };
        self.status.extend(residue.to_le_bytes());
        self.status.push(outcome.is_err().into());
        self.slots[self.unit].sense = outcome.err().unwrap_or_default();
        self.phase = Phase::Status;
    }

    fn begin(&mut self, wrapper: &[u8]) {
        assert_eq!((wrapper.len(), &wrapper[..4]), (31, &b"USBC"[..]));
        let length = u32::from_le_bytes(wrapper[8..12].try_into().unwrap()) as usize;
        let (is_in, command) = (wrapper[12] == 0x80, &wrapper[15..][..wrapper[14].into()]);
        assert!(length <= 32 * 1024 && is_in == (length > 0 && command[0] != 0x2a));
        self.unit = wrapper[13].into();
        let signature = if self.habits.has_own_signature { b"USBU" } else { b"USBS" };
        self.status = [signature, &wrapper[4..8]].concat();
        match self.execute(command, length) {
            Ok(_) if command[0] == 0x2a => self.phase = Phase::Receiving(command.into()),
            Ok(answer) => {
                self.finish(Ok(()), length - answer.len());
                if length > 0 {
                    self.owes_empty_packet = self.habits.ends_with_empty_packet;
                    self.phase = Phase::Sending(answer);
                }
            }
            Err(sense) => {
                self.finish(Err(sense), length);
                let stalls = length > 0 && !(is_in && length > 13 && self.habits.skips_data);
                self.halted[usize::from(!is_in)] |= stalls;
            }
        }
    }

    fn execute(&mut self, command: &[u8], length: usize) -> Result<Vec<u8>, Sense> {
        let (has_trouble, habits) = (self.has_trouble(), self.habits);
        let slot = &mut self.slots[self.unit];
        match command[0] {
            0x12 => return Ok([vec![if slot.is_cd { 5 } else { 0 }], vec![0; 35]].concat()),
            0x03 => {
                let [key, code, qualifier] = slot.sense;
                let answer = [0x70, 0, key, 0, 0, 0, 0, 10, 0, 0, 0, 0, code, qualifier];
                return Ok([&answer[..], &[0; 4]].concat());
            }
            0x1b => slot.is_stopped = false,
            _ => assert!(!slot.is_cd),
        }
        match slot.pending.pop_front() {
            Some(sense) => return Err(sense),
            None if slot.size == 0 => return Err(EMPTY),
            None if slot.is_stopped => return Err(STOPPED),
            None if has_trouble => return Err(MEDIUM_ERROR),
            None => {}
        }
        Ok(match command[0] {
            0x00 | 0x1b => Vec::new(),
            0x25 => {
                let size = if habits.has_large_sectors { 4096 } else { SECTOR as u32 };
                [u32::try_from(slot.size - 1).unwrap_or(u32::MAX), size]
                    .map(u32::to_be_bytes)
                    .concat()
            }
            0x1a if !habits.refuses_modes => {
                assert_eq!((command[2], length), (0x3f, 192));
                let flags = u8::from(slot.is_protected) << 7 | u8::from(habits.writes_through) << 4;
                let caching = [0x88, 2, u8::from(habits.has_cache) << 2, 0];
                let pages = [1, 2, 8, 8, 0x48, 1, 0, 1, 0];
                let last = if habits.hides_cache { &[][..] } else { &caching };
                let mut answer = [&[0, 0, flags, 8][..], &[8; 8], &pages, last].concat();
                answer[0] = answer.len() as u8 - 1;
                answer
            }
            0x35 if !habits.refuses_flush => {
                self.flushes += 1;
                slot.stored.append(&mut slot.cached);
                Vec::new()
            }
            0x2a if slot.is_protected => return Err(PROTECTED),
            0x28 | 0x2a => {
                let sectors = span(command);
                assert!(sectors.len() * SECTOR == length && !habits.has_large_sectors);
                assert!(u64::from(sectors.end) < slot.size || sectors.len() == 1);
                let find = |it| slot.cached.get(&it).or(slot.stored.get(&it)).copied();
                sectors.flat_map(|it| find(it).unwrap_or([0; SECTOR])).collect()
            }
            _ => return Err(UNKNOWN_COMMAND),
        })
    }

    fn take(&mut self, command: &[u8], bytes: &[u8]) {
        // It stops early, and only the residue says so.
        let is_short = self.has_trouble() && !self.habits.has_false_residues;
        let left = if is_short { SECTOR } else { 0 };
        let goes_through = command[1] & 8 != 0;
        assert!(!goes_through || self.habits.writes_through);
        let slot = &mut self.slots[self.unit];
        let is_cached = self.habits.has_cache && !goes_through;
        let sectors = bytes[..bytes.len() - left].as_chunks().0.iter().copied();
        if is_cached { &mut slot.cached } else { &mut slot.stored }
            .extend(span(command).zip(sectors));
        self.finish(Ok(()), left);
    }
}

fn span(command: &[u8]) -> std::ops::Range<u32> {
    let first = u32::from_be_bytes(command[2..6].try_into().unwrap());
    first..first + u32::from(u16::from_be_bytes([command[7], command[8]]))
}

impl Wire for Device {
    fn send(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.bulk(Direction::Out)?;
        match std::mem::replace(&mut self.phase, Phase::Command) {
            _ if self.is_mad && bytes.starts_with(b"USBC") => {
                self.status = [b"USBS", &bytes[4..8]].concat();
            }
            _ if self.is_mad => {}
            Phase::Command if self.habits.hangs_on == Some(bytes[15]) => {
                (self.phase, self.time) = (Phase::Confused, self.time + TIMEOUT);
                return Err(Fault::Timeout);
            }
            Phase::Command => self.begin(bytes),
            Phase::Receiving(command) => self.take(&command, bytes),
            _ => panic!("it has something to say first"),
        }
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        self.bulk(Direction::In)?;
        let answer = match std::mem::replace(&mut self.phase, Phase::Status) {
            _ if self.is_mad && buffer.len() == 13 => {
                [&self.status[..], &[0; 4], &[u8::from(self.random.below(4) == 0)]].concat()
            }
            _ if self.is_mad => {
                let count = [buffer.len(), self.random.below(buffer.len())][self.random.below(2)];
                let likely = [0, 0, 0, 2, 4, 6, 8, 0x29, 0x48, 0x70, 0x72, 0xff];
                (0..count).map(|_| likely[self.random.below(likely.len())]).collect()
            }
            Phase::Sending(mut answer) => {
                self.halted[0] = self.habits.stalls_before_status;
                if answer.len() >= SECTOR && self.has_trouble() {
                    answer.truncate(answer.len() - 64);
                }
                answer
            }
            Phase::Status if std::mem::take(&mut self.owes_empty_packet) => Vec::new(),
            Phase::Status if buffer.len() == 13 && self.has_trouble() => {
                // Another command's status, a phase error or half a status. All say "passed".
                self.phase = Phase::Confused;
                let mut status = [&self.status[..8], &[0; 5]].concat();
                match self.random.below(3) {
                    0 => status[4] ^= 1,
                    1 => status[12] = 2,
                    _ => status.truncate(12),
                }
                status
            }
            Phase::Status => {
                self.phase = Phase::Command;
                self.status.clone()
            }
            _ => panic!("it has nothing to say"),
        };
        buffer[..answer.len()].copy_from_slice(&answer);
        Ok(answer.len())
    }

    fn clear_halt(&mut self, direction: Direction) -> Result<(), Fault> {
        self.call().map(|()| self.halted[direction as usize] = false)
    }

    fn last_unit(&mut self) -> Result<u8, Fault> {
        self.call()?;
        match self.slots.len() {
            1 => [Err(Fault::Stall), Ok(0), Ok(0xff)][self.random.below(3)],
            count => Ok(count as u8 - 1),
        }
    }

    fn reset(&mut self) -> Result<(), Fault> {
        self.call()?;
        (self.phase, self.halted, self.owes_empty_packet) = (Phase::Command, [true; 2], false);
        self.resets += 1;
        for slot in &mut self.slots {
            slot.cached.clear();
            if self.habits.tells_of_resets {
                slot.pending = [RESET].into();
            }
        }
        Ok(())
    }

    fn reset_port(&mut self) -> Result<(), Fault> {
        self.reset().map(|()| self.halted = [false; 2])
    }

    fn sleep(&mut self, time: Duration) {
        self.time += time;
    }
}
