//! What each control character and escape sequence does. The comments have DEC's names for them.

use super::state::State;
use vte::{Params, Perform};

/// `CSI 60 n` asks this terminal where its cursor is, and means nothing to any other. The usual
/// `CSI 6 n` is left to the one on the serial line, so that neither gets two answers.
pub const OWN_POSITION_QUERY: usize = 60;

const BACKSPACE: u8 = 0x08;
const VERTICAL_TAB: u8 = 0x0b;
const FORM_FEED: u8 = 0x0c;
const SHIFT_OUT: u8 = 0x0e;
const SHIFT_IN: u8 = 0x0f;

impl Perform for State<'_> {
    fn print(&mut self, character: char) {
        self.write(character);
    }

    fn execute(&mut self, byte: u8) {
        self.has_seen_control = true;
        match byte {
            BACKSPACE => self.go_to_column(self.cursor.column.saturating_sub(1)),
            b'\t' => self.tab(1),
            b'\n' | VERTICAL_TAB | FORM_FEED => {
                self.feed_line();
                if self.modes.feeds_new_lines {
                    self.go_to_column(0);
                }
            }
            b'\r' => self.go_to_column(0),
            SHIFT_OUT => self.cursor.set = 1,
            SHIFT_IN => self.cursor.set = 0,
            _ => {}
        }
    }

    fn esc_dispatch(&mut self, intermediates: &[u8], _: bool, action: u8) {
        match (intermediates, action) {
            ([], b'7') => self.save_cursor(),                   // DECSC
            ([], b'8') => self.restore_cursor(),                // DECRC
            ([], b'D') => self.feed_line(),                     // IND
            ([], b'H') => self.tabs[self.cursor.column] = true, // HTS
            ([], b'M') => self.feed_line_back(),                // RI
            ([], b'c') => self.reset(),                         // RIS
            // NEL
            ([], b'E') => {
                self.feed_line();
                self.go_to_column(0);
            }
            // SCS
            ([b'('], _) => self.cursor.has_graphics[0] = action == b'0',
            ([b')'], _) => self.cursor.has_graphics[1] = action == b'0',
            _ => {}
        }
    }

    fn csi_dispatch(&mut self, all: &Params, intermediates: &[u8], is_cut: bool, action: char) {
        let mut numbers = all.iter().map(|parameter| usize::from(parameter[0]));
        match (intermediates, action) {
            _ if is_cut => {}
            ([], 'm') => self.cursor.style.select(all.iter()), // SGR
            ([], 'h' | 'l') => numbers.for_each(|mode| self.set_mode(mode, action == 'h')),
            ([b'?'], 'h' | 'l') => numbers.for_each(|mode| self.set_dec_mode(mode, action == 'h')),
            ([b'!'], 'p') => self.reset_modes(), // DECSTR
            ([], _) => self.obey(action, numbers.next().unwrap_or(0), numbers.next().unwrap_or(0)),
            _ => {}
        }
    }
}

impl State<'_> {
    /// A parameter that was left out is 0.
    fn obey(&mut self, action: char, first: usize, second: usize) {
        let (row, column, count) = (self.cursor.row, self.cursor.column, first.max(1));
        match (action, first) {
            ('A' | 'F', _) => self.go_up(count),                 // CUU, CPL
            ('B' | 'E' | 'e', _) => self.go_down(count),         // CUD, CNL, VPR
            ('C' | 'a', _) => self.go_to_column(column + count), // CUF, HPR
            ('D', _) => self.go_to_column(column.saturating_sub(count)), // CUB
            ('G' | '`', _) => self.go_to_column(count - 1),      // CHA, HPA
            ('H' | 'f', _) => self.go_to(count - 1, second.max(1) - 1), // CUP, HVP
            ('d', _) => self.go_to(count - 1, column),           // VPA
            ('I', _) => self.tab(count),                         // CHT
            ('Z', _) => self.tab_back(count),                    // CBT
            ('g', 0) => self.tabs[column] = false,               // TBC
            ('g', 3) => self.tabs.fill(false),
            ('J' | 'K', 0) => self.erase_cells(column..self.columns), // ED, EL
            ('J' | 'K', 1) => self.erase_cells(0..column + 1),
            ('J' | 'K', 2) => self.erase_cells(0..self.columns),
            ('X', _) => self.erase_cells(column..column + count), // ECH
            ('@', _) => self.insert_cells(count),                 // ICH
            ('P', _) => self.delete_cells(count),                 // DCH
            ('L', _) => self.scroll_down(row, count),             // IL
            ('M', _) => self.scroll_up(row, count),               // DL
            ('S', _) => self.scroll_up(self.region.start, count), // SU
            ('T', _) => self.scroll_down(self.region.start, count), // SD
            ('r', _) => self.set_region(count - 1, second),       // DECSTBM
            ('s', _) => self.save_cursor(),
            ('u', _) => self.restore_cursor(),
            ('n', OWN_POSITION_QUERY) => {
                self.report = Some((row.saturating_sub(self.addressable().start) + 1, column + 1));
            }
            _ => {}
        }
        // Some have a second step.
        match (action, first) {
            ('E' | 'F', _) => self.go_to_column(0),
            ('L' | 'M', _) if self.region.contains(&row) => self.go_to_column(0),
            ('J', 0) => self.erase_rows(row + 1..self.rows),
            ('J', 1) => self.erase_rows(0..row),
            ('J', 2) => self.erase_rows(0..self.rows),
            _ => {}
        }
    }

    fn set_region(&mut self, top: usize, end: usize) {
        let region = top..if end == 0 { self.rows } else { end.min(self.rows) };
        if region.len() > 1 {
            self.region = region;
            self.go_to(0, 0);
        }
    }

    fn set_mode(&mut self, mode: usize, is_on: bool) {
        match mode {
            4 => self.modes.inserts = is_on,          // IRM
            20 => self.modes.feeds_new_lines = is_on, // LNM
            _ => {}
        }
    }

    fn set_dec_mode(&mut self, mode: usize, is_on: bool) {
        match (mode, is_on) {
            (1, _) => self.modes.has_application_keys = is_on, // DECCKM
            (5, _) => self.modes.is_reversed = is_on,          // DECSCNM
            (7, _) => self.modes.wraps = is_on,                // DECAWM
            (25, _) => self.modes.shows_cursor = is_on,        // DECTCEM
            // DECOM
            (6, _) => {
                self.cursor.is_confined = is_on;
                self.go_to(0, 0);
            }
            // The rest are xterm's.
            (47, _) | (1047, true) => self.is_alternate = is_on,
            (1047, false) if self.is_alternate => {
                self.erase_rows(0..self.rows);
                self.is_alternate = false;
            }
            (1048, true) => self.save_cursor(),
            (1048, false) => self.restore_cursor(),
            (1049, true) if !self.is_alternate => {
                self.save_cursor();
                self.is_alternate = true;
                self.erase_rows(0..self.rows);
            }
            (1049, false) if self.is_alternate => {
                self.is_alternate = false;
                self.restore_cursor();
            }
            _ => {}
        }
    }
}
