//! An address of any family, as a process holds it.

use crate::linux::arguments::{Plain, Pointer};
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use linux_raw_sys::net::__kernel_sockaddr_storage;

const LONGEST: usize = size_of::<__kernel_sockaddr_storage>();
const FAMILY: usize = size_of::<u16>();

/// A `struct sockaddr`. The default is none at all.
pub struct Address {
    bytes: [u8; LONGEST],
    length: usize,
}

impl Default for Address {
    fn default() -> Self {
        Self { bytes: [0; _], length: 0 }
    }
}

impl Address {
    pub fn new(family: u32, parts: &[&[u8]]) -> Self {
        let mut new = Self::default();
        for part in [(family as u16).as_bytes()].iter().chain(parts) {
            new.bytes[new.length..][..part.len()].copy_from_slice(part);
            new.length += part.len();
        }
        new
    }

    pub fn read(task: &Task, at: Pointer, length: usize) -> Result<Self> {
        let mut new = Self { length, ..Self::default() };
        task.space.read(at.address(), new.bytes.get_mut(..length).ok_or(Errno::EINVAL)?)?;
        Ok(new)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    /// The family, and what follows it.
    pub fn split(&self) -> Result<(u32, &[u8])> {
        let (family, rest) = self.bytes().split_first_chunk::<FAMILY>().ok_or(Errno::EINVAL)?;
        Ok((u16::from_ne_bytes(*family).into(), rest))
    }

    /// Writes as much as fits in `length`, and sets that to the whole.
    pub fn write(&self, task: &Task, at: Pointer, length: Pointer<i32>) -> Result {
        give_cut(task, at, length, self.bytes())?;
        length.write(task, &(self.length as i32))
    }
}

/// Copies as much of `bytes` as `length` has room for. Returns how many that was.
pub fn give_cut(task: &Task, at: Pointer, length: Pointer<i32>, bytes: &[u8]) -> Result<usize> {
    let count = usize::try_from(length.read(task)?).map_err(|_| Errno::EINVAL)?.min(bytes.len());
    task.space.write(at.address(), &bytes[..count]).map(|()| count)
}
