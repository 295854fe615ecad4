//! The H3's infrared receiver, which puts the lengths of PL11's levels in a FIFO.

use super::ccu::{APB0_GATES, APB0_RESETS, INFRARED_CLOCK, OSCILLATOR_HZ, SLOW_OSCILLATOR_HZ};
use crate::workbench::time::SECOND;
use crate::workbench::{Block, Context, Device, Pin};
use std::collections::VecDeque;

const BASE: u32 = 0x01f0_2000;
const INTERRUPT: u32 = 69;
/// The board's sensor, whose output is high unless it sees a remote's light.
pub const PIN: Pin = Pin::new('L', 11);
const FUNCTION: u8 = 2;

const CONTROL: u32 = 0x00;
const INPUT: u32 = 0x10;
const FIFO: u32 = 0x20;
const ENABLED: u32 = 0x2c;
const STATUS: u32 = 0x30;
const LIMITS: u32 = 0x34;

const ON: u32 = 0x03;
const CONSUMER_MODE: u32 = 0x30;
const INVERT: u32 = 1 << 2;
const OVERFLOW: u32 = 1 << 0;
const END: u32 = 1 << 1;
const DATA: u32 = 1 << 4;

const DEPTH: usize = 64;
const SAMPLES_A_BYTE: u64 = 128;

#[derive(Default)]
pub struct Infrared {
    control: u32,
    input: u32,
    enabled: u32,
    limits: u32,
    events: u32,
    fifo: VecDeque<u8>,
    is_active: bool,
    /// `None` between packets.
    level: Option<Level>,
}

/// The level that is being measured. Times are in nanoseconds.
#[derive(Clone, Copy)]
struct Level {
    began: u64,
    /// The FIFO has been given it up to here.
    stored: u64,
    sample: u64,
}

impl Infrared {
    /// The time of one sample; `None` without a clock.
    fn sample(&self, cx: &Context) -> Option<u64> {
        let clock = cx.clock_register(INFRARED_CLOCK);
        let source = *[SLOW_OSCILLATOR_HZ, OSCILLATOR_HZ].get((clock >> 24 & 3) as usize)?;
        let divider = u64::from(((clock & 0xf) + 1) << (clock >> 16 & 3));
        let cycles = 64 << (self.limits & 3);
        (clock >> 31 == 1).then(|| cycles * divider * SECOND / u64::from(source))
    }

    fn ends_at(&self, level: Level) -> u64 {
        level.began + (u64::from(self.limits >> 8 & 0xff) + 1) * SAMPLES_A_BYTE * level.sample
    }

    fn bytes_for_interrupt(&self) -> usize {
        (self.enabled >> 8 & 0x3f) as usize + 1
    }

    fn store(&mut self, samples: u64) {
        if self.fifo.len() == DEPTH {
            self.events |= OVERFLOW;
            return;
        }
        self.fifo.push_back(u8::from(self.is_active) << 7 | (samples - 1) as u8);
        if self.fifo.len() >= self.bytes_for_interrupt() {
            self.events |= DATA;
        }
    }

    /// Stores the bytes that have become full by `now`.
    fn catch_up(&mut self, now: u64) {
        let Some(mut level) = self.level else { return };
        let (end, byte) = (self.ends_at(level), SAMPLES_A_BYTE * level.sample);
        while level.stored + byte <= now.min(end) {
            level.stored += byte;
            self.store(SAMPLES_A_BYTE);
        }
        self.level = (now < end).then_some(level);
        if now >= end {
            self.events |= END;
        }
    }

    fn check_start(&self, cx: &mut Context) {
        if self.control & CONSUMER_MODE != CONSUMER_MODE {
            cx.complain("it was started in a reserved mode; set bits 4 and 5 too");
        }
        if self.sample(cx).is_none() {
            cx.complain(format!(
                "it has no module clock; set bits 31 and 24 of {INFRARED_CLOCK:#010x}"
            ));
        }
        if self.input & INVERT == 0 {
            cx.complain("the sensor is active when low, so darkness counts as a pulse; invert it");
        }
        cx.require_function(PIN, FUNCTION, "the receiver");
    }
}

impl Device for Infrared {
    fn block(&self) -> Option<Block> {
        Block::on_bus(BASE, 0x38, [APB0_GATES, APB0_RESETS], 1)
    }

    fn read(&mut self, cx: &mut Context, offset: u32, bytes: u32) -> u32 {
        self.catch_up(cx.now);
        match offset {
            FIFO => self.fifo.pop_front().map(u32::from).unwrap_or_else(|| {
                cx.complain("the FIFO was read when empty; read only as many as the status counts");
                0
            }),
            _ if !super::is_word(cx, bytes) => 0,
            CONTROL => self.control,
            INPUT => self.input,
            ENABLED => self.enabled,
            STATUS => self.events | (self.fifo.len() as u32) << 8,
            LIMITS => self.limits,
            _ => 0,
        }
    }

    fn write(&mut self, cx: &mut Context, offset: u32, bytes: u32, value: u32) {
        self.catch_up(cx.now);
        match offset {
            _ if !super::is_word(cx, bytes) => (),
            CONTROL => {
                self.control = value;
                if value & ON == ON {
                    self.check_start(cx);
                }
            }
            INPUT => self.input = value,
            ENABLED => self.enabled = value,
            STATUS => self.events &= !value,
            LIMITS => self.limits = value,
            _ => cx.complain(format!("there is no register to write at offset {offset:#x}")),
        }
    }

    fn reset(&mut self, _cx: &mut Context) {
        *self = Self::default();
    }

    fn update(&mut self, cx: &mut Context) {
        self.catch_up(cx.now);
        let is_on = self.control & (ON | CONSUMER_MODE) == ON | CONSUMER_MODE;
        let is_wired = is_on && cx.nets[PIN].function == FUNCTION;
        let sample = is_wired.then(|| self.sample(cx)).flatten();
        let is_high = cx.nets[PIN].level != Some(false);
        let is_active = sample.is_some() && is_high == (self.input & INVERT == 0);
        if is_active != self.is_active {
            let ended = self.level.take().filter(|_| sample.is_some());
            if let Some(Level { began, stored, sample }) = ended {
                let is_noise = (cx.now - began) / sample <= u64::from(self.limits >> 2 & 0x3f);
                let rest = (cx.now - stored) / sample;
                if rest > 0 && !is_noise {
                    self.store(rest);
                }
            }
            let next = sample.filter(|_| is_active || ended.is_some());
            self.level = next.map(|sample| Level { began: cx.now, stored: cx.now, sample });
            self.is_active = is_active;
        }
        cx.set_interrupt(INTERRUPT, self.events & self.enabled != 0);
    }

    fn next_event(&self, _now: u64) -> Option<u64> {
        let level = self.level?;
        let missing = self.bytes_for_interrupt().saturating_sub(self.fifo.len()).max(1) as u64;
        Some(self.ends_at(level).min(level.stored + missing * SAMPLES_A_BYTE * level.sample))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workbench::Bench;
    use crate::workbench::tests::plan;

    const START: [(u32, u32); 8] = [
        (APB0_GATES, 3),
        (APB0_RESETS, 2),
        (INFRARED_CLOCK, 0x8100_0002),
        (0x01f0_2c04, 0x2777),
        (BASE + LIMITS, 0x0104),
        (BASE + INPUT, INVERT),
        (BASE + ENABLED, 0x1f13),
        (BASE + CONTROL, 0x33),
    ];

    fn after(writes: impl IntoIterator<Item = (u32, u32)>, command: &str) -> Bench {
        let mut bench = plan("part.remote.stretch_us = 80").unwrap().build().unwrap();
        writes.into_iter().for_each(|(address, value)| bench.write(address, 4, value));
        bench.command(command).unwrap();
        bench.advance(SECOND);
        bench
    }

    #[test]
    fn levels_become_bytes_until_the_line_is_still() {
        let mut bench = after(START, "remote flicker 2 1200us");
        assert_eq!(bench.read(BASE + STATUS, 4), 8 << 8 | END);
        let bytes = [0; 8].map(|_| bench.read(BASE + FIFO, 1));
        assert_eq!(bytes, [0xff, 0x9f, 0x7f, 0x0b, 0xff, 0x9f, 0x7f, 0x7f]);
        assert!(bench.cx.interrupts.contains(&INTERRUPT) && bench.cx.lines.is_empty());
        bench.write(BASE + STATUS, 4, END);
        assert!(bench.cx.interrupts.is_empty());
        bench.read(BASE + FIFO, 1);
        assert!(bench.cx.lines[0].contains("read when empty"));
    }

    #[test]
    fn the_fifo_overflows() {
        let mut bench = after(START, "remote flicker 40 500us");
        assert_eq!(bench.read(BASE + STATUS, 4), 64 << 8 | DATA | END | OVERFLOW);
    }

    #[test]
    fn each_step_of_the_start_is_needed() {
        for (step, wrong, words) in [
            (0, 1, "infrared: its clock is gated"),
            (1, 0, "held in reset"),
            (2, 0x0100_0002, "no module clock"),
            (3, 0x0777, "does not reach PL11"),
            (5, 0, "invert it"),
            (7, 0x03, "reserved mode"),
        ] {
            let mut writes = START;
            writes[step].1 = wrong;
            let bench = after(writes, "remote press");
            assert!(bench.cx.lines.concat().contains(words), "{words}: {:?}", bench.cx.lines);
            assert_eq!(bench.cx.interrupts.contains(&INTERRUPT), words == "invert it");
        }
    }
}
