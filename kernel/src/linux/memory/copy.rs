//! Copying to and from a process, through its tables and the kernel's view of its frames.
//!
//! So the kernel never uses a process's address, and an abort in the kernel is always a bug.

use super::region::Traits;
use super::space::State;
use super::{Rights, Space, page_of};
use crate::arch::{PAGE_SIZE, paging::FEW_BYTES};
use crate::memory::paging::Frame;
use crate::unix::{Errno, Result};
use core::ops::{ControlFlow, Range};
use core::sync::atomic::Ordering::SeqCst;

/// Gets a frame, an offset in it, and which bytes of the whole lie there.
type Visit<'work> = &'work mut dyn FnMut(&Frame, usize, Range<usize>) -> ControlFlow<()>;

#[inline(always)]
fn is_in_one_page(address: usize, length: usize) -> bool {
    length <= PAGE_SIZE - address % PAGE_SIZE
}

impl Space {
    /// `EFAULT` may come after some bytes are copied.
    #[inline(never)]
    pub fn read(&self, address: usize, buffer: &mut [u8]) -> Result {
        self.read_inline(address, buffer)
    }

    /// `EFAULT` may come after some bytes are copied.
    #[inline(never)]
    pub fn write(&self, address: usize, bytes: &[u8]) -> Result {
        self.write_inline(address, bytes)
    }

    #[inline(always)]
    pub fn read_inline(&self, address: usize, buffer: &mut [u8]) -> Result {
        match self.briefly(
            address,
            buffer.len(),
            Rights::READ,
            #[inline(always)]
            |it, at| it.read(at, buffer),
        ) {
            Some(()) => Ok(()),
            None => self.read_locked(address, buffer),
        }
    }

    #[inline(always)]
    pub fn write_inline(&self, address: usize, bytes: &[u8]) -> Result {
        match self.briefly(
            address,
            bytes.len(),
            Rights::WRITE,
            #[inline(always)]
            |it, at| it.write(at, bytes),
        ) {
            Some(()) => Ok(()),
            None => self.write_locked(address, bytes),
        }
    }

    #[inline(never)]
    fn read_locked(&self, address: usize, buffer: &mut [u8]) -> Result {
        if self.at_once(address, buffer.len(), Rights::READ, |it, at| it.read(at, buffer)).is_some()
        {
            return Ok(());
        }
        self.walk(address, buffer.len(), Rights::READ, &mut |frame, offset, part| {
            frame.read(offset, &mut buffer[part]);
            ControlFlow::Continue(())
        })
    }

    #[inline(never)]
    fn write_locked(&self, address: usize, bytes: &[u8]) -> Result {
        if self.at_once(address, bytes.len(), Rights::WRITE, |it, at| it.write(at, bytes)).is_some()
        {
            return Ok(());
        }
        self.walk(address, bytes.len(), Rights::WRITE, &mut |frame, offset, part| {
            frame.write(offset, &bytes[part]);
            ControlFlow::Continue(())
        })
    }

    pub fn zero(&self, address: usize, length: usize) -> Result {
        self.walk(address, length, Rights::WRITE, &mut |frame, offset, part| {
            frame.zero(offset..offset + part.len());
            ControlFlow::Continue(())
        })
    }

    /// Copies a C string with its NUL, and returns its length without. `ENAMETOOLONG` if `buffer`
    /// is full first. No page after the NUL's is touched.
    pub fn read_string(&self, address: usize, buffer: &mut [u8]) -> Result<usize> {
        let first = buffer.len().min(PAGE_SIZE - address % PAGE_SIZE);
        let search = |frame: &Frame, offset| frame.read_string(offset, &mut buffer[..first]);
        match self.at_once(address, first, Rights::READ, search) {
            Some(Some(length)) => Ok(length),
            _ => self.read_any_string(address, buffer),
        }
    }

    #[inline(never)]
    fn read_any_string(&self, address: usize, buffer: &mut [u8]) -> Result<usize> {
        let mut length = None;
        self.walk(address, buffer.len(), Rights::READ, &mut |frame, offset, part| {
            length = frame.read_string(offset, &mut buffer[part.clone()]).map(|it| part.start + it);
            if length.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        length.ok_or(Errno::ENAMETOOLONG)
    }

    /// Reads the aligned word at `address` in one access.
    #[inline(always)]
    pub fn load(&self, address: usize) -> Result<u32> {
        let word = self.view.briefly(address, Rights::READ, |it| it.word(address).load(SeqCst));
        word.map_or_else(|| self.load_locked(address), Ok)
    }

    #[inline(never)]
    fn load_locked(&self, address: usize) -> Result<u32> {
        let mut word = 0;
        self.walk(address, 1, Rights::READ, &mut |frame, offset, _| {
            word = frame.word(offset).load(SeqCst);
            ControlFlow::Break(())
        })?;
        Ok(word)
    }

    /// Replaces that word if it is `old`, in one access. Returns whether it was.
    pub fn exchange(&self, address: usize, old: u32, new: u32) -> Result<bool> {
        let mut was_old = Ok(false);
        self.walk(address, 1, Rights::WRITE, &mut |frame, offset, _| {
            // Exclusive accesses need the cache: the chip has no monitor for them on its bus.
            was_old = match frame.is_uncached() {
                true => Err(Errno::EFAULT),
                false => Ok(frame.word(offset).compare_exchange(old, new, SeqCst, SeqCst).is_ok()),
            };
            ControlFlow::Break(())
        })?;
        was_old
    }

    /// Names the page around `address` alike in all spaces that share it. `None` if it is private.
    pub fn shared_key(&self, address: usize) -> Result<Option<(usize, u32)>> {
        let state = self.lock();
        let (_, region) = state.regions.at(address).ok_or(Errno::EFAULT)?;
        let file = region.file_at(address).filter(|_| region.is(Traits::SHARED));
        Ok(file.map(|(file, number)| (file.pages.as_ptr().addr(), number)))
    }

    /// How many of these bytes, from the first, its regions let be read. It brings in no page.
    pub fn readable(&self, address: usize, length: usize) -> usize {
        self.lock().usable(address, length, Rights::READ)
    }

    /// Likewise for writing.
    pub fn writable(&self, address: usize, length: usize) -> usize {
        if self.seems_writable(address, length) {
            return length;
        }
        self.lock().usable(address, length, Rights::WRITE)
    }

    /// Whether these bytes are in one page, which could be written a moment ago.
    #[inline(always)]
    pub fn seems_writable(&self, address: usize, length: usize) -> bool {
        is_in_one_page(address, length) && self.view.seems_to_allow(address, Rights::WRITE)
    }

    /// As [`at_once`](Self::at_once) for a few bytes, without the lock. It may always fail.
    #[inline(always)]
    fn briefly<T>(
        &self,
        address: usize,
        length: usize,
        wanted: Rights,
        work: impl FnOnce(&Frame, usize) -> T,
    ) -> Option<T> {
        if length > FEW_BYTES || !is_in_one_page(address, length) {
            return None;
        }
        self.view.briefly(
            address,
            wanted,
            #[inline(always)]
            |frame| work(frame, address % PAGE_SIZE),
        )
    }

    /// The usual case: the bytes are in one page, which is there. `None` if they are not.
    #[inline(always)]
    fn at_once<T>(
        &self,
        address: usize,
        length: usize,
        wanted: Rights,
        work: impl FnOnce(&Frame, usize) -> T,
    ) -> Option<T> {
        let state = self.lock();
        let frame = state.tables.reach(address, wanted).filter(|_| is_in_one_page(address, length));
        Some(work(&*frame?, address % PAGE_SIZE))
    }

    #[inline(never)]
    fn walk(&self, address: usize, length: usize, wanted: Rights, visit: Visit) -> Result {
        let (mut state, mut done) = (self.lock(), 0);
        while done < length {
            // It cannot wrap round: it fails at the end of a process's addresses.
            let at = address + done;
            let Some(frame) = state.tables.reach(at, wanted) else {
                drop(state);
                state = self.lock_with(at, wanted).or(Err(Errno::EFAULT))?;
                continue;
            };
            let count = (length - done).min(PAGE_SIZE - at % PAGE_SIZE);
            if visit(&frame, at % PAGE_SIZE, done..done + count).is_break() {
                break;
            }
            done += count;
        }
        Ok(())
    }
}

impl State {
    #[inline(always)]
    fn usable(&mut self, address: usize, length: usize, wanted: Rights) -> usize {
        if is_in_one_page(address, length) && self.tables.reach(address, wanted).is_some() {
            return length;
        }
        self.usable_by_regions(address, length, wanted)
    }

    #[inline(never)]
    fn usable_by_regions(&mut self, address: usize, length: usize, wanted: Rights) -> usize {
        let mut end = address;
        while end - address < length {
            match self.regions.at(end).map(|(range, region)| (range, region.allows(wanted))) {
                Some((range, true)) => end = range.end,
                Some(_) => break,
                None if self.grow_stack(page_of(end)).is_err() => break,
                None => {}
            }
        }
        length.min(end - address)
    }
}
