//! Where a run's console and workbench are shown.

use super::panel::{self, Panel};
use crate::host::{poll, say};
use crate::workbench::View;
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::mpsc::Sender;
use std::time::Instant;

/// The lines that only say what the panel shows.
const ON_THE_PANEL: [&str; 5] = ["[led]", "[lcd]", "[oled]", "[relay]", "[pwm]"];

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The kernel halted with this status.
    Halted(i32),
    /// The board was reset.
    Reset,
    /// The screen has seen all that it waited for.
    Satisfied,
    TimedOut,
    /// By GDB's `kill`.
    Killed,
    /// Nobody reads the output any more.
    OutputClosed,
}

pub trait Screen {
    /// Takes text from the console. Returns the ending, if the run ends here.
    fn console(&mut self, text: &[u8], deadline: Option<Instant>) -> Result<Option<Ending>>;

    /// Takes a line from the workbench, likewise.
    fn line(&mut self, line: &str) -> Option<Ending>;

    /// A descriptor whose closing ends the run.
    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    fn wants_views(&self) -> bool {
        false
    }

    fn view(&mut self, _view: &View, _commands: &Sender<String>) {}

    /// What is typed for the console, if the screen has taken standard input.
    fn keyboard(&self) -> Option<Box<dyn Read + Send>> {
        None
    }
}

/// The console on standard output, and the workbench on standard error.
pub struct Standard {
    unbuffered: File,
    panel: Option<Panel>,
    first_view: bool,
}

impl Standard {
    pub fn new() -> Result<Standard> {
        let unbuffered = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        Ok(Standard { unbuffered, panel: None, first_view: true })
    }
}

impl Screen for Standard {
    fn console(&mut self, text: &[u8], deadline: Option<Instant>) -> Result<Option<Ending>> {
        // A pipe that polls as writable takes this much without blocking.
        for piece in text.chunks(poll::PIPE_BUF) {
            if poll::wait([poll::writable(&self.unbuffered)], deadline)?.is_none() {
                return Ok(Some(Ending::TimedOut));
            }
            match self.unbuffered.write_all(piece) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                    return Ok(Some(Ending::OutputClosed));
                }
                written => written.context("cannot write the console's output")?,
            }
        }
        Ok(None)
    }

    fn line(&mut self, line: &str) -> Option<Ending> {
        if self.panel.is_none() || !ON_THE_PANEL.iter().any(|tag| line.starts_with(tag)) {
            say(line);
        }
        None
    }

    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        Some(self.unbuffered.as_fd())
    }

    fn wants_views(&self) -> bool {
        panel::is_possible()
    }

    fn view(&mut self, view: &View, commands: &Sender<String>) {
        if std::mem::take(&mut self.first_view) {
            self.panel = Panel::open(view, commands);
        }
        self.panel.iter_mut().for_each(|panel| panel.draw(view));
    }

    fn keyboard(&self) -> Option<Box<dyn Read + Send>> {
        Some(Box::new(self.panel.as_ref()?.share_keyboard()?))
    }
}
