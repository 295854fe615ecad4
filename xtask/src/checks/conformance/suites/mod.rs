//! Runs other people's suites of tests as processes, with Linux on the same board as the oracle.
//!
//! A test counts if it passes on Linux, which `oracle` finds out and keeps in a `record`.
//! `trial` boots the same root on Pepita. Each suite has a module that lays it out in an
//! `overlay`, with a driver that runs it on the board, and `log` reads what that prints.

mod busybox;
mod glibc;
mod log;
mod oracle;
mod overlay;
mod parallel_stress_ng;
mod python;
mod record;
mod stress_ng;
mod trial;

use super::outcome::Outcome;
use crate::config::Overrides;
use crate::host::Project;
use anyhow::{Result, ensure};
pub use oracle::measure;
use overlay::Overlay;
use trial::Trial;

pub const ALL: &[Suite] =
    &[busybox::SUITE, glibc::SUITE, python::SUITE, stress_ng::SUITE, parallel_stress_ng::SUITE];

/// Its tests have names such as `busybox/cp/cp-preserves-links`: suite, group and test.
pub struct Suite {
    pub name: &'static str,
    /// Fetches what `lay_out` needs.
    pub set_up: fn(&Project) -> Result<()>,
    /// Puts the tests and their driver in the overlay, and returns the groups. Only those for
    /// which the predicate holds will be run.
    lay_out: fn(&Project, &Overlay, Wanted) -> Result<Vec<String>>,
    packages: &'static [&'static str],
    /// The text of its `passes-on-linux.txt`.
    record: &'static str,
    /// Every `cargo xtask test` runs the tests whose group and name start with one of these.
    sample: &'static [&'static str],
    cores: u32,
    /// Changes what Pepita's image is built with.
    adjust: fn(&Project, &mut Overrides),
    /// On Pepita, and then on Linux.
    clocks: [Clock; 2],
    /// A hang is so many of the driver's ticks without a result: on Pepita, and then on Linux.
    most_ticks: [u32; 2],
}

type Wanted<'a> = &'a dyn Fn(&str) -> bool;

/// What the board's time follows.
#[derive(Clone, Copy)]
enum Clock {
    Host,
    /// Each takes `1 << shift` nanoseconds, and a sleep takes the host no time.
    Instructions {
        shift: u32,
    },
}

impl Clock {
    fn qemu_args(self) -> Vec<std::ffi::OsString> {
        match self {
            Self::Host => Vec::new(),
            Self::Instructions { shift } => {
                vec!["-icount".into(), format!("shift={shift},sleep=off").into()]
            }
        }
    }
}

impl Suite {
    /// Of the tests that pass on Linux.
    pub fn names(&self) -> Vec<String> {
        record::parse(self.record)
    }

    /// Tells `report` the outcome of each of `names`.
    pub(super) fn run<'n>(
        &self,
        project: &Project,
        board: Option<&str>,
        names: &[&'n str],
        report: impl FnMut(&'n str, Outcome),
    ) -> Result<()> {
        let overlay = Overlay::new(project, self)?;
        (self.lay_out)(project, &overlay, &|group| names.iter().any(|it| group_of(it) == group))?;
        Trial { project, suite: self, overlay: &overlay, board }.run(names, report)
    }

    pub fn has_sample(&self) -> bool {
        !self.sample.is_empty()
    }

    /// The error has each test that did not pass.
    pub fn check_sample(&self, project: &Project) -> Result<()> {
        let names = self.names();
        let is_sample = |name: &&str| self.sample.iter().any(|it| in_suite(name).starts_with(it));
        let sample: Vec<_> = names.iter().map(String::as_str).filter(is_sample).collect();
        let mut failures = String::new();
        self.run(project, None, &sample, |name, outcome| {
            failures.extend(outcome.err().map(|it| it.in_full(name)))
        })?;
        ensure!(failures.is_empty(), "tests of {} no longer pass:\n{failures}", self.name);
        Ok(())
    }
}

/// The name without its suite.
fn in_suite(name: &str) -> &str {
    name.split_once('/').unwrap_or_default().1
}

fn group_of(name: &str) -> &str {
    name.split('/').nth(1).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::conformance::EXPECTED_FAILURES;
    use crate::checks::conformance::expected::Expected;

    fn read(path: &str) -> String {
        std::fs::read_to_string(Project::find().unwrap().root.join(path)).unwrap()
    }

    #[test]
    fn the_manual_has_each_count_and_it_is_at_least_95_percent() {
        let (failures, manual) = (read(EXPECTED_FAILURES), read("docs/reference/root.md"));
        let expected = Expected::parse(&failures).unwrap();
        for suite in ALL {
            let names = suite.names();
            let passing = names.iter().filter(|it| expected.reason(it).is_none()).count();
            assert!(passing * 100 >= names.len() * 95, "{}", suite.name);
            let row = format!("| `{}/` | {} | {passing} |", suite.name, names.len());
            assert!(manual.contains(&row), "the manual should say {row}");
        }
    }

    #[test]
    fn each_part_of_a_sample_has_tests() {
        for suite in ALL {
            let names = suite.names();
            for start in suite.sample {
                assert!(names.iter().any(|name| in_suite(name).starts_with(start)), "{start}");
            }
        }
    }
}
