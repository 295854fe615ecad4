//! The names under which applications share semaphores or message queues.

use super::CText;
use super::errno::{Errno, Result};
use alloc::vec::Vec;
use core::ffi::c_int;

const O_CREAT: c_int = 0x40;
const O_EXCL: c_int = 0x800;
const NAME_MAX: usize = 255;

/// Its user locks it, and counts who has each object open.
pub struct Names<T>(Vec<(Vec<u8>, T)>);

/// A name without its leading slash, which may be left out.
fn stem<'call>(name: CText) -> Result<&'call [u8]> {
    let name = name.bytes();
    let stem = name.strip_prefix(b"/").unwrap_or(name);
    if stem.len() > NAME_MAX { Err(Errno::ENAMETOOLONG) } else { Ok(stem) }
}

impl<T: Copy> Names<T> {
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    fn position(&self, stem: &[u8]) -> Option<usize> {
        self.0.iter().position(|(name, _)| name == stem)
    }

    /// Finds the object or, as `flags` say, gives the name to a new one.
    pub fn open(
        &mut self,
        name: CText,
        flags: c_int,
        create: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let stem = stem(name)?;
        match self.position(stem) {
            Some(_) if flags & O_CREAT != 0 && flags & O_EXCL != 0 => Err(Errno::EEXIST),
            Some(index) => Ok(self.0[index].1),
            None if flags & O_CREAT == 0 => Err(Errno::ENOENT),
            None if stem.is_empty() || stem.contains(&b'/') => Err(Errno::EINVAL),
            None => {
                let mut copy = Vec::new();
                let room = copy.try_reserve_exact(stem.len()).and(self.0.try_reserve(1));
                room.map_err(|_| Errno::ENOMEM)?;
                copy.extend_from_slice(stem);
                let object = create()?;
                self.0.push((copy, object));
                Ok(object)
            }
        }
    }

    /// Frees the name, and returns the object that had it.
    pub fn unlink(&mut self, name: CText) -> Result<T> {
        let index = self.position(stem(name)?).ok_or(Errno::ENOENT)?;
        Ok(self.0.swap_remove(index).1)
    }
}
