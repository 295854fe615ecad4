//! Searching, hashing and comparing names, four bytes at a time.

use crate::arch::paging::word_of;

/// How many bytes come before the first slash, or else the end.
#[inline(always)]
pub fn before_slash(text: &[u8]) -> usize {
    const ONES: u32 = u32::from_ne_bytes([1; _]);
    let (words, rest) = text.as_chunks();
    for word in words {
        let others = word_of(word) ^ (ONES * u32::from(b'/'));
        // The lowest byte that is 0 borrows, and so is the first to gain a top bit.
        let slashes = others.wrapping_sub(ONES) & !others & (ONES << (u8::BITS - 1));
        if slashes != 0 {
            let done = word.as_ptr().addr() - text.as_ptr().addr();
            return done + (slashes.trailing_zeros() / u8::BITS) as usize;
        }
    }
    text.len() - rest.len() + rest.iter().position(|byte| *byte == b'/').unwrap_or(rest.len())
}

/// The last four bytes, or all of fewer. With its length and its whole words, that is all of it.
#[inline(always)]
fn ending(name: &[u8]) -> u32 {
    match (name.last_chunk(), name) {
        (Some(last), _) => word_of(last),
        (None, [first, ..]) => {
            u32::from_ne_bytes([*first, name[name.len() / 2], name[name.len() - 1], 0])
        }
        (None, []) => 0,
    }
}

/// Its high bits are its best.
#[inline(always)]
pub fn hash(name: &[u8]) -> u32 {
    /// 2^32 over the golden ratio.
    const SPREAD: u32 = 0x9e37_79b1;
    let mix = |hash: u32, part: u32| (hash.rotate_left(u16::BITS - 1) ^ part).wrapping_mul(SPREAD);
    mix(name.as_chunks().0.iter().map(word_of).fold(0, mix), ending(name))
}

#[inline(always)]
pub fn is_same(one: &[u8], other: &[u8]) -> bool {
    let mut words = one.as_chunks().0.iter().zip(other.as_chunks().0);
    one.len() == other.len()
        && ending(one) == ending(other)
        && words.all(|(one, other)| word_of(one) == word_of(other))
}
