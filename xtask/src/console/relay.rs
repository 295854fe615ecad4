//! Carries a running board's console to a screen, and input back to it.

use super::protocol::{Decoder, Event};
use super::{Ending, Input, Screen, input};
use crate::host::poll::{self, Events, Watch};
use crate::host::terminal::RawMode;
use anyhow::Result;
use std::io::Write;
use std::time::Instant;

pub struct Relay<'a> {
    pub screen: &'a mut dyn Screen,
    /// Go on after the kernel has halted.
    pub outlasts_halt: bool,
    /// A second banner ends the run: what follows comes from another image, and so would the status.
    pub ends_at_restart: bool,
    decoder: Decoder,
    deadline: Option<Instant>,
    /// The input and the way to the board, until the board asks.
    unsent: Option<(&'a Input, Box<dyn Write + Send>)>,
    raw_mode: Option<RawMode>,
    can_poll_screen: bool,
}

impl<'a> Relay<'a> {
    pub fn new(
        decoder: Decoder,
        screen: &'a mut dyn Screen,
        input: &'a Input,
        board: impl Write + Send + 'static,
        deadline: Option<Instant>,
    ) -> Self {
        Relay {
            screen,
            outlasts_halt: false,
            ends_at_restart: false,
            decoder,
            deadline,
            unsent: Some((input, Box::new(board))),
            raw_mode: None,
            can_poll_screen: true,
        }
    }

    /// Waits, and tells which of the two have something to read, unless the run ends first.
    pub fn wait(&mut self, [first, second]: [Watch; 2]) -> Result<Result<[bool; 2], Ending>> {
        let screen = self.screen.descriptor().filter(|_| self.can_poll_screen);
        let watched = [first, second, screen.map(|screen| (screen, Events::empty()))];
        let Some([first, second, screen]) = poll::wait(watched, self.deadline)? else {
            return Ok(Err(Ending::TimedOut));
        };
        // macOS cannot poll every kind of file.
        if screen == Events::NVAL {
            self.can_poll_screen = false;
        } else if !screen.is_empty() {
            return Ok(Err(Ending::OutputClosed));
        }
        Ok(Ok([first, second].map(|events| !events.is_empty())))
    }

    /// Takes what the board has sent. Returns the ending, if the run ends here.
    pub fn show(&mut self, received: &[u8]) -> Result<Option<Ending>> {
        let (mut text, mut ending) = (Vec::new(), None);
        for &byte in received {
            match self.decoder.push(byte, &mut text)? {
                Some(Event::WantsInput) => {
                    if let Some((input, board)) = self.unsent.take() {
                        self.raw_mode = input::start(input, self.screen.keyboard(), board);
                    }
                }
                Some(Event::Warning(words)) => ending = self.screen.line(&words),
                Some(Event::Halted(status)) if !self.outlasts_halt => {
                    ending = Some(Ending::Halted(status))
                }
                _ if self.ends_at_restart && self.decoder.banners > 1 => {
                    ending = Some(Ending::Reset)
                }
                _ => {}
            }
            if ending.is_some() {
                break;
            }
        }
        Ok(self.screen.console(&text, self.deadline)?.or(ending))
    }
}
