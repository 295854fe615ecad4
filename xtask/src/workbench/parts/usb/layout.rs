//! Which keys a person presses for a letter. Keys have QEMU's names, which are those of a US keyboard.
//!
//! The kernel has tables of its own, so a test that types checks the one against the other.

use crate::document::suggest;

/// Keys that go down in this order, and come up in the other.
pub type Chord = Vec<&'static str>;

#[derive(Clone, Copy)]
pub struct Layout {
    /// What each of [`KEYS`] gives by itself, with Shift and with AltGr. A space is nothing.
    levels: [&'static str; 3],
    /// A dead key as it stands in `levels`, and what it makes of each of [`UNDER_ACCENTS`].
    accents: &'static [(char, &'static str)],
}

const KEYS: &str = "grave_accent 1 2 3 4 5 6 7 8 9 0 minus equal \
                    q w e r t y u i o p bracket_left bracket_right \
                    a s d f g h j k l semicolon apostrophe backslash \
                    z x c v b n m comma dot slash less";
const MODIFIERS: [Option<&str>; 3] = [None, Some("shift"), Some("alt_r")];
const UNDER_ACCENTS: &str = " aeiouAEIOU";

const US: Layout = Layout {
    levels: [
        "`1234567890-=qwertyuiop[]asdfghjkl;'\\zxcvbnm,./",
        "~!@#$%^&*()_+QWERTYUIOP{}ASDFGHJKL:\"|ZXCVBNM<>?",
        "",
    ],
    accents: &[],
};

const SPAIN: Layout = Layout {
    levels: [
        "º1234567890'¡qwertyuiop`+asdfghjklñ´çzxcvbnm,.-<",
        "ª!\"·$%&/()=?¿QWERTYUIOP^*ASDFGHJKLÑ¨ÇZXCVBNM;:_>",
        "\\|@#~ ¬        €       []          {}",
    ],
    accents: &[
        ('`', "`àèìòùÀÈÌÒÙ"),
        ('^', "^âêîôûÂÊÎÔÛ"),
        ('´', "´áéíóúÁÉÍÓÚ"),
        ('¨', "¨äëïöüÄËÏÖÜ"),
    ],
};

/// A script's name for a key, and QEMU's where that differs.
const NAMED: &str = "enter:ret esc tab space:spc backspace insert delete home end \
                     page-up:pgup page-down:pgdn up down left right \
                     shift ctrl alt altgr:alt_r right-shift:shift_r right-ctrl:ctrl_r \
                     caps-lock:caps_lock num-lock:num_lock scroll-lock:scroll_lock \
                     f1 f2 f3 f4 f5 f6 f7 f8 f9 f10 f11 f12 \
                     kp0:kp_0 kp1:kp_1 kp2:kp_2 kp3:kp_3 kp4:kp_4 kp5:kp_5 kp6:kp_6 kp7:kp_7 \
                     kp8:kp_8 kp9:kp_9 kp-dot:kp_decimal kp-enter:kp_enter kp-plus:kp_add \
                     kp-minus:kp_subtract kp-times:kp_multiply kp-divide:kp_divide";

impl Layout {
    /// The first is the default.
    pub const ALL: [(&str, Layout); 2] = [("us", US), ("es", SPAIN)];

    /// The chords that type `letter`, one after the other.
    pub fn spell(&self, letter: char) -> Result<Vec<Chord>, String> {
        let accented = self.accents.iter().find_map(|(accent, letters)| {
            let (_, plain) =
                letters.chars().zip(UNDER_ACCENTS.chars()).find(|it| it.0 == letter)?;
            Some(vec![*accent, plain])
        });
        let chords = accented.unwrap_or(vec![letter]).into_iter().map(|part| self.chord(part));
        let lacking = || format!("the layout has no keys for `{}`", letter.escape_debug());
        chords.collect::<Option<_>>().ok_or_else(lacking)
    }

    /// Reads such as `enter`, `a` or `ctrl+c`.
    pub fn parse_chord(&self, names: &str) -> Result<Chord, String> {
        let named = || NAMED.split(' ').map(|key| key.split_once(':').unwrap_or((key, key)));
        let keys = |name: &str| {
            let by_name = named().find(|(ours, _)| *ours == name).map(|(_, theirs)| vec![theirs]);
            by_name.or_else(|| self.chord(name.parse().ok()?)).ok_or_else(|| {
                let names = Vec::from_iter(named().map(|(ours, _)| ours));
                format!("no key is called `{name}`; {}", suggest(name, &names))
            })
        };
        // The last may be the key `+` itself.
        let names = names.split_inclusive('+').map(|name| {
            if name == "+" || names.ends_with(name) { name } else { &name[..name.len() - 1] }
        });
        Ok(names.map(keys).collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn chord(&self, letter: char) -> Option<Chord> {
        match letter {
            ' ' => Some(vec!["spc"]),
            '\n' | '\r' => Some(vec!["ret"]),
            '\t' => Some(vec!["tab"]),
            '\x1b' => Some(vec!["esc"]),
            '\x7f' => Some(vec!["backspace"]),
            '\x01'..='\x1a' => {
                Some([vec!["ctrl"], self.chord(char::from(b'a' + letter as u8 - 1))?].concat())
            }
            _ => self.levels.iter().zip(MODIFIERS).find_map(|(level, modifier)| {
                let (_, key) = level.chars().zip(KEYS.split(' ')).find(|it| it.0 == letter)?;
                Some(modifier.into_iter().chain([key]).collect())
            }),
        }
    }
}
