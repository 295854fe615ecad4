//! The DS18B20 thermometer, as seen from its 1-Wire line.

use super::{MICROSECOND, MILLISECOND, Refusal};
use std::collections::VecDeque;
use std::ops::Range;

const RESET_PULSE: u64 = 480 * MICROSECOND;
const LONGEST_ONE: u64 = 15 * MICROSECOND;
const SLOT: u64 = 60 * MICROSECOND;
const LONGEST_ZERO: u64 = 120 * MICROSECOND;
/// How long the chip holds a 0 that it sends: all that the datasheet promises.
const ANSWER: u64 = 15 * MICROSECOND;
const PRESENCE: Range<u64> = 30 * MICROSECOND..150 * MICROSECOND;
const FULL_CONVERSION: u64 = 750 * MILLISECOND;

const READ_ROM: u8 = 0x33;
const MATCH_ROM: u8 = 0x55;
const SKIP_ROM: u8 = 0xCC;
const SEARCH_ROM: u8 = 0xF0;
const SEARCH_ALARM: u8 = 0xEC;
const CONVERT: u8 = 0x44;
const WRITE_SCRATCHPAD: u8 = 0x4E;
const READ_SCRATCHPAD: u8 = 0xBE;
const COPY_SCRATCHPAD: u8 = 0x48;
const RECALL: u8 = 0xB8;
const READ_POWER: u8 = 0xB4;

const FAMILY: u8 = 0x28;
const SIXTEENTHS: i16 = 16;

#[derive(Clone, Copy, Default)]
enum State {
    /// Deaf until the next reset.
    #[default]
    Idle,
    RomCommand,
    Matching(u32),
    Searching(u32),
    Function,
    /// Taking the high limit, the low limit and the configuration.
    Setting(usize),
    Converting,
}

#[derive(Default)]
pub struct Ds18b20 {
    pub celsius: f64,
    /// A fault: the scratchpad arrives with one bit wrong.
    pub corrupts: bool,
    /// No conversion ends.
    pub stays_busy: bool,
    rom: [u8; 8],
    reading: i16,
    settings: [u8; 3],
    saved: [u8; 3],
    converted_at: Option<u64>,
    state: State,
    received: Vec<bool>,
    to_send: VecDeque<bool>,
    fell_at: Option<u64>,
    next_slot: u64,
    has_been_reset: bool,
    /// Of a pulse that meant nothing. A master that was interrupted may notice, and reset the chip.
    pending_refusal: Option<Refusal>,
    /// When the chip holds the line low, as far as it knows yet.
    pub pulls_low: Range<u64>,
}

impl Ds18b20 {
    pub fn new(serial: u64, celsius: f64) -> Self {
        const FACTORY: [u8; 3] = [75, 70, 0x7F];
        let mut rom = (serial << 8 | u64::from(FAMILY)).to_le_bytes();
        rom[7] = crc(&rom[..7]);
        let (reading, settings, saved) = (85 * SIXTEENTHS, FACTORY, FACTORY);
        Self { celsius, rom, reading, settings, saved, ..Self::default() }
    }

    /// The master pulls the line low, or lets it go.
    pub fn set_master(&mut self, now: u64, low: bool) -> Result<(), Refusal> {
        if self.converted_at.take_if(|done| now >= *done && !self.stays_busy).is_some() {
            let exact = (self.celsius * f64::from(SIXTEENTHS)).round() as i16;
            self.reading = exact & -1 << self.unused_bits();
        }
        match (self.fell_at, low) {
            (None, true) => {
                self.fell_at = Some(now);
                let busy = matches!(self.state, State::Converting) && self.converted_at.is_some();
                if busy || self.to_send.front() == Some(&false) {
                    self.pulls_low = now..now + ANSWER;
                }
                Ok(())
            }
            (Some(fell_at), false) => {
                self.fell_at = None;
                self.end_pulse(fell_at, now).inspect_err(|_| self.enter(State::Idle))
            }
            _ => Ok(()),
        }
    }

    /// The present low pulse is not meant for the chip.
    pub fn ignore_pulse(&mut self) {
        self.fell_at = None;
    }

    fn enter(&mut self, state: State) {
        self.state = state;
        self.received.clear();
        self.to_send.clear();
    }

    fn end_pulse(&mut self, fell_at: u64, now: u64) -> Result<(), Refusal> {
        let width = now.saturating_sub(fell_at);
        if width >= RESET_PULSE {
            self.enter(State::RomCommand);
            self.pulls_low = now + PRESENCE.start..now + PRESENCE.end;
            self.next_slot = now + RESET_PULSE;
            (self.has_been_reset, self.pending_refusal) = (true, None);
            return Ok(());
        }
        self.pending_refusal.take().map_or(Ok(()), Err)?;
        if matches!(self.state, State::Idle) && self.to_send.is_empty() && width <= LONGEST_ZERO {
            return Ok(());
        }
        if fell_at < std::mem::replace(&mut self.next_slot, fell_at + SLOT) {
            return Err("a slot began too early; give each 60 us, and a reset 480 us more".into());
        }
        let bit = match width {
            ..=LONGEST_ONE => true,
            SLOT..=LONGEST_ZERO => false,
            _ => {
                let refusal = format!(
                    "a low pulse of {} us means nothing; use up to 15 for a 1 or a read, \
                     60 to 120 for a 0, and 480 for a reset",
                    width / MICROSECOND
                );
                if !self.has_been_reset {
                    return Err(refusal);
                }
                self.pending_refusal = Some(refusal);
                self.enter(State::Idle);
                return Ok(());
            }
        };
        if self.to_send.pop_front().is_some() { Ok(()) } else { self.take_bit(now, bit) }
    }

    fn take_bit(&mut self, now: u64, bit: bool) -> Result<(), Refusal> {
        match self.state {
            State::Idle | State::Converting => {}
            State::Matching(place) | State::Searching(place) if bit != self.rom_bit(place) => {
                self.enter(State::Idle);
            }
            State::Matching(63) | State::Searching(63) => self.enter(State::Function),
            State::Matching(place) => self.enter(State::Matching(place + 1)),
            State::Searching(place) => self.search(place + 1),
            State::RomCommand | State::Function | State::Setting(_) => {
                self.received.push(bit);
                if self.received.len() == 8 {
                    let bits = self.received.drain(..).rev();
                    let byte = bits.fold(0, |byte, bit| byte << 1 | u8::from(bit));
                    return self.take_byte(now, byte);
                }
            }
        }
        Ok(())
    }

    fn take_byte(&mut self, now: u64, byte: u8) -> Result<(), Refusal> {
        match (std::mem::replace(&mut self.state, State::Idle), byte) {
            (State::Setting(2), _) => self.settings[2] = byte & 0x60 | 0x1F,
            (State::Setting(limit), _) => {
                (self.settings[limit], self.state) = (byte, State::Setting(limit + 1));
            }
            (State::RomCommand, READ_ROM) => {
                self.state = State::Function;
                self.to_send.extend(bits(&self.rom));
            }
            (State::RomCommand, MATCH_ROM) => self.state = State::Matching(0),
            (State::RomCommand, SKIP_ROM) => self.state = State::Function,
            (State::RomCommand, SEARCH_ALARM) if !self.is_alarmed() => {}
            (State::RomCommand, SEARCH_ROM | SEARCH_ALARM) => self.search(0),
            (State::RomCommand, _) => {
                return Err(format!("{byte:#04x} is no ROM command; send 0xcc or 0x55 first"));
            }
            (_, CONVERT) => {
                self.state = State::Converting;
                self.converted_at = Some(now + (FULL_CONVERSION >> self.unused_bits()));
            }
            (_, READ_SCRATCHPAD) => self.send_scratchpad(),
            (_, WRITE_SCRATCHPAD) => self.state = State::Setting(0),
            (_, COPY_SCRATCHPAD) => self.saved = self.settings,
            (_, RECALL) => self.settings = self.saved,
            // Silence reads as 1: the chip has its own supply.
            (_, READ_POWER) => {}
            _ => return Err(format!("command {byte:#04x} is not one of this chip's")),
        }
        Ok(())
    }

    fn send_scratchpad(&mut self) {
        const RESERVED: [u8; 3] = [0xFF, 0x0C, 0x10];
        let mut bytes = [&self.reading.to_le_bytes()[..], &self.settings, &RESERVED].concat();
        bytes.push(crc(&bytes));
        bytes[0] ^= u8::from(self.corrupts);
        self.to_send.extend(bits(&bytes));
    }

    fn search(&mut self, place: u32) {
        self.enter(State::Searching(place));
        self.to_send.extend([self.rom_bit(place), !self.rom_bit(place)]);
    }

    fn rom_bit(&self, place: u32) -> bool {
        u64::from_le_bytes(self.rom) >> place & 1 == 1
    }

    fn unused_bits(&self) -> u8 {
        3 - (self.settings[2] >> 5)
    }

    fn is_alarmed(&self) -> bool {
        let [high, low, _] = self.settings.map(|limit| i16::from(limit.cast_signed()));
        let whole = self.reading.div_euclid(SIXTEENTHS);
        whole >= high || whole <= low
    }
}

fn bits(bytes: &[u8]) -> impl Iterator<Item = bool> {
    bytes.iter().flat_map(|byte| (0..8).map(move |place| byte >> place & 1 == 1))
}

/// The CRC of 1-Wire: x^8 + x^5 + x^4 + 1, lowest bit first.
fn crc(bytes: &[u8]) -> u8 {
    crc::Crc::<u8>::new(&crc::CRC_8_MAXIM_DOW).checksum(bytes)
}
