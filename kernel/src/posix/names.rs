//! Objects that are opened by name. All applications see the same names.

use super::CText;
use super::errno::{Errno, Result};
use crate::sched;
use crate::threads::sync::KernelMutex;
use crate::unix::mqueue::parse;
use alloc::alloc::{Layout, alloc};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ffi::c_int;
use core::ptr::NonNull;

pub const O_CREAT: c_int = 0x40;
pub const O_EXCL: c_int = 0x800;

pub struct Names<T>(KernelMutex<Vec<Entry<T>>>);

/// It lasts until it has neither a name nor an opener.
struct Entry<T> {
    name: Option<Vec<u8>>,
    /// Each application that has it open, and how many times.
    openers: Vec<(u16, usize)>,
    object: NonNull<T>,
}

// SAFETY: the table only makes and frees the objects, which are for threads to share.
unsafe impl<T> Send for Entry<T> {}

impl<T> Entry<T> {
    fn new(name: &[u8], value: T) -> Result<Self> {
        const { assert!(size_of::<T>() > 0) };
        let mut copy = Vec::new();
        copy.try_reserve_exact(name.len()).map_err(|_| Errno::ENOMEM)?;
        copy.extend_from_slice(name);
        // SAFETY: the layout is not empty.
        let block = unsafe { alloc(Layout::new::<T>()) };
        let object = NonNull::new(block.cast::<T>()).ok_or(Errno::ENOMEM)?;
        // SAFETY: the block was made for it.
        unsafe { object.write(value) };
        let mut entry = Self { name: Some(copy), openers: Vec::new(), object };
        entry.open()?;
        Ok(entry)
    }

    fn open(&mut self) -> Result {
        if let Some(count) = self.count_of_caller() {
            *count = count.checked_add(1).ok_or(Errno::EMFILE)?;
        } else {
            self.openers.try_reserve(1).map_err(|_| Errno::ENOMEM)?;
            self.openers.push((sched::current().app.get(), 1));
        }
        Ok(())
    }

    fn count_of_caller(&mut self) -> Option<&mut usize> {
        let caller = sched::current().app.get();
        self.openers.iter_mut().find(|(app, _)| *app == caller).map(|(_, count)| count)
    }

    fn has(&self, name: &[u8]) -> bool {
        self.name.as_deref() == Some(name)
    }
}

impl<T> Drop for Entry<T> {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it as a box would, and no one has it open.
        drop(unsafe { Box::from_raw(self.object.as_ptr()) });
    }
}

impl<T> Names<T> {
    pub const fn new() -> Self {
        Self(KernelMutex::new(Vec::new()))
    }

    /// Finds the object or, as `flags` say, creates it. It stays where it is until closed.
    pub fn open(
        &self,
        name: CText,
        flags: c_int,
        create: impl FnOnce() -> Result<T>,
    ) -> Result<NonNull<T>> {
        let name = parse(name.bytes(), Errno::EINVAL, Errno::ENAMETOOLONG)?;
        let mut entries = self.0.lock_forever();
        match entries.iter_mut().find(|entry| entry.has(name)) {
            Some(_) if flags & O_CREAT != 0 && flags & O_EXCL != 0 => Err(Errno::EEXIST),
            Some(entry) => entry.open().map(|()| entry.object),
            None if flags & O_CREAT == 0 => Err(Errno::ENOENT),
            None => {
                entries.try_reserve(1).map_err(|_| Errno::ENOMEM)?;
                let entry = Entry::new(name, create()?)?;
                let object = entry.object;
                entries.push(entry);
                Ok(object)
            }
        }
    }

    /// Undoes one `open` of the caller's application. The last of all is refused while the object is `in_use`.
    pub fn close(&self, object: *const T, in_use: impl FnOnce(&T) -> bool) -> Result {
        let mut entries = self.0.lock_forever();
        let entry = entries.iter_mut().find(|entry| entry.object.as_ptr().cast_const() == object);
        let entry = entry.ok_or(Errno::EINVAL)?;
        let (object, is_alone) = (entry.object, entry.openers.len() == 1);
        let count = entry.count_of_caller().ok_or(Errno::EINVAL)?;
        // SAFETY: it lasts as long as its entry.
        if is_alone && *count == 1 && in_use(unsafe { object.as_ref() }) {
            return Err(Errno::EBUSY);
        }
        *count -= 1;
        entry.openers.retain(|&(_, count)| count > 0);
        sweep(&mut entries);
        Ok(())
    }

    /// Undoes every `open` of an application that has ended. The names stay.
    pub fn close_all(&self, ended: u16) {
        let mut entries = self.0.lock_forever();
        entries.iter_mut().for_each(|entry| entry.openers.retain(|&(app, _)| app != ended));
        sweep(&mut entries);
    }

    /// Frees the name at once, and the object when it is closed.
    pub fn unlink(&self, name: CText) -> Result {
        let name = parse(name.bytes(), Errno::ENOENT, Errno::ENAMETOOLONG)?;
        let mut entries = self.0.lock_forever();
        entries.iter_mut().find(|entry| entry.has(name)).ok_or(Errno::ENOENT)?.name = None;
        sweep(&mut entries);
        Ok(())
    }
}

fn sweep<T>(entries: &mut Vec<Entry<T>>) {
    entries.retain(|entry| entry.name.is_some() || !entry.openers.is_empty());
}
