//! One of Allwinner's 32-bit down-counters. They share two interrupt registers.

use super::{Mmio, ticks_in};
use crate::sched::Locked;
use crate::threads::time::{Duration, mark};
use tock_registers::fields::Field;
use tock_registers::interfaces::{ReadWriteable, Readable, Writeable};
use tock_registers::registers::ReadWrite;
use tock_registers::{register_bitfields, register_structs};

register_structs! {
    pub Registers {
        (0x00 => enabled: ReadWrite<u32>),
        /// Writing 1 clears a bit.
        (0x04 => pending: ReadWrite<u32>),
        (0x08 => _reserved),
        (0x10 => counters: [Counter; 2]),
        (0x30 => @END),
    },
    Counter {
        (0x00 => control: ReadWrite<u32, Control::Register>),
        (0x04 => interval: ReadWrite<u32>),
        (0x08 => _count),
        (0x10 => @END),
    }
}

register_bitfields![u32,
    Control [
        RUN OFFSET(0) NUMBITS(1) [],
        RELOAD OFFSET(1) NUMBITS(1) [],
        SOURCE OFFSET(2) NUMBITS(2) [Oscillator = 1],
        LOG2_DIVIDER OFFSET(4) NUMBITS(3) [],
        ONE_SHOT OFFSET(7) NUMBITS(1) [],
    ],
];

const MAX_LOG2_DIVIDER: u32 = 7;
/// A counter that was stopped ignores a start for this many of its ticks.
const TICKS_TO_STOP: u32 = 3;

/// A time that a counter can count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    log2_divider: u32,
    ticks: u32,
}

impl Interval {
    /// With the finest divider that fits.
    fn new(duration: Duration, clock_hz: u32) -> Option<Self> {
        let ticks = ticks_in(duration, clock_hz);
        (0..=MAX_LOG2_DIVIDER).find_map(|log2_divider| {
            Some(Self { log2_divider, ticks: u32::try_from(ticks >> log2_divider).ok()? })
        })
    }
}

pub struct Timer {
    pub registers: Mmio<Registers>,
    pub number: usize,
    pub clock_hz: u32,
}

impl Timer {
    pub fn interval(&self, duration: Duration) -> Option<Interval> {
        Interval::new(duration, self.clock_hz)
    }

    /// It must have stopped.
    pub fn start(&self, _: Locked, interval: Interval, one_shot: bool) {
        let counter = &self.registers.counters[self.number];
        let setting = Control::SOURCE::Oscillator
            + Control::LOG2_DIVIDER.val(interval.log2_divider)
            + Control::ONE_SHOT.val(one_shot.into());
        counter.interval.set(interval.ticks);
        counter.control.write(setting);
        counter.control.write(setting + Control::RUN::SET + Control::RELOAD::SET);
    }

    /// Also forgets an expiry that is pending.
    /// Returns when it will have stopped: at most 16 µs from now. It may expire until then.
    pub fn stop(&self, _: Locked) -> u64 {
        crate::arch::marker::uses_timer();
        let control = &self.registers.counters[self.number].control;
        let old = control.extract();
        control.modify_no_read(old, Control::RUN::CLEAR + Control::RELOAD::CLEAR);
        let tick_ns = 1_000_000_000_u32.div_ceil(self.clock_hz) << old.read(Control::LOG2_DIVIDER);
        mark() + u64::from(TICKS_TO_STOP * tick_ns)
    }

    pub fn forget_expiry(&self) {
        self.registers.pending.write(self.bit().val(1));
    }

    pub fn set_interrupt(&self, _: Locked, enabled: bool) {
        self.registers.enabled.modify(self.bit().val(enabled.into()));
    }

    /// Whether it has expired since the last call.
    pub fn take_pending(&self) -> bool {
        let pending = self.registers.pending.is_set(self.bit());
        if pending {
            self.registers.pending.write(self.bit().val(1));
        }
        pending
    }

    fn bit(&self) -> Field<u32, ()> {
        Field::new(1, self.number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_divider_grows_only_when_the_count_does_not_fit() {
        let of = |duration| Interval::new(duration, 24_000_000).map(|i| (i.log2_divider, i.ticks));
        assert_eq!(of(Duration::from_millis(1)), Some((0, 24_000)));
        assert_eq!(of(Duration::from_secs(178)), Some((0, 4_272_000_000)));
        assert_eq!(of(Duration::from_secs(179)), Some((1, 2_148_000_000)));
        assert_eq!(of(Duration::from_secs(6 * 3600)), Some((7, 4_050_000_000)));
        assert_eq!(of(Duration::from_secs(7 * 3600)), None);
        assert_eq!(of(Duration::MAX), None);
    }
}
