//! A screenful of cells, in which scrolling and clearing touch no cell.

use super::style::{BLACK, Colour, Style};
use core::ops::Range;

pub const MOST_ROWS: usize = 128;
pub const MOST_COLUMNS: usize = 256;
pub const MOST_CELLS: usize = 12 * 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub character: char,
    pub style: Style,
}

impl Cell {
    /// All zeros, so that a static of them takes no room in the image. No text gives it.
    pub const UNUSED: Self = Self { character: '\0', style: Style { ink: BLACK, ..Style::PLAIN } };

    pub const fn blank(paper: Colour) -> Self {
        Self { character: ' ', style: Style { paper, ..Style::PLAIN } }
    }
}

#[derive(Clone, Copy)]
struct Row {
    /// Which part of the cells it has.
    home: u8,
    /// How many of those count. After them it is blank, in this colour.
    length: u16,
    paper: Colour,
}

pub struct Grid {
    cells: [Cell; MOST_CELLS],
    columns: usize,
    rows: [Row; MOST_ROWS],
}

impl Grid {
    pub const UNUSED: Self = Self {
        cells: [Cell::UNUSED; _],
        columns: 0,
        rows: [Row { home: 0, length: 0, paper: BLACK }; _],
    };

    /// Makes it blank, whatever it held.
    pub fn reset(&mut self, columns: usize) {
        self.columns = columns;
        for (home, row) in self.rows.iter_mut().enumerate() {
            *row = Row { home: home as u8, length: 0, paper: BLACK };
        }
    }

    /// The first cells of a row, and what all the others are.
    pub fn row(&self, row: usize) -> (&[Cell], Cell) {
        let Row { home, length, paper } = self.rows[row];
        (&self.cells[usize::from(home) * self.columns..][..length.into()], Cell::blank(paper))
    }

    pub fn cells_mut(&mut self, row: usize, columns: Range<usize>) -> &mut [Cell] {
        let row = &mut self.rows[row];
        let cells = &mut self.cells[usize::from(row.home) * self.columns..][..self.columns];
        if let Some(fresh) = cells.get_mut(row.length.into()..columns.end) {
            fresh.fill(Cell::blank(row.paper));
            row.length = columns.end as u16;
        }
        &mut cells[columns]
    }

    pub fn clear(&mut self, rows: Range<usize>, paper: Colour) {
        self.rows[rows].iter_mut().for_each(|row| (row.length, row.paper) = (0, paper));
    }

    /// Moves these rows up, and clears those that come free.
    pub fn scroll_up(&mut self, rows: Range<usize>, count: usize, paper: Colour) {
        let count = count.min(rows.len());
        self.clear(rows.start..rows.start + count, paper);
        self.rows[rows].rotate_left(count);
    }

    pub fn scroll_down(&mut self, rows: Range<usize>, count: usize, paper: Colour) {
        let count = count.min(rows.len());
        self.clear(rows.end - count..rows.end, paper);
        self.rows[rows].rotate_right(count);
    }
}
