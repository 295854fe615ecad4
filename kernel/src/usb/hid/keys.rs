//! Turns a keyboard's reports into the bytes that Linux's console gives for its keys.

use super::Layout;
use core::time::Duration;

/// Until a key that is held starts to repeat, and then between repeats.
const DELAY: Duration = Duration::from_millis(250);
const PERIOD: Duration = Duration::from_millis(33);

// In a report's first byte: the key on the left, and that on the right.
const CTRL: u8 = 0x11;
const SHIFT: u8 = 0x22;
const LEFT_ALT: u8 = 0x04;
const RIGHT_ALT: u8 = 0x40;

/// In place of keys, these say that too many are down to tell which.
const ERRORS: core::ops::RangeInclusive<u8> = 1..=3;
const BACKSPACE: u8 = 0x2a;
const TAB: u8 = 0x2b;
const SPACE: u8 = 0x2c;
const CAPS_LOCK: u8 = 0x39;
const F1: u8 = 0x3a;
const F12: u8 = 0x45;
const INSERT: u8 = 0x49;
const UP: u8 = 0x52;
const NUM_LOCK: u8 = 0x53;
const KEYPAD_DIVIDE: u8 = 0x54;
const KEYPAD_1: u8 = 0x59;
const KEYPAD_DOT: u8 = 0x63;
/// The bits of the first byte, for a keyboard that lists them as keys.
const MODIFIERS: core::ops::RangeInclusive<u8> = 0xe0..=0xe7;

const ESCAPE: &str = "\x1b";
/// Each of these follows `ESC [`.
const FROM_F1: [&str; 12] =
    ["[A", "[B", "[C", "[D", "[E", "17~", "18~", "19~", "20~", "21~", "23~", "24~"];
const FROM_INSERT: [&str; 10] = ["2~", "1~", "5~", "3~", "4~", "6~", "C", "D", "B", "A"];
const FROM_KEYPAD_1: [&str; 11] = ["4~", "B", "6~", "D", "G", "C", "1~", "A", "5~", "2~", "3~"];
const KEYPAD: &[u8; 16] = b"/*-+\r1234567890.";

bitflags::bitflags! {
    /// As in the report that lights their lamps.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Locks: u8 {
        const NUM = 1;
        const CAPS = 2;
    }
}

/// The bytes of one key, which reach the console together or not at all.
#[derive(Default)]
struct Bytes {
    bytes: [u8; 8],
    length: usize,
}

impl Bytes {
    fn add(&mut self, text: &str) {
        self.bytes[self.length..][..text.len()].copy_from_slice(text.as_bytes());
        self.length += text.len();
    }

    fn add_char(&mut self, character: char) {
        self.add(character.encode_utf8(&mut [0; 4]));
    }
}

/// What lies beyond one keyboard.
pub struct Console<'a> {
    /// All keyboards share them.
    pub locks: Locks,
    /// A program has asked for arrows that start with `ESC O`.
    pub has_application_keys: bool,
    pub press: &'a mut dyn FnMut(&[u8]),
}

/// One keyboard. Times count from boot.
pub struct Keys {
    layout: &'static Layout,
    modifiers: u8,
    down: [u8; 6],
    /// A dead key that waits for its letter.
    accent: Option<char>,
    /// The key that was pressed last, and when it is next to repeat.
    repeat: Option<(u8, Duration)>,
}

impl Keys {
    pub const fn new(layout: &'static Layout) -> Self {
        Self { layout, modifiers: 0, down: [0; _], accent: None, repeat: None }
    }

    /// Takes a report of the boot protocol.
    pub fn accept(&mut self, report: &[u8], now: Duration, console: &mut Console) {
        let [modifiers, _, keys @ ..] = report else { return };
        let down: [u8; 6] = core::array::from_fn(|index| keys.get(index).copied().unwrap_or(0));
        let listed = down.iter().filter(|key| MODIFIERS.contains(key));
        let modifiers = listed.fold(*modifiers, |all, key| all | 1 << (key - MODIFIERS.start()));
        let has_changed = (modifiers, down) != (self.modifiers, self.down);
        self.modifiers = modifiers;
        if down.iter().any(|key| ERRORS.contains(key)) {
            // Which keys are new shows in the next good report.
            return self.stop_repeating();
        }
        self.repeat.take_if(|(key, _)| !down.contains(key));
        // A change that is read late may have the key's release waiting behind it.
        if let Some((_, due)) = self.repeat.as_mut().filter(|(_, due)| has_changed && *due <= now) {
            *due = now + PERIOD;
        }
        for (index, &key) in down.iter().enumerate() {
            if key != 0 && !self.down.contains(&key) && !down[..index].contains(&key) {
                self.repeat = self.press(key, console).then_some((key, now + DELAY));
            }
        }
        self.down = down;
    }

    /// For when a key may have come up unseen.
    pub fn stop_repeating(&mut self) {
        self.repeat = None;
    }

    /// Repeats a held key if that is due, and returns when it next is. Being late adds no repeats.
    pub fn repeat(&mut self, now: Duration, console: &mut Console) -> Option<Duration> {
        if let Some((key, _)) = self.repeat.filter(|(_, due)| *due <= now) {
            self.repeat = self.press(key, console).then_some((key, now + PERIOD));
        }
        self.repeat.map(|(_, due)| due)
    }

    /// Returns whether the key repeats.
    fn press(&mut self, key: u8, console: &mut Console) -> bool {
        let mut bytes = Bytes::default();
        let (shift, locks) = (self.holds(SHIFT), console.locks);
        match key {
            CAPS_LOCK => console.locks.toggle(Locks::CAPS),
            NUM_LOCK => console.locks.toggle(Locks::NUM),
            BACKSPACE if self.accent.take().is_some() => {}
            TAB if shift => [ESCAPE, "\t"].iter().for_each(|part| bytes.add(part)),
            _ => {
                if let Some(end) = sequence(key, locks.contains(Locks::NUM) && !shift) {
                    let is_arrow = matches!(end, "A" | "B" | "C" | "D");
                    let second = if is_arrow && console.has_application_keys { "O" } else { "[" };
                    [ESCAPE, second, end].iter().for_each(|part| bytes.add(part));
                    self.accent = None;
                } else if let Some(character) = self.character(key, locks) {
                    self.spell(character, &mut bytes);
                }
            }
        }
        if bytes.length > 0 {
            (console.press)(&bytes.bytes[..bytes.length]);
        }
        bytes.length > 0
    }

    fn holds(&self, modifier: u8) -> bool {
        self.modifiers & modifier != 0
    }

    fn character(&self, key: u8, locks: Locks) -> Option<char> {
        const ENTER: u8 = 0x28;
        const ESC: u8 = 0x29;
        let (shift, caps) = (self.holds(SHIFT), locks.contains(Locks::CAPS));
        Some(match key {
            ENTER => '\r',
            ESC => '\x1b',
            BACKSPACE if self.holds(CTRL) => '\x08',
            BACKSPACE => '\x7f',
            TAB => '\t',
            SPACE => ' ',
            KEYPAD_DIVIDE..=KEYPAD_DOT => KEYPAD[usize::from(key - KEYPAD_DIVIDE)].into(),
            _ => self.layout.character(key, shift, self.holds(RIGHT_ALT), caps)?,
        })
    }

    /// Sees to dead keys, Ctrl and Alt.
    fn spell(&mut self, character: char, bytes: &mut Bytes) {
        let alt = self.holds(LEFT_ALT) || self.holds(RIGHT_ALT) && !self.layout.has_alt_gr();
        let accent = self.accent.take();
        if alt || self.holds(CTRL) || character.is_ascii_control() {
            bytes.add(if alt { ESCAPE } else { "" });
            return bytes.add_char(if self.holds(CTRL) { with_ctrl(character) } else { character });
        }
        if let Some(accent) = accent {
            match self.layout.combine(accent, character) {
                Some(both) => return bytes.add_char(both),
                None => bytes.add_char(accent),
            }
        }
        if self.layout.is_accent(character) {
            self.accent = Some(character);
        } else {
            bytes.add_char(character);
        }
    }
}

/// What follows `ESC [` for a key that gives no character.
fn sequence(key: u8, has_digits: bool) -> Option<&'static str> {
    Some(match key {
        F1..=F12 => FROM_F1[usize::from(key - F1)],
        INSERT..=UP => FROM_INSERT[usize::from(key - INSERT)],
        KEYPAD_1..=KEYPAD_DOT if !has_digits => FROM_KEYPAD_1[usize::from(key - KEYPAD_1)],
        _ => return None,
    })
}

fn with_ctrl(character: char) -> char {
    char::from(match character {
        '@'..='_' | 'a'..='z' => character as u8 & 0x1f,
        ' ' | '2' => 0,
        '3'..='7' => character as u8 - b'3' + 0x1b,
        '-' | '/' => 0x1f,
        '8' | '?' => 0x7f,
        _ => return character,
    })
}
