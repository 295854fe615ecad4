//! Keeps what an emulated board prints. A complaint of the workbench fails the test.

use anyhow::Result;
use std::time::Instant;
use xtask::console::{Ending, Screen};

#[derive(Default)]
pub struct Console(pub Vec<u8>);

impl Screen for Console {
    fn console(&mut self, text: &[u8], _: Option<Instant>) -> Result<Option<Ending>> {
        self.0.extend(text);
        Ok(None)
    }

    fn line(&mut self, line: &str) -> Option<Ending> {
        assert!(!line.starts_with("[workbench]"), "{line}");
        None
    }
}
