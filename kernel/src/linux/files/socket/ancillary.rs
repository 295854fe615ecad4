//! Control messages: what `sendmsg` and `recvmsg` carry beside the bytes.

use super::family::Key;
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::task::Task;
use crate::unix::socket::local::Files;
use crate::unix::{Errno, Result};
use linux_raw_sys::net::{SCM_RIGHTS, SOL_SOCKET, in6_pktinfo};

/// `struct cmsghdr`: its length with the data, the level and the type.
type Header = [u32; 3];
const HEADER: usize = size_of::<Header>();
/// Linux's `optmem_max`.
const LONGEST: usize = 20 * 1024;
/// No family has more to tell of one datagram.
const MOST_NOTES: usize = 4;
const LONGEST_NOTE: usize = size_of::<in6_pktinfo>();

/// Bytes in a process: its buffer of messages, or the data of one.
#[derive(Clone, Copy)]
pub struct Control {
    pub start: Pointer,
    pub length: usize,
}

impl Control {
    pub const NONE: Self = Self { start: Pointer::new(0), length: 0 };

    fn skip(self, count: usize) -> Self {
        let count = count.next_multiple_of(size_of::<usize>()).min(self.length);
        Self { start: self.start.at(count), length: self.length - count }
    }

    /// Gives `take` the data of each message.
    pub fn each(mut self, task: &Task, mut take: impl FnMut(Key, Self) -> Result) -> Result {
        if self.length > LONGEST {
            return Err(Errno::ENOBUFS);
        }
        while self.length >= HEADER {
            let [size, level, kind] = self.start.cast::<Header>().read(task)?;
            let length = size as usize;
            if !(HEADER..=self.length).contains(&length) {
                return Err(Errno::EINVAL);
            }
            take((level, kind), Self { length, ..self }.skip(HEADER))?;
            self = self.skip(length);
        }
        Ok(())
    }

    /// The data, which must be just one `T`.
    pub fn value<T: Plain>(self, task: &Task) -> Result<T> {
        if self.length == size_of::<T>() {
            self.start.cast().read(task)
        } else {
            Err(Errno::EINVAL)
        }
    }

    /// Heads the `length` bytes of data that are in place, and moves on.
    fn finish(&mut self, task: &Task, (level, kind): Key, length: usize) -> Result {
        self.start.cast::<Header>().write(task, &[(HEADER + length) as u32, level, kind])?;
        *self = self.skip(HEADER + length);
        Ok(())
    }

    /// Fills it with what there is room for, and closes the other files. Returns how much is
    /// used, and whether that is all.
    pub fn fill(
        self,
        task: &Task,
        notes: &Notes,
        files: Files,
        closes_on_exec: bool,
    ) -> Result<(usize, bool)> {
        let room = task.space.writable(self.start.address(), self.length.min(LONGEST));
        let (mut rest, mut has_all) = (Self { length: room, ..self }, true);
        for (key, bytes, length) in notes.0.iter().flatten() {
            has_all &= rest.length >= HEADER + length;
            if let Some(room) = rest.length.checked_sub(HEADER) {
                let bytes = &bytes[..room.min(*length)];
                task.space.write(rest.start.at(HEADER).address(), bytes)?;
                rest.finish(task, *key, bytes.len())?;
            }
        }
        let (total, data, mut count) = (files.len(), rest.skip(HEADER), 0);
        for file in files.into_iter().take(data.length / size_of::<i32>()) {
            let Ok(descriptor) = task.process.descriptors.insert(file, 0, closes_on_exec) else {
                break;
            };
            data.start.cast().at(count).write(task, &descriptor)?;
            count += 1;
        }
        if count > 0 {
            rest.finish(task, (SOL_SOCKET, SCM_RIGHTS), count * size_of::<i32>())?;
        }
        Ok((room - rest.length, has_all && count == total))
    }
}

/// The messages for a reader, but for files.
#[derive(Default)]
pub struct Notes([Option<(Key, [u8; LONGEST_NOTE], usize)>; MOST_NOTES]);

impl Notes {
    pub fn add<T: Plain>(&mut self, key: Key, value: T) {
        const { assert!(size_of::<T>() <= LONGEST_NOTE) };
        let mut bytes = [0; _];
        bytes[..size_of::<T>()].copy_from_slice(value.as_bytes());
        if let Some(free) = self.0.iter_mut().find(|it| it.is_none()) {
            *free = Some((key, bytes, size_of::<T>()));
        }
    }
}
