//! The terminal on the screen: bytes in, pixels out. It knows no hardware and no thread.
//!
//! It is like Linux's console, as `TERM` tells processes, with xterm's colours and second screen.
//! No byte costs more than a pass over one row and one column, whatever a sequence asks for.

mod font;
mod grid;
mod paint;
mod sequences;
mod state;
mod style;
#[cfg(test)]
mod tests;

pub use grid::Grid;
pub use paint::{Canvas, Layout, Painter};
pub use sequences::OWN_POSITION_QUERY;

use state::State;

const ESCAPE: u8 = 0x1b;
/// Ends a sequence that is under way.
const CANCEL: u8 = 0x18;
/// Titles and the like are not shown, so the parser need keep little of them.
const LONGEST_STRING: usize = 16;
/// Linux's `ESC ] P` is followed by so many: a colour's number, and its red, green and blue.
const PALETTE_DIGITS: u8 = 7;

/// How far one of Linux's two sequences for the palette has come. They start as a string does, but
/// have no terminator, so the parser would hide the text after them.
#[derive(Clone, Copy)]
enum Palette {
    Outside,
    AfterEscape,
    AtStart,
    DigitsLeft(u8),
}

impl Palette {
    fn after(self, byte: u8) -> Self {
        match (self, byte) {
            (_, ESCAPE) => Self::AfterEscape,
            (Self::AfterEscape, b']') => Self::AtStart,
            (Self::AtStart, b'R') => Self::DigitsLeft(0),
            (Self::AtStart, b'P') => Self::DigitsLeft(PALETTE_DIGITS),
            (Self::DigitsLeft(left @ 1..), _) => Self::DigitsLeft(left - 1),
            _ => Self::Outside,
        }
    }
}

pub struct Terminal<'memory> {
    parser: vte::Parser<LONGEST_STRING>,
    palette: Palette,
    state: State<'memory>,
}

impl<'memory> Terminal<'memory> {
    /// `grids` may hold anything.
    pub fn new(rows: usize, columns: usize, grids: &'memory mut [Grid; 2]) -> Self {
        let state = State::new(rows, columns, grids);
        Self { parser: vte::Parser::default(), palette: Palette::Outside, state }
    }

    /// One at a time, since vte 0.15 can drop what follows a character that came in two parts.
    pub fn take(&mut self, byte: u8) {
        self.state.has_seen_control = false;
        self.parser.advance(&mut self.state, &[byte]);
        self.palette = self.palette.after(byte);
        if matches!(self.palette, Palette::DigitsLeft(0)) {
            self.parser.advance(&mut self.state, &[CANCEL]);
        }
        // A line's end also ends a string, or one stray `ESC ]` would hide all later prints.
        if byte == b'\n' && !self.state.has_seen_control {
            self.parser.advance(&mut self.state, &[CANCEL, b'\r', b'\n']);
        }
    }

    /// As after power-on.
    pub fn reset(&mut self) {
        (self.parser, self.palette) = (vte::Parser::default(), Palette::Outside);
        self.state.reset();
    }

    pub fn has_application_keys(&self) -> bool {
        self.state.modes.has_application_keys
    }

    /// The row and the column, from 1, if [`OWN_POSITION_QUERY`] has asked for them.
    pub fn take_report(&mut self) -> Option<(usize, usize)> {
        self.state.report.take()
    }
}
