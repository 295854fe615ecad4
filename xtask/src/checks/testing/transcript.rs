//! Keeps what a run prints, and ends an endless one when it has printed enough.

use super::run::Run;
use super::typist::Typist;
use crate::console::{Ending, Screen};
use anyhow::Result;
use std::io::Read;
use std::time::Instant;

pub struct Transcript<'a> {
    run: &'a Run,
    console: Vec<u8>,
    pub workbench: String,
    typist: Option<Typist<'a>>,
}

impl<'a> Transcript<'a> {
    pub fn new(run: &'a Run) -> Result<Self> {
        let typist = (!run.typed.is_empty()).then(|| Typist::new(&run.typed)).transpose()?;
        Ok(Self { run, console: Vec::new(), workbench: String::new(), typist })
    }

    pub fn check_all_typed(&self) -> Result<()> {
        self.typist.as_ref().map_or(Ok(()), Typist::check_done)
    }

    pub fn console_text(&self) -> String {
        String::from_utf8_lossy(&self.console).into_owned()
    }

    fn ending(&self) -> Option<Ending> {
        // Half a line could match a pattern that the whole does not.
        let whole_lines = || {
            let text = self.console_text();
            text[..text.rfind('\n').map_or(0, |end| end + 1)].to_owned()
        };
        let is_done =
            self.run.endless && self.run.finds_all(&whole_lines(), &self.workbench).is_ok();
        is_done.then_some(Ending::Satisfied)
    }
}

impl Screen for Transcript<'_> {
    fn console(&mut self, text: &[u8], _deadline: Option<Instant>) -> Result<Option<Ending>> {
        self.console.extend_from_slice(text);
        if let Some(typist) = &mut self.typist {
            typist.follow(&String::from_utf8_lossy(&self.console))?;
        }
        Ok(self.ending())
    }

    fn keyboard(&self) -> Option<Box<dyn Read + Send>> {
        self.typist.as_ref()?.keyboard()
    }

    fn line(&mut self, line: &str) -> Option<Ending> {
        self.workbench.extend([line, "\n"]);
        self.ending()
    }
}
