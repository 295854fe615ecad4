//! The terminal on the screen: bytes in, pixels out. It knows no hardware and no thread.
//!
//! It is a VT102, as `TERM` tells processes, with UTF-8 and xterm's colours and second screen.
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

/// Ends a sequence that is under way.
const CANCEL: u8 = 0x18;
/// Titles and the like are not shown, so the parser need keep little of them.
const LONGEST_STRING: usize = 16;

pub struct Terminal<'memory> {
    parser: vte::Parser<LONGEST_STRING>,
    state: State<'memory>,
}

impl<'memory> Terminal<'memory> {
    /// `grids` may hold anything.
    pub fn new(rows: usize, columns: usize, grids: &'memory mut [Grid; 2]) -> Self {
        Self { parser: vte::Parser::default(), state: State::new(rows, columns, grids) }
    }

    /// One at a time, since vte 0.15 can drop what follows a character that came in two parts.
    pub fn take(&mut self, byte: u8) {
        self.state.has_seen_control = false;
        self.parser.advance(&mut self.state, &[byte]);
        // A line's end also ends a string, or one stray `ESC ]` would hide all later prints.
        if byte == b'\n' && !self.state.has_seen_control {
            self.parser.advance(&mut self.state, &[CANCEL, b'\r', b'\n']);
        }
    }

    /// As after power-on.
    pub fn reset(&mut self) {
        self.parser = vte::Parser::default();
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
