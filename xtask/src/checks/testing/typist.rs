//! Types a test's keys at the console, each time that the board has printed its cue.

use anyhow::{Result, bail};
use regex_lite::Regex;
use std::io::{self, PipeReader, PipeWriter, Read, Write};

/// A pattern to wait for, and what to type then.
pub type Turn = (Regex, String);

pub struct Typist<'a> {
    turns: &'a [Turn],
    /// How much of the console the earlier cues have used up.
    seen: usize,
    pipe: (PipeReader, PipeWriter),
}

impl<'a> Typist<'a> {
    pub fn new(turns: &'a [Turn]) -> Result<Self> {
        Ok(Self { turns, seen: 0, pipe: io::pipe()? })
    }

    pub fn keyboard(&self) -> Option<Box<dyn Read + Send>> {
        Some(Box::new(self.pipe.0.try_clone().ok()?))
    }

    /// `console` is all that has been printed so far.
    pub fn follow(&mut self, console: &str) -> Result<()> {
        while let [(cue, keys), later @ ..] = self.turns
            && let Some(found) = cue.find_at(console, self.seen.min(console.len()))
        {
            self.pipe.1.write_all(keys.as_bytes())?;
            (self.turns, self.seen) = (later, found.end());
        }
        Ok(())
    }

    pub fn check_done(&self) -> Result<()> {
        match self.turns {
            [] => Ok(()),
            [(cue, keys), ..] => bail!("{keys:?} was never typed, since nothing matched `{cue}`"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_cue_must_follow_the_last() {
        let turn = |cue, keys: &str| (Regex::new(cue).unwrap(), keys.to_owned());
        let turns = [turn("> ", "a"), turn("> ", "b"), turn("end", "c")];
        let mut typist = Typist::new(&turns).unwrap();
        let mut keyboard = typist.keyboard().unwrap();
        typist.follow("end > ").unwrap();
        typist.follow("end > a").unwrap();
        assert!(typist.check_done().unwrap_err().to_string().starts_with("\"b\" was never"));
        typist.follow("end > a > end").unwrap();
        typist.check_done().unwrap();
        drop(typist);
        assert_eq!(io::read_to_string(&mut keyboard).unwrap(), "abc");
    }
}
