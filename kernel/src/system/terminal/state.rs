//! The cursor, the modes and the two screens, and what can be done to them.

use super::grid::{Cell, Grid, MOST_COLUMNS};
use super::style::Style;
use core::ops::Range;
use unicode_width::UnicodeWidthChar;

const TAB_WIDTH: usize = 8;
/// What DEC's special graphics have in place of `_` to `~`.
const GRAPHICS: &str = " ◆▒␉␌␍␊°±␤␋┘┐┌└┼⎺⎻─⎼⎽├┤┴┬│≤≥π≠£·";

/// All that `ESC 7` saves.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub row: usize,
    pub column: usize,
    /// It has written in the last column, and wraps only if another character follows.
    pub must_wrap: bool,
    pub style: Style,
    /// Its rows count from the top of the region, which it cannot leave.
    pub is_confined: bool,
    /// Which of the two character sets are the graphics, and which is in use.
    pub has_graphics: [bool; 2],
    pub set: usize,
}

impl Cursor {
    const HOME: Self = Self {
        row: 0,
        column: 0,
        must_wrap: false,
        style: Style::PLAIN,
        is_confined: false,
        has_graphics: [false; 2],
        set: 0,
    };
}

#[derive(Clone, Copy)]
pub struct Modes {
    pub wraps: bool,
    pub inserts: bool,
    pub shows_cursor: bool,
    pub is_reversed: bool,
    pub has_application_keys: bool,
    /// A line feed also returns the carriage.
    pub feeds_new_lines: bool,
}

impl Modes {
    const USUAL: Self = Self {
        wraps: true,
        inserts: false,
        shows_cursor: true,
        is_reversed: false,
        has_application_keys: false,
        feeds_new_lines: false,
    };
}

pub struct State<'memory> {
    pub rows: usize,
    pub columns: usize,
    pub cursor: Cursor,
    pub modes: Modes,
    /// The rows that scroll.
    pub region: Range<usize>,
    pub tabs: [bool; MOST_COLUMNS],
    /// The main screen and the alternate one, each with its saved cursor.
    grids: &'memory mut [Grid; 2],
    saved: [Cursor; 2],
    pub is_alternate: bool,
    pub report: Option<(usize, usize)>,
    pub has_seen_control: bool,
}

impl<'memory> State<'memory> {
    pub fn new(rows: usize, columns: usize, grids: &'memory mut [Grid; 2]) -> Self {
        let mut state = Self {
            rows,
            columns,
            cursor: Cursor::HOME,
            modes: Modes::USUAL,
            region: 0..rows,
            tabs: [false; _],
            grids,
            saved: [Cursor::HOME; 2],
            is_alternate: false,
            report: None,
            has_seen_control: false,
        };
        state.reset();
        state
    }

    pub fn reset(&mut self) {
        self.reset_modes();
        (self.cursor, self.saved, self.is_alternate) = (Cursor::HOME, [Cursor::HOME; 2], false);
        for (column, is_stop) in self.tabs[..self.columns].iter_mut().enumerate() {
            *is_stop = column % TAB_WIDTH == 0;
        }
        self.grids.iter_mut().for_each(|grid| grid.reset(self.columns));
    }

    /// The text stays, and so does the cursor's place.
    pub fn reset_modes(&mut self) {
        self.cursor = Cursor { row: self.cursor.row, column: self.cursor.column, ..Cursor::HOME };
        (self.modes, self.region) = (Modes::USUAL, 0..self.rows);
    }

    pub fn grid(&self) -> &Grid {
        &self.grids[usize::from(self.is_alternate)]
    }

    fn grid_mut(&mut self) -> &mut Grid {
        &mut self.grids[usize::from(self.is_alternate)]
    }

    pub fn save_cursor(&mut self) {
        self.saved[usize::from(self.is_alternate)] = self.cursor;
    }

    pub fn restore_cursor(&mut self) {
        self.cursor = self.saved[usize::from(self.is_alternate)];
    }

    /// It takes as many cells as the C library's `wcwidth` says, so that columns stay aligned.
    pub fn write(&mut self, character: char) {
        let character = match character {
            '_'..='~' if self.cursor.has_graphics[self.cursor.set] => {
                GRAPHICS.chars().nth(character as usize - '_' as usize).unwrap_or(character)
            }
            _ => character,
        };
        let width = character.width().unwrap_or(0).min(2).min(self.columns);
        if width == 0 {
            return;
        }
        let overflows = self.cursor.must_wrap || self.cursor.column + width > self.columns;
        if overflows && self.modes.wraps {
            self.cursor.column = 0;
            self.feed_line();
        }
        let column = self.cursor.column.min(self.columns - width);
        self.cursor.column = column;
        if self.modes.inserts {
            self.insert_cells(width);
        }
        let Cursor { row, style, .. } = self.cursor;
        let cells = self.grid_mut().cells_mut(row, column..column + width);
        cells[width - 1] = Cell { character: ' ', style };
        cells[0] = Cell { character, style };
        self.go_to_column(column + width);
        self.cursor.must_wrap = column + width == self.columns && self.modes.wraps;
    }

    pub fn go_to_column(&mut self, column: usize) {
        (self.cursor.column, self.cursor.must_wrap) = (column.min(self.columns - 1), false);
    }

    /// The rows that sequences count in.
    pub fn addressable(&self) -> Range<usize> {
        if self.cursor.is_confined { self.region.clone() } else { 0..self.rows }
    }

    pub fn go_to(&mut self, row: usize, column: usize) {
        let rows = self.addressable();
        self.cursor.row = (rows.start + row).min(rows.end - 1);
        self.go_to_column(column);
    }

    /// It stops at the region's edge, unless it is past that already.
    pub fn go_up(&mut self, count: usize) {
        let top = if self.cursor.row < self.region.start { 0 } else { self.region.start };
        self.cursor.row = self.cursor.row.saturating_sub(count).max(top);
        self.cursor.must_wrap = false;
    }

    pub fn go_down(&mut self, count: usize) {
        let end = if self.cursor.row < self.region.end { self.region.end } else { self.rows };
        self.cursor.row = (self.cursor.row + count).min(end - 1);
        self.cursor.must_wrap = false;
    }

    pub fn feed_line(&mut self) {
        if self.cursor.row + 1 == self.region.end {
            self.scroll_up(self.region.start, 1);
        }
        self.go_down(1);
    }

    pub fn feed_line_back(&mut self) {
        if self.cursor.row == self.region.start {
            self.scroll_down(self.region.start, 1);
        }
        self.go_up(1);
    }

    pub fn tab(&mut self, count: usize) {
        let mut stops = (self.cursor.column + 1..self.columns).filter(|&it| self.tabs[it]);
        self.cursor.column = stops.nth(count - 1).unwrap_or(self.columns - 1);
    }

    pub fn tab_back(&mut self, count: usize) {
        let mut stops = (0..self.cursor.column).rev().filter(|&it| self.tabs[it]);
        let stop = stops.nth(count - 1);
        self.go_to_column(stop.unwrap_or(0));
    }

    /// Scrolls the region from row `top` on, if that is in it.
    pub fn scroll_up(&mut self, top: usize, count: usize) {
        let (end, paper) = (self.region.end, self.cursor.style.paper);
        if self.region.contains(&top) {
            self.grid_mut().scroll_up(top..end, count, paper);
        }
    }

    pub fn scroll_down(&mut self, top: usize, count: usize) {
        let (end, paper) = (self.region.end, self.cursor.style.paper);
        if self.region.contains(&top) {
            self.grid_mut().scroll_down(top..end, count, paper);
        }
    }

    pub fn erase_rows(&mut self, rows: Range<usize>) {
        let paper = self.cursor.style.paper;
        self.grid_mut().clear(rows, paper);
    }

    /// In the cursor's row.
    pub fn erase_cells(&mut self, columns: Range<usize>) {
        let (cells, blank) = self.edit(columns);
        cells.fill(blank);
    }

    pub fn insert_cells(&mut self, count: usize) {
        let (cells, blank) = self.edit(self.cursor.column..self.columns);
        let kept = cells.len().saturating_sub(count);
        let gap = cells.len() - kept;
        cells.copy_within(..kept, gap);
        cells[..gap].fill(blank);
    }

    pub fn delete_cells(&mut self, count: usize) {
        let (cells, blank) = self.edit(self.cursor.column..self.columns);
        let kept = cells.len().saturating_sub(count);
        cells.copy_within(cells.len() - kept.., 0);
        cells[kept..].fill(blank);
    }

    /// These cells of the cursor's row, and what an erased one is.
    fn edit(&mut self, columns: Range<usize>) -> (&mut [Cell], Cell) {
        self.cursor.must_wrap = false;
        let (Cursor { row, style, .. }, end) = (self.cursor, columns.end.min(self.columns));
        (self.grid_mut().cells_mut(row, columns.start..end), Cell::blank(style.paper))
    }
}
