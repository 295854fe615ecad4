//! `cargo xtask conformance`: runs other people's C, unchanged, on the emulated board.
//!
//! `suite` chooses the tests of the Open POSIX Test Suite, `trial` builds and boots each, and
//! `libraries` does the same for SQLite, libmodbus and Lua. `suites` runs others'
//! tests as a `process`, and `packages` tries more of Debian's programs.
//! `tally` holds each `outcome` against the `expected` failures.

mod expected;
mod libraries;
mod outcome;
mod packages;
mod process;
pub(super) mod sample;
mod suite;
pub mod suites;
mod tally;
mod trial;

use crate::checks::testing;
use crate::config::find_board;
use crate::document::Located;
use crate::host::files;
use crate::host::progress::{say, step};
use crate::host::project::Project;
use crate::setup::{self, DebianSource};
use anyhow::{Context, Result, ensure};
use expected::Expected;
use libraries::Check;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::{Mutex, mpsc};
use std::thread;
use suite::Test;
use tally::Tally;

const SUITE: DebianSource = DebianSource {
    package: "posixtestsuite",
    archive: "posixtestsuite_1.5.2.orig.tar.gz",
    sha256: "15a2185672127cba851d35ec9d538ff6148defdbb75f99c7e9c50aeba0f94757",
};

/// From the top of the checkout.
const EXPECTED_FAILURES: &str = "kernel/tests/conformance.txt";

/// Runs the checks with `filter` in their name.
pub fn run(project: &Project, filter: Option<&str>, board: Option<&str>) -> Result<ExitCode> {
    let expected = String::from_utf8(files::read(&project.root.join(EXPECTED_FAILURES))?)?;
    let (suite, out) = (SUITE.unpacked(project)?, &mut io::stdout());
    let names = Vec::from_iter(suites::ALL.iter().flat_map(|suite| suite.names()));
    let of_packages = packages::CHECKS.iter().map(|check| check.name);
    let programs = &Vec::from_iter(names.iter().map(String::as_str).chain(of_packages));
    let others = Others { libraries: libraries::CHECKS, programs };
    let as_expected = run_all(project, &suite, others, &expected, filter, board, out)?;
    Ok(if as_expected { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// What is run after the POSIX suite.
#[derive(Default)]
pub struct Others<'a> {
    libraries: &'a [Check],
    /// The tests of the `suites`, and the checks of packages.
    programs: &'a [&'a str],
}

/// Runs the suite in the folder `root`, then the `others`, and reports to `out`.
/// Returns whether each that did not pass is among the `expected` failures.
pub fn run_all(
    project: &Project,
    root: &Path,
    others: Others,
    expected: &str,
    filter: Option<&str>,
    board: Option<&str>,
    out: &mut dyn Write,
) -> Result<bool> {
    let mut tests = suite::tests(root)?;
    let names =
        Vec::from_iter(tests.iter().map(|test| &*test.name).chain(others.programs.to_vec()));
    let expected =
        Expected::parse(expected).and_then(|it| it.among(&names)).context(EXPECTED_FAILURES)?;
    let filter = filter.unwrap_or_default();
    tests.retain(|test| test.name.contains(filter.trim_end_matches(".c")));
    let mut checks = Vec::from_iter(others.libraries.iter().filter(|it| it.name.contains(filter)));
    let mut programs =
        Vec::from_iter(others.programs.iter().copied().filter(|it| it.contains(filter)));
    ensure!(
        tests.len() + checks.len() + programs.len() > 0,
        "no test has `{filter}` in its name\n  \
         = help: names are like `pthread_join/1-1`, or start with sqlite/, libmodbus/, lua/, \
         packages/ or {}/",
        Vec::from_iter(suites::ALL.iter().map(|suite| suite.name)).join("/, ")
    );
    let name = board.unwrap_or(crate::board::ALL[0].name);
    let board = find_board(&Located::from_flag("--board", name.into()))?;
    for check in checks.extract_if(.., |check| check.lacks(board).is_some()) {
        let lacking = check.lacks(board).unwrap_or_default();
        writeln!(out, "n/a    {} ({name} has no {lacking})", check.name)?;
    }
    if !programs.is_empty() && board.objection_to_processes().is_some() {
        writeln!(out, "n/a    Linux programs ({name} has no processes)")?;
        programs.clear();
    }
    for check in packages::CHECKS.iter().filter(|check| check.lacks_pins(board)) {
        for program in programs.extract_if(.., |it| *it == check.name) {
            writeln!(out, "n/a    {program} ({name} has no pins)")?;
        }
    }
    testing::set_up(project)?;
    setup::gcc(project)?;
    checks.iter().try_for_each(|check| check.set_up(project))?;

    let mut tally = Tally::new(&expected, tests.len() + checks.len() + programs.len());
    run_suite(project, root, &tests, name, &mut tally, out)?;
    let posix = tally.passed();
    for check in &checks {
        writeln!(out, "{}", tally.add(check.name, check.run(project, board)))?;
    }
    let mut parts = part("Open POSIX Test Suite", posix, tests.len())
        + &part("Libraries", tally.passed() - posix, checks.len());
    for suite in suites::ALL {
        let is_its = |test: &mut &str| test.split('/').next() == Some(suite.name);
        let tests = Vec::from_iter(programs.extract_if(.., is_its));
        let (before, mut written) = (tally.passed(), Ok(()));
        if !tests.is_empty() {
            say(format_args!("Running {}'s tests", suite.name));
            suite.run(project, Some(name), &tests, |name, outcome| {
                written = writeln!(out, "{}", tally.add(name, outcome));
            })?;
        }
        written?;
        parts += &part(suite.name, tally.passed() - before, tests.len());
    }
    for check in packages::CHECKS.iter().filter(|check| programs.contains(&check.name)) {
        writeln!(out, "{}", tally.add(check.name, check.run(project, name)))?;
    }
    out.write_all(tally.summary(&parts).as_bytes())?;
    Ok(tally.is_as_expected())
}

/// A line of the summary.
fn part(name: &str, passed: usize, of: usize) -> String {
    match of {
        0 => String::new(),
        _ => format!("{name}: {passed} of {of} pass\n"),
    }
}

/// Runs as many `tests` at once as the host has cores.
fn run_suite<'a>(
    project: &Project,
    root: &Path,
    tests: &'a [Test],
    board: &str,
    tally: &mut Tally<'a>,
    out: &mut dyn Write,
) -> Result<()> {
    let Some(first) = tests.first() else { return Ok(()) };
    let series = step("Building the kernel", || trial::series(project, root, first, Some(board)))?;
    let waiting = Mutex::new(tests.iter());
    let next = || waiting.lock().ok()?.next();
    thread::scope(|scope| {
        let (sender, outcomes) = mpsc::channel();
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            let (sender, series) = (sender.clone(), &series);
            scope.spawn(move || {
                while let Some(test) = next()
                    && sender.send((test, trial::run(series, test))).is_ok()
                {}
            });
        }
        drop(sender);
        for (test, outcome) in outcomes {
            writeln!(out, "{}", tally.add(&test.name, outcome))?;
        }
        Ok(())
    })
}
