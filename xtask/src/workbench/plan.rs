//! What a run's workbench is made from: the wiring, the script and the files to write.

use super::vcd::Vcd;
use super::{Bench, assemble, parts, time};
use crate::board::Chip;
use crate::debug::{Elf, names};
use crate::document::{Document, Value};
use anyhow::Result;
use std::path::{Path, PathBuf};

pub const KEYS: &[&str] = &["script", "vcd", "raw_addresses"];

/// It has been checked, so only a file can keep the bench from being built.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    /// The configuration, if it has parts.
    wiring: Option<Document>,
    script: Vec<(u64, String)>,
    pub(super) chip: Chip,
    pub vcd: Option<PathBuf>,
    /// An application reaches modelled registers without the kernel's drivers.
    raw_addresses: bool,
    /// Its parts leave their files alone.
    detached: bool,
}

impl Plan {
    /// Reads `[workbench]` and each `[part.NAME]`.
    pub fn read(config: &Document) -> Result<Plan> {
        let section = config.parse()?.section("workbench")?;
        section.allow_only(KEYS, |key| {
            let is_part = section.get(key).is_some_and(Value::is_table);
            is_part.then(|| format!("a part goes under [part.{key}]"))
        })?;
        let mut plan = Plan {
            wiring: config.parse()?.get("part").map(|_| config.clone()),
            vcd: section.optional("vcd", Value::text)?.map(|name| config.folder().join(name)),
            raw_addresses: section.or("raw_addresses", false, Value::boolean)?,
            ..Plan::default()
        };
        plan.add_script(&section.or("script", Vec::new(), Value::list)?)?;
        Ok(plan)
    }

    /// Adds lines such as `"100ms button press"`.
    pub fn add_script(&mut self, lines: &[Value]) -> Result<()> {
        let mut spare = self.assemble(false)?;
        let mut previous = 0;
        for value in lines {
            let line = value.text()?;
            let (when, command) =
                line.trim().split_once(char::is_whitespace).unwrap_or((&line, ""));
            let (start, when) = when.strip_prefix('+').map_or((0, when), |when| (previous, when));
            let fix = "a line is a time, a part and a command, as in \"100ms button press\"";
            previous = start + time::parse(when).map_err(|cause| value.error(cause, fix))?;
            spare.command(command).map_err(|error| {
                let (cause, fix) = error.split_once(": ").unwrap_or((&error, fix));
                value.error(cause, fix)
            })?;
            self.script.push((previous, command.into()));
        }
        Ok(())
    }

    /// The same parts, wired to another chip.
    pub fn on(&self, chip: Chip) -> Plan {
        Plan { chip, ..self.clone() }
    }

    /// The same parts, with memories that start erased, and nothing written on the host.
    pub fn without_files(&self) -> Plan {
        Plan { vcd: None, detached: true, ..self.clone() }
    }

    /// Whether the workbench is there from boot, and so the board's clock counts instructions.
    /// QEMU cannot change clocks later.
    pub(super) fn is_needed_by(&self, elf: &Elf) -> Result<bool> {
        // Every image for several cores has the sensor's driver, which is content with QEMU.
        let has_sensor = self.assemble(false)?.has(parts::THERMAL_SENSOR);
        let is_modelled = |marker: &str| marker != names::USES_THERMAL || has_sensor;
        let has_driver = names::MARKERS.iter().any(|marker| is_modelled(marker) && elf.has(marker));
        // Their times count from boot.
        let is_timed = !self.script.is_empty() || self.vcd.is_some();
        Ok(self.chip != Chip::None && (has_driver || is_timed || self.raw_addresses))
    }

    pub fn has_monitor(&self) -> Result<bool> {
        Ok(self.assemble(false)?.cx.monitor.is_some())
    }

    /// Opens the files.
    pub fn build(&self) -> Result<Bench> {
        let mut bench = self.assemble(!self.detached)?;
        if let Some(path) = &self.vcd {
            bench.add("vcd", Vcd::create(path)?);
        }
        self.script.iter().for_each(|(at, command)| bench.schedule(*at, command));
        bench.settle();
        bench.advance(0);
        Ok(bench)
    }

    fn assemble(&self, live: bool) -> Result<Bench> {
        let unchanged = Document::new(Path::new("config.toml"), "");
        assemble(self.wiring.as_ref().unwrap_or(&unchanged), self.chip, live)
    }
}
