//! A process's buffers, and the kernel's own through which their bytes pass.
//!
//! A file sees only the kernel's. So no page is faulted in under a file's mutex, and a write is
//! as whole as if its pages were side by side.

use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::memory::Space;
use crate::linux::task::Task;

use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use linux_raw_sys::general::UIO_MAXIOV;

/// The most that passes at once. No datagram is as long.
pub const STEP: usize = 64 * 1024;
/// A thread that only prints short lines needs no more.
const LEAST: usize = 256;

/// `struct iovec`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Piece {
    pub start: usize,
    pub length: usize,
}
plain!(Piece { start, length });

impl Piece {
    /// Reads an array of them.
    pub fn list(task: &Task, start: Pointer<Self>, count: usize) -> Result<Vec<Self>> {
        if count > UIO_MAXIOV as usize {
            return Err(Errno::EINVAL);
        }
        let mut list = Vec::new();
        list.try_reserve_exact(count)?;
        list.resize(count, Self::zeroed());
        for (index, piece) in list.iter_mut().enumerate() {
            *piece = start.at(index).read(task)?;
            isize::try_from(piece.length).map_err(|_| Errno::EINVAL)?;
        }
        Ok(list)
    }
}

/// What is left of several pieces, taken as one.
#[derive(Clone, Copy)]
pub struct Buffers<'call> {
    first: Piece,
    others: &'call [Piece],
    /// Of them all.
    pub length: usize,
}

impl<'call> Buffers<'call> {
    #[inline(always)]
    pub fn one(start: usize, length: usize) -> Result<Self> {
        isize::try_from(length).map_err(|_| Errno::EFAULT)?;
        Ok(Self { first: Piece { start, length }, others: &[], length })
    }

    pub fn of(others: &'call [Piece]) -> Self {
        let length = others.iter().fold(0_usize, |sum, it| sum.saturating_add(it.length));
        Self { first: Piece::zeroed(), others, length: length.min(isize::MAX as usize) }
    }

    /// Takes up to `most` bytes that lie side by side. There must be some left.
    #[inline(always)]
    fn take(&mut self, most: usize) -> Piece {
        while self.first.length == 0
            && let [next, others @ ..] = self.others
        {
            (self.first, self.others) = (*next, others);
        }
        let Piece { start, length } = self.first;
        let taken = length.min(most);
        self.first = Piece { start: start.saturating_add(taken), length: length - taken };
        self.length -= taken;
        Piece { start, length: taken }
    }

    /// How many of the next bytes can pass in one step, if `allowed` tells that of each piece.
    #[inline(always)]
    pub fn reach(mut self, allowed: impl Fn(usize, usize) -> usize) -> usize {
        let (wanted, mut reached) = (self.length.min(STEP), 0);
        while reached < wanted {
            let Piece { start, length } = self.take(wanted - reached);
            let good = allowed(start, length);
            reached += good;
            if good < length {
                break;
            }
        }
        reached
    }

    /// Fills `into`, which is no longer than what is left. A failure takes nothing.
    #[inline(always)]
    pub fn gather(&mut self, space: &Space, mut into: &mut [u8]) -> Result {
        let mut rest = *self;
        while !into.is_empty() {
            let Piece { start, length } = rest.take(into.len());
            let (part, later) = into.split_at_mut(length);
            space.read(start, part)?;
            into = later;
        }
        *self = rest;
        Ok(())
    }

    /// Gives out `bytes`, which are no more than what is left.
    #[inline(always)]
    pub fn scatter(&mut self, space: &Space, mut bytes: &[u8]) -> Result {
        while !bytes.is_empty() {
            let Piece { start, length } = self.take(bytes.len());
            let (part, later) = bytes.split_at(length);
            space.write(start, part)?;
            bytes = later;
        }
        Ok(())
    }
}

/// A thread's buffer in the kernel. It grows to the longest step that the thread has taken.
#[derive(Default)]
pub struct Staging(Vec<u8>);

impl Staging {
    #[inline(always)]
    pub fn get(&mut self, length: usize) -> Result<&mut [u8]> {
        if self.0.len() < length {
            self.grow(length)?;
        }
        Ok(&mut self.0[..length])
    }

    /// The same, if it need not grow.
    #[inline(always)]
    pub(super) fn at_hand(&mut self, length: usize) -> Option<&mut [u8]> {
        self.0.get_mut(..length)
    }

    #[cold]
    fn grow(&mut self, length: usize) -> Result {
        let (size, mut larger) = (length.next_power_of_two().max(LEAST), Vec::new());
        larger.try_reserve_exact(size)?;
        larger.resize(size, 0);
        self.0 = larger;
        Ok(())
    }
}
