//! Draws the cells that differ from what is on the screen. It never reads a pixel.

use super::Terminal;
use super::font::{Glyphs, HEIGHT, UNDERLINE, WHOLE_LINE, WIDTH};
use super::grid::{Cell, MOST_CELLS, MOST_COLUMNS, MOST_ROWS};
use super::style::{BLACK, Colour, Emphasis};
use core::ops::Range;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The font is enlarged as far as leaves this many rows and columns.
const ENOUGH: (usize, usize) = (30, 100);

/// Pixels that are `0x00RRGGBB`.
pub trait Canvas {
    fn line(&self, y: usize) -> &[AtomicU32];
    fn blacken(&self, lines: Range<usize>);
}

/// How a picture is divided into cells. They start at its top left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub rows: usize,
    pub columns: usize,
    scale: usize,
    height: usize,
}

impl Layout {
    /// `None` if not one cell fits.
    pub fn of(width: usize, height: usize) -> Option<Self> {
        let scale = (height / HEIGHT / ENOUGH.0).min(width / WIDTH / ENOUGH.1).max(1);
        let columns = (width / WIDTH / scale).min(MOST_COLUMNS);
        let rows = (height / HEIGHT / scale).min(MOST_ROWS).min(MOST_CELLS.checked_div(columns)?);
        (rows > 0).then_some(Self { rows, columns, scale, height })
    }
}

pub struct Painter {
    layout: Layout,
    /// What each cell of the picture shows, in the rows that are known.
    shown: [Cell; MOST_CELLS],
    is_known: [bool; MOST_ROWS],
    glyphs: Glyphs,
}

impl Painter {
    pub const UNUSED: Self = Self {
        layout: Layout { rows: 0, columns: 0, scale: 0, height: 0 },
        shown: [Cell::UNUSED; _],
        is_known: [false; _],
        glyphs: Glyphs::NONE,
    };

    /// Starts anew, on a picture that may show anything.
    pub fn reset(&mut self, layout: Layout) {
        self.layout = layout;
        self.is_known.fill(false);
        self.glyphs.forget();
    }

    /// With the margins beside and below the cells.
    fn wipe(&mut self, row: usize, canvas: &impl Canvas) {
        let Layout { rows, columns, scale, height } = self.layout;
        let end = if row + 1 == rows { height } else { (row + 1) * HEIGHT * scale };
        canvas.blacken(row * HEIGHT * scale..end);
        self.shown[row * columns..][..columns].fill(Cell::blank(BLACK));
    }

    pub fn paint(&mut self, terminal: &Terminal, row: usize, canvas: &impl Canvas) {
        if !core::mem::replace(&mut self.is_known[row], true) {
            self.wipe(row, canvas);
        }
        let state = &terminal.state;
        let (cells, blank) = state.grid().row(row);
        let has_cursor = state.modes.shows_cursor && state.cursor.row == row;
        for column in 0..self.layout.columns {
            let mut cell = *cells.get(column).unwrap_or(&blank);
            if state.modes.is_reversed != (has_cursor && state.cursor.column == column) {
                cell.style.emphasis ^= Emphasis::REVERSE;
            }
            let shown = &mut self.shown[row * self.layout.columns + column];
            if *shown != cell {
                *shown = cell;
                self.draw(cell, row, column, canvas);
            }
        }
    }

    fn draw(
        &mut self,
        Cell { character, style }: Cell,
        row: usize,
        column: usize,
        canvas: &impl Canvas,
    ) {
        let mut glyph = self.glyphs.get(character, style.emphasis.contains(Emphasis::BOLD));
        if style.emphasis.contains(Emphasis::UNDERLINE) {
            glyph[UNDERLINE] = WHOLE_LINE;
        }
        let (ink, paper) = style.colours();
        let (ink, paper, scale) = (pixel(ink), pixel(paper), self.layout.scale);
        for y in 0..HEIGHT * scale {
            let line = canvas.line(row * HEIGHT * scale + y);
            let (mut bits, mut copies) = (glyph[y / scale], 0);
            for place in &line[column * WIDTH * scale..][..WIDTH * scale] {
                place.store(if bits & 1 != 0 { ink } else { paper }, Relaxed);
                (bits, copies) =
                    if copies + 1 == scale { (bits >> 1, 0) } else { (bits, copies + 1) };
            }
        }
    }
}

fn pixel([red, green, blue]: Colour) -> u32 {
    u32::from_be_bytes([0, red, green, blue])
}
