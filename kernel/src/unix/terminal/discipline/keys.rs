//! The keys that a terminal has only for processes: those that send signals, those that stop and
//! start output, and further ones for editing.

use super::{Discipline, Item, RUB_OUT, Source};
use crate::unix::terminal::settings::{DELETE, Input, Local, Settings, VERASE, VKILL};

// Places in `Settings::characters`.
const VINTR: usize = 0;
const VQUIT: usize = 1;
pub const VSTART: usize = 8;
pub const VSTOP: usize = 9;
const VSUSP: usize = 10;
const VREPRINT: usize = 12;
const VWERASE: usize = 14;
const VLNEXT: usize = 15;
const VEOL2: usize = 16;

/// Each with the letter that Ctrl makes it from, as a terminal starts on Linux.
const USUAL_KEYS: [(usize, u8); 8] = [
    (VINTR, b'C'),
    (VQUIT, b'\\'),
    (VSTART, b'Q'),
    (VSTOP, b'S'),
    (VSUSP, b'Z'),
    (VREPRINT, b'R'),
    (VWERASE, b'W'),
    (VLNEXT, b'V'),
];
/// The bit that Ctrl flips.
const CONTROL: u8 = 0x40;
const TAB_WIDTH: usize = 8;

// They are not among `all`, so linked C reads them back as off.
impl Input {
    pub const IXON: Self = Self::from_bits_retain(0o2000);
    const IXANY: Self = Self::from_bits_retain(0o4000);
}

impl Local {
    const ISIG: Self = Self::from_bits_retain(0o1);
    pub const NOFLSH: Self = Self::from_bits_retain(0o200);
    pub const TOSTOP: Self = Self::from_bits_retain(0o400);
    const ECHOCTL: Self = Self::from_bits_retain(0o1000);
    const IEXTEN: Self = Self::from_bits_retain(0o100000);
}

bitflags::bitflags! {
    /// The signals that keys send.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Requests: u8 {
        const INTERRUPT = 1;
        const QUIT = 1 << 1;
        const SUSPEND = 1 << 2;
    }
}

impl Settings {
    /// With these keys turned on.
    pub fn for_processes(mut self) -> Self {
        for (place, letter) in USUAL_KEYS {
            self.characters[place] = letter ^ CONTROL;
        }
        self.input |= Input::IXON;
        self.local |= Local::ISIG | Local::ECHOCTL | Local::IEXTEN;
        self
    }

    /// The signal that `byte` sends, if any.
    pub fn request(&self, byte: u8) -> Option<Requests> {
        let keys =
            [(VINTR, Requests::INTERRUPT), (VQUIT, Requests::QUIT), (VSUSP, Requests::SUSPEND)];
        let (_, request) = keys.into_iter().find(|&(place, _)| self.is(place, byte))?;
        self.local.contains(Local::ISIG).then_some(request)
    }

    /// Whether it is echoed as `^` and a letter.
    fn spells(&self, byte: u8) -> bool {
        self.local.contains(Local::ECHOCTL) && byte.is_ascii_control() && !b"\t\n".contains(&byte)
    }

    fn is_continuation(&self, byte: u8) -> bool {
        self.input.contains(Input::IUTF8) && (0x80..0xc0).contains(&byte)
    }

    /// The columns that the echo of anything but a tab takes.
    fn width(&self, byte: u8) -> usize {
        match byte {
            _ if self.spells(byte) => 2,
            _ => usize::from(!byte.is_ascii_control() && !self.is_continuation(byte)),
        }
    }
}

type Echo<'call> = &'call mut dyn FnMut(&[u8]);

pub struct Keys {
    /// Those that have yet to be sent.
    pub requests: Requests,
    /// Processes' output waits.
    pub is_stopped: bool,
    /// The next key has no special meaning.
    pub is_literal: bool,
}

impl Keys {
    pub const fn new() -> Self {
        Self { requests: Requests::empty(), is_stopped: false, is_literal: false }
    }

    /// Output goes on if no key could start it any more.
    pub fn follow(&mut self, old: &Settings, new: &Settings) {
        self.is_stopped &= new.input.contains(Input::IXON) || !old.input.contains(Input::IXON);
        self.is_literal &= new.edits_lines();
    }

    /// As [`Discipline::accept`], to which it leaves the other keys.
    pub fn accept(
        &mut self,
        line: &mut Discipline,
        byte: u8,
        source: Source,
        settings: &Settings,
        echo: Echo,
    ) {
        let echo = &mut |bytes: &[u8]| match *bytes {
            [byte] if settings.spells(byte) => echo(&[b'^', byte ^ CONTROL]),
            _ => echo(bytes),
        };
        let key = if settings.input.contains(Input::ISTRIP) { byte & 0x7f } else { byte };
        let echoes = settings.local.contains(Local::ECHO);
        let show = &mut |bytes: &[u8]| echo(if echoes { bytes } else { &[] });
        let is_taken = source != Source::Stream
            && (self.take_literal(line, key, show)
                || self.control(line, key, settings, show)
                || settings.edits_lines() && self.edit(line, key, source, settings, show));
        if is_taken {
            (line.previous, line.source) = (key, source);
        } else {
            line.accept(byte, source, settings, echo);
        }
    }

    fn take_literal(&mut self, line: &mut Discipline, key: u8, show: Echo) -> bool {
        let is_literal = core::mem::take(&mut self.is_literal);
        if is_literal {
            line.push(Item::Byte(key), true);
            show(&[key]);
        }
        is_literal
    }

    /// Returns whether `key` is for the flow of output, or sends a signal.
    fn control(&mut self, line: &mut Discipline, key: u8, settings: &Settings, show: Echo) -> bool {
        let request = settings.request(key);
        if settings.input.contains(Input::IXON) {
            if settings.is(VSTART, key) || settings.is(VSTOP, key) {
                self.is_stopped = !settings.is(VSTART, key);
                return true;
            }
            self.is_stopped &= request.is_none() && !settings.input.contains(Input::IXANY);
        }
        let Some(request) = request else { return false };
        self.requests |= request;
        if !settings.local.contains(Local::NOFLSH) {
            line.discard_typed();
        }
        show(&[key]);
        true
    }

    /// Returns whether `key` edits the line in a way that the discipline does not know.
    fn edit(
        &mut self,
        line: &mut Discipline,
        key: u8,
        source: Source,
        settings: &Settings,
        show: Echo,
    ) -> bool {
        let has = |flags| settings.local.contains(flags);
        let extends = |place| has(Local::IEXTEN) && settings.is(place, key);
        let is_backspace = key == super::BACKSPACE && source == Source::Keyboard;
        let erases = settings.is(VERASE, key) || is_backspace && settings.is(VERASE, DELETE);
        match key {
            _ if erases && has(Local::ECHOCTL | Local::ECHOE) => line.rub_out(settings, show),
            _ if settings.is(VKILL, key)
                && has(Local::ECHOCTL | Local::ECHOE | Local::ECHOK | Local::ECHOKE) =>
            {
                line.rub_out_while(settings, show, |_| true);
            }
            _ if extends(VWERASE) => {
                let is_in_word =
                    |it: u8| it.is_ascii_alphanumeric() || it == b'_' || !it.is_ascii();
                line.rub_out_while(settings, show, |it| !is_in_word(it));
                line.rub_out_while(settings, show, is_in_word);
            }
            _ if extends(VLNEXT) => {
                self.is_literal = true;
                show(if has(Local::ECHOCTL) { b"^\x08" } else { &[] });
            }
            _ if extends(VREPRINT) && has(Local::ECHO) => {
                [key, b'\n'].into_iter().chain(line.being_typed()).for_each(|it| show(&[it]));
            }
            _ if extends(VEOL2) => {
                line.push(Item::Last(key), true);
                show(&[key]);
            }
            _ => return false,
        }
        true
    }
}

impl Discipline {
    fn being_typed(&self) -> impl DoubleEndedIterator<Item = u8> {
        self.items.range(self.ready()..).filter_map(|item| match item {
            Item::Byte(byte) => Some(*byte),
            _ => None,
        })
    }

    /// Erases a character, and all the columns that its echo took.
    fn rub_out(&mut self, settings: &Settings, show: Echo) {
        let last = self.being_typed().rfind(|&it| !settings.is_continuation(it));
        self.erase(settings);
        if last == Some(b'\t') {
            let since_tab = self.being_typed().rev().take_while(|&it| it != b'\t');
            let column = since_tab.map(|it| settings.width(it)).sum::<usize>() % TAB_WIDTH;
            (column..TAB_WIDTH).for_each(|_| show(RUB_OUT));
        } else {
            (0..last.map_or(0, |it| settings.width(it))).for_each(|_| show(RUB_OUT));
        }
    }

    fn rub_out_while(&mut self, settings: &Settings, show: Echo, goes: impl Fn(u8) -> bool) {
        while self.being_typed().next_back().is_some_and(&goes) {
            self.rub_out(settings, show);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What can be read after `typed`, and the echo.
    fn check(change: fn(&mut Settings), typed: &str, input: &str, shown: &str) -> Keys {
        let (mut keys, mut line, mut echo) = (Keys::new(), Discipline::new(), Vec::new());
        let mut settings = Settings::new(9600).for_processes();
        change(&mut settings);
        for key in typed.bytes() {
            keys.accept(&mut line, key, Source::Keyboard, &settings, &mut |it| echo.extend(it));
        }
        let mut buffer = [0; 64];
        let count = line.read(&mut buffer, false);
        let echo = String::from_utf8(echo).unwrap().replace("\x08 \x08", "<");
        assert_eq!((str::from_utf8(&buffer[..count]).unwrap(), &*echo), (input, shown));
        keys
    }

    #[test]
    fn keys_ask_for_signals_and_discard_what_was_typed() {
        let requests = |change, typed, input, shown| check(change, typed, input, shown).requests;
        assert_eq!(requests(|_| (), "a\rb\x03c\r", "c\n", "a\nb^Cc\n"), Requests::INTERRUPT);
        assert_eq!(requests(|_| (), "\x1c\x1a", "", "^\\^Z"), Requests::QUIT | Requests::SUSPEND);
        let keeps = |it: &mut Settings| it.local = Local::ISIG | Local::NOFLSH;
        assert_eq!(requests(keeps, "a\x03b", "ab", ""), Requests::INTERRUPT);
        assert!(requests(|it| it.local -= Local::ISIG, "\x03\r", "\x03\n", "^C\n").is_empty());
        assert!(requests(|_| (), "\x16\x03\r", "\x03\n", "^\x08^C\n").is_empty());
    }

    #[test]
    fn a_stream_has_no_keys() {
        let (mut keys, mut line) = (Keys::new(), Discipline::new());
        let settings = Settings::new(9600).for_processes();
        for &byte in b"\x03\x13\x17\n" {
            keys.accept(&mut line, byte, Source::Stream, &settings, &mut |_| panic!("an echo"));
        }
        assert_eq!((line.unread(), keys.requests, keys.is_stopped), (4, Requests::empty(), false));
    }

    #[test]
    fn output_stops_and_starts() {
        assert!(check(|_| (), "\x13a\r", "a\n", "a\n").is_stopped);
        assert!(!check(|_| (), "\x13\x11", "", "").is_stopped);
        assert!(!check(|_| (), "\x13\x03", "", "^C").is_stopped);
        assert!(!check(|it| it.input |= Input::IXANY, "\x13a", "", "a").is_stopped);
        assert!(!check(|it| it.input -= Input::IXON, "\x13\r", "\x13\n", "^S\n").is_stopped);
    }

    #[test]
    fn erasing_takes_back_every_column() {
        check(|_| (), "a\x01\x7fé\x08\x7f\x7fb\r", "b\n", "a^A<<é<<b\n");
        check(
            |_| (),
            "a\t\x01c\t\x7f\x15\r",
            "\n",
            &format!("a\t^Ac\t{}\n", "<".repeat(5 + 3 + 8)),
        );
        check(|_| (), "one two. \x17x\r", "one x\n", "one two. <<<<<x\n");
        check(|_| (), "a\rb\x01\x12\r", "a\nb\x01\n", "a\nb^A^R\nb^A\n");
        check(|it| it.local -= Local::ECHO, "ab\x7f\x17c\r", "c\n", "");
    }
}
