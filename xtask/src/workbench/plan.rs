//! What a run's workbench is made from: the wiring, the script and the files to write.

use super::vcd::Vcd;
use super::wiring::GivenStick;
use super::{Bench, assemble, parts, time};
use crate::board::Chip;
use crate::debug::{Elf, names};
use crate::document::{Document, Value};
use anyhow::{Context, Result};
use std::fs::File;
use std::path::{Path, PathBuf};

pub const KEYS: &[&str] = &["script", "vcd", "raw_addresses"];

/// It has been checked, so only a file can keep the bench from being built.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    /// The configuration, if it has parts or USB.
    wiring: Option<Document>,
    script: Vec<(u64, String)>,
    pub(super) chip: Chip,
    pub vcd: Option<PathBuf>,
    /// An application reaches modelled registers without the kernel's drivers.
    raw_addresses: bool,
    /// Its parts leave their files alone.
    detached: bool,
    has_usb: bool,
    /// The image of the run's own stick, which the caller holds.
    stick: Option<PathBuf>,
    /// The script names that stick, which is given only after the script has been read.
    expects_stick: bool,
}

impl Plan {
    /// Reads `[workbench]` and each `[part.NAME]`.
    pub fn read(config: &Document) -> Result<Plan> {
        Plan::with_usb(config, config.parse()?.get("usb").is_some())
    }

    /// Likewise, for an image that may have USB without the section.
    pub fn with_usb(config: &Document, has_usb: bool) -> Result<Plan> {
        let section = config.parse()?.section("workbench")?;
        section.allow_only(KEYS, |key| {
            let is_part = section.get(key).is_some_and(Value::is_table);
            is_part.then(|| format!("a part goes under [part.{key}]"))
        })?;
        let has_parts = config.parse()?.get("part").is_some();
        let mut plan = Plan {
            wiring: (has_parts || has_usb).then(|| config.clone()),
            has_usb,
            vcd: section.optional("vcd", Value::text)?.map(|name| config.folder().join(name)),
            raw_addresses: section.or("raw_addresses", false, Value::boolean)?,
            ..Plan::default()
        };
        plan.add_script(&section.or("script", Vec::new(), Value::list)?)?;
        Ok(plan)
    }

    /// Adds lines such as `"100ms button press"`.
    pub fn add_script(&mut self, lines: &[Value]) -> Result<()> {
        let mut spare = self.spare()?;
        let mut previous = 0;
        for value in lines {
            let line = value.text()?;
            let (when, command) =
                line.trim().split_once(char::is_whitespace).unwrap_or((&line, ""));
            let (start, when) = when.strip_prefix('+').map_or((0, when), |when| (previous, when));
            let fix = "a line is a time, a part and a command, as in \"100ms button press\"";
            previous = start + time::parse(when).map_err(|cause| value.error(cause, fix))?;
            let (period, count, command) = repeats(command).map_err(|cause| {
                value.error(cause, "write it as in \"1s every 500ms 20 button click\"")
            })?;
            if self.has_usb && names_a_stick_to_come(command, &spare) {
                self.expects_stick = true;
                spare = self.spare()?;
            }
            spare.command(command).map_err(|error| {
                let (cause, fix) = error.split_once(": ").unwrap_or((&error, fix));
                value.error(cause, fix)
            })?;
            self.script.extend((0..count).map(|turn| (previous + turn * period, command.into())));
        }
        Ok(())
    }

    /// Gives `image` to the first `usb-stick` with no `file`, or else to a new one called `stick`.
    pub fn add_stick(&mut self, image: &Path) -> Result<()> {
        self.stick = Some(image.into());
        self.spare().map(drop)
    }

    /// Whether a keyboard is plugged in, or may come to be.
    pub fn has_keyboard(&self) -> Result<bool> {
        let tree = self.spare()?.usb;
        Ok(tree.borrow().nodes.iter().any(|node| node.driver == parts::usb::keyboard::DRIVER))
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
        let has_sensor = self.spare()?.has(parts::THERMAL_SENSOR);
        let is_modelled = |marker: &str| marker != names::USES_THERMAL || has_sensor;
        let has_driver = names::MARKERS.iter().any(|marker| is_modelled(marker) && elf.has(marker));
        // Their times count from boot.
        let is_timed = !self.script.is_empty() || self.vcd.is_some();
        Ok(self.chip != Chip::None
            && (has_driver || self.has_usb || is_timed || self.raw_addresses))
    }

    pub fn monitor(&self) -> Result<Option<super::monitor::Mode>> {
        Ok(self.spare()?.cx.monitor)
    }

    /// Opens the files.
    pub fn build(&self) -> Result<Bench> {
        let open = |path: &Path| {
            let file = File::options().read(true).write(true).open(path);
            file.map(Some).with_context(|| format!("cannot use {} as the stick", path.display()))
        };
        let stick = self.stick.as_deref().map(open).transpose()?;
        let mut bench = self.assemble(!self.detached, stick)?;
        if let Some(path) = &self.vcd {
            bench.add("vcd", Vcd::create(path)?);
        }
        self.script.iter().for_each(|(at, command)| bench.schedule(*at, command));
        bench.settle();
        bench.advance(0);
        Ok(bench)
    }

    /// A bench to try things on, which opens no file.
    fn spare(&self) -> Result<Bench> {
        self.assemble(false, self.stick.as_ref().map(|_| None))
    }

    fn assemble(&self, live: bool, stick: Option<GivenStick>) -> Result<Bench> {
        let unchanged = Document::new(Path::new("config.toml"), "");
        let stick = stick.or(self.expects_stick.then_some(None));
        assemble(self.wiring.as_ref().unwrap_or(&unchanged), self.chip, live, self.has_usb, stick)
    }
}

fn names_a_stick_to_come(command: &str, bench: &Bench) -> bool {
    use parts::usb::GIVEN_STICK;
    command.split_whitespace().next() == Some(GIVEN_STICK)
        && bench.devices().all(|(name, _)| name != GIVEN_STICK)
}

/// Splits `every PERIOD COUNT` off a command. Without that it happens once.
fn repeats(command: &str) -> Result<(u64, u64, &str), String> {
    const MOST: u64 = 10_000;
    const LONGEST: u64 = 86_400 * time::SECOND;
    fn word(text: &str) -> (&str, &str) {
        text.trim_start().split_once(char::is_whitespace).unwrap_or((text.trim_start(), ""))
    }
    let (first, rest) = word(command);
    let (period, rest) = word(rest);
    // A part may be called that too, but none of its commands starts with a digit.
    if first != "every" || !period.starts_with(|first: char| first.is_ascii_digit()) {
        return Ok((0, 1, command));
    }
    let (period, (count, rest)) = (time::parse(period)?, word(rest));
    match count.parse() {
        _ if period > LONGEST => Err("a period is at most a day".into()),
        Ok(count @ 1..=MOST) => Ok((period, count, rest)),
        _ => Err(format!("`{count}` is not a count from 1 to {MOST}")),
    }
}
