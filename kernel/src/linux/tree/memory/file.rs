//! An opening of a regular file in RAM.

use super::{Data, held};
use crate::fs::SeekFrom;
use crate::linux::memory::Pages;
use crate::linux::tree::node::Change;
use crate::linux::tree::{Place, opening};
use crate::threads::sync::Mutex;
use crate::unix::file::{self, File};
use crate::unix::wait::Wait;
use crate::unix::{Control, Errno, Flags, Result, Stat};
use alloc::boxed::Box;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use triomphe::Arc;

struct Opening {
    place: Place,
    pages: Arc<Pages>,
    position: Mutex<u64>,
    appends: AtomicBool,
}

pub fn open(place: &Place, flags: Flags) -> Result<Box<dyn File>> {
    let Data::File(pages) = &held(place)?.data else { return Err(Errno::EINVAL) };
    if flags.contains(Flags::TRUNCATE) {
        place.change(Change::Length(0))?;
    }
    let (position, appends) = (Mutex::new(0), flags.contains(Flags::APPEND).into());
    file::boxed(Opening { place: place.clone(), pages: pages.clone(), position, appends })
}

impl File for Opening {
    fn read_at(&self, buffer: &mut [u8], at: Option<u64>, _: &Wait) -> Result<usize> {
        let count = match at {
            Some(at) => self.pages.read(at, buffer),
            None => {
                let mut position = self.position.lock();
                self.pages.read(*position, buffer).inspect(|&count| *position += count as u64)
            }
        };
        count.inspect(|&count| self.place.note_read(count))
    }

    fn write_at(&self, bytes: &[u8], mut at: Option<u64>, _: &Wait) -> Result<usize> {
        if bytes.is_empty() {
            return Ok(0);
        }
        let (node, mut position) = (held(&self.place)?, self.position.lock());
        let mut count = Ok(0);
        // Under the node's lock, so that no two appends find the same end.
        node.update(|status| {
            if at.is_none() && self.appends.load(Relaxed) {
                *position = self.pages.length();
            }
            let position = at.as_mut().unwrap_or(&mut position);
            count = self.pages.write(*position, bytes).inspect(|&count| {
                *position += count as u64;
                status.modified = status.changed;
            });
        });
        count.inspect(|_| self.place.note_write())
    }

    fn stat(&self) -> Result<Stat> {
        opening::stat(&self.place)
    }

    fn has_position(&self) -> bool {
        true
    }

    fn seek(&self, to: SeekFrom) -> Result<u64> {
        opening::seek(&mut self.position.lock(), to, self.pages.length())
    }

    fn unread(&self) -> Result<usize> {
        let left = self.pages.length().saturating_sub(*self.position.lock());
        Ok(left.try_into().unwrap_or(usize::MAX))
    }

    fn control(&self, request: Control) -> Result {
        match request {
            Control::SetLength(length) => self.place.change(Change::Length(length))?,
            Control::SetAppend(appends) => self.appends.store(appends, Relaxed),
            Control::Sync => {}
            _ => return Err(Errno::EINVAL),
        }
        Ok(())
    }
}
