//! The board's name: one label of DNS.

use alloc::format;

const LONGEST: usize = 63;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name {
    bytes: [u8; LONGEST],
    length: usize,
}

impl Name {
    pub const EMPTY: Self = Self { bytes: [0; _], length: 0 };

    /// `None` unless `text` is letters and digits, with hyphens among them.
    pub fn new(text: &str) -> Option<Self> {
        let is_valid = (1..=LONGEST).contains(&text.len())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
            && !text.starts_with('-')
            && !text.ends_with('-');
        is_valid.then(|| Self::EMPTY.ending_with(text))
    }

    /// Itself for 1, and `NAME-2` for 2.
    pub fn numbered(self, number: u32) -> Self {
        if number == 1 { self } else { self.ending_with(&format!("-{number}")) }
    }

    /// Its own end makes room if need be.
    fn ending_with(mut self, end: &str) -> Self {
        let start = self.length.min(LONGEST - end.len());
        self.length = start + end.len();
        self.bytes[start..self.length].copy_from_slice(end.as_bytes());
        self
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}
