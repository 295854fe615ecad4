//! An OLED module with an SSD1306 on I2C: its commands, and the way into its memory.

mod command;
mod glass;
mod scroll;

pub use glass::Glass;

use super::settling::Settling;
use super::{I2cChip, Refusal, SECOND};
use crate::workbench::picture::Picture;
use command::*;
use glass::Scan;
use scroll::Scroll;

const COLUMNS: usize = 128;
const ROWS: usize = 64;
/// A page is a strip of eight rows, with a byte for each column and bit 0 on top.
const PAGES: usize = ROWS / 8;

type Memory = [[u8; COLUMNS]; PAGES];

// A control byte says what follows it.
const ONLY_ONE_BYTE: u8 = 1 << 7;
const IS_DATA: u8 = 1 << 6;

const STATUS_OFF: u8 = 1 << 6;

/// Typical, in hertz. The data sheet has no figures for the oscillator's other settings.
const OSCILLATOR: u64 = 370_000;
/// The clocks for which a row is driven, after its precharge.
const DRIVE_CLOCKS: u64 = 50;

#[derive(Clone, Copy, PartialEq)]
enum Addressing {
    Horizontal,
    Vertical,
    Page,
}

/// The column or the page that the next byte goes to, and the window that it moves in.
struct Pointer {
    at: usize,
    first: usize,
    last: usize,
    count: usize,
}

impl Pointer {
    fn over(count: usize) -> Self {
        Self { at: 0, first: 0, last: count - 1, count }
    }

    fn confine(&mut self, first: u8, last: u8) {
        [self.first, self.last] = [first, last].map(|end| usize::from(end) % self.count);
        self.at = self.first;
    }

    /// Moves on, and says whether that was back to the window's start.
    fn step(&mut self) -> bool {
        let wraps = self.at == self.last;
        self.at = if wraps { self.first } else { (self.at + 1) % self.count };
        wraps
    }
}

pub struct Ssd1306 {
    glass: Glass,
    /// By segment, since the remap of columns acts as a byte is written.
    memory: Memory,
    addressing: Addressing,
    column: Pointer,
    page: Pointer,
    /// Pages were last chosen in the way that page addressing does not follow.
    expects_page_window: bool,
    remaps_columns: bool,
    scan: Scan,
    scroll: Scroll,
    is_on: bool,
    is_pumping: bool,
    is_inverted: bool,
    lights_all: bool,
    clock_divider: u64,
    precharge_clocks: u64,
    /// `None` while the next byte is a control byte.
    control: Option<u8>,
    /// A command whose arguments have not all come. They may come in later transfers.
    pending: Vec<u8>,
    pub settling: Settling,
}

impl Ssd1306 {
    /// As after power-up, with noise in its memory.
    pub fn new(glass: Glass) -> Self {
        const CRC: crc::Crc<u8> = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS);
        let noise = |page: usize, column: usize| CRC.checksum(&[column as u8, page as u8, 1]);
        Self {
            glass,
            memory: std::array::from_fn(|page| std::array::from_fn(|column| noise(page, column))),
            addressing: Addressing::Page,
            column: Pointer::over(COLUMNS),
            page: Pointer::over(PAGES),
            expects_page_window: false,
            remaps_columns: false,
            scan: Scan::default(),
            scroll: Scroll::default(),
            is_on: false,
            is_pumping: false,
            is_inverted: false,
            lights_all: false,
            clock_divider: 1,
            precharge_clocks: 4,
            control: None,
            pending: Vec::new(),
            settling: Settling::default(),
        }
    }

    /// What an onlooker sees.
    pub fn picture(&self) -> Picture {
        let is_lit = |x: usize, y: usize| {
            let Some(line) = self.scan.line_on(self.glass.common_at(y)) else { return false };
            let row = (self.scroll.shift(line) + self.scan.start_line) % ROWS;
            let is_set = self.memory[row / 8][self.glass.segment_at(x)] >> (row % 8) & 1 == 1;
            self.is_on && (self.lights_all || is_set != self.is_inverted)
        };
        Picture::new(COLUMNS, self.glass.height(), is_lit)
    }

    /// When the picture next moves by itself.
    pub fn scrolls_at(&self) -> Option<u64> {
        self.scroll.next_step
    }

    /// Lets time pass until `now`.
    pub fn advance(&mut self, now: u64) {
        while let Some(due) = self.scroll.next_step.filter(|&due| due <= now) {
            self.scroll.step(&mut self.memory, self.remaps_columns);
            self.scroll.plan_step(due, self.frame_time());
            self.settling.disturb(due);
        }
    }

    fn frame_time(&self) -> u64 {
        let row_clocks = self.clock_divider * (self.precharge_clocks + DRIVE_CLOCKS);
        row_clocks * self.scan.lines as u64 * SECOND / OSCILLATOR
    }

    fn store(&mut self, byte: u8) -> Result<(), Refusal> {
        if let Some(command) = std::mem::take(&mut self.pending).first() {
            return Err(format!(
                "data came while command {command:#04x} lacked an argument; \
                 send arguments as commands, after the control byte 0x00"
            ));
        }
        if self.scroll.next_step.is_some() {
            return Err("data came while it scrolls; send 0x2e first".into());
        }
        let Pointer { at: column, .. } = self.column;
        let segment = if self.remaps_columns { COLUMNS - 1 - column } else { column };
        self.memory[self.page.at][segment] = byte;
        let (inner, outer) = match self.addressing {
            Addressing::Horizontal => (&mut self.column, Some(&mut self.page)),
            Addressing::Vertical => (&mut self.page, Some(&mut self.column)),
            Addressing::Page => (&mut self.column, None),
        };
        match (inner.step(), outer) {
            (true, Some(outer)) => drop(outer.step()),
            (_, None) if self.expects_page_window => {
                let cause = "command 0x22 chose pages, but page addressing stays in one; \
                             send 0x20 0x00 for horizontal addressing";
                return Err(cause.into());
            }
            _ => {}
        }
        Ok(())
    }

    fn take_command_byte(&mut self, now: u64, byte: u8) -> Result<(), Refusal> {
        self.pending.push(byte);
        if self.pending.len() <= argument_count(self.pending[0]) {
            return Ok(());
        }
        let bytes = std::mem::take(&mut self.pending);
        self.execute(now, bytes[0], &bytes[1..])
    }

    fn execute(&mut self, now: u64, command: u8, arguments: &[u8]) -> Result<(), Refusal> {
        let low_nibble = usize::from(command & 0x0F);
        match (command, arguments) {
            // The data sheet has these three for page addressing, but U8g2 counts on them in any.
            (COLUMN_LOW..COLUMN_HIGH, _) => self.column.at = self.column.at & 0xF0 | low_nibble,
            (COLUMN_HIGH..ADDRESSING, _) => {
                self.column.at = (low_nibble << 4 | self.column.at & 0x0F) % COLUMNS;
            }
            (FIRST_PAGE..=LAST_PAGE, _) => {
                (self.page.at, self.expects_page_window) = (low_nibble, false);
            }
            (ADDRESSING, &[mode]) => {
                let modes = [Addressing::Horizontal, Addressing::Vertical, Addressing::Page];
                let mode = modes.get(usize::from(mode & 0b11));
                self.addressing = *mode.ok_or("there is no addressing mode 3; choose 0 to 2")?;
                self.expects_page_window = false;
            }
            (COLUMN_WINDOW, &[first, last]) => self.column.confine(first, last),
            (PAGE_WINDOW, &[first, last]) => {
                self.page.confine(first, last);
                self.expects_page_window = self.page.first != self.page.last;
            }
            (SCROLL_RIGHT | SCROLL_LEFT | SCROLL_UP_RIGHT | SCROLL_UP_LEFT | SCROLL_AREA, _) => {
                self.scroll.set_up(command, arguments, self.scan.lines)?;
            }
            (SCROLL_STOP, _) => self.scroll.stop(),
            (SCROLL_START, _) => self.scroll.start(now, self.frame_time(), self.scan.start_line)?,
            (FIRST_START_LINE..=LAST_START_LINE, _) => {
                self.scan.start_line = usize::from(command - FIRST_START_LINE);
            }
            (COLUMNS_FORWARD | COLUMNS_REMAPPED, _) => {
                self.remaps_columns = command == COLUMNS_REMAPPED;
            }
            (SCAN_FORWARD | SCAN_REMAPPED, _) => self.scan.is_remapped = command == SCAN_REMAPPED,
            (MULTIPLEX, &[last_line]) => self.scan.set_lines(last_line)?,
            (OFFSET, &[offset]) => self.scan.offset = usize::from(offset) % ROWS,
            (COMMON_PINS, &[layout]) => {
                self.scan.alternates = layout & PINS_ALTERNATE != 0;
                self.scan.swaps_sides = layout & PINS_SWAP_SIDES != 0;
                self.check_pins()?;
            }
            (SHOW_MEMORY | LIGHT_ALL, _) => self.lights_all = command == LIGHT_ALL,
            (NORMAL | INVERTED, _) => self.is_inverted = command == INVERTED,
            (CHARGE_PUMP, &[setting]) => {
                self.is_pumping = setting & PUMP_ON != 0;
                self.is_on &= self.is_pumping;
            }
            (OFF, _) => self.is_on = false,
            (ON, _) if !self.is_pumping => {
                return Err("it stays dark without its charge pump; send 0x8d 0x14 first".into());
            }
            (ON, _) => {
                self.is_on = true;
                self.check_pins()?;
            }
            (CLOCK, &[setting]) => self.clock_divider = u64::from(setting & 0x0F) + 1,
            (PRECHARGE, &[phases]) => match [phases & 0x0F, phases >> 4] {
                [0, _] | [_, 0] => return Err("a phase of precharge is 0; give 1 to 15".into()),
                [first, second] => self.precharge_clocks = u64::from(first + second),
            },
            (FADE, &[setting]) if setting & FADE_ON != 0 => {
                return Err("fading and blinking are not modelled".into());
            }
            (ZOOM, &[setting]) if setting & ZOOM_ON != 0 => {
                return Err("zooming is not modelled".into());
            }
            // The picture has no shades of brightness.
            (CONTRAST | DESELECT_LEVEL | REFERENCE_CURRENT | FADE | ZOOM | NOTHING, _) => {}
            _ => {
                return Err(format!(
                    "an SSD1306 has no command {command:#04x}; \
                     pixels go after the control byte 0x40"
                ));
            }
        }
        Ok(())
    }

    fn check_pins(&self) -> Result<(), Refusal> {
        if self.is_on { self.glass.check(&self.scan) } else { Ok(()) }
    }
}

impl I2cChip for Ssd1306 {
    fn start(&mut self, _now: u64) -> bool {
        self.control = None;
        true
    }

    fn write(&mut self, now: u64, byte: u8) -> Result<(), Refusal> {
        let Some(control) = self.control else {
            self.control = Some(byte);
            if byte & !(ONLY_ONE_BYTE | IS_DATA) == 0 {
                return Ok(());
            }
            let cause = "a control byte is missing; \
                         start each transfer with 0x00 for commands, or 0x40 for pixels";
            return Err(cause.into());
        };
        self.control.take_if(|_| control & ONLY_ONE_BYTE != 0);
        self.settling.disturb(now);
        if control & IS_DATA != 0 { self.store(byte) } else { self.take_command_byte(now, byte) }
    }

    /// Its memory cannot be read over I2C.
    fn read(&mut self, _now: u64) -> u8 {
        if self.is_on { 0 } else { STATUS_OFF }
    }
}
