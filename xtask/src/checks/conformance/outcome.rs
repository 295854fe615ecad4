//! What came of a check, and the boot that decides it.

use crate::build::Image;
use crate::console::{Ending, Screen};
use crate::emulator::{self, Options};
use anyhow::{Error, Result};
use std::fmt::Display;
use std::time::Instant;

const CONSOLE_BYTES_KEPT: usize = 2048;

#[derive(Clone)]
pub struct Failure {
    pub verdict: String,
    /// The end of the console, or the compiler's words.
    pub details: String,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::new("error", format_args!("{error:#}"))
    }
}

impl Failure {
    pub fn new(verdict: impl Display, details: impl Display) -> Self {
        Self { verdict: verdict.to_string(), details: details.to_string() }
    }

    pub fn not_built(error: Error) -> Self {
        Self::new("not built", format_args!("{error:#}"))
    }

    /// The line that says most: a report's first, or else the last.
    pub fn gist(&self) -> &str {
        let mut lines = self.details.lines().map(str::trim).filter(|line| !line.is_empty());
        let is_report =
            |line: &&str| ["error: ", "panic: ", "` is not "].iter().any(|it| line.contains(it));
        lines.clone().find(is_report).or(lines.next_back()).unwrap_or("it printed nothing")
    }

    pub fn in_full(&self, name: &str) -> String {
        format!("\n---- {name} ({}) ----\n{}\n", self.verdict, self.details.trim_end())
    }
}

pub type Outcome = Result<(), Failure>;

/// What a boot has printed so far.
#[derive(Default)]
pub struct Printed {
    /// Only its end.
    console: Vec<u8>,
    pub workbench: Vec<String>,
}

impl Printed {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.console).into()
    }

    pub fn has_line(&self, wanted: &str) -> bool {
        String::from_utf8_lossy(&self.console).lines().any(|line| line == wanted)
    }

    /// The rest of a whole line that has this start.
    pub fn line_after(&self, start: &str) -> Option<String> {
        let console = String::from_utf8_lossy(&self.console);
        Some(console.split_once(start)?.1.split_once('\n')?.0.trim_end().into())
    }
}

/// Boots `image`, which passes if it ends with 0 or has printed enough for `is_done`,
/// and the workbench has no complaint.
pub fn of_boot(image: &Image, options: &Options, is_done: impl FnMut(&Printed) -> bool) -> Outcome {
    let mut watcher = Watcher { printed: Printed::default(), is_done };
    let ending = emulator::run(image, options, &mut watcher)?;
    let Printed { console, workbench } = watcher.printed;
    let complaint = workbench.into_iter().find(|line| line.starts_with("[workbench]"));
    let verdict = match (ending, complaint) {
        (_, Some(complaint)) => complaint,
        (Ending::Halted(0) | Ending::Satisfied, _) => return Ok(()),
        (Ending::Halted(status), _) => meaning(status),
        (Ending::TimedOut, _) => {
            format!("still running after {:?}", options.timeout.unwrap_or_default())
        }
        (ending, _) => format!("ended by {ending:?}"),
    };
    Err(Failure::new(verdict, String::from_utf8_lossy(&console)))
}

fn meaning(status: i32) -> String {
    match status {
        1 => "fail".into(),
        2 => "unresolved".into(),
        4 => "unsupported".into(),
        5 => "untested".into(),
        101 => "crash".into(),
        _ => format!("status {status}"),
    }
}

struct Watcher<F> {
    printed: Printed,
    is_done: F,
}

impl<F: FnMut(&Printed) -> bool> Screen for Watcher<F> {
    fn console(&mut self, text: &[u8], _deadline: Option<Instant>) -> Result<Option<Ending>> {
        let console = &mut self.printed.console;
        console.extend(text);
        console.drain(..console.len().saturating_sub(CONSOLE_BYTES_KEPT));
        Ok((self.is_done)(&self.printed).then_some(Ending::Satisfied))
    }

    fn line(&mut self, line: &str) -> Option<Ending> {
        self.printed.workbench.push(line.into());
        (self.is_done)(&self.printed).then_some(Ending::Satisfied)
    }
}
