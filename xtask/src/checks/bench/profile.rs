//! Where the instructions of each row go, from a trace of a benchmark's warm-up.

use super::figures::{Costly, Figures};
use super::trace::{Step, Trace};
use crate::build::Image;
use crate::checks::testing::Run;
use crate::host::project::Project;
use anyhow::{Result, ensure};
use regex_lite::Regex;
use std::collections::HashMap;
use std::fmt;

const WARMED_UP: &str = r"(?m)^warmed up with (\d+) operations a row";
/// A warm-up has so few operations that a row's first and last steps show.
const TOLERANCE: f64 = 0.03;
/// An instruction that runs less often than this in an operation is not listed.
const RARE: f64 = 0.05;

pub struct Profile {
    pub row: String,
    /// In the order in which they first ran.
    instructions: Vec<Instruction>,
}

struct Instruction {
    address: u32,
    function: String,
    assembly: String,
    /// How often it runs in one operation.
    share: f64,
}

/// Adds the costly instructions to `figures`. A program without a warm-up is not traced.
pub fn of_warm_up(
    project: &Project,
    image: &Image,
    run: &Run,
    console: &str,
    figures: &mut Figures,
) -> Result<Vec<Profile>> {
    let warmed_up = Regex::new(WARMED_UP)?;
    let Some(found) = warmed_up.captures(console) else { return Ok(Vec::new()) };
    let operations: f64 = found[1].parse()?;
    let trace = Trace::until(project, image, run, warmed_up)?;
    let rows = measured_steps(&trace);
    ensure!(
        rows.len() >= figures.0.len(),
        "the trace lacks some rows\n  = help: it needs a QEMU that can disassemble (with Capstone)"
    );

    let mut profiles = Vec::new();
    for (figure, steps) in figures.0.iter_mut().zip(rows) {
        let each = |count: usize| (count as f64 / operations * 10.0).round() / 10.0;
        let (name, traced, counted) = (&figure.name, each(steps.len()), figure.value);
        ensure!(
            (traced - counted).abs() <= counted * TOLERANCE,
            "`{name}` has {traced} instructions in the trace, but {counted} by the cycle counter"
        );
        let barriers = steps.iter().filter(|step| is_barrier(trace.assembly(step.address)));
        figure.costly = Some(Costly {
            barriers: each(barriers.count()),
            device_accesses: each(steps.iter().map(|it| usize::from(it.device_accesses)).sum()),
        });
        profiles.push(Profile::new(name, &trace, &steps, operations));
    }
    Ok(profiles)
}

fn is_barrier(assembly: &str) -> bool {
    ["dmb", "dsb", "isb"].iter().any(|barrier| assembly.starts_with(barrier))
}

pub fn reads_cycles(assembly: &str) -> bool {
    assembly.starts_with("mrc p15") && assembly.ends_with("c9, c13, #0")
}

/// A write to PMCR starts a row, and two reads of PMCCNTR enclose what it measures.
fn measured_steps(trace: &Trace) -> Vec<Vec<Step>> {
    let (mut rows, mut measuring) = (Vec::<Vec<Step>>::new(), false);
    for &step in &trace.steps {
        if measuring && let Some(row) = rows.last_mut() {
            row.push(step);
        }
        let assembly = trace.assembly(step.address);
        if assembly.starts_with("mcr p15") && assembly.ends_with("c9, c12, #0") {
            rows.push(Vec::new());
        } else if reads_cycles(assembly) {
            measuring = !measuring;
        }
    }
    rows
}

impl Profile {
    pub fn new(row: &str, trace: &Trace, steps: &[Step], operations: f64) -> Self {
        let (mut instructions, mut places) = (Vec::new(), HashMap::new());
        for &Step { address, .. } in steps {
            let place = *places.entry(address).or_insert_with(|| {
                let (function, assembly) =
                    (trace.function(address).into(), trace.assembly(address).into());
                instructions.push(Instruction { address, function, assembly, share: 0.0 });
                instructions.len() - 1
            });
            instructions[place].share += 1.0 / operations;
        }
        instructions.retain(|instruction| instruction.share >= RARE);
        Self { row: row.into(), instructions }
    }

    fn by_function(&self) -> Vec<(&str, f64)> {
        let mut totals = HashMap::new();
        for Instruction { function, share, .. } in &self.instructions {
            *totals.entry(function.as_str()).or_insert(0.0) += share;
        }
        let mut totals = Vec::from_iter(totals);
        totals.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(b.0)));
        totals
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{}: instructions an operation, by function", self.row)?;
        for (function, total) in self.by_function() {
            writeln!(out, "{total:7.1}  {function}")?;
        }
        writeln!(out, "\n{}: how often each instruction runs in an operation", self.row)?;
        for stretch in self.instructions.chunk_by(|a, b| a.function == b.function) {
            writeln!(out, "{}", stretch[0].function)?;
            for Instruction { address, assembly, share, .. } in stretch {
                writeln!(out, "{share:7.1}  {address:08x}  {assembly}")?;
            }
        }
        Ok(())
    }
}
