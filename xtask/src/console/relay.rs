//! Carries a running board's console to a screen, and input back to it.

use super::protocol::{Decoder, Event, Sequel};
use super::{Ending, Input, Screen, input};
use crate::host::poll::{self, Events, Watch};
use crate::host::terminal::RawMode;
use anyhow::Result;
use std::io::Write;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Instant;

pub struct Relay<'a> {
    pub screen: &'a mut dyn Screen,
    /// Whether to go on after the kernel has halted.
    pub outlasts_halt: Box<dyn Fn(Sequel) -> bool + 'a>,
    /// A second banner ends the run: what follows comes from another image, and so would the status.
    pub ends_at_restart: bool,
    /// The board has a keyboard of its own, so any input counts as typed, and has no end.
    pub has_keyboard: bool,
    decoder: Decoder,
    deadline: Option<Instant>,
    /// The input, until the board first asks.
    unsent: Option<(&'a Input, Receiver<input::Board>)>,
    /// The way to the board, until it asks. It then goes into `boards`.
    board: Option<input::Board>,
    boards: Sender<input::Board>,
    raw_mode: Option<RawMode>,
    can_poll_screen: bool,
}

impl<'a> Relay<'a> {
    pub fn new(
        decoder: Decoder,
        screen: &'a mut dyn Screen,
        input: &'a Input,
        deadline: Option<Instant>,
    ) -> Self {
        let (boards, asking) = mpsc::channel();
        Relay {
            screen,
            outlasts_halt: Box::new(|_| false),
            ends_at_restart: false,
            has_keyboard: false,
            decoder,
            deadline,
            unsent: Some((input, asking)),
            board: None,
            boards,
            raw_mode: None,
            can_poll_screen: true,
        }
    }

    /// Gives the way to a board that is starting, for the first time or after a reset.
    pub fn connect(&mut self, board: impl Write + Send + 'static) {
        self.board = Some(Box::new(board));
        self.decoder.start_again();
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
                    if let Some((input, boards)) = self.unsent.take() {
                        self.raw_mode =
                            input::start(input, self.screen.keyboard(), self.has_keyboard, boards);
                    }
                    let _ = self.board.take().map(|board| self.boards.send(board));
                }
                Some(Event::Warning(words)) => ending = self.screen.line(&words),
                Some(Event::Halted(status)) if !(self.outlasts_halt)(self.decoder.sequel) => {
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
