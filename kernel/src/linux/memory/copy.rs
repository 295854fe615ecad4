//! Copying to and from a process, through its tables and the kernel's view of its frames.
//!
//! So the kernel never uses a process's address, and an abort in the kernel is always a bug.

use super::region::Traits;
use super::space::State;
use super::{Rights, Space, page_of};
use crate::arch::PAGE_SIZE;
use crate::memory::paging::Frame;
use crate::unix::{Errno, Result};
use core::ops::{ControlFlow, Range};
use core::sync::atomic::Ordering::SeqCst;

/// A string's end is looked for after each piece of this size.
const STRING_PIECE: usize = 64;

/// Gets a frame, an offset in it, and which bytes of the whole lie there.
type Visit<'work> = &'work mut dyn FnMut(&Frame, usize, Range<usize>) -> ControlFlow<()>;

impl Space {
    /// `EFAULT` may come after some bytes are copied.
    pub fn read(&self, address: usize, buffer: &mut [u8]) -> Result {
        if self.at_once(address, buffer.len(), Rights::READ, |it, at| it.read(at, buffer)) {
            return Ok(());
        }
        self.walk(address, buffer.len(), Rights::READ, &mut |frame, offset, part| {
            frame.read(offset, &mut buffer[part]);
            ControlFlow::Continue(())
        })
    }

    /// `EFAULT` may come after some bytes are copied.
    pub fn write(&self, address: usize, bytes: &[u8]) -> Result {
        if self.at_once(address, bytes.len(), Rights::WRITE, |it, at| it.write(at, bytes)) {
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
        let mut length = Err(Errno::ENAMETOOLONG);
        self.walk(address, buffer.len(), Rights::READ, &mut |frame, offset, part| {
            let pieces = buffer[part.clone()].chunks_mut(STRING_PIECE);
            for (piece, start) in pieces.zip((0..).step_by(STRING_PIECE)) {
                frame.read(offset + start, piece);
                if let Some(end) = piece.iter().position(|byte| *byte == 0) {
                    length = Ok(part.start + start + end);
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        })?;
        length
    }

    /// Reads the aligned word at `address` in one access.
    pub fn load(&self, address: usize) -> Result<u32> {
        let mut word = 0;
        self.walk(address, 1, Rights::READ, &mut |frame, offset, _| {
            word = frame.word(offset).load(SeqCst);
            ControlFlow::Break(())
        })?;
        Ok(word)
    }

    /// Replaces that word if it is `old`, in one access. Returns whether it was.
    pub fn exchange(&self, address: usize, old: u32, new: u32) -> Result<bool> {
        let mut was_old = false;
        self.walk(address, 1, Rights::WRITE, &mut |frame, offset, _| {
            was_old = frame.word(offset).compare_exchange(old, new, SeqCst, SeqCst).is_ok();
            ControlFlow::Break(())
        })?;
        Ok(was_old)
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
        self.lock().usable(address, length, Rights::WRITE)
    }

    /// The usual case: the bytes are in one page, which is there. Returns whether they were.
    #[inline(always)]
    fn at_once(
        &self,
        address: usize,
        length: usize,
        wanted: Rights,
        work: impl FnOnce(&Frame, usize),
    ) -> bool {
        let (state, offset) = (self.lock(), address % PAGE_SIZE);
        let frame = state.tables.reach(address, wanted).filter(|_| length <= PAGE_SIZE - offset);
        frame.map(|frame| work(&frame, offset)).is_some()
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
        let is_in_one_page = length <= PAGE_SIZE - address % PAGE_SIZE;
        if is_in_one_page && self.tables.reach(address, wanted).is_some() {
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
