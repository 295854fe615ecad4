//! Runs tests of a suite on Pepita.

use super::log::Log;
use super::overlay::{DRIVER, Overlay};
use super::{Suite, group_of};
use crate::checks::conformance::outcome::{Failure, Outcome};
use crate::checks::conformance::process;
use crate::config::Overrides;
use crate::console::{Ending, Screen};
use crate::emulator::{self, Options};
use crate::host::Project;
use anyhow::Result;
use std::fs::File;
use std::io::Write;
use std::time::{Duration, Instant};

/// For a board that has stopped altogether, so that not even ticks come.
const TIMEOUT: Duration = Duration::from_secs(3 * 3600);

pub struct Trial<'a> {
    pub project: &'a Project,
    pub suite: &'a Suite,
    pub overlay: &'a Overlay,
    pub board: Option<&'a str>,
}

impl Trial<'_> {
    /// Tells `report` the outcome of each of `names`. A crash or a hang fails its test if that is
    /// known, or else the rest of its group. The others go on after a new boot.
    pub fn run<'n>(&self, names: &[&'n str], report: impl FnMut(&'n str, Outcome)) -> Result<()> {
        let mut watcher = Watcher {
            log: Log::default(),
            transcript: self.overlay.transcript("pepita")?,
            most_ticks: self.suite.most_ticks[0],
            waiting: names.into(),
            report,
        };
        while !watcher.waiting.is_empty() {
            let mut groups: Vec<_> = watcher.waiting.iter().map(|name| group_of(name)).collect();
            groups.sort();
            groups.dedup();
            self.overlay.ask_for(&watcher.waiting)?;
            watcher.log = Log::new(self.suite.name);
            let ending = self.boot(&groups, &mut watcher)?;
            let Watcher { log, waiting, report, .. } = &mut watcher;
            let verdict = match ending {
                _ if log.is_complete => "not run".into(),
                Ending::Satisfied | Ending::TimedOut => "not reached: a test hangs".into(),
                _ => format!("not reached: ended by {ending:?}"),
            };
            let culprit = log.started.as_deref().filter(|it| waiting.contains(it));
            let had_its_turn = |name: &mut &str| match culprit {
                _ if log.is_complete || log.groups.is_empty() => true,
                Some(culprit) if group_of(name) == group_of(culprit) => {
                    *name == culprit || log.results.contains_key(*name)
                }
                _ => log.groups.iter().any(|it| it == group_of(name)),
            };
            for name in waiting.extract_if(.., had_its_turn) {
                let never = || Err(Failure::new(&verdict, log.last_words()));
                report(name, log.results.get(name).cloned().unwrap_or_else(never));
            }
        }
        Ok(())
    }

    fn boot(&self, groups: &[&str], screen: &mut dyn Screen) -> Result<Ending> {
        let strings = |words: &[&str]| Some(words.iter().copied().map(String::from).collect());
        let mut overrides = Overrides {
            exec: Some(DRIVER.into()),
            args: strings(groups),
            packages: strings(self.suite.packages),
            root: Some(self.overlay.dir.clone()),
            board: self.board.map(Into::into),
            cores: Some(self.suite.cores),
            ..Overrides::default()
        };
        (self.suite.adjust)(self.project, &mut overrides);
        let clock = self.suite.clocks[0].qemu_args();
        let options = Options {
            timeout: Some(TIMEOUT),
            deterministic: !clock.is_empty(),
            qemu_args: clock,
            ..Options::default()
        };
        process::with_options(self.project, &overrides, options, |image, options| {
            emulator::run(image, options, screen)
        })?
    }
}

struct Watcher<'n, F> {
    log: Log,
    transcript: File,
    most_ticks: u32,
    waiting: Vec<&'n str>,
    report: F,
}

impl<'n, F: FnMut(&'n str, Outcome)> Screen for Watcher<'n, F> {
    fn console(&mut self, text: &[u8], _deadline: Option<Instant>) -> Result<Option<Ending>> {
        let started = self.log.groups.len();
        self.transcript.write_all(text)?;
        self.log.add(text);
        // A failure is explained by the end of its group.
        if self.log.groups.len() > started {
            let current = self.log.groups.last().map_or("", String::as_str);
            self.waiting.retain(|name| {
                let outcome = self.log.results.get(*name).filter(|_| group_of(name) != current);
                outcome.map(|outcome| (self.report)(name, outcome.clone())).is_none()
            });
        }
        Ok((self.log.is_complete || self.log.ticks >= self.most_ticks).then_some(Ending::Satisfied))
    }

    fn line(&mut self, _line: &str) -> Option<Ending> {
        None
    }
}
