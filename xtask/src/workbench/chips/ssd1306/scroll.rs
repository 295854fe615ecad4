//! The SSD1306's own scrolling. Sideways it moves the memory, and upwards only the scan.

use super::command::{SCROLL_AREA, SCROLL_RIGHT, SCROLL_UP_LEFT, SCROLL_UP_RIGHT};
use super::{Memory, PAGES, ROWS, Refusal};
use std::ops::{Range, RangeInclusive};

/// By the code in the command.
const FRAMES_PER_STEP: [u64; 8] = [5, 64, 128, 256, 3, 4, 25, 2];

struct Motion {
    pages: RangeInclusive<usize>,
    is_rightward: bool,
    rise_per_step: usize,
    frames_per_step: u64,
}

pub struct Scroll {
    motion: Option<Motion>,
    /// The lines that rise.
    area: Range<usize>,
    risen: usize,
    /// There while it scrolls.
    pub next_step: Option<u64>,
}

impl Default for Scroll {
    fn default() -> Self {
        Self { motion: None, area: 0..ROWS, risen: 0, next_step: None }
    }
}

impl Scroll {
    /// Takes a whole command. `lines` is how many are scanned.
    pub fn set_up(&mut self, command: u8, arguments: &[u8], lines: usize) -> Result<(), Refusal> {
        if self.next_step.is_some() {
            return Err("scrolling was set up while it scrolls; send 0x2e first".into());
        }
        let argument = |index: usize, limit: usize| usize::from(arguments[index]) % limit;
        if command == SCROLL_AREA {
            let (fixed, moving) = (argument(0, ROWS), argument(1, 2 * ROWS));
            if fixed + moving > lines {
                return Err(format!("the area to scroll ends below the {lines} lines it scans"));
            }
            self.area = fixed..fixed + moving;
            return Ok(());
        }
        let pages = argument(1, PAGES)..=argument(3, PAGES);
        if pages.is_empty() {
            return Err("the last page to scroll comes before the first".into());
        }
        let rises = matches!(command, SCROLL_UP_RIGHT | SCROLL_UP_LEFT);
        self.motion = Some(Motion {
            pages,
            is_rightward: matches!(command, SCROLL_RIGHT | SCROLL_UP_RIGHT),
            rise_per_step: if rises { argument(4, ROWS) } else { 0 },
            frames_per_step: FRAMES_PER_STEP[argument(2, FRAMES_PER_STEP.len())],
        });
        Ok(())
    }

    pub fn start(&mut self, now: u64, frame_time: u64, start_line: usize) -> Result<(), Refusal> {
        let cause = "scrolling was started, but not set up; send 0x26, 0x27, 0x29 or 0x2a first";
        let (rise, lines) = (self.motion.as_ref().ok_or(cause)?.rise_per_step, self.area.len());
        if rise > 0 && rise.max(start_line) >= lines {
            return Err(format!(
                "the step of {rise} and the start line of {start_line} must both be less than \
                 the {lines} lines that scroll; give 0xa3 more lines"
            ));
        }
        self.plan_step(now, frame_time);
        Ok(())
    }

    pub fn stop(&mut self) {
        (self.next_step, self.risen) = (None, 0);
    }

    pub fn plan_step(&mut self, now: u64, frame_time: u64) {
        self.next_step = self.motion.as_ref().map(|it| now + it.frames_per_step * frame_time);
    }

    pub fn step(&mut self, memory: &mut Memory, remaps_columns: bool) {
        let Some(motion) = &self.motion else { return };
        for page in &mut memory[motion.pages.clone()] {
            if motion.is_rightward == remaps_columns {
                page.rotate_left(1);
            } else {
                page.rotate_right(1);
            }
        }
        self.risen += motion.rise_per_step;
    }

    /// The line whose contents have risen to `line`.
    pub fn shift(&self, line: usize) -> usize {
        if !self.area.contains(&line) {
            return line;
        }
        self.area.start + (line - self.area.start + self.risen) % self.area.len()
    }
}
