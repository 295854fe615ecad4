//! Pipes, and the one-way channel that a pair of sockets has two of.

use super::file::{self, Closing, File, Home};
use super::wait::{Wait, Waiter};
use super::{Application, Errno, Events, Flags, HAS_PROCESSES, Kind, Result, Stat, fallible};
use crate::sched::Watchers;
use crate::threads::sync::KernelMutex;
use alloc::collections::VecDeque;
use triomphe::Arc;

/// As on Linux. The memory is taken as it is needed.
pub const CAPACITY: usize = 64 * 1024;
/// `PIPE_BUF`: a write up to this size is never split.
pub const ATOMIC: usize = 4096;

#[derive(Default)]
pub(super) struct Contents {
    pub bytes: VecDeque<u8>,
    pub has_no_reader: bool,
    pub has_no_writer: bool,
    /// Only a process's channel has one.
    #[cfg(feature = "linux")]
    pub room: Option<super::fifo::Room>,
}

impl Contents {
    #[inline(always)]
    pub fn capacity(&self) -> usize {
        #[cfg(feature = "linux")]
        if let Some(room) = &self.room {
            return room.bytes();
        }
        CAPACITY
    }

    /// `splice` can leave it with more than its capacity.
    #[inline(always)]
    pub fn free(&self) -> usize {
        let (capacity, length) = (self.capacity(), self.bytes.len());
        if HAS_PROCESSES { capacity.saturating_sub(length) } else { capacity - length }
    }

    /// Copies what fits, from `start` on.
    pub fn peek(&self, start: usize, buffer: &mut [u8]) -> usize {
        let (front, back) = self.bytes.as_slices();
        let skipped = start.min(front.len());
        [&front[skipped..], &back[start - skipped..]].iter().fold(0, |done, part| {
            let count = part.len().min(buffer.len() - done);
            buffer[done..][..count].copy_from_slice(&part[..count]);
            done + count
        })
    }

    #[cfg_attr(feature = "linux", inline(always))]
    pub fn read(&mut self, buffer: &mut [u8]) -> usize {
        // A reader that keeps up finds nothing, or takes all, which then lies in one piece.
        if let (true, (all, [])) = (HAS_PROCESSES, self.bytes.as_slices())
            && let Some(room) = buffer.get_mut(..all.len())
        {
            if !all.is_empty() {
                room.copy_from_slice(all);
                self.bytes.clear();
            }
            return room.len();
        }
        self.read_part(buffer)
    }

    fn read_part(&mut self, buffer: &mut [u8]) -> usize {
        let count = self.peek(0, buffer);
        self.bytes.drain(..count);
        count
    }

    #[cfg_attr(feature = "linux", inline(always))]
    pub fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        let count = bytes.len().min(self.free());
        if self.has_no_reader {
            return Err(Errno::EPIPE);
        }
        if count < bytes.len() && (count == 0 || bytes.len() <= ATOMIC) {
            return Err(Errno::EAGAIN);
        }
        if self.bytes.capacity() - self.bytes.len() < count {
            self.bytes.try_reserve(count)?;
        }
        self.bytes.extend(&bytes[..count]);
        Ok(count)
    }

    pub fn has_room(&self) -> bool {
        self.bytes.len() + ATOMIC <= self.capacity()
    }
}

pub(super) struct Channel {
    contents: KernelMutex<Contents>,
    watchers: Watchers,
}

impl Channel {
    pub fn new() -> Self {
        Self { contents: KernelMutex::new(Contents::default()), watchers: Watchers::new() }
    }

    pub fn look<T>(&self, work: impl FnOnce(&mut Contents) -> T) -> T {
        work(&mut self.contents.lock_forever())
    }

    /// The same, and any later change is news for `waiter`.
    pub fn watch<T>(&self, waiter: &Waiter, work: impl FnOnce(&mut Contents) -> T) -> T {
        waiter.watch(&self.watchers, "a pipe");
        self.look(work)
    }

    pub fn change(&self, work: impl FnOnce(&mut Contents)) {
        self.look(work);
        self.watchers.wake_all();
    }

    /// Repeats `attempt` until it need not wait, and then tells the other side.
    #[cfg_attr(feature = "linux", inline(always))]
    pub fn transfer(
        &self,
        wait: &Wait,
        timeout: Option<core::time::Duration>,
        attempt: &mut impl FnMut(&mut Contents) -> Result<usize>,
    ) -> Result<usize> {
        let outcome = wait.repeat_inline(|waiter| {
            let mut contents = self.contents.lock_forever();
            // Under the mutex, so that joining can wait until it is needed.
            attempt(&mut contents).inspect_err(|_| {
                waiter.watch(&self.watchers, "a pipe");
                waiter.give_up_at(wait.call.deadline(timeout));
            })
        });
        outcome.inspect(|_| self.watchers.wake_all())
    }

    #[inline(always)]
    pub fn read(&self, buffer: &mut [u8], wait: &Wait) -> Result<usize> {
        self.transfer(wait, None, &mut |contents| match contents.read(buffer) {
            0 if !buffer.is_empty() && !contents.has_no_writer => Err(Errno::EAGAIN),
            count => Ok(count),
        })
    }

    #[inline(always)]
    pub fn write(&self, bytes: &[u8], wait: &Wait) -> Result<usize> {
        if bytes.is_empty() {
            return Ok(0);
        }
        let outcome = self.transfer(wait, None, &mut |contents| contents.write(bytes));
        wait.call.broke_pipe.set(outcome == Err(Errno::EPIPE));
        outcome
    }

    pub fn stat(&self, kind: Kind) -> Stat {
        Stat::plain(kind, Home::Memory, core::ptr::from_ref(self).addr() as u64)
    }
}

struct End {
    channel: Arc<Channel>,
    writes: bool,
}

/// Returns the descriptors for reading and for writing.
pub fn open(application: &Application, flags: Flags) -> Result<[i32; 2]> {
    let channel = fallible::shared(Channel::new())?;
    let end = |writes| file::boxed(End { channel: channel.clone(), writes });
    application.add_pair([end(false)?, end(true)?], [flags | Flags::READ, flags | Flags::WRITE])
}

impl File for End {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.channel.read(buffer, wait)
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.channel.write(bytes, wait)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        let mut ready = Events::empty();
        self.channel.watch(waiter, |contents| {
            ready.set(Events::READ, !self.writes && !contents.bytes.is_empty());
            ready.set(Events::HUNG_UP, contents.has_no_writer);
            ready.set(Events::WRITE, self.writes && contents.has_room());
            ready.set(Events::FAILED, contents.has_no_reader);
        });
        ready
    }

    fn stat(&self) -> Result<Stat> {
        Ok(self.channel.stat(Kind::Pipe))
    }

    fn close(&self, _: Closing) -> Result {
        self.channel.change(|contents| match self.writes {
            true => contents.has_no_writer = true,
            false => contents.has_no_reader = true,
        });
        Ok(())
    }

    fn unread(&self) -> Result<usize> {
        Ok(self.channel.look(|contents| contents.bytes.len()))
    }
}
