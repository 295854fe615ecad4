//! The longest stretches with interrupts masked, from a trace.

use super::figures::Figures;
use super::trace::{Step, Trace};
use crate::build::Image;
use crate::checks::testing::Run;
use crate::debug::names::SWITCH;
use crate::host::project::Project;
use anyhow::{Context, Result};
use regex_lite::Regex;
use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

/// A benchmark prints this when it has done all that is to be traced.
const TRACED: &str = r"(?m)^traced (.+?)\r?$";
const STRETCHES_SHOWN: usize = 5;
const FUNCTIONS_SHOWN: usize = 4;
const CALL_BYTES: u32 = 4;

/// Traces a run that asks for it, and [reports](report) its stretches.
pub fn of_run(
    project: &Project,
    image: &Image,
    run: &Run,
    console: &str,
    figures: &mut Figures,
) -> Result<String> {
    let traced = Regex::new(TRACED)?;
    let Some(found) = traced.captures(console) else { return Ok(String::new()) };
    let trace = Trace::until(project, image, run, traced)?;
    let stretches = among(&trace, &trace.steps).into_iter().map(|it| &trace.steps[it]);
    Ok(report(&trace, stretches.collect(), &found[1], figures)?.1)
}

/// The stretches in the `steps` of one core.
pub fn among(trace: &Trace, steps: &[Step]) -> Vec<Range<usize>> {
    let describe =
        |step: &Step| (step.address, trace.assembly(step.address), trace.function(step.address));
    stretches(steps.iter().map(describe))
}

/// Adds the longest to `figures`, and returns it with the places of the first few.
pub fn report(
    trace: &Trace,
    mut stretches: Vec<&[Step]>,
    name: &str,
    figures: &mut Figures,
) -> Result<(usize, String)> {
    stretches.sort_by_key(|stretch| Reverse(stretch.len()));
    let longest = stretches.first().context("the trace shows no masked stretch")?.len();
    figures.add(&format!("longest masked stretch {name}"), longest as f64);

    let mut starts = HashSet::new();
    stretches.retain(|stretch| starts.insert(stretch[0].address));
    let mut text = format!("The longest masked stretches {name}, in instructions\n");
    text.extend(stretches.into_iter().take(STRETCHES_SHOWN).map(|it| place(trace, it)));
    Ok((longest, text + "\n"))
}

pub fn place(trace: &Trace, steps: &[Step]) -> String {
    let start = steps[0].address;
    let mut text = format!("{:6}  from {start:#x} in {}\n", steps.len(), trace.function(start));
    let mut shares = HashMap::new();
    for step in steps {
        *shares.entry(trace.function(step.address)).or_insert(0) += 1;
    }
    let mut shares = Vec::from_iter(shares);
    shares.sort_by_key(|&(function, count)| (Reverse(count), function));
    for (function, count) in shares.into_iter().take(FUNCTIONS_SHOWN) {
        text += &format!("{count:12}  {function}\n");
    }
    text
}

/// Each step is an address, its assembly and its function. A trace has no CPSR, so this follows
/// the holds of the kernel lock. Boot, which ends at the first `cpsie i`, is no stretch.
fn stretches<'a>(steps: impl Iterator<Item = (u32, &'a str, &'a str)>) -> Vec<Range<usize>> {
    let (mut found, mut start, mut holds, mut booted) = (Vec::new(), 0, 0u32, false);
    // A thread resumes with as many holds as it had when it called the switch.
    let mut holds_on_return = HashMap::new();
    let mut last = (0, "", "");
    for (index, step @ (address, assembly, function)) in steps.enumerate() {
        let before = holds;
        match (last.2 == SWITCH, function == SWITCH) {
            (false, true) => _ = holds_on_return.insert(last.0 + CALL_BYTES, holds),
            (true, false) => holds = holds_on_return.get(&address).copied().unwrap_or(1),
            _ => {}
        }
        let returns =
            function == "vectors" && (assembly.starts_with("rfe") || assembly.ends_with('^'));
        let enters = function == "vectors" && assembly.starts_with("b #");
        if assembly == "cpsie i" || returns {
            holds = 0;
        } else if assembly.starts_with("msr cpsr_c") {
            holds = holds.saturating_sub(1);
        } else if assembly == "cpsid i" && last.1.starts_with("mrs") {
            holds += 1;
        } else if assembly == "cpsid i" || enters {
            holds = holds.max(1);
        }
        match (before, holds) {
            (0, 1..) => start = index,
            (1.., 0) if booted => found.push(start..index + 1),
            _ => {}
        }
        booted |= assembly == "cpsie i";
        last = step;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOOT: [&str; 3] = ["cpsid i", "nop", "cpsie i"];
    const TAKE: [&str; 2] = ["mrs r0, apsr", "cpsid i"];
    const DROP: [&str; 1] = ["msr cpsr_c, r0"];

    #[test]
    fn a_stretch_lasts_until_the_outermost_hold_ends() {
        let code =
            [&BOOT[..], &TAKE, &TAKE, &DROP, &["nop"], &DROP, &["nop"], &TAKE, &DROP].concat();
        let steps = code.into_iter().map(|assembly| (0, assembly, "main"));
        assert_eq!(stretches(steps), [4..10, 12..14]);
    }

    #[test]
    fn an_interrupt_is_masked_around_its_handler() {
        let boot = BOOT.map(|assembly| (0, assembly, "main"));
        let interrupt = [
            (0, "b #0x20", "vectors"),
            (0, "cpsie i", "dispatch"),
            (0, "nop", "handler"),
            (0, "cpsid i", "dispatch"),
            (0, "pop {r0}", "vectors"),
            (0, "rfeia sp!", "vectors"),
        ];
        assert_eq!(stretches(boot.into_iter().chain(interrupt)), [3..5, 6..9]);
    }
}
