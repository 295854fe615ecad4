//! Silicon Labs' CP2101 to CP2108, as on most boards with an ESP32. Each interface is a port.

use super::{Chip, Control, Failure, Format, Identity, Lines, Request, Result};
use super::{Recipient, check_rate, divide_to_nearest};
use super::{parity_code, stop_code, unless_refused};

const SILICON_LABS: u16 = 0x10c4;
const PRODUCTS: [u16; 7] = [0xea60, 0xea61, 0xea63, 0xea70, 0xea71, 0xea7a, 0xea7b];

// Requests.
const ENABLE: u8 = 0x00;
const SET_FORMAT: u8 = 0x03;
const SET_OUTPUTS: u8 = 0x07;
const GET_STATUS: u8 = 0x08;
const PURGE: u8 = 0x12;
const SET_FLOW: u8 = 0x13;
const GET_FLOW: u8 = 0x14;
const SET_RATE: u8 = 0x1e;
const OTHER: u8 = 0xff;

// Their values.
const CHANGE_BOTH: u16 = 0x0300;
const BOTH_QUEUES: u16 = 0x000f;
const PART_NUMBER: u16 = 0x370b;

/// In the flow settings' first word, what drives DTR and which inputs stop it. In the second,
/// what drives RTS, and XON and XOFF. Each is a place and the bits there.
const FLOW_CONTROL: [(usize, u8); 2] = [(0, 0x7b), (4, 0xc3)];

// Part numbers.
const CP2101: u8 = 0x01;
const CP2102: u8 = 0x02;
const CP2103: u8 = 0x03;
const CP2104: u8 = 0x04;
const CP2105: u8 = 0x05;
const CP2102N: core::ops::RangeInclusive<u8> = 0x20..=0x22;

const CLOCK: u32 = 24_000_000;
/// Below [`END_OF_TABLE`], the older parts have only these.
const RATES: [u32; 29] = [
    300, 600, 1200, 1800, 2400, 4000, 4800, 7200, 9600, 14_400, 16_000, 19_200, 28_800, 38_400,
    51_200, 56_000, 57_600, 64_000, 76_800, 115_200, 128_000, 153_600, 230_400, 250_000, 256_000,
    460_800, 500_000, 576_000, 921_600,
];
const END_OF_TABLE: u32 = 1_000_000;

#[derive(Clone, Copy)]
pub struct Cp210x {
    interface: u8,
    /// 0 if it does not say.
    part: u8,
}

impl Cp210x {
    pub fn of(Identity { vendor, product, interface, .. }: Identity) -> Option<Self> {
        (vendor == SILICON_LABS && PRODUCTS.contains(&product))
            .then_some(Self { interface, part: 0 })
    }

    fn request(&self, code: u8, value: u16) -> Request {
        Request::vendor(Recipient::Interface, code, value, self.interface.into())
    }

    /// What to ask it for.
    fn rate(&self, baud: u32) -> Result<u32> {
        let (slowest, fastest, has_table) = match self.part {
            CP2101 => (300, 921_600, true),
            CP2102 | CP2103 => (300, 1_000_000, true),
            CP2105 if self.interface != 0 => (2400, 921_600, true),
            CP2104 | CP2105 => (300, 2_000_000, false),
            part if CP2102N.contains(&part) => (300, 3_000_000, false),
            _ => (300, 2_000_000, true),
        };
        let wanted = baud.clamp(slowest, fastest);
        let rate = if has_table && wanted < END_OF_TABLE {
            RATES.into_iter().min_by_key(|rate| rate.abs_diff(wanted)).unwrap_or(wanted)
        } else {
            CLOCK / divide_to_nearest(CLOCK, wanted)
        };
        check_rate(rate, 1, baud).map(|()| rate)
    }
}

impl Chip for Cp210x {
    fn probe(&mut self, control: &dyn Control) -> Result {
        let mut part = [0];
        let request = Request::vendor(Recipient::Device, OTHER, PART_NUMBER, self.interface.into());
        // A copy that does not answer is still of use.
        if control.ask(request, &mut part).is_ok() {
            self.part = part[0];
        }
        Ok(())
    }

    fn open(&self, control: &dyn Control) -> Result {
        control.send(self.request(ENABLE, 1), &[])?;
        let mut flow = [0; 16];
        if unless_refused(control.ask(self.request(GET_FLOW, 0), &mut flow))? {
            FLOW_CONTROL.into_iter().for_each(|(place, bits)| flow[place] &= !bits);
            unless_refused(control.send(self.request(SET_FLOW, 0), &flow))?;
        }
        Ok(())
    }

    /// A CP2108 may hang without the purge.
    fn close(&self, control: &dyn Control) -> Result {
        unless_refused(control.send(self.request(PURGE, BOTH_QUEUES), &[]))?;
        control.send(self.request(ENABLE, 0), &[])
    }

    fn set_line(&self, control: &dyn Control, baud: u32, format: Format) -> Result {
        let rate = self.rate(baud)?;
        if self.part == CP2101 && (format.data_bits, format.stop_bits) != (8, 1) {
            return Err(Failure::Format);
        }
        // The format goes first, since a part stalls one that it lacks.
        let bits = [parity_code(format) << 4 | stop_code(format), format.data_bits];
        if !unless_refused(control.send(self.request(SET_FORMAT, u16::from_le_bytes(bits)), &[]))? {
            return Err(Failure::Format);
        }
        control.send(self.request(SET_RATE, 0), &rate.to_le_bytes())
    }

    fn set_outputs(&self, control: &dyn Control, lines: Lines) -> Result {
        control.send(self.request(SET_OUTPUTS, CHANGE_BOTH | lines.modem_control()), &[])
    }

    fn inputs(&self, control: &dyn Control) -> Result<Lines> {
        let mut status = [0];
        control.ask(self.request(GET_STATUS, 0), &mut status)?;
        Ok(Lines::from_modem_status(status[0]))
    }

    fn backlog(&self) -> usize {
        1536
    }

    fn ends_transfers(&self) -> bool {
        true
    }
}
