//! FTDI's FT232, FT2232, FT4232 and FT-X. Each interface is a port.

use super::{Chip, Control, Failure, Format, Identity, Lines, Packet, Recipient, Request, Result};
use super::{check_rate, divide_to_nearest, parity_code, stop_code, unless_refused};

const FTDI: u16 = 0x0403;

// Requests.
const RESET: u8 = 0;
const SET_OUTPUTS: u8 = 1;
const SET_FLOW_CONTROL: u8 = 2;
const SET_DIVISOR: u8 = 3;
const SET_FORMAT: u8 = 4;
const GET_STATUS: u8 = 5;
const SET_LATENCY: u8 = 9;
const GET_LATENCY: u8 = 10;

/// In `SET_OUTPUTS`.
const CHANGE_BOTH: u16 = 0x0300;
/// How long it keeps less than a packet. It sends its status as often, so less costs CPU time.
const LATENCY_MILLIS: u16 = 4;

// In the second of the two bytes that start each packet.
const OVERRUN: u8 = 0x02;
const WRONG_PARITY: u8 = 0x04;
const NO_STOP_BIT: u8 = 0x08;
const BREAK: u8 = 0x10;

/// A divisor counts eighths, so these are eight times the highest rates.
const CLOCK: u32 = 24_000_000;
const FAST_CLOCK: u32 = 96_000_000;
const USE_FAST_CLOCK: u32 = 1 << 17;
const SLOWEST_WITH_FAST_CLOCK: u32 = 1200;
const WHOLE_BITS: u32 = 14;
/// By the number of eighths.
const FRACTION_CODES: [u32; 8] = [0, 3, 2, 4, 1, 5, 6, 7];

#[derive(Clone, Copy, PartialEq)]
enum Generation {
    /// The FT8U232AM, which has fewer fractions and no latency to set.
    First,
    FullSpeed,
    HighSpeed,
}

#[derive(Clone, Copy)]
pub struct Ftdi {
    generation: Generation,
    /// From 1, or 0 in a chip that knows of no other ports.
    channel: u8,
}

impl Ftdi {
    pub fn of(Identity { vendor, product, release, interface, .. }: Identity) -> Option<Self> {
        let is_known = matches!(
            product,
            0x6001 | 0x6006 | 0x6010 | 0x6011 | 0x6014 | 0x6015 | 0x6040..=0x6045 | 0x6048
        );
        let (generation, channel) = match release {
            0x0200 => (Generation::First, 0),
            // FT232B and FT232R.
            0x0400 | 0x0600 => (Generation::FullSpeed, 0),
            // FT2232C and FT-X.
            0x0500 | 0x1000 => (Generation::FullSpeed, interface.checked_add(1)?),
            0x0700 | 0x0800 | 0x0900 | 0x2800..=0x3600 => {
                (Generation::HighSpeed, interface.checked_add(1)?)
            }
            _ => return None,
        };
        (vendor == FTDI && is_known).then_some(Self { generation, channel })
    }

    fn request(&self, code: u8, value: u16) -> Request {
        Request::vendor(Recipient::Device, code, value, self.channel.into())
    }

    fn divisor(&self, baud: u32) -> Result<u32> {
        let is_fast = self.generation == Generation::HighSpeed && baud >= SLOWEST_WITH_FAST_CLOCK;
        let (clock, choice) = if is_fast { (FAST_CLOCK, USE_FAST_CLOCK) } else { (CLOCK, 0) };
        let is_first = self.generation == Generation::First;
        let eighths = match divide_to_nearest(clock, baud) {
            // Below 2 there are only 1 and 1.5.
            ..10 => 8,
            10..14 if !is_first => 12,
            10..16 => 16,
            eighths if is_first => eighths / 8 * 8 + [0, 1, 2, 2, 4, 4, 4, 8][eighths as usize % 8],
            eighths => eighths,
        };
        check_rate(clock, eighths, baud)?;
        let code = match (eighths / 8, eighths % 8) {
            (1, 0) => 0,
            (1, _) => 1,
            (whole, _) if whole >> WHOLE_BITS != 0 => return Err(Failure::Rate),
            (whole, fraction) => whole | FRACTION_CODES[fraction as usize] << WHOLE_BITS,
        };
        Ok(code | choice)
    }
}

impl Chip for Ftdi {
    fn probe(&mut self, control: &dyn Control) -> Result {
        // An FT232B with no serial number gives the release of the chip before it.
        if self.generation == Generation::First {
            if !unless_refused(control.ask(self.request(GET_LATENCY, 0), &mut [0]))? {
                return Ok(());
            }
            self.generation = Generation::FullSpeed;
        }
        unless_refused(control.send(self.request(SET_LATENCY, LATENCY_MILLIS), &[])).map(drop)
    }

    fn open(&self, control: &dyn Control) -> Result {
        control.send(self.request(RESET, 0), &[])?;
        control.send(self.request(SET_FLOW_CONTROL, 0), &[])
    }

    fn set_line(&self, control: &dyn Control, baud: u32, format: Format) -> Result {
        if format.data_bits < 7 {
            return Err(Failure::Format);
        }
        let [low, middle, high, _] = self.divisor(baud)?.to_le_bytes();
        let bits = [format.data_bits, parity_code(format) | stop_code(format) << 3];
        control.send(self.request(SET_FORMAT, u16::from_le_bytes(bits)), &[])?;
        let index = if self.channel == 0 { [high, 0] } else { [self.channel, high] };
        let [value, index] = [[low, middle], index].map(u16::from_le_bytes);
        control.send(Request::vendor(Recipient::Device, SET_DIVISOR, value, index), &[])
    }

    fn set_outputs(&self, control: &dyn Control, lines: Lines) -> Result {
        control.send(self.request(SET_OUTPUTS, CHANGE_BOTH | lines.modem_control()), &[])
    }

    fn inputs(&self, control: &dyn Control) -> Result<Lines> {
        let mut status = [0; 2];
        control.ask(self.request(GET_STATUS, 0), &mut status)?;
        Ok(Lines::from_modem_status(status[0]))
    }

    fn backlog(&self) -> usize {
        if self.generation == Generation::HighSpeed { 4096 } else { 512 }
    }

    fn ends_transfers(&self) -> bool {
        true
    }

    fn unpack<'bytes>(&self, packet: &'bytes [u8]) -> Packet<'bytes> {
        // A packet of status alone repeats the errors of the one before.
        let [_, status, bytes @ ..] = packet else { return Packet::default() };
        let damaged = match bytes {
            [] => return Packet::default(),
            // It does not say which byte is wrong.
            _ if status & (WRONG_PARITY | NO_STOP_BIT) != 0 => bytes.len(),
            [.., 0] if status & BREAK != 0 => 1,
            _ => 0,
        };
        Packet { bytes: &bytes[..bytes.len() - damaged], overrun: status & OVERRUN != 0, damaged }
    }
}
