//! The models together: passes them accesses, commands and time.

use super::chips::Shared;
use super::{Bit, Block, Context, Device, usb};
use crate::document::suggest;
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::rc::Rc;

/// Pins that still change after this many rounds at one instant oscillate.
const MOST_ROUNDS: usize = 32;

#[derive(Default)]
pub struct Bench {
    pub cx: Context,
    devices: Vec<Box<dyn Device>>,
    blocks: Vec<(usize, Block)>,
    /// Commands with their times, in order.
    script: VecDeque<(u64, String)>,
    /// A memory's file lacks a change, so the run must fail.
    pub unsaved: Rc<Cell<bool>>,
    pub usb: Shared<usb::Tree>,
}

impl Bench {
    /// Scripts and complaints call the device `name`.
    pub fn add(&mut self, name: &str, device: impl Device + 'static) {
        self.blocks.extend(device.block().map(|block| (self.devices.len(), block)));
        self.cx.names.push(name.into());
        self.devices.push(Box::new(device));
    }

    pub fn devices(&self) -> impl Iterator<Item = (&str, &dyn Device)> {
        self.cx.names.iter().zip(&self.devices).map(|(name, device)| (&**name, &**device))
    }

    pub fn ranges(&self) -> Vec<Range<u32>> {
        self.blocks.iter().map(|(_, block)| block.addresses.clone()).collect()
    }

    pub fn has(&self, address: u32) -> bool {
        self.blocks.iter().any(|(_, block)| block.addresses.contains(&address))
    }

    pub fn read(&mut self, address: u32, bytes: u32) -> u32 {
        let Some((index, offset)) = self.reach(address) else { return 0 };
        let value = self.devices[index].read(&mut self.cx, offset, bytes);
        self.settle();
        value & mask(bytes)
    }

    pub fn write(&mut self, address: u32, bytes: u32, value: u32) {
        let Some((index, offset)) = self.reach(address) else { return };
        let running = self.out_of_reset();
        self.devices[index].write(&mut self.cx, offset, bytes, value & mask(bytes));
        for &index in running.difference(&self.out_of_reset()) {
            self.cx.device = index;
            self.devices[index].reset(&mut self.cx);
        }
        self.settle();
    }

    /// Runs a line such as `button press`.
    pub fn command(&mut self, line: &str) -> Result<(), String> {
        let words: Vec<_> = line.split_whitespace().collect();
        let (&name, words) = words.split_first().unwrap_or((&"", &[]));
        let Some(index) = self.cx.names.iter().position(|known| known == name) else {
            // The clock controller is several devices under one name.
            let mut names = self.cx.names.clone();
            names.sort();
            names.dedup();
            return Err(format!("nothing is called `{name}`: {}", suggest(name, &names)));
        };
        self.cx.device = index;
        let outcome = self.devices[index].command(&mut self.cx, words);
        self.settle();
        outcome.map_err(|help| format!("`{name}` does not know `{}`: {help}", words.join(" ")))
    }

    /// Runs `command` when its time comes.
    pub fn schedule(&mut self, at: u64, command: &str) {
        let place = self.script.partition_point(|(earlier, _)| *earlier <= at);
        self.script.insert(place, (at, command.into()));
    }

    pub fn next_event(&self) -> Option<u64> {
        let now = self.cx.now;
        let events = self.devices.iter().filter_map(|device| device.next_event(now));
        events.filter(|&at| at > now).chain(self.script.front().map(|(at, _)| now.max(*at))).min()
    }

    /// The next event of the controller at `address`.
    pub fn next_event_at(&self, address: u32) -> Option<u64> {
        let (index, _) =
            self.blocks.iter().find(|(_, block)| block.addresses.contains(&address))?;
        self.devices[*index].next_event(self.cx.now)
    }

    /// Lets time pass until `time`, stopping at each event.
    pub fn advance(&mut self, time: u64) {
        while let Some(at) = self.next_event().filter(|&at| at <= time && !self.cx.board_was_reset)
        {
            self.cx.now = at;
            self.settle();
            if let Some((_, command)) = self.script.pop_front_if(|(due, _)| *due <= at)
                && let Err(error) = self.command(&command)
            {
                self.cx.complain(error);
            }
        }
        if !self.cx.board_was_reset {
            self.cx.now = self.cx.now.max(time);
        }
    }

    /// Puts the chip's controllers back as they started, with `clocks`. The parts notice only
    /// what that does to the pins.
    pub fn reset_chip(&mut self, clocks: &BTreeMap<u32, u32>) {
        self.cx.board_was_reset = false;
        self.cx.clocks.clone_from(clocks);
        self.cx.interrupts.clear();
        self.usb.borrow_mut().start_again();
        for &(index, _) in &self.blocks {
            self.cx.device = index;
            self.devices[index].reset(&mut self.cx);
        }
        self.settle();
    }

    /// Updates every device until the pins are steady.
    pub fn settle(&mut self) {
        for _ in 0..MOST_ROUNDS {
            let before = self.cx.nets.revision;
            self.call_all(|device, cx| device.update(cx));
            if self.cx.nets.revision == before {
                return;
            }
        }
        self.cx.complain("the pins never settle; look for a loop in the wiring");
    }

    pub fn finish(&mut self) {
        self.call_all(|device, cx| device.finish(cx));
    }

    fn call_all(&mut self, call: impl Fn(&mut dyn Device, &mut Context)) {
        for (index, device) in self.devices.iter_mut().enumerate() {
            self.cx.device = index;
            call(&mut **device, &mut self.cx);
        }
    }

    fn out_of_reset(&self) -> BTreeSet<usize> {
        let runs = |block: &Block| block.reset.is_some_and(|bit| self.cx.is_set(bit));
        self.blocks.iter().filter(|(_, block)| runs(block)).map(|(index, _)| *index).collect()
    }

    /// The device at `address` and the offset in it, if an access gets through.
    fn reach(&mut self, address: u32) -> Option<(usize, u32)> {
        let (index, block) =
            self.blocks.iter().find(|(_, block)| block.addresses.contains(&address))?;
        self.cx.device = *index;
        for (needed, state) in
            [(block.gate, "its clock is gated"), (block.reset, "it is held in reset")]
        {
            if let Some(Bit(register, bit)) = needed.filter(|&bit| !self.cx.is_set(bit)) {
                self.cx.complain(format!(
                    "{state}, so reads give 0 and writes are lost; set bit {bit} of {register:#010x}"
                ));
                return None;
            }
        }
        Some((*index, address - block.addresses.start))
    }
}

fn mask(bytes: u32) -> u32 {
    u32::MAX >> (32 - 8 * bytes)
}
