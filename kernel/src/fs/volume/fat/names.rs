//! FAT's names. They are compared as on Windows: in UTF-16, with the case of each unit folded.
//!
//! An entry answers to its long name, if it has one, and to its short one of 8 and 3 letters.

use super::index::Hashes;
use crate::fs::{Error, Result};
use alloc::string::String;
use hadris_fat_raw::lfn::{Encoded, MAX_UNITS};
use hadris_fat_raw::{ShortEntry, fold_unicode, name, short_name};
use hadris_fs::{CodePage, Cp437};

/// A short name as programs see it.
pub struct Short([u8; short_name::DISPLAY_MAX], usize);

impl Short {
    pub fn new(stored: &[u8; 11], case: u8) -> Self {
        let mut bytes = [0; _];
        let length = short_name::display(stored, case, |byte| Cp437.decode(byte), &mut bytes);
        Self(bytes, length)
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.0[..self.1]).unwrap_or_default()
    }
}

/// The names of an entry in a directory.
pub struct Names<'a> {
    /// It is empty if there is none.
    pub long: &'a [u16],
    pub entry: &'a ShortEntry,
}

impl Names<'_> {
    pub fn hashes(&self) -> Hashes {
        let short = hash(self.short().text());
        [if self.long.is_empty() { short } else { hash_units(self.long.iter().copied()) }, short]
    }

    pub fn answers_to(&self, text: &str) -> bool {
        name::eq_folded(text.encode_utf16(), self.long.iter().copied(), fold_unicode)
            || name::eq_folded(
                text.encode_utf16(),
                self.short().text().encode_utf16(),
                fold_unicode,
            )
    }

    /// Whether a listing shows just this.
    pub fn is_exactly(&self, text: &str) -> bool {
        match self.long {
            [] => self.short().text() == text,
            long => text.encode_utf16().eq(long.iter().copied()),
        }
    }

    /// The first of the two that can be part of a path.
    pub fn to_list(&self) -> Result<String> {
        let is_fit = |name: &String| is_fit(name);
        let long = String::from_utf16(self.long).ok().filter(is_fit);
        long.or_else(|| Some(self.short().text().into()).filter(is_fit)).ok_or(Error::DAMAGED)
    }

    fn short(&self) -> Short {
        Short::new(&self.entry.name(), self.entry.nt_case())
    }
}

/// A name that is about to be stored.
pub struct NewName<'a> {
    pub text: &'a str,
    /// `None` if the short name and its `case` say it all.
    pub long: Option<Encoded<'a>>,
    pub short: [u8; 11],
    pub case: u8,
}

impl<'a> NewName<'a> {
    /// It gets the first short name for which `is_free` holds. `text` has passed [`check_new`].
    pub fn new(text: &'a str, is_free: &mut dyn FnMut(&str) -> Result<bool>) -> Result<Self> {
        let encode = |letter: char| {
            let folded = char::from_u32(fold_unicode(u16::try_from(letter).ok()?).into())?;
            Cp437.encode(folded)
        };
        for tail in 0..=u8::MAX {
            let Some(mut short) = short_name::generate(text, tail, encode) else { continue };
            short_name::to_disk(&mut short);
            let shown = Short::new(&short, 0);
            // Without a tail it must be the name itself, which the caller has found to be free.
            let is_whole = text.is_ascii() && shown.text().eq_ignore_ascii_case(text);
            if if tail == 0 { is_whole } else { is_free(shown.text())? } {
                let case = short_name::case_bits(text).filter(|_| is_whole);
                let long = if case.is_some() { None } else { Encoded::new(text) };
                return Ok(Self { text, long, short, case: case.unwrap_or(0) });
            }
        }
        Err(Error::EXISTS)
    }

    pub fn slots(&self) -> u32 {
        self.long.as_ref().map_or(0, Encoded::entries) as u32 + 1
    }

    pub fn hashes(&self) -> Hashes {
        [hash(self.text), hash(Short::new(&self.short, 0).text())]
    }
}

/// Whether it can be part of a path.
pub fn is_fit(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && check(name).is_ok()
}

/// For a name that is looked for.
pub fn check(text: &str) -> Result<()> {
    if text.bytes().any(|byte| matches!(byte, 0 | b'/')) { Err(Error::BAD_NAME) } else { Ok(()) }
}

pub fn check_new(text: &str) -> Result<()> {
    if text.encode_utf16().count() > MAX_UNITS {
        return Err(Error::LONG_NAME);
    }
    /// It fills a long name's last slot, and so would end the name.
    const PADDING: char = '\u{ffff}';
    let is_valid = short_name::is_valid_long_name(text)
        && !text.ends_with(['.', ' '])
        && !text.contains(PADDING);
    is_valid.then_some(()).ok_or(Error::BAD_NAME)
}

pub fn hash(text: &str) -> u16 {
    hash_units(text.encode_utf16())
}

fn hash_units(units: impl Iterator<Item = u16>) -> u16 {
    hash_folded(units, fold_unicode)
}

/// FNV-1a, with its halves joined.
#[inline(always)]
pub fn hash_folded(units: impl Iterator<Item = u16>, fold: impl Fn(u16) -> u16) -> u16 {
    const START: u32 = 0x811c_9dc5;
    const PRIME: u32 = 0x0100_0193;
    let step = |hash: u32, unit: u16| (hash ^ u32::from(fold(unit))).wrapping_mul(PRIME);
    let hash = units.fold(START, step);
    (hash ^ hash >> u16::BITS) as u16
}
