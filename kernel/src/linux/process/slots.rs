//! A set of places in the table of processes, which needs no memory of its own.

use crate::config::MAX_THREADS;

/// How many places the table has.
pub const CAPACITY: usize = MAX_THREADS.next_power_of_two();
const BITS: usize = u32::BITS as usize;

/// As an iterator, it gives up its places in order.
#[derive(Clone, Copy, PartialEq)]
pub struct Slots([u32; CAPACITY.div_ceil(BITS)]);

/// No two ids that are in use have the same.
pub fn slot_of(id: i32) -> usize {
    id as usize % CAPACITY
}

impl Slots {
    pub const EMPTY: Self = Self([0; _]);

    pub fn contains(&self, id: i32) -> bool {
        self.0[slot_of(id) / BITS] & 1 << (slot_of(id) % BITS) != 0
    }

    /// Without any place but that of `id`.
    pub fn only(self, id: i32) -> Self {
        let mut only = Self::EMPTY;
        if self.contains(id) {
            only.insert(id);
        }
        only
    }

    pub fn insert(&mut self, id: i32) {
        self.0[slot_of(id) / BITS] |= 1 << (slot_of(id) % BITS);
    }

    pub fn remove(&mut self, id: i32) {
        self.0[slot_of(id) / BITS] &= !(1 << (slot_of(id) % BITS));
    }
}

impl Iterator for Slots {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let (index, word) = self.0.iter_mut().enumerate().find(|(_, word)| **word != 0)?;
        let bit = word.trailing_zeros() as usize;
        *word &= *word - 1;
        Some(index * BITS + bit)
    }

    /// Unlike `next`, it looks at each word only once.
    #[inline(always)]
    fn fold<T, F: FnMut(T, usize) -> T>(self, mut result: T, mut step: F) -> T {
        for (index, &(mut word)) in self.0.iter().enumerate() {
            while word != 0 {
                result = step(result, index * BITS + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        result
    }
}
