//! From an interrupt to the most urgent thread, on several cores.
//!
//! The emulator runs cores in turns, so its clock says little about that. This counts the core's
//! own instructions in a trace, and adds the holds that it waited for.

use super::figures::Figures;
use super::trace::{Step, Trace};
use super::{masked, profile};
use crate::build::Image;
use crate::checks::testing::Run;
use crate::host::project::Project;
use anyhow::{Context, Result, ensure};
use regex_lite::Regex;
use std::collections::HashSet;
use std::ops::Range;

/// A benchmark prints this after its samples. In each, a handler and then its thread read the
/// cycle counter.
const FOLLOWED: &str = r"(?m)^followed (.+?)\r?$";
const VECTOR: &str = "sub lr, lr, #4";
/// The kept core calls this whenever it gives up the kernel lock.
const UNLOCKING: &str = "and_signal";
const WAITING: &str = "wait_for_turn";

const MOST_WHEN_SHARED: usize = 1500;
const MOST_WHEN_KEPT: usize = 500;

/// Adds the longest sample and the parts of the bound to `figures`, and returns where the instructions go.
pub fn of_run(
    project: &Project,
    image: &Image,
    run: &Run,
    console: &str,
    figures: &mut Figures,
) -> Result<String> {
    let followed = Regex::new(FOLLOWED)?;
    let Some(found) = followed.captures(console) else { return Ok(String::new()) };
    let (name, trace) = (&found[1], Trace::until(project, image, run, followed)?);

    let is_mark = |step: &Step| profile::reads_cycles(trace.assembly(step.address));
    let first = trace.steps.iter().position(is_mark).context("the trace has no sample")?;
    let sampled = &trace.steps[first..=trace.steps.iter().rposition(is_mark).unwrap_or(first)];
    let mut others = Vec::from_iter(
        (0..run.settings.kernel.cores).map(|it| Core::new(&trace, sampled, it as u8)),
    );
    let own = others.swap_remove(sampled[0].core.into());
    let is_kept = run.settings.kernel.real_time_core.is_some();
    if is_kept {
        let waits = (0..own.steps.len()).any(|at| own.assembly(at) == "yield");
        let locks = own.steps.iter().any(|step| trace.function(step.address).ends_with(UNLOCKING));
        ensure!(!waits && !locks, "the kept core has waited, or has taken the kernel lock");
        others.clear();
    }

    let samples = Vec::from_iter(own.paths().map(|path| Sample::new(&own, &others, path)));
    let most =
        samples.iter().map(|it| it.path.len() + it.delay).max().context("no whole sample")?;
    let is_undisturbed =
        |it: &&Sample| !it.path.iter().any(|step| trace.assembly(step.address).starts_with("rfe"));
    let path = samples.iter().filter(is_undisturbed).map(|it| &it.path).max_by_key(|it| it.len());
    let path = path.context("other interrupts came in every sample")?;
    let stretches = others.iter().chain([&own]).flat_map(Core::stretches);
    let (hold, mut text) = masked::report(&trace, stretches.collect(), name, figures)?;
    text += &format!("The longest way to the thread {name}\n{}\n", masked::place(&trace, path));

    let (bound, allowed) =
        (path.len() + hold, if is_kept { MOST_WHEN_KEPT } else { MOST_WHEN_SHARED });
    ensure!(
        most.max(bound) <= allowed,
        "{text}those add up to {bound}, the longest sample took {most}, and {allowed} are allowed"
    );
    figures.add(&format!("own instructions {name}"), path.len() as f64);
    figures.add(&format!("most latency {name}"), most as f64);
    Ok(text)
}

/// One core's part of a trace.
struct Core<'a> {
    trace: &'a Trace,
    steps: Vec<Step>,
    /// The place of each step in the whole.
    moments: Vec<usize>,
    masked: Vec<Range<usize>>,
}

impl<'a> Core<'a> {
    fn new(trace: &'a Trace, all: &[Step], core: u8) -> Self {
        let (moments, steps): (_, Vec<_>) =
            all.iter().enumerate().filter(|it| it.1.core == core).unzip();
        Self { trace, masked: masked::among(trace, &steps), steps, moments }
    }

    fn stretches(&self) -> impl Iterator<Item = &[Step]> {
        self.masked.iter().map(|it| &self.steps[it.clone()])
    }

    fn assembly(&self, at: usize) -> &str {
        self.trace.assembly(self.steps[at].address)
    }

    fn waits(&self, at: usize) -> bool {
        self.trace.function(self.steps[at].address).ends_with(WAITING)
    }

    /// The stretch that has step `at`.
    fn stretch_of(&self, at: usize) -> Option<&Range<usize>> {
        self.masked
            .get(self.masked.partition_point(|it| it.end <= at))
            .filter(|it| it.contains(&at))
    }

    /// From the vector of each sample's interrupt to its thread.
    fn paths(&self) -> impl Iterator<Item = Range<usize>> {
        let marks = (0..self.steps.len()).filter(|&at| profile::reads_cycles(self.assembly(at)));
        let marks = Vec::from_iter(marks);
        (0..marks.len() / 2).filter_map(move |sample| {
            let vector = (1..marks[2 * sample]).rfind(|&at| self.assembly(at) == VECTOR)?;
            Some(vector..marks[2 * sample + 1] + 1)
        })
    }

    /// What it does between two moments with interrupts masked, other than wait: its holds, and
    /// the ways into and out of them.
    fn holding(&self, [from, to]: [usize; 2]) -> usize {
        let [from, to] = [from, to].map(|moment| self.moments.partition_point(|&it| it < moment));
        (from..to).filter(|&at| self.stretch_of(at).is_some() && !self.waits(at)).count()
    }
}

struct Sample {
    /// A wait for the lock is in it as one pass of its loop.
    path: Vec<Step>,
    /// The masked stretch that the interrupt followed, and the holds that it waited for.
    delay: usize,
}

impl Sample {
    fn new(own: &Core, others: &[Core], path: Range<usize>) -> Self {
        let mut sample =
            Self { path: Vec::new(), delay: own.stretch_of(path.start - 1).map_or(0, Range::len) };
        let mut passed = HashSet::new();
        for at in path {
            if own.waits(at) {
                let turn = [own.moments[at - 1], own.moments[at]];
                sample.delay += others.iter().map(|other| other.holding(turn)).sum::<usize>();
            } else {
                passed.clear();
            }
            if passed.insert(own.steps[at].address) {
                sample.path.push(own.steps[at]);
            }
        }
        sample
    }
}
