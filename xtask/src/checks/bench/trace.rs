//! Every instruction that an image executes, from QEMU's log.

use crate::build::Image;
use crate::checks::testing::{self, Run};
use crate::debug::Elf;
use crate::emulator::Options;
use crate::host::files::{self, Scratch};
use crate::host::process;
use crate::host::project::Project;
use crate::setup::QEMU;
use anyhow::{Context, Result};
use regex_lite::Regex;
use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::Command;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub address: u32,
    pub core: u8,
    pub device_accesses: u8,
}

#[derive(Default)]
pub struct Trace {
    /// Several cores take turns in it.
    pub steps: Vec<Step>,
    /// The assembly of each address in `steps`, with single spaces.
    assembly: HashMap<u32, String>,
    functions: BTreeMap<u32, String>,
}

impl Trace {
    /// Boots `image` as `run` says. The log takes 80 bytes an instruction, so keep that short.
    pub fn take(project: &Project, image: &Image, run: &Run) -> Result<Self> {
        Self::with_options(project, image, run, testing::options(run))
    }

    /// The same, ending the run once the console matches `done`.
    pub fn until(project: &Project, image: &Image, run: &Run, done: Regex) -> Result<Self> {
        Self::take(project, image, &Run { endless: true, expect: vec![done], ..run.clone() })
    }

    pub fn with_options(
        project: &Project,
        image: &Image,
        run: &Run,
        mut options: Options,
    ) -> Result<Self> {
        let scratch = Scratch::new(&project.output_dir().join("runs"))?;
        let log = scratch.dir.join("trace");
        let items = "in_asm,exec,nochain,trace:memory_region_ops_*";
        options.qemu_args.extend(one_at_a_time()?.iter().map(Into::into));
        options.qemu_args.extend(["-d", items, "-D"].map(Into::into));
        options.qemu_args.push(log.clone().into());
        testing::boot_with_card(project, image, options, run)?;

        let log = File::open(&log).context("QEMU wrote no trace")?;
        let mut trace = Self::default();
        for line in BufReader::new(log).lines() {
            trace.read(&line?);
        }
        trace.functions = Elf::parse(&files::read(&image.elf)?)?.functions();
        Ok(trace)
    }

    /// Skips what it does not know, such as a last line that was cut off.
    fn read(&mut self, line: &str) -> Option<()> {
        let hex = |text| u32::from_str_radix(text, 16).ok();
        if let Some(rest) = line.strip_prefix("Trace ") {
            let (core, address) = (rest.split_once(':')?.0, rest.split('/').nth(1)?);
            self.steps.push(Step {
                address: hex(address)?,
                core: core.parse().ok()?,
                device_accesses: 0,
            });
        } else if line.starts_with("cpu_io_recompile") || line.starts_with("Stopped execution") {
            // The last instruction was logged but not executed, and will be logged again.
            self.steps.pop();
        } else if line.contains("memory_region_ops_") && !line.contains(" cpu -1 ") {
            self.steps.last_mut()?.device_accesses += 1;
        } else {
            let (address, code) = line.strip_prefix("0x")?.split_once(":  ")?;
            let words: Vec<_> = code.split_once("  ")?.1.split_whitespace().collect();
            self.assembly.insert(hex(address)?, words.join(" "));
        }
        Some(())
    }

    pub fn assembly(&self, address: u32) -> &str {
        self.assembly.get(&address).map_or("?", String::as_str)
    }

    pub fn function(&self, address: u32) -> &str {
        self.functions.range(..=address).next_back().map_or("?", |(_, name)| name)
    }
}

/// Has QEMU translate, and so log, each instruction by itself. Version 8.1 renamed the option.
fn one_at_a_time() -> Result<&'static [&'static str]> {
    let help = process::run(Command::new(QEMU.program).arg("-help"))?;
    Ok(match help.contains("one-insn-per-tb") {
        true => &["-accel", "tcg,one-insn-per-tb=on"],
        false => &["-singlestep"],
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_instruction_that_is_started_again_counts_once() {
        let log = "\
0x42000010:  e5801000  str      r1, [r0]
Trace 0: 0x7f00 [00000400/42000010/00000030/ff020201]
cpu_io_recompile: rewound execution of TB to 42000010
Trace 0: 0x7f40 [00000400/42000010/00000030/ff028201]
memory_region_ops_write cpu 0 mr 0x55 addr 0x1c81f00 value 0x2000003 size 4 name 'gic_dist'
Trace 0: 0x7f80 [00000400/42000014/00000030/ff020201]
Stopped execution of TB chain before 0x7f80 [42000014]
Trace 0: 0x7fc0 [000";
        let mut trace = Trace::default();
        for line in log.lines() {
            trace.read(line);
        }
        assert_eq!(trace.steps, [Step { address: 0x4200_0010, core: 0, device_accesses: 1 }]);
        assert_eq!(trace.assembly(0x4200_0010), "str r1, [r0]");
    }
}
