//! Runs groups of busybox's tests on Pepita.

use super::group_of;
use super::log::Log;
use super::suite::{DRIVER, Suite};
use crate::checks::conformance::outcome::{Failure, Outcome};
use crate::checks::conformance::process;
use crate::config::Overrides;
use crate::console::{Ending, Screen};
use crate::emulator;
use crate::host::Project;
use anyhow::Result;
use std::time::Instant;

/// A hang is so long without a result on the board, where it costs the host no time.
const MOST_TICKS: u32 = 12;

pub struct Trial<'a> {
    pub project: &'a Project,
    pub suite: &'a Suite,
    pub board: Option<&'a str>,
}

impl Trial<'_> {
    /// Tells `report` the outcome of each of `names`. A crash or a hang fails the rest of its
    /// group, and the other groups go on after a new boot.
    pub fn run<'n>(&self, names: &[&'n str], report: impl FnMut(&'n str, Outcome)) -> Result<()> {
        let mut watcher = Watcher { log: Log::default(), waiting: names.into(), report };
        while !watcher.waiting.is_empty() {
            let mut groups: Vec<_> = watcher.waiting.iter().map(|name| group_of(name)).collect();
            groups.dedup();
            watcher.log = Log::default();
            let ending = self.boot(&groups, &mut watcher)?;
            let Watcher { log, waiting, report } = &mut watcher;
            let verdict = match ending {
                _ if log.is_complete => "not run".into(),
                Ending::Satisfied | Ending::TimedOut => "not reached: a test hangs".into(),
                _ => format!("not reached: ended by {ending:?}"),
            };
            let had_its_turn = |name: &mut &str| {
                log.is_complete
                    || log.groups.is_empty()
                    || log.groups.iter().any(|it| it == group_of(name))
            };
            for name in waiting.extract_if(.., had_its_turn) {
                let never = || Err(Failure::new(&verdict, log.last_words()));
                report(name, log.results.get(name).cloned().unwrap_or_else(never));
            }
        }
        Ok(())
    }

    fn boot(&self, groups: &[&str], screen: &mut dyn Screen) -> Result<Ending> {
        let overrides = Overrides {
            exec: Some(DRIVER.into()),
            args: Some(groups.iter().copied().map(String::from).collect()),
            root: Some(self.suite.overlay.clone()),
            board: self.board.map(Into::into),
            ..Overrides::default()
        };
        process::with_image(self.project, &overrides, |image, options| {
            emulator::run(image, options, screen)
        })?
    }
}

struct Watcher<'n, F> {
    log: Log,
    waiting: Vec<&'n str>,
    report: F,
}

impl<'n, F: FnMut(&'n str, Outcome)> Screen for Watcher<'n, F> {
    fn console(&mut self, text: &[u8], _deadline: Option<Instant>) -> Result<Option<Ending>> {
        let started = self.log.groups.len();
        self.log.add(text);
        // A failure is explained by the end of its group.
        if self.log.groups.len() > started {
            let current = self.log.groups.last().map_or("", String::as_str);
            self.waiting.retain(|name| {
                let outcome = self.log.results.get(*name).filter(|_| group_of(name) != current);
                outcome.map(|outcome| (self.report)(name, outcome.clone())).is_none()
            });
        }
        Ok((self.log.is_complete || self.log.ticks >= MOST_TICKS).then_some(Ending::Satisfied))
    }

    fn line(&mut self, _line: &str) -> Option<Ending> {
        None
    }
}
