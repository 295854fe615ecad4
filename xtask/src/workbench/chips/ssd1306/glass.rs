//! Which line the chip drives on each of its common pins, and where the glass shows that pin.

use super::{COLUMNS, ROWS, Refusal};

/// Each side of the chip has this many common pins.
const SIDE: usize = ROWS / 2;
const FEWEST_LINES: usize = 16;

/// The two common modules. Both are upright once columns and scan are remapped.
#[derive(Clone, Copy, PartialEq)]
pub enum Glass {
    /// Its rows go to the chip's two sides in turn.
    Rows64,
    /// Its rows all go to the first side.
    Rows32,
}

impl Glass {
    pub(super) fn height(self) -> usize {
        if self == Glass::Rows64 { ROWS } else { SIDE }
    }

    pub(super) fn segment_at(self, x: usize) -> usize {
        COLUMNS - 1 - x
    }

    pub(super) fn common_at(self, y: usize) -> usize {
        let from_bottom = self.height() - 1 - y;
        match self {
            Glass::Rows64 => from_bottom / 2 + from_bottom % 2 * SIDE,
            Glass::Rows32 => from_bottom,
        }
    }

    pub(super) fn check(self, scan: &Scan) -> Result<(), Refusal> {
        let alternates = self == Glass::Rows64;
        if scan.alternates == alternates && !scan.swaps_sides {
            return Ok(());
        }
        Err(format!(
            "the COM pins are set for other glass, so rows are out of place; \
             tell the driver that it is {COLUMNS}x{}, or send 0xda {}",
            self.height(),
            if alternates { "0x12" } else { "0x02" }
        ))
    }
}

pub struct Scan {
    /// The multiplex ratio.
    pub lines: usize,
    /// The row of memory that line 0 shows.
    pub start_line: usize,
    pub offset: usize,
    pub is_remapped: bool,
    pub alternates: bool,
    pub swaps_sides: bool,
}

impl Default for Scan {
    fn default() -> Self {
        Self {
            lines: ROWS,
            start_line: 0,
            offset: 0,
            is_remapped: false,
            alternates: true,
            swaps_sides: false,
        }
    }
}

impl Scan {
    pub fn set_lines(&mut self, last_line: u8) -> Result<(), Refusal> {
        let lines = usize::from(last_line) % ROWS + 1;
        if lines < FEWEST_LINES {
            return Err(format!("it cannot scan {lines} lines; give 0xa8 a value from 15 to 63"));
        }
        self.lines = lines;
        Ok(())
    }

    /// `None` for a pin that the scan leaves out.
    pub fn line_on(&self, pin: usize) -> Option<usize> {
        let pin = if self.swaps_sides { (pin + SIDE) % ROWS } else { pin };
        let place = if self.alternates { pin % SIDE * 2 + pin / SIDE } else { pin };
        let turn = if self.is_remapped { ROWS + self.lines - 1 - place } else { place };
        Some((turn + self.offset) % ROWS).filter(|&line| line < self.lines)
    }
}
