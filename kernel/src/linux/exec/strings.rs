//! A program's arguments or its environment, on their way from one address space to the next.

use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use alloc::vec::Vec;

/// With its zero, as on Linux.
const LONGEST: usize = 128 * 1024;
const USUAL: usize = 128;

/// One after another, each with a final zero.
#[derive(Default)]
pub struct Strings {
    bytes: Vec<u8>,
    count: usize,
}

impl Strings {
    /// Copies an array that ends with a null pointer. `E2BIG` if it would take over `room` bytes.
    pub fn from_user(task: &Task, array: Pointer<usize>, room: usize) -> Result<Self> {
        let mut strings = Self::default();
        while !array.is_null()
            && let address @ 1.. = array.at(strings.count).read(task)?
        {
            strings.copy(task, address)?;
            if strings.size() > room {
                return Err(Errno::E2BIG);
            }
        }
        Ok(strings)
    }

    /// Its length is not known, so it gets more room until it fits.
    fn copy(&mut self, task: &Task, address: usize) -> Result {
        let (start, mut room) = (self.bytes.len(), USUAL);
        let length = loop {
            self.bytes.try_reserve(room)?;
            self.bytes.resize(start + room, 0);
            match task.space.read_string(address, &mut self.bytes[start..]) {
                Err(Errno::ENAMETOOLONG) if room == LONGEST => return Err(Errno::E2BIG),
                Err(Errno::ENAMETOOLONG) => room = LONGEST.min(4 * room),
                length => break length?,
            }
        };
        self.bytes.truncate(start + length);
        self.bytes.push(0);
        self.count += 1;
        Ok(())
    }

    /// Adds one string, which is `parts` joined.
    pub fn push(&mut self, parts: &[&[u8]]) -> Result {
        self.bytes.try_reserve(parts.iter().map(|part| part.len()).sum::<usize>() + 1)?;
        parts.iter().for_each(|part| self.bytes.extend_from_slice(part));
        self.bytes.push(0);
        self.count += 1;
        Ok(())
    }

    /// Without their zeros.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.bytes.split(|&byte| byte == 0).take(self.count)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What they take of the stack, with their pointers.
    pub fn size(&self) -> usize {
        self.bytes.len() + self.count * size_of::<usize>()
    }
}
