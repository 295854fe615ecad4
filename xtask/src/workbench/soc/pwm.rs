//! The H3's one channel of PWM.

use super::ccu::OSCILLATOR_HZ;
use crate::workbench::time::{MICROSECOND, SECOND};
use crate::workbench::{Block, Context, Device, Drive, Pin};

const BASE: u32 = 0x01c2_1400;
const CONTROL: u32 = 0;
const PIN: Pin = Pin::new('A', 5);
const FUNCTION: u8 = 3;

const DIVIDER: u32 = 0xf;
const ENABLE: u32 = 1 << 4;
const ACTIVE_HIGH: u32 = 1 << 5;
const CLOCK_ON: u32 = 1 << 6;
const UPDATING: u32 = 1 << 28;
/// Zero marks a reserved code.
const DIVIDERS: [u64; 16] =
    [120, 180, 240, 360, 480, 0, 0, 0, 12_000, 24_000, 36_000, 48_000, 72_000, 0, 0, 1];
/// Each edge stops the board, so a faster wave is only described.
const SHORTEST_DRAWN: u64 = 20 * MICROSECOND;

#[derive(Clone, Copy, PartialEq)]
struct Wave {
    /// Both in cycles of the oscillator.
    period: u64,
    active: u64,
    active_high: bool,
}

impl Wave {
    fn describe(self) -> String {
        let hz = (f64::from(OSCILLATOR_HZ) / self.period as f64 * 100.0).round() / 100.0;
        let high = if self.active_high { self.active } else { self.period - self.active };
        format!("{hz} Hz, {:.1}% high", 100.0 * high as f64 / self.period as f64)
    }
}

#[derive(Default)]
pub struct Pwm {
    control: u32,
    counts: u32,
    updated_at: u64,
    stays_busy: bool,
    /// What is on the pin, and since when.
    output: Option<(Wave, u64)>,
    next_edge: Option<u64>,
}

impl Pwm {
    fn wave(&self) -> Option<Wave> {
        let divider = DIVIDERS[(self.control & DIVIDER) as usize];
        let period = divider * (u64::from(self.counts >> 16) + 1);
        let active = period.min(divider * u64::from(self.counts & 0xffff));
        let runs = self.control & (ENABLE | CLOCK_ON) == ENABLE | CLOCK_ON && divider != 0;
        runs.then_some(Wave { period, active, active_high: self.control & ACTIVE_HIGH != 0 })
    }
}

fn nanoseconds(cycles: u64) -> u64 {
    cycles * SECOND / u64::from(OSCILLATOR_HZ)
}

impl Device for Pwm {
    fn block(&self) -> Option<Block> {
        Block::at(BASE, 8)
    }

    fn read(&mut self, cx: &mut Context, offset: u32, _bytes: u32) -> u32 {
        match offset {
            CONTROL if self.stays_busy || cx.now < self.updated_at => self.control | UPDATING,
            CONTROL => self.control,
            _ => self.counts,
        }
    }

    fn write(&mut self, cx: &mut Context, offset: u32, bytes: u32, mut value: u32) {
        if !super::is_word(cx, bytes) {
            return;
        }
        if offset != CONTROL {
            self.counts = value;
            let divided_tick = nanoseconds(DIVIDERS[(self.control & DIVIDER) as usize]);
            self.updated_at = cx.now + self.wave().map_or(0, |_| divided_tick);
            return;
        }
        if self.control & value & CLOCK_ON != 0 && (self.control ^ value) & DIVIDER != 0 {
            cx.complain("the divider cannot change while the clock is on; clear bit 6 first");
            value = value & !DIVIDER | self.control & DIVIDER;
        }
        self.control = value & !UPDATING;
        if DIVIDERS[(value & DIVIDER) as usize] == 0 {
            cx.complain(format!("divider code {} is reserved", value & DIVIDER));
        }
        if self.wave().is_some() {
            cx.require_function(PIN, FUNCTION, "the output");
        }
    }

    fn reset(&mut self, _cx: &mut Context) {
        (self.control, self.counts) = (0, 0);
    }

    fn update(&mut self, cx: &mut Context) {
        let wave = self.wave().filter(|_| cx.nets[PIN].function == FUNCTION);
        if wave != self.output.map(|(wave, _)| wave) {
            self.output = wave.map(|wave| (wave, cx.now));
            cx.print("pwm", wave.map_or("off".into(), Wave::describe));
        }
        let drawn = |(wave, _): &(Wave, u64)| nanoseconds(wave.period) >= SHORTEST_DRAWN;
        let Some((wave, start)) = self.output.filter(drawn).filter(|_| cx.nets[PIN].is_sampled)
        else {
            self.next_edge = None;
            return cx.drive(PIN, Drive::Released);
        };
        let (period, active) = (nanoseconds(wave.period), nanoseconds(wave.active));
        let phase = (cx.now - start) % period;
        cx.drive(PIN, Drive::to((phase < active) == wave.active_high));
        self.next_edge = Some(cx.now - phase + if phase < active { active } else { period });
    }

    fn next_event(&self, _now: u64) -> Option<u64> {
        self.next_edge
    }

    fn command(&mut self, _cx: &mut Context, words: &[&str]) -> Result<(), String> {
        let [word @ ("busy" | "ready")] = *words else {
            return Err("use `busy` or `ready`".into());
        };
        self.stays_busy = word == "busy";
        Ok(())
    }

    fn view(&self) -> Vec<String> {
        self.output.iter().map(|(wave, _)| format!("pwm {}", wave.describe())).collect()
    }
}
