//! Makes lines of keys, with editing and history.
//!
//! It draws with Backspace and text alone, which every terminal understands.

use alloc::collections::VecDeque;
use alloc::string::String;
use alloc::vec::Vec;
use core::iter::repeat_n;
use core::mem::{replace, take};
use core::ops::Range;

/// In characters.
pub const LONGEST_LINE: usize = 256;
const HISTORY: usize = 32;

const ESCAPE: u8 = 0x1b;
const BACKSPACE: u8 = 0x08;
const RUB_OUT: u8 = 0x7f;

const fn control(letter: char) -> u8 {
    letter as u8 & 0x1f
}
const HOME: u8 = control('A');
const LEFT: u8 = control('B');
const CANCEL: u8 = control('C');
const DELETE_OR_END: u8 = control('D');
const END: u8 = control('E');
const RIGHT: u8 = control('F');
const CUT_TO_END: u8 = control('K');
const CUT_TO_START: u8 = control('U');
const CUT_WORD: u8 = control('W');
// No single byte stands for these, or binary input could run an earlier line again.
const UP: u8 = 0x80;
const DOWN: u8 = 0x81;

#[derive(Debug, PartialEq)]
pub enum Entry {
    Line(String),
    /// Part of it is lost, so none of it may run.
    TooLong,
    Cancelled,
    /// Ctrl-D on an empty line.
    EndKey,
}

/// How far an escape sequence has come.
#[derive(Default)]
enum Sequence {
    #[default]
    None,
    Escape,
    /// With its first number, once that has begun.
    Parameters(Option<u8>),
    /// A keyboard's F1 to F5 are `ESC [ [` and a letter.
    #[cfg(any(feature = "usb", test))]
    Function,
}

#[derive(Default)]
pub struct Editor {
    line: Vec<char>,
    cursor: usize,
    too_long: bool,
    /// The newest first.
    history: VecDeque<Vec<char>>,
    /// How many lines back the one shown is, and what was typed before going back.
    age: usize,
    draft: Vec<char>,
    sequence: Sequence,
    /// The start of a character in UTF-8.
    partial: Vec<u8>,
    previous: u8,
    /// For the terminal. The caller empties it.
    pub echo: String,
}

impl Editor {
    pub fn is_empty(&self) -> bool {
        self.line.is_empty()
    }

    pub fn accept(&mut self, byte: u8) -> Option<Entry> {
        let (previous, sequence) = (replace(&mut self.previous, byte), take(&mut self.sequence));
        if byte.is_ascii() && !take(&mut self.partial).is_empty() {
            self.insert(char::REPLACEMENT_CHARACTER);
        }
        match (sequence, byte) {
            (_, b'\n') if previous == b'\r' => {}
            (_, b'\r' | b'\n') => return Some(self.enter()),
            (_, CANCEL) => {
                self.finish();
                return Some(Entry::Cancelled);
            }
            (_, ESCAPE) => self.sequence = Sequence::Escape,
            (Sequence::Escape, b'[' | b'O') => self.sequence = Sequence::Parameters(None),
            #[cfg(any(feature = "usb", test))]
            (Sequence::Parameters(None), b'[') => self.sequence = Sequence::Function,
            #[cfg(any(feature = "usb", test))]
            (Sequence::Function, _) => {}
            (Sequence::Parameters(number), b' '..=b'?') => {
                // No key that we know has two digits.
                let longer = |first| if previous == first && byte != b';' { 0 } else { first };
                self.sequence = Sequence::Parameters(Some(number.map_or(byte, longer)));
            }
            (Sequence::Parameters(number), _) => self.special_key(number, byte),
            (_, DELETE_OR_END) if self.is_empty() => return Some(Entry::EndKey),
            (_, b'\t') => self.insert(' '),
            (_, b' '..=b'~') => self.insert(byte.into()),
            (_, 0x80..) => self.part_of_character(byte),
            (_, key) => self.edit(key),
        }
        None
    }

    fn special_key(&mut self, number: Option<u8>, last: u8) {
        self.edit(match (number, last) {
            (_, b'A') => UP,
            (_, b'B') => DOWN,
            (_, b'C') => RIGHT,
            (_, b'D') => LEFT,
            (_, b'H') | (Some(b'1' | b'7'), b'~') => HOME,
            (_, b'F') | (Some(b'4' | b'8'), b'~') => END,
            (Some(b'3'), b'~') => DELETE_OR_END,
            _ => return,
        });
    }

    fn edit(&mut self, key: u8) {
        let (cursor, length) = (self.cursor, self.line.len());
        let (before, after) = (cursor.saturating_sub(1), length.min(cursor + 1));
        match key {
            HOME => self.move_to(0),
            END => self.move_to(length),
            LEFT => self.move_to(before),
            RIGHT => self.move_to(after),
            BACKSPACE | RUB_OUT => self.change(before..cursor, &[]),
            DELETE_OR_END => self.change(cursor..after, &[]),
            CUT_TO_END => self.change(cursor..length, &[]),
            CUT_TO_START => self.change(0..cursor, &[]),
            CUT_WORD => {
                let word_end = self.line[..cursor].iter().rposition(|&c| c != ' ').unwrap_or(0);
                let space = self.line[..word_end].iter().rposition(|&c| c == ' ');
                self.change(space.map_or(0, |space| space + 1)..cursor, &[]);
            }
            UP if self.age < self.history.len() => self.recall(self.age + 1),
            DOWN if self.age > 0 => self.recall(self.age - 1),
            _ => {}
        }
    }

    fn part_of_character(&mut self, byte: u8) {
        self.partial.push(byte);
        let character = match str::from_utf8(&self.partial) {
            Ok(text) => text.chars().next().filter(|character| !character.is_control()),
            Err(error) if error.error_len().is_none() => return,
            Err(_) => None,
        };
        self.partial.clear();
        self.insert(character.unwrap_or(char::REPLACEMENT_CHARACTER));
    }

    fn insert(&mut self, character: char) {
        if self.line.len() < LONGEST_LINE {
            self.change(self.cursor..self.cursor, &[character]);
        } else {
            self.too_long = true;
        }
    }

    fn recall(&mut self, age: usize) {
        if replace(&mut self.age, age) == 0 {
            self.draft = self.line.clone();
        }
        let line = age.checked_sub(1).map_or(&self.draft, |index| &self.history[index]).clone();
        self.change(0..self.line.len(), &[]);
        self.change(0..0, &line);
    }

    /// Puts `new` in place of `old`, and the cursor after it.
    fn change(&mut self, old: Range<usize>, new: &[char]) {
        let (start, blanks) = (old.start, old.len().saturating_sub(new.len()));
        self.move_to(start);
        self.line.splice(old, new.iter().copied());
        self.move_to(self.line.len());
        self.echo.extend(repeat_n(' ', blanks).chain(repeat_n(BACKSPACE.into(), blanks)));
        self.move_to(start + new.len());
        self.too_long &= !self.line.is_empty();
    }

    fn move_to(&mut self, position: usize) {
        match replace(&mut self.cursor, position) {
            from if from < position => self.echo.extend(&self.line[from..position]),
            from => self.echo.extend(repeat_n(char::from(BACKSPACE), from - position)),
        }
    }

    fn finish(&mut self) -> Vec<char> {
        self.move_to(self.line.len());
        (self.cursor, self.age, self.too_long) = (0, 0, false);
        take(&mut self.line)
    }

    /// Ends the line, as Enter does.
    pub fn enter(&mut self) -> Entry {
        let (too_long, line) = (self.too_long, self.finish());
        if too_long {
            return Entry::TooLong;
        }
        let text = line.iter().collect();
        if line.iter().any(|&c| c != ' ') && self.history.front() != Some(&line) {
            self.history.truncate(HISTORY - 1);
            self.history.push_front(line);
        }
        Entry::Line(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The entries, after checking at each key that a terminal would show the line.
    fn type_in(keys: &[u8]) -> Vec<Entry> {
        let (mut editor, mut entries) = (Editor::default(), Vec::new());
        let (mut screen, mut column) = ([' '; LONGEST_LINE], 0);
        for &key in keys {
            if let Some(entry) = editor.accept(key) {
                entries.push(entry);
                (screen, column, editor.echo) = ([' '; _], 0, String::new());
            }
            for character in take(&mut editor.echo).chars() {
                if character == '\x08' {
                    column -= 1;
                } else {
                    assert!(!character.is_control());
                    screen[column] = character;
                    column += 1;
                }
            }
            let (shown, rest) = screen.split_at(editor.line.len());
            assert_eq!((shown, column), (&editor.line[..], editor.cursor));
            assert!(rest.iter().all(|&c| c == ' '));
        }
        entries
    }

    fn lines(lines: &[&str]) -> Vec<Entry> {
        lines.iter().map(|&line| Entry::Line(line.into())).collect()
    }

    #[test]
    fn keys_edit_the_line() {
        for (keys, line) in [
            ("ac\x1b[Db\r\n", "abc"),
            ("añ€\x7f\x08o\r", "ao"),
            ("bc\x1b[1~a\x1bOFd\n", "abcd"),
            ("xab\x01\x1b[3~\x06\x0b\n", "a"),
            ("one two  \x17three\n", "one three"),
            ("a\x1b[[Ab\x1b[[E\x1b[17~c\n", "abc"),
            ("wrong\x15\x1b[200~right\x1b[15~!\x1b[\n", "right!"),
        ] {
            assert_eq!(type_in(keys.as_bytes()), lines(&[line]), "{keys:?}");
        }
    }

    #[test]
    fn history_skips_repeats_and_keeps_the_draft() {
        let keys = b"one\ntwo\ntwo\n\n\x1b[A\x1b[A\x1b[A\ndr\x1b[A\x1b[B\x1b[Baft\n";
        assert_eq!(type_in(keys), lines(&["one", "two", "two", "", "one", "draft"]));
    }

    #[test]
    fn no_single_byte_brings_back_a_line() {
        for byte in 0..=u8::MAX {
            let entries = type_in(&[b"erase\n", &[byte, b'\n'][..]].concat());
            assert!(!entries[1..].contains(&entries[0]), "{byte:#x}");
        }
    }

    #[test]
    fn no_part_of_an_overlong_line_is_entered() {
        let keys = format!("reboot{}x\n\x1b[A\nab\x03\x04", " ".repeat(LONGEST_LINE));
        let expected = [Entry::TooLong, Entry::Line("".into()), Entry::Cancelled, Entry::EndKey];
        assert_eq!(type_in(keys.as_bytes()), expected);
    }

    #[test]
    fn random_bytes_keep_the_screen_true_and_print_no_control_character() {
        let mut state = 1u32;
        let bytes = core::iter::repeat_with(|| {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 24) as u8
        });
        assert!(type_in(&bytes.take(50_000).collect::<Vec<_>>()).len() > 100);
    }
}
