//! The characters that are printed on the keys.

/// What `layout` under `[usb]` names.
pub struct Layout {
    /// What each key gives by itself, with Shift and with AltGr, in the order of [`place`].
    /// A space is nothing. With none for AltGr, that key is a second Alt.
    levels: [&'static str; 3],
    /// Each dead key, followed by what it makes of [`VOWELS`].
    accents: &'static [&'static str],
}

const VOWELS: &str = "aeiouAEIOU";

/// Where a key is in a level. Keys are numbered as in USB's table of usages: the letters, the
/// digits, the marks from `-` to `/` of a US keyboard, and the extra key beside the left Shift.
fn place(key: u8) -> Option<usize> {
    Some(usize::from(match key {
        0x04..=0x27 => key - 0x04,
        0x2d..=0x38 => key - 0x2d + 36,
        0x64 => 48,
        _ => return None,
    }))
}

impl Layout {
    /// That of the United States.
    pub const US: Self = Self {
        levels: [
            "abcdefghijklmnopqrstuvwxyz1234567890-=[]\\\\;'`,./<",
            "ABCDEFGHIJKLMNOPQRSTUVWXYZ!@#$%^&*()_+{}||:\"~<>?>",
            "",
        ],
        accents: &[],
    };

    /// That of Spain.
    pub const ES: Self = Self {
        levels: [
            "abcdefghijklmnopqrstuvwxyz1234567890'¡`+ççñ´º,.-<",
            "ABCDEFGHIJKLMNOPQRSTUVWXYZ!\"·$%&/()=?¿^*ÇÇÑ¨ª;:_>",
            "    €                     |@#~€¬{[]}\\ []}}~{\\",
        ],
        accents: &["´áéíóúÁÉÍÓÚ", "`àèìòùÀÈÌÒÙ", "^âêîôûÂÊÎÔÛ", "¨äëïöüÄËÏÖÜ"],
    };

    /// `cargo xtask` has checked the name.
    #[inline(always)]
    pub fn named(name: &str) -> &'static Self {
        match name.as_bytes() {
            b"es" => &Self::ES,
            _ => &Self::US,
        }
    }

    pub fn has_alt_gr(&self) -> bool {
        !self.levels[2].is_empty()
    }

    pub fn character(&self, key: u8, shift: bool, alt_gr: bool, caps: bool) -> Option<char> {
        let on = |level: usize| self.levels[level].chars().nth(place(key)?).filter(|&it| it != ' ');
        let is_letter = matches!(on(0)?, 'a'..='z' | 'à'..='ÿ');
        on(2).filter(|_| alt_gr).or_else(|| on(usize::from(shift != (caps && is_letter))))
    }

    pub fn is_accent(&self, character: char) -> bool {
        self.accents.iter().any(|row| row.starts_with(character))
    }

    /// What a dead key and the next make together, if they are not to stay two.
    pub fn combine(&self, accent: char, next: char) -> Option<char> {
        if next == ' ' || next == accent {
            return Some(accent);
        }
        let row = self.accents.iter().find(|row| row.starts_with(accent))?;
        VOWELS.chars().zip(row.chars().skip(1)).find(|(vowel, _)| *vowel == next).map(|it| it.1)
    }
}
