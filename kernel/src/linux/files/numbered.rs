//! A [`Table`] that finds its lowest free number in two steps, however full it is.

use crate::unix::{MAX_DESCRIPTORS, Result, Table};

const BITS: usize = u32::BITS as usize;
const WORDS: usize = MAX_DESCRIPTORS / BITS;
const _: () = assert!(WORDS == BITS);

pub struct Numbered<T> {
    table: Table<T>,
    /// A bit for each number in use, and one for each word of those that is full.
    taken: [u32; WORDS],
    full: u32,
}

/// The lowest clear bit from `least` on.
#[inline(always)]
fn first_clear(word: u32, least: usize) -> Option<usize> {
    let clear = (!word).checked_shr(least as u32).filter(|clear| *clear != 0)?;
    Some(least + clear.trailing_zeros() as usize)
}

impl<T: Clone> Numbered<T> {
    pub const fn new() -> Self {
        Self { table: Table::new(), taken: [0; _], full: 0 }
    }

    /// From `least` on.
    #[inline(always)]
    pub fn lowest_free(&self, least: usize) -> Option<usize> {
        let in_word = |word, least| Some(word * BITS + first_clear(*self.taken.get(word)?, least)?);
        in_word(least / BITS, least % BITS)
            .or_else(|| in_word(first_clear(self.full, least / BITS + 1)?, 0))
    }

    /// Afterwards, to [`put`](Self::put) something there cannot fail.
    #[inline(always)]
    pub fn reserve(&mut self, number: usize) -> Result {
        if number < self.places().len() { Ok(()) } else { self.table.place(number).map(drop) }
    }

    /// Returns what was there.
    #[inline(always)]
    pub fn put(&mut self, number: usize, new: T) -> Result<Option<T>> {
        let (old, word) = (self.table.place(number)?.replace(new), number / BITS);
        self.taken[word] |= 1 << (number % BITS);
        self.full |= u32::from(self.taken[word] == u32::MAX) << word;
        Ok(old)
    }

    #[inline(always)]
    pub fn take(&mut self, number: usize) -> Result<T> {
        let (old, word) = (self.table.take(number)?, number / BITS);
        self.taken[word] &= !(1 << (number % BITS));
        self.full &= !(1 << word);
        Ok(old)
    }

    #[inline(always)]
    pub fn get(&mut self, number: usize) -> Result<&mut T> {
        self.table.get(number)
    }

    pub fn places(&self) -> &[Option<T>] {
        self.table.places()
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { table: self.table.try_clone()?, ..*self })
    }
}
