//! The real-time clock of the Allwinner A31 and later.

use super::Mmio;
use crate::threads::time::{Duration, poll};
use core::hint::spin_loop;
use tock_registers::interfaces::{Readable, Writeable};
use tock_registers::registers::ReadWrite;
use tock_registers::{register_bitfields, register_structs};

register_structs! {
    pub Registers {
        (0x00 => control: ReadWrite<u32, Control::Register>),
        (0x04 => _oscillator),
        (0x10 => date: ReadWrite<u32, Date::Register>),
        (0x14 => time: ReadWrite<u32, Time::Register>),
        (0x18 => _alarms),
        (0x100 => words: [ReadWrite<u32>; 8]),
        (0x120 => @END),
    }
}

register_bitfields![u32,
    Control [
        CRYSTAL OFFSET(0) NUMBITS(1) [],
        /// A write of the date or the time is still crossing to the slow clock.
        WRITING OFFSET(7) NUMBITS(2) [],
        KEY OFFSET(16) NUMBITS(16) [Unlock = 0x16aa],
    ],
    Date [
        DAY OFFSET(0) NUMBITS(5) [],
        MONTH OFFSET(8) NUMBITS(4) [],
        YEAR OFFSET(16) NUMBITS(6) [],
        LEAP OFFSET(22) NUMBITS(1) [],
    ],
    Time [
        SECOND OFFSET(0) NUMBITS(6) [],
        MINUTE OFFSET(8) NUMBITS(6) [],
        HOUR OFFSET(16) NUMBITS(5) [],
    ],
];

const YEARS: core::ops::Range<u16> = 1970..2034;
const PATIENCE: Duration = Duration::from_millis(50);

/// A year; and a month, day, hour, minute and second, which may be out of range.
pub type Reading = (u16, [u8; 5]);

pub struct Rtc(pub Mmio<Registers>);

impl Rtc {
    /// One of the words that keep their value through a reset. They are 0 after a power cut.
    pub fn word(&self, index: usize) -> u32 {
        self.0.words[index].get()
    }

    pub fn set_word(&self, index: usize, value: u32) {
        self.0.words[index].set(value);
    }

    pub fn read(&self) -> Reading {
        let (mut date, mut time) = (self.0.date.extract(), self.0.time.extract());
        if self.0.date.get() != date.get() {
            // Midnight came between the two.
            (date, time) = (self.0.date.extract(), self.0.time.extract());
        }
        let (month, day) = (date.read(Date::MONTH), date.read(Date::DAY));
        let rest =
            [month, day, time.read(Time::HOUR), time.read(Time::MINUTE), time.read(Time::SECOND)];
        (YEARS.start + date.read(Date::YEAR) as u16, rest.map(|field| field as u8))
    }

    /// A year that the clock cannot hold leaves it as if never set.
    pub fn write(&self, (year, rest): Reading) {
        let year = if YEARS.contains(&year) { year } else { YEARS.start };
        let [month, day, hour, minute, second] = rest.map(u32::from);
        let await_idle =
            || poll(PATIENCE, spin_loop, || self.0.control.read(Control::WRITING) == 0);
        // The oscillator that it starts on is wrong by up to a third.
        self.0.control.write(Control::KEY::Unlock + Control::CRYSTAL::SET);
        await_idle();
        self.0
            .time
            .write(Time::HOUR.val(hour) + Time::MINUTE.val(minute) + Time::SECOND.val(second));
        await_idle();
        self.0.date.write(
            Date::YEAR.val((year - YEARS.start).into())
                + Date::LEAP.val(year.is_multiple_of(4).into())
                + Date::MONTH.val(month)
                + Date::DAY.val(day),
        );
    }
}
