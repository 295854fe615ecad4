//! WCH's CH340 and CH341, as on most copies of Arduino's boards.

use super::{Chip, Control, Failure, Format, Identity, Lines, Parity, Request, Result};
use super::{Recipient, check_rate, unless_refused};

const PRODUCTS: [(u16, u16); 5] =
    [(0x1a86, 0x5523), (0x1a86, 0x7522), (0x1a86, 0x7523), (0x4348, 0x5523), (0x9986, 0x7523)];

// Requests.
const GET_VERSION: u8 = 0x5f;
const READ: u8 = 0x95;
const WRITE: u8 = 0x9a;
const START: u8 = 0xa1;
const SET_OUTPUTS: u8 = 0xa4;

// A request names two registers, one in each byte.
const BREAK_REGISTERS: u16 = 0x0005;
const STATUS_REGISTERS: u16 = 0x0706;
const RATE_REGISTERS: u16 = 0x1312;
const FORMAT_REGISTERS: u16 = 0x2518;

// In the format.
const RECEIVE_AND_SEND: u16 = 0xc0;
const ODD_PARITY: u16 = 0x08;
const EVEN_PARITY: u16 = 0x18;
const TWO_STOP_BITS: u16 = 0x04;
const FIRST_VERSION_WITH_FORMATS: u8 = 0x30;

// In the rate, beside the prescaler.
const DOUBLE_CLOCK: u16 = 0x04;
/// Without it, input waits for a full packet. The oldest versions have it the other way round.
const SEND_AT_ONCE: u16 = 0x80;
const LAST_INVERTED_VERSION: u8 = 0x27;

const CLOCK: u32 = 48_000_000;
/// By their codes.
const PRESCALERS: [u32; 4] = [4096, 512, 64, 8];
const FASTEST_PRESCALER: usize = 3;
const DIVISORS: core::ops::RangeInclusive<u32> = 2..=256;
const LEAST_WITH_DOUBLE_CLOCK: u32 = 9;

/// Where the outputs' bits start. They and the inputs are active when 0.
const OUTPUTS_SHIFT: u32 = 5;
const INPUTS: [(u8, Lines); 4] =
    [(0x01, Lines::CTS), (0x02, Lines::DSR), (0x04, Lines::RING), (0x08, Lines::CARRIER)];

#[derive(Clone, Copy)]
pub struct Ch341 {
    version: u8,
    /// It can double the clock only behind the fastest prescaler.
    is_limited: bool,
}

fn request(code: u8, value: u16, index: u16) -> Request {
    Request::vendor(Recipient::Device, code, value, index)
}

impl Ch341 {
    pub fn of(Identity { vendor, product, .. }: Identity) -> Option<Self> {
        PRODUCTS.contains(&(vendor, product)).then_some(Self { version: 0, is_limited: false })
    }

    /// The nearest rate behind the fastest prescaler that reaches down to `baud`.
    fn rate(&self, baud: u32) -> Result<u16> {
        let reaches = |&prescaler: &u32| baud > CLOCK / prescaler / DIVISORS.end();
        let code = PRESCALERS.iter().rposition(reaches).ok_or(Failure::Rate)?;
        // In halves: an odd number of them takes the double clock.
        let half = PRESCALERS[code] / 2;
        let below = CLOCK / half / baud;
        let can_double = (LEAST_WITH_DOUBLE_CLOCK..*DIVISORS.end()).contains(&below)
            && (code == FASTEST_PRESCALER || !self.is_limited);
        let step = if can_double { 1 } else { 2 };
        let below = (below / step * step).max(2 * DIVISORS.start());
        // In sixteenths, for the lowest rates.
        let error = |halves| u64::from(16 * CLOCK / (half * halves)).abs_diff(16 * u64::from(baud));
        let halves = if error(below) < error(below + step) { below } else { below + step };
        check_rate(CLOCK, half * halves, baud)?;
        // The receiver forgives more at the slower clock.
        let (divisor, clock) =
            if halves % 2 == 0 { (halves / 2, 0) } else { (halves, DOUBLE_CLOCK) };
        let at_once = if self.version > LAST_INVERTED_VERSION { SEND_AT_ONCE } else { 0 };
        // Its counter runs up from there.
        Ok(((DIVISORS.end() - divisor) as u16) << u8::BITS | at_once | clock | code as u16)
    }
}

impl Chip for Ch341 {
    fn probe(&mut self, control: &dyn Control) -> Result {
        let mut answer = [0; 2];
        control.ask(request(GET_VERSION, 0, 0), &mut answer)?;
        self.version = answer[0];
        control.send(request(START, 0, 0), &[])?;
        // Some keep the first format that they are given.
        self.set_line(control, 9600, Format::default())?;
        self.set_outputs(control, Lines::empty())?;
        // The limited ones cannot send a break either.
        let breaks = control.ask(request(READ, BREAK_REGISTERS, 0), &mut answer);
        self.is_limited = !unless_refused(breaks)?;
        Ok(())
    }

    fn set_line(&self, control: &dyn Control, baud: u32, format: Format) -> Result {
        let has_formats = self.version >= FIRST_VERSION_WITH_FORMATS;
        if !has_formats && format != Format::default() {
            return Err(Failure::Format);
        }
        control.send(request(WRITE, RATE_REGISTERS, self.rate(baud)?), &[])?;
        if !has_formats {
            return Ok(());
        }
        let parity = match format.parity {
            Parity::None => 0,
            Parity::Odd => ODD_PARITY,
            Parity::Even => EVEN_PARITY,
        };
        let stop = if format.stop_bits == 2 { TWO_STOP_BITS } else { 0 };
        let bits = RECEIVE_AND_SEND | parity | stop | u16::from(format.data_bits - 5);
        control.send(request(WRITE, FORMAT_REGISTERS, bits), &[])
    }

    fn set_outputs(&self, control: &dyn Control, lines: Lines) -> Result {
        control.send(request(SET_OUTPUTS, !(lines.modem_control() << OUTPUTS_SHIFT), 0), &[])
    }

    fn inputs(&self, control: &dyn Control) -> Result<Lines> {
        let mut status = [0; 2];
        control.ask(request(READ, STATUS_REGISTERS, 0), &mut status)?;
        Ok(Lines::from_register(!status[0], INPUTS))
    }

    fn backlog(&self) -> usize {
        256
    }
}
