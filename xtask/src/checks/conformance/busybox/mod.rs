//! Runs busybox's own tests of its applets and its shell as processes.
//!
//! A test counts if it passes on Linux, which `oracle` finds out and records. `suite` puts the
//! tests in a root, `drive.sh` runs them there a group at a time, and `log` reads what it prints.
//! `trial` boots that on Pepita.

mod log;
mod oracle;
mod suite;
mod trial;

use super::outcome::Outcome;
use crate::host::Project;
use anyhow::{Result, ensure};
pub use oracle::measure;
use suite::Suite;
use trial::Trial;

/// From the top of the checkout.
const RECORD: &str = "xtask/src/checks/conformance/busybox/passes-on-linux.txt";

/// Quick groups that between them use processes, pipes, folders and links.
const SAMPLE: [&str; 4] = ["ash-glob", "ash-psubst", "ln", "mv"];

/// Of the tests that pass on Linux, such as `busybox/cp/cp-preserves-links`.
pub fn names() -> Vec<&'static str> {
    include_str!("passes-on-linux.txt").lines().filter(|line| !line.starts_with('#')).collect()
}

pub(in crate::checks) fn set_up(project: &Project) -> Result<()> {
    suite::set_up(project).map(drop)
}

/// Tells `report` the outcome of each of `names`.
pub(super) fn run<'n>(
    project: &Project,
    board: Option<&str>,
    names: &[&'n str],
    report: impl FnMut(&'n str, Outcome),
) -> Result<()> {
    Trial { project, suite: &Suite::new(project)?, board }.run(names, report)
}

/// For every `cargo xtask test`. The error has each test that did not pass.
pub fn check_sample(project: &Project) -> Result<()> {
    let mut names = names();
    names.retain(|name| SAMPLE.contains(&group_of(name)));
    let mut failures = String::new();
    run(project, None, &names, |name, outcome| {
        failures.extend(outcome.err().map(|it| it.in_full(name)))
    })?;
    ensure!(failures.is_empty(), "tests of busybox no longer pass:\n{failures}");
    Ok(())
}

fn group_of(name: &str) -> &str {
    name.split('/').nth(1).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::conformance::EXPECTED_FAILURES;

    #[test]
    fn the_manual_has_the_count_and_it_is_at_least_95_percent() {
        let read =
            |path| std::fs::read_to_string(Project::find().unwrap().root.join(path)).unwrap();
        let (names, failures) = (names(), read(EXPECTED_FAILURES));
        let passing =
            names.len() - failures.split_whitespace().filter(|it| names.contains(it)).count();
        assert!(passing * 100 >= names.len() * 95);
        let count = format!("**{passing} of the {} that pass on Linux pass here.**", names.len());
        assert!(read("docs/reference/root.md").contains(&count), "the manual should say {count}");
        assert!(SAMPLE.iter().all(|group| names.iter().any(|name| group_of(name) == *group)));
    }
}
