//! A remote control, as the board's infrared sensor sees it.

use crate::workbench::chips::remote::Key;
use crate::workbench::soc::infrared::PIN;
use crate::workbench::time::{self, MICROSECOND, SECOND};
use crate::workbench::{Assembly, Context, Device, Drive, Keys, Kind};
use anyhow::Result;
use std::collections::VecDeque;

pub const KIND: Kind = Kind { name: "remote", keys: &["stretch_us", "percent"], add };

const USAGE: &str = "use `press` or `hold`, alone or with a key as in `press nec 0 0x45`; \
                     `release`; or the like of `flicker 20 300us`";

fn add(assembly: &mut Assembly, keys: &Keys) -> Result<()> {
    let stretch_us: u32 = keys.or("stretch_us", 100, |value| value.integer(0..=300))?;
    let percent: u32 = keys.or("percent", 100, |value| value.integer(80..=120))?;
    let remote = Remote {
        stretch: u64::from(stretch_us) * MICROSECOND,
        microsecond: u64::from(percent) * MICROSECOND / 100,
        key: Key::USUAL,
        toggle: false,
        is_held: false,
        free_at: 0,
        pulses: VecDeque::new(),
    };
    assembly.bench.add(keys.name, remote);
    Ok(())
}

/// Times are in nanoseconds.
struct Remote {
    /// How much the sensor lengthens each pulse.
    stretch: u64,
    /// By the remote's own clock.
    microsecond: u64,
    key: Key,
    toggle: bool,
    is_held: bool,
    /// When the next frame may start.
    free_at: u64,
    /// The start and the end of each that is not over.
    pulses: VecDeque<(u64, u64)>,
}

impl Remote {
    /// Sends `wave` once earlier ones are over. It takes up `period`; both are in microseconds.
    fn send(&mut self, now: u64, wave: &[i64], period: u64) {
        let mut at = self.free_at.max(now);
        self.free_at = at + period * self.microsecond;
        for &micros in wave {
            let end = at + micros.unsigned_abs() * self.microsecond;
            if micros > 0 {
                self.pulses.push_back((at, end + self.stretch));
            }
            at = end;
        }
    }

    fn send_key(&mut self, now: u64, is_repeat: bool) {
        self.send(now, &self.key.wave(self.toggle, is_repeat), self.key.period());
    }
}

impl Device for Remote {
    fn update(&mut self, cx: &mut Context) {
        if self.is_held && cx.now >= self.free_at {
            self.send_key(cx.now, true);
        }
        while self.pulses.pop_front_if(|(_, end)| *end <= cx.now).is_some() {}
        let is_lit = self.pulses.front().is_some_and(|(start, _)| *start <= cx.now);
        cx.drive(PIN, if is_lit { Drive::Low } else { Drive::Released });
    }

    fn next_event(&self, now: u64) -> Option<u64> {
        let edge = self.pulses.front().map(|&(start, end)| if start > now { start } else { end });
        edge.or(self.is_held.then_some(self.free_at))
    }

    fn command(&mut self, cx: &mut Context, words: &[&str]) -> Result<(), String> {
        match *words {
            [verb @ ("press" | "hold"), ref key @ ..] => {
                self.key = match *key {
                    [] => self.key,
                    [protocol, address, command] => Key::parse(protocol, address, command)?,
                    _ => return Err(USAGE.into()),
                };
                (self.toggle, self.is_held) = (!self.toggle, verb == "hold");
                self.send_key(cx.now, false);
            }
            ["release"] => self.is_held = false,
            ["flicker", count, width] => {
                let count = count.parse().ok().filter(|count| (1..=10_000).contains(count));
                let count: usize = count.ok_or("give from 1 to 10000 pulses")?;
                let width =
                    Some(time::parse(width)?).filter(|it| (MICROSECOND..=SECOND).contains(it));
                let micros = width.ok_or("a pulse lasts from 1us to 1s")? / MICROSECOND;
                let wave = [micros as i64, -(micros as i64)].repeat(count);
                self.send(cx.now, &wave, micros * wave.len() as u64);
            }
            _ => return Err(USAGE.into()),
        }
        Ok(())
    }

    fn view(&self) -> Vec<String> {
        vec![if self.pulses.is_empty() && !self.is_held { "□" } else { "■" }.into()]
    }

    fn controls(&self) -> &'static [&'static str] {
        &["press"]
    }
}
