//! `cargo xtask test`: every check of the project, in one run.
//!
//! Each submodule offers jobs for the checks that the filter picks. A job is
//! what shares one build, and reports a verdict for each of its checks.

mod batches;
mod board;
mod card;
mod cuts;
mod docs;
mod functions;
mod lints;
mod loader;
mod needs;
mod patterns;
mod queue;
mod report;
mod run;
mod sources;
mod spec;
mod tools;
mod transcript;
mod typist;

pub(crate) use board::{boot_with_card, options, run_once};
pub(crate) use card::TestCard;
pub(crate) use cuts::count_of_cuts;
pub(crate) use needs::set_up;
pub(crate) use run::Run;
pub(crate) use sources::programs_in;
pub(crate) use spec::runs_of_file;

use crate::board::Board;
use crate::checks::bench;
use crate::checks::conformance::{sample, suites};
use crate::config::{self, find_board};
use crate::document::Located;
use crate::host::installed;
use crate::host::project::Project;
use anyhow::{Context, Result, bail};
use needs::Need;
use queue::Queue;
use report::{Report, Stopwatch};
use std::path::PathBuf;
use std::process::ExitCode;

/// The lane of the jobs that keep to no one kernel.
const OTHER_JOBS: &str = "other";

/// What becomes of tests with `#[ignore]`, or the key `ignore`.
#[derive(Clone, Copy, PartialEq)]
pub enum Ignored {
    Skip,
    Include,
    /// They run, and no other check.
    Only,
}

/// Runs the checks whose names contain `filter`.
///
/// With `board`, only those that run on the emulator, and all on that board.
/// Likewise with `cores`.
pub fn run(
    project: &Project,
    filter: Option<&str>,
    board: Option<&str>,
    cores: Option<u32>,
    ignored: Ignored,
) -> Result<ExitCode> {
    let board =
        board.map(|name| find_board(&Located::from_flag("--board", name.into()))).transpose()?;
    let mut plan = Plan {
        project,
        board,
        cores,
        ignored,
        filter: filter.unwrap_or_default(),
        jobs: Vec::new(),
        images: Vec::new(),
    };
    if !project.is_checkout() {
        config::own_app(project)?.context(installed::NO_PROJECT)?;
    } else if board.is_none() && cores.is_none() && ignored != Ignored::Only {
        tools::plan(&mut plan);
        lints::plan(&mut plan);
        docs::plan(&mut plan)?;
        plan.add_check("bench/sizes", Need::C, |p, watch| watch.build(|| bench::check_sizes(p)));
        plan.add_check("bench/manual", Need::Nothing, |project, _| bench::check_manual(project));
        plan.add_check("conformance/sample", Need::PosixSuite, |project, _| sample::check(project));
        for suite in suites::ALL.iter().filter(|suite| suite.has_sample()) {
            let name = format!("conformance/{}", suite.name);
            plan.add_check(&name, Need::Suites, |project, _| suite.check_sample(project));
        }
    }
    board::plan(&mut plan);
    batches::plan(&mut plan);
    for dir in crates_to_test(project)? {
        functions::plan(&mut plan, &dir)?;
    }
    let report = Report::default();
    work_through(project, plan.jobs, &report);
    if report.is_empty() {
        let others = "rustfmt, shellcheck, ruff, mypy, clippy/, c-warnings, c-headers, rustdoc/, host/, doc/, \
                      bench/, conformance/, ";
        bail!(
            "no {} has `{}` in its name\n  = help: names start with {}app/, board/ or test/",
            if ignored == Ignored::Only { "ignored test" } else { "check" },
            plan.filter,
            if project.is_checkout() { others } else { "" }
        );
    }
    Ok(report.finish())
}

/// A project's own crate, or those of a checkout's applications that are worth a build.
fn crates_to_test(project: &Project) -> Result<Vec<PathBuf>> {
    let mut dirs = match config::own_app(project)? {
        Some(own) => vec![own.dir],
        None => (config::examples(project).iter())
            .map(|name| project.root.join("apps").join(name))
            .filter(|dir| functions::seem_to_be_in(dir))
            .collect(),
    };
    dirs.retain(|dir| dir.join("Cargo.toml").exists());
    Ok(dirs)
}

type Work<'a> = Box<dyn FnOnce(&Report) + Send + 'a>;

struct Job<'a> {
    need: Need,
    lane: String,
    work: Work<'a>,
}

/// Installs what `jobs` need, while those that can start are at work. After a set-up that fails,
/// no more are let in.
fn work_through(project: &Project, mut jobs: Vec<Job>, report: &Report) {
    jobs.sort_by_key(|job| job.need);
    let mut installed = None;
    let let_in = |queue: &Queue<_>| {
        for Job { need, lane, work } in jobs {
            if installed.replace(need) != Some(need)
                && let Err(error) = need.install(project)
            {
                return report
                    .fail("set-up", error.context("the checks that need it were not made"));
            }
            queue.add(&lane, work);
        }
    };
    Queue::work_through(|work: Work| work(report), let_in);
}

struct Plan<'a> {
    project: &'a Project,
    board: Option<&'static Board>,
    cores: Option<u32>,
    ignored: Ignored,
    filter: &'a str,
    jobs: Vec<Job<'a>>,
    /// Jobs to be, once it is known which of them share a batch.
    images: Vec<(Run, batches::Work<'a>)>,
}

impl<'a> Plan<'a> {
    /// The checks of C++ install over a gigabyte, so they run only when they are asked for.
    fn asks_for_cpp(&self) -> bool {
        self.filter.contains("cpp")
    }

    fn wants(&self, name: &str) -> bool {
        name.contains(self.filter)
    }

    fn add_job(&mut self, lane: &str, need: Need, work: impl FnOnce(&Report) + Send + 'a) {
        self.jobs.push(Job { need, lane: lane.into(), work: Box::new(work) });
    }

    /// Adds a check that is a job by itself, if the filter picks it.
    fn add_check(
        &mut self,
        name: &str,
        need: Need,
        check: impl FnOnce(&Project, &mut Stopwatch) -> Result<()> + Send + 'a,
    ) {
        self.add_check_in(OTHER_JOBS, name, need, check);
    }

    fn add_check_in(
        &mut self,
        lane: &str,
        name: &str,
        need: Need,
        check: impl FnOnce(&Project, &mut Stopwatch) -> Result<()> + Send + 'a,
    ) {
        if self.wants(name) {
            let (name, project) = (name.to_owned(), self.project);
            self.add_job(lane, need, move |report| {
                report.check(&name, &mut Stopwatch::start(), |watch| check(project, watch));
            });
        }
    }
}
