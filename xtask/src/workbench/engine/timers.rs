//! The board's time, through the SoC timers that applications do not use.
//!
//! QEMU has four more than the H3's two. Of the five, only timer 0 can interrupt.

use super::qtest::Qtest;
use anyhow::Result;
use std::ops::Range;

const INTERRUPT_ENABLES: u32 = 0x01c2_0c00;
const PENDING: u32 = 0x01c2_0c04;
const ALARM_BIT: u32 = 1 << ALARM;
pub const ALARM_INTERRUPT: u32 = 50;

/// The registers whose writes must go through [`Timers::write_for_board`].
pub const SHARED: [Range<u32>; 2] =
    [INTERRUPT_ENABLES..INTERRUPT_ENABLES + 4, control(APPLICATIONS)..control(APPLICATIONS) + 4];

/// The registers of timer 0, by which U-Boot times its delays.
pub const LOADERS: Range<u32> = control(ALARM)..control(ALARM) + COUNT + 4;

const APPLICATIONS: u32 = 1;
/// Interrupts when a model has something to do.
const ALARM: u32 = 0;
/// Runs freely, to be read.
const CLOCK: u32 = 2;
/// While QEMU counts instructions, time jumps at each stop to the next timer's
/// expiry. This one repeats, which keeps the jumps short.
const FENCE: u32 = 3;
/// Expires once, just after a stop that is known to come.
const BACKSTOP: u32 = 4;
/// Expires once, soon after each stop, since accesses come in runs.
const FOLLOWER: u32 = 5;

const INTERVAL: u32 = 4;
const COUNT: u32 = 8;
const REPEAT_AT_24_MHZ: u32 = 0b111;
const ONCE_AT_24_MHZ: u32 = REPEAT_AT_24_MHZ | 1 << 7;
const TICKS_PER_MICROSECOND: u64 = 24;
/// Enough for a core to get from an interrupt to its stop.
const BACKSTOP_NS: u64 = 500;
/// Enough for a handler to wake a thread, which makes the next access.
const FOLLOWER_NS: u64 = 3000;

#[derive(Default)]
pub struct Timers {
    ticks: u64,
    fence: Option<u64>,
    alarm: Option<u64>,
    /// Of timer 1, while it repeats.
    period: Option<u64>,
}

impl Timers {
    /// Time 0 is now.
    pub fn start(qtest: &mut Qtest) -> Timers {
        qtest.write(control(CLOCK) + INTERVAL, u32::MAX);
        qtest.write(control(CLOCK), REPEAT_AT_24_MHZ);
        Timers::default()
    }

    /// Whether the program runs timer 0 itself, as U-Boot does for its delays.
    pub fn alarm_is_in_use(qtest: &mut Qtest) -> Result<bool> {
        Ok(qtest.read(control(ALARM))? & 1 == 1)
    }

    pub fn take_alarm(&mut self, qtest: &mut Qtest) -> Result<()> {
        let enabled = qtest.read(INTERRUPT_ENABLES)?;
        silence(qtest);
        qtest.write(INTERRUPT_ENABLES, enabled | ALARM_BIT);
        self.alarm = None;
        Ok(())
    }

    /// Nanoseconds. Ask at least once a minute of the board's time.
    pub fn now(&mut self, qtest: &mut Qtest) -> Result<u64> {
        let counted = !qtest.read(control(CLOCK) + COUNT)?;
        self.ticks += (counted.wrapping_sub(self.ticks as u32) as i32).max(0) as u64;
        Ok(self.ticks * 1000 / TICKS_PER_MICROSECOND)
    }

    /// Passes on a write by the board, which must not switch the alarm off.
    pub fn write_for_board(&mut self, qtest: &mut Qtest, address: u32, value: u32) -> Result<()> {
        const ALL_BUT_RELOAD_AND_DIVIDER: u32 = 0x8d;
        qtest.write(address, if address == INTERRUPT_ENABLES { value | ALARM_BIT } else { value });
        if address == control(APPLICATIONS) {
            let ticks = u64::from(qtest.read(address + INTERVAL)?) << (value >> 4 & 7);
            let repeats = (value ^ REPEAT_AT_24_MHZ) & ALL_BUT_RELOAD_AND_DIVIDER == 0;
            self.period = repeats.then_some(ticks * 1000 / TICKS_PER_MICROSECOND);
        }
        Ok(())
    }

    /// Bounds the jump at the next stop.
    pub fn set_fence(&mut self, qtest: &mut Qtest, period: u64) {
        // QEMU loses a period of timer 1 that has no other expiry in it.
        let period = self.period.map_or(period, |theirs| (theirs / 3).clamp(BACKSTOP_NS, period));
        run(qtest, FOLLOWER, FOLLOWER_NS, ONCE_AT_24_MHZ);
        if self.fence.replace(period) != Some(period) {
            run(qtest, FENCE, period, REPEAT_AT_24_MHZ);
        }
    }

    /// The next stop is only a few instructions away.
    pub fn expect_stop(&self, qtest: &mut Qtest) {
        run(qtest, BACKSTOP, BACKSTOP_NS, ONCE_AT_24_MHZ);
    }

    pub fn alarm_is_due(&self, now: u64) -> bool {
        self.alarm.is_some_and(|at| at <= now)
    }

    /// Also takes back an alarm that has rung.
    pub fn set_alarm(&mut self, qtest: &mut Qtest, now: u64, at: Option<u64>) {
        /// Longer waits take several alarms.
        const LONGEST: u64 = 30_000_000_000;
        let at = at.map(|at| at.min(now + LONGEST));
        if std::mem::replace(&mut self.alarm, at) == at {
            return;
        }
        silence(qtest);
        if let Some(at) = at {
            // Rounding must not leave the clock short of `at`, so it rings two ticks late.
            let wait = at.saturating_sub(now) + 2000 / TICKS_PER_MICROSECOND;
            run(qtest, ALARM, wait, ONCE_AT_24_MHZ);
            run(qtest, BACKSTOP, wait + BACKSTOP_NS, ONCE_AT_24_MHZ);
        }
    }
}

pub fn silence(qtest: &mut Qtest) {
    qtest.write(control(ALARM), 0);
    qtest.write(PENDING, ALARM_BIT);
}

const fn control(timer: u32) -> u32 {
    INTERRUPT_ENABLES + 0x10 * (timer + 1)
}

fn run(qtest: &mut Qtest, timer: u32, nanoseconds: u64, mode: u32) {
    let ticks = (nanoseconds * TICKS_PER_MICROSECOND).div_ceil(1000);
    qtest.write(control(timer) + INTERVAL, ticks as u32);
    qtest.write(control(timer), mode);
}
