//! A 93C46 or 93C66 on four pins.

use super::memory;
use crate::workbench::chips::microwire::{Microwire, Pins};
use crate::workbench::{Assembly, Context, Device, Drive, Keys, Kind, Pin, keys};
use anyhow::Result;

const KEYS: &[&str] = &["cs", "sk", "di", "do", "width", "file"];
pub const C46: Kind = Kind { name: "93c46", keys: KEYS, add: |to, keys| add(to, keys, 128) };
pub const C66: Kind = Kind { name: "93c66", keys: KEYS, add: |to, keys| add(to, keys, 512) };

struct Part {
    chip: Microwire,
    /// CS, SK and DI.
    inputs: [Pin; 3],
    output: Pin,
    absent: bool,
}

fn add(assembly: &mut Assembly, keys: &Keys, size: usize) -> Result<()> {
    let inputs = [keys.pin("cs")?, keys.pin("sk")?, keys.pin("di")?];
    let output = keys.pin("do")?;
    let width = keys.or("width", 16, keys::width)?;
    let chip = Microwire::new(memory::open(assembly, keys, size)?, width);
    assembly.bench.add(keys.name, Part { chip, inputs, output, absent: false });
    Ok(())
}

impl Device for Part {
    fn update(&mut self, cx: &mut Context) {
        let [select, clock, input] =
            self.inputs.map(|pin| cx.nets[pin].level == Some(true) && !self.absent);
        cx.check(self.chip.set_pins(cx.now, Pins { select, clock, input }));
        cx.drive(self.output, self.chip.output(cx.now).map_or(Drive::Released, Drive::to));
    }

    fn next_event(&self, _now: u64) -> Option<u64> {
        self.chip.memory.ready_at
    }

    fn command(&mut self, _cx: &mut Context, words: &[&str]) -> Result<(), String> {
        if let [word @ ("plug" | "unplug")] = words {
            self.absent = *word == "unplug";
            return Ok(());
        }
        let help = |own| format!("use {own}`unplug` or `plug`");
        memory::command(&mut self.chip.memory, words).map_err(help)
    }
}
