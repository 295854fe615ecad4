//! The interrupts of one port of pins, with their input filter.

use super::ccu::{OSCILLATOR_HZ, SLOW_OSCILLATOR_HZ};
use crate::workbench::time::SECOND;
use crate::workbench::{Context, Pin};

const ENABLED: u32 = 0x10;
const PENDING: u32 = 0x14;
const FILTER: u32 = 0x18;
const INTERRUPT_FUNCTION: u8 = 6;

const RISING: u32 = 0;
const FALLING: u32 = 1;
const HIGH: u32 = 2;
const LOW: u32 = 3;
const BOTH: u32 = 4;

struct Input {
    pin: Pin,
    /// What has passed the filter; `None` while the pin has another function.
    level: Option<bool>,
    /// Since when the pin has had the other level.
    changed_at: Option<u64>,
}

#[derive(Default)]
pub struct Detector {
    interrupt: u32,
    inputs: Vec<Input>,
    triggers: [u32; 4],
    enabled: u32,
    pending: u32,
    pending_when_read: u32,
    /// `None` until it is written.
    filter: Option<u32>,
}

impl Detector {
    pub fn new(port: char, interrupt: u32) -> Detector {
        let inputs = Pin::of_port(port).map(|pin| Input { pin, level: None, changed_at: None });
        Detector { interrupt, inputs: inputs.collect(), ..Detector::default() }
    }

    pub fn reset(&mut self) {
        let inputs = std::mem::take(&mut self.inputs);
        *self = Detector { interrupt: self.interrupt, inputs, ..Detector::default() };
    }

    pub fn read(&mut self, offset: u32) -> u32 {
        match offset {
            ..ENABLED => self.triggers[offset as usize / 4],
            ENABLED => self.enabled,
            PENDING => {
                self.pending_when_read = self.pending;
                self.pending
            }
            FILTER => self.filter.unwrap_or(0),
            _ => 0,
        }
    }

    pub fn write(&mut self, cx: &mut Context, offset: u32, value: u32) {
        match offset {
            ..ENABLED => self.triggers[offset as usize / 4] = value,
            ENABLED => self.enabled = value,
            PENDING if value == 0 && self.pending & self.pending_when_read & self.enabled != 0 => {
                cx.complain("writing 0 clears no pending interrupt; write 1 to its bit");
            }
            PENDING => self.pending &= !value,
            FILTER => self.filter = Some(value),
            _ => {}
        }
    }

    /// Silicon may see a shorter pulse, if a sample happens to fall in it.
    fn shortest_pulse(&self) -> u64 {
        let filter = self.filter.unwrap_or(0);
        let hz = if filter & 1 == 1 { OSCILLATOR_HZ } else { SLOW_OSCILLATOR_HZ };
        (SECOND << (filter >> 4 & 7)) / u64::from(hz)
    }

    pub fn update(&mut self, cx: &mut Context) {
        let shortest = self.shortest_pulse();
        for Input { pin, level, changed_at } in &mut self.inputs {
            if cx.nets[*pin].function != INTERRUPT_FUNCTION {
                (*level, *changed_at) = (None, None);
                continue;
            }
            let (bit, raw) = (1 << pin.number, cx.nets[*pin].level == Some(true));
            let level = level.get_or_insert(raw);
            let is_edge = changed_at.take_if(|at| cx.now >= *at + shortest).is_some();
            *level ^= is_edge;
            if raw != *level {
                changed_at.get_or_insert(cx.now);
            } else if changed_at.take().is_some_and(|at| at < cx.now) && self.filter.is_none() {
                cx.complain(format!(
                    "a pulse on {pin} was too short for the 32 kHz input filter; select 24 MHz"
                ));
            }
            let trigger = self.triggers[usize::from(pin.number / 8)] >> (pin.number % 8 * 4) & 0xf;
            if let (RISING, true, true)
            | (FALLING, false, true)
            | (BOTH, _, true)
            | (HIGH, true, _)
            | (LOW, false, _) = (trigger, *level, is_edge)
            {
                self.pending |= bit;
            }
        }
        cx.set_interrupt(self.interrupt, self.pending & self.enabled != 0);
    }

    pub fn next_event(&self) -> Option<u64> {
        let first = self.inputs.iter().filter_map(|input| input.changed_at).min();
        first.map(|at| at + self.shortest_pulse())
    }
}
