//! The line discipline: turns the bytes that arrive into what a reader gets.

#[cfg(any(feature = "linux", test))]
pub mod keys;

use super::settings::{DELETE, Input, Local, Settings, VEOF, VEOL, VERASE, VKILL};
use crate::unix::Result;
use alloc::collections::VecDeque;

/// A longer line is handed over in pieces.
const CAPACITY: usize = 4096;
const BACKSPACE: u8 = 0x08;
const RUB_OUT: &[u8] = b"\x08 \x08";

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// A serial port.
    Wire,
    /// The console, where either key erases, and Enter may come as both CR and LF.
    Keyboard,
    /// What was piped into the console. It is taken as it is.
    Stream,
}

#[derive(Clone, Copy, PartialEq)]
enum Item {
    Byte(u8),
    /// It ends a line.
    Last(u8),
    /// It ends a line, and is no part of it. An empty line is the end of the file.
    End,
}

pub struct Discipline {
    items: VecDeque<Item>,
    /// How many at the back belong to the line that is being typed.
    unfinished: usize,
    previous: u8,
    source: Source,
}

impl Discipline {
    pub const fn new() -> Self {
        Self { items: VecDeque::new(), unfinished: 0, previous: 0, source: Source::Wire }
    }

    /// Whether [`accept`](Self::accept) may be called.
    pub fn make_room(&mut self) -> Result<bool> {
        self.items.try_reserve(1)?;
        Ok(self.items.len() < CAPACITY)
    }

    pub fn accept(
        &mut self,
        byte: u8,
        source: Source,
        settings: &Settings,
        echo: &mut dyn FnMut(&[u8]),
    ) {
        let edits = settings.edits_lines();
        self.source = source;
        if source == Source::Stream {
            return self.push(
                if edits && byte == b'\n' { Item::Last(byte) } else { Item::Byte(byte) },
                edits,
            );
        }
        let (does, echoes) = (|it| settings.input.contains(it), |it| settings.local.contains(it));
        let is_forgiving = edits && source == Source::Keyboard;
        let byte = if does(Input::ISTRIP) { byte & 0x7f } else { byte };
        let byte = match (core::mem::replace(&mut self.previous, byte), byte) {
            (_, b'\r') if does(Input::IGNCR) => return,
            (_, b'\r') if does(Input::ICRNL) => b'\n',
            (b'\r', b'\n') if is_forgiving && does(Input::ICRNL) && !does(Input::IGNCR) => return,
            (_, b'\n') if does(Input::INLCR) => b'\r',
            (_, BACKSPACE) if is_forgiving && settings.is(VERASE, DELETE) => DELETE,
            _ => byte,
        };
        let mut show = |bytes: &[u8]| echo(if echoes(Local::ECHO) { bytes } else { &[] });
        match byte {
            _ if !edits => {
                self.push(Item::Byte(byte), false);
                show(&[byte]);
            }
            _ if settings.is(VERASE, byte) => {
                if self.erase(settings) {
                    show(if echoes(Local::ECHOE) { RUB_OUT } else { core::slice::from_ref(&byte) });
                }
            }
            _ if settings.is(VKILL, byte) => {
                let rubs_out = echoes(Local::ECHOE | Local::ECHOK | Local::ECHOKE);
                if !rubs_out && self.unfinished > 0 {
                    show(&[byte, b'\n'][..1 + usize::from(echoes(Local::ECHOK))]);
                }
                while self.erase(settings) {
                    show(if rubs_out { RUB_OUT } else { &[] });
                }
            }
            b'\n' => {
                self.push(Item::Last(byte), true);
                if echoes(Local::ECHO) || echoes(Local::ECHONL) {
                    echo(b"\n");
                }
            }
            _ if settings.is(VEOF, byte) => self.push(Item::End, true),
            _ => {
                self.push(
                    if settings.is(VEOL, byte) { Item::Last(byte) } else { Item::Byte(byte) },
                    true,
                );
                show(&[byte]);
            }
        }
    }

    fn push(&mut self, item: Item, edits: bool) {
        self.items.push_back(item);
        self.unfinished =
            if edits && matches!(item, Item::Byte(_)) { self.unfinished + 1 } else { 0 };
        if self.unfinished == CAPACITY {
            self.finish_line();
        }
    }

    /// Takes back a character of the unfinished line, if it has one.
    fn erase(&mut self, settings: &Settings) -> bool {
        let had_one = self.unfinished > 0;
        while self.unfinished > 0 {
            self.unfinished -= 1;
            let is_continuation = matches!(self.items.pop_back(), Some(Item::Byte(0x80..0xc0)));
            if !(is_continuation && settings.input.contains(Input::IUTF8)) {
                break;
            }
        }
        had_one
    }

    /// Lets a reader have all that there is: the input has ended, or the mode changes.
    pub fn finish_line(&mut self) {
        self.unfinished = 0;
        if let Some(last) = self.items.back_mut()
            && let Item::Byte(byte) = *last
        {
            *last = Item::Last(byte);
        }
    }

    pub fn discard_typed(&mut self) {
        if self.source != Source::Stream {
            *self = Self::new();
        }
    }

    /// How much can be read. The end of a file counts as one.
    pub fn ready(&self) -> usize {
        self.items.len() - self.unfinished
    }

    /// The same in bytes.
    pub fn unread(&self) -> usize {
        self.items.iter().take(self.ready()).filter(|&&item| item != Item::End).count()
    }

    /// Gives at most one line, if lines are edited.
    pub fn read(&mut self, buffer: &mut [u8], edits: bool) -> usize {
        let mut count = 0;
        // A line's `End` goes with its last byte, or it would pass for the end of the file.
        while self.ready() > 0 && (count < buffer.len() || count > 0 && self.items[0] == Item::End)
        {
            let item = self.items.pop_front();
            if let Some(Item::Byte(byte) | Item::Last(byte)) = item {
                buffer[count] = byte;
                count += 1;
            }
            if edits && !matches!(item, Some(Item::Byte(_))) {
                break;
            }
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::unix::terminal::settings::Line;

    /// The reads that `keys` give, with a bar after each, and the echo.
    fn typed(settings: &Settings, source: Source, keys: &[u8], size: usize) -> (String, String) {
        let (mut discipline, mut reads, mut echo) = (Discipline::new(), Vec::new(), Vec::new());
        for &key in keys {
            assert!(discipline.make_room().unwrap());
            discipline.accept(key, source, settings, &mut |bytes| echo.extend_from_slice(bytes));
        }
        while discipline.ready() > 0 {
            let mut buffer = vec![0; size];
            let count = discipline.read(&mut buffer, settings.edits_lines());
            reads.extend(buffer[..count].iter().chain(b"|"));
        }
        let text = |bytes| String::from_utf8(bytes).unwrap().replace("\x08 \x08", "<");
        (text(reads), text(echo))
    }

    fn check(change: fn(&mut Settings), source: Source, keys: &str, reads: &str, echo: &str) {
        let mut settings = Settings::new(9600);
        change(&mut settings);
        assert_eq!(typed(&settings, source, keys.as_bytes(), 4), (reads.into(), echo.into()));
    }

    #[test]
    fn lines_are_edited() {
        let check = |keys, reads, echo| check(|_| (), Source::Wire, keys, reads, echo);
        check("ab\rcdefg\nh", "ab\n|cdef|g\n|", "ab\ncdefg\nh");
        check("a\n\x7fbé\x7fc\n", "a\n|bc\n|", "a\nbé<c\n");
        check("a\nbé\x15c\n", "a\n|c\n|", "a\nbé<<c\n");
        check("ab\x04\x04abcd\x04e\n", "ab||abcd|e\n|", "ababcde\n");
        check("a\x08\0\r\n", "a\x08\0\n|\n|", "a\x08\0\n\n");
    }

    #[test]
    fn the_console_forgives_keys_and_leaves_a_stream_alone() {
        check(|_| (), Source::Keyboard, "ab\x08\r\n\r", "a\n|\n|", "ab<\n\n");
        check(|_| (), Source::Stream, "\x7f\x04\r\nb\n", "\x7f\x04\r\n|b\n|", "");
    }

    #[test]
    fn each_flag_has_its_effect() {
        let wire = Source::Wire;
        check(|it| it.local = Local::empty(), wire, "a\x7f\r\x04b", "a\x7f\n\x04|b|", "");
        check(|it| it.local = Local::ECHO, wire, "a\n", "a\n|", "a\n");
        check(|it| it.local = Local::ICANON | Local::ECHONL, wire, "ab\x7f\n", "a\n|", "\n");
        check(|it| it.local -= Local::ECHOE, wire, "ab\x7f\x15\n", "\n|", "ab\x7f\x15\n\n");
        check(|it| it.input = Input::IGNCR, wire, "a\r\n", "a\n|", "a\n");
        check(|it| it.input = Input::INLCR | Input::ISTRIP, wire, "\né\x04", "\rC)|", "\rC)");
        check(|it| it.characters[VEOL] = b';', wire, "a;b", "a;|", "a;b");
    }

    #[test]
    fn a_long_line_loses_nothing() {
        let line = "x".repeat(CAPACITY);
        let (reads, _) = typed(&Settings::new(9600), Source::Stream, line.as_bytes(), 2 * CAPACITY);
        assert_eq!(reads, line + "|");
    }

    #[test]
    fn rates_have_linuxs_numbers() {
        for (baud, number) in [(50, 0o1), (38_400, 0o17), (57_600, 0o10001), (230_400, 0o10003)] {
            let line = Line::at(baud);
            assert_eq!(
                ((line & Line::CBAUD).bits(), line.baud(), line.data_bits()),
                (number, baud, 8)
            );
        }
    }
}
