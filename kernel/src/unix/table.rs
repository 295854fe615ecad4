//! Gives out the numbers of descriptors, the lowest free one first.

use super::{Errno, Result};
use alloc::vec::Vec;

/// For one application. An `fd_set` holds them all.
pub const MAX_DESCRIPTORS: usize = 1024;

pub struct Table<T>(Vec<Option<T>>);

impl<T> Table<T> {
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// The lowest free number from `least` on. Its [`place`](Self::place) cannot fail.
    pub fn lowest_free(&mut self, least: usize) -> Result<usize> {
        let is_free = |&number: &usize| self.0.get(number).is_none_or(Option::is_none);
        let number = (least..MAX_DESCRIPTORS).find(is_free).ok_or(Errno::EMFILE)?;
        self.place(number).map(|_| number)
    }

    /// Makes room for it, if need be.
    pub fn place(&mut self, number: usize) -> Result<&mut Option<T>> {
        if (self.0.len()..MAX_DESCRIPTORS).contains(&number) {
            self.0.try_reserve(number + 1 - self.0.len())?;
            self.0.resize_with(number + 1, || None);
        }
        self.0.get_mut(number).ok_or(Errno::EBADF)
    }

    pub fn get(&mut self, number: usize) -> Result<&mut T> {
        self.0.get_mut(number).and_then(Option::as_mut).ok_or(Errno::EBADF)
    }

    pub fn take(&mut self, number: usize) -> Result<T> {
        self.0.get_mut(number).and_then(Option::take).ok_or(Errno::EBADF)
    }

    /// Each number up to the highest that has been used, in order.
    #[cfg(feature = "linux")]
    pub fn places(&self) -> &[Option<T>] {
        &self.0
    }

    #[cfg(feature = "linux")]
    pub fn try_clone(&self) -> Result<Self>
    where
        T: Clone,
    {
        let mut places = Vec::new();
        places.try_reserve_exact(self.0.len())?;
        places.extend_from_slice(&self.0);
        Ok(Self(places))
    }

    pub fn into_entries(self) -> impl Iterator<Item = T> {
        self.0.into_iter().flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_free_number_is_next_up_to_the_limit() {
        let mut table = Table::new();
        for number in 0..MAX_DESCRIPTORS {
            assert_eq!(table.lowest_free(0), Ok(number));
            *table.place(number).unwrap() = Some(number);
        }
        assert_eq!(table.lowest_free(0), Err(Errno::EMFILE));
        assert_eq!([table.take(700), table.take(5)], [Ok(700), Ok(5)]);
        assert_eq!([table.take(5), table.take(usize::MAX)], [Err(Errno::EBADF); 2]);
        assert_eq!([0, 5, 6].map(|least| table.lowest_free(least)), [Ok(5), Ok(5), Ok(700)]);
        assert_eq!(table.lowest_free(701), Err(Errno::EMFILE));
        assert_eq!(table.into_entries().count(), MAX_DESCRIPTORS - 2);
    }

    #[test]
    fn a_place_far_on_leaves_those_before_it_free() {
        let mut table = Table::new();
        *table.place(MAX_DESCRIPTORS - 1).unwrap() = Some('a');
        assert_eq!(table.place(MAX_DESCRIPTORS), Err(Errno::EBADF));
        assert_eq!(table.get(MAX_DESCRIPTORS - 1), Ok(&mut 'a'));
        assert_eq!(table.get(3), Err(Errno::EBADF));
        assert_eq!(table.lowest_free(0), Ok(0));
    }
}
