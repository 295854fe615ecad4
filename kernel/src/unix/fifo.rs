//! The pipes of processes, named or not. They can be opened many times, and change their size.

use super::file::{self, Closing, File};
use super::pipe::{ATOMIC, CAPACITY, Channel};
use super::quota::{Allowance, Quota};
use super::wait::{self, Wait, Waiter};
use super::{Errno, Events, Flags, Kind, Result, Stat, fallible};
use alloc::boxed::Box;
use alloc::collections::VecDeque;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use triomphe::Arc;

/// Linux's `pipe-max-size`.
const LARGEST: usize = 1024 * 1024;

static SPENT: Quota = Quota::new();

/// For all channels together. Once it is spent, a new one holds only what must be atomic.
fn budget() -> usize {
    crate::config::linux_memory() / 64
}

/// The capacity of a process's channel.
pub(super) struct Room(Option<Allowance>);

impl Room {
    fn new() -> Self {
        Self(SPENT.take(CAPACITY, budget()))
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        self.0.as_ref().map_or(ATOMIC, Allowance::amount)
    }
}

/// Those who read, or those who write. It changes only under the channel's mutex.
#[derive(Default)]
struct Side {
    open: AtomicU32,
    /// It counts those that have closed again too, and wraps.
    arrivals: AtomicU32,
}

struct Shared {
    channel: Channel,
    readers: Side,
    writers: Side,
}

#[derive(Clone)]
pub struct Fifo(Arc<Shared>);

struct Opening {
    fifo: Fifo,
    access: Flags,
    /// The arrivals of the other side, if none of it was there when this was opened.
    awaited: Option<u32>,
}

impl Fifo {
    pub fn new() -> Result<Self> {
        let (readers, writers) = Default::default();
        let shared = Shared { channel: Channel::new(), readers, writers };
        fallible::shared(shared).map(Self)
    }

    /// Opens it by its name, and so waits for the other side, unless `flags` say not to.
    pub fn open(&self, flags: Flags) -> Result<Box<dyn File>> {
        let (access, blocks) = (flags & Flags::READ_WRITE, !flags.contains(Flags::NONBLOCKING));
        if access == Flags::WRITE && !blocks && self.0.readers.open.load(Relaxed) == 0 {
            return Err(Errno::ENXIO);
        }
        let opening = self.join(access);
        let met = wait::repeat(&mut |waiter| {
            let waits = blocks && self.0.channel.watch(waiter, |_| opening.is_still_alone());
            if waits { Err(Errno::EAGAIN) } else { Ok(0) }
        });
        match met {
            Ok(_) => file::boxed(opening),
            Err(errno) => opening.close(Closing::Asked).and(Err(errno)),
        }
    }

    /// Opens it without waiting.
    pub fn end(&self, flags: Flags) -> Result<Box<dyn File>> {
        file::boxed(self.join(flags & Flags::READ_WRITE))
    }

    fn join(&self, access: Flags) -> Opening {
        let mut awaited = None;
        self.recount(access, |side| {
            side.open.fetch_add(1, Relaxed);
            side.arrivals.fetch_add(1, Relaxed);
            let other = self.other_side(access);
            awaited = (other.open.load(Relaxed) == 0).then(|| other.arrivals.load(Relaxed));
        });
        Opening { fifo: self.clone(), access, awaited }
    }

    /// The writers come last in [`recount`](Self::recount), so an opening for both meets itself.
    fn other_side(&self, access: Flags) -> &Side {
        if access == Flags::WRITE { &self.0.readers } else { &self.0.writers }
    }

    fn recount(&self, access: Flags, mut change: impl FnMut(&Side)) {
        let Shared { channel, readers, writers } = &*self.0;
        channel.change(|contents| {
            for (flag, side) in [(Flags::READ, readers), (Flags::WRITE, writers)] {
                if access.contains(flag) {
                    change(side);
                }
            }
            contents.has_no_reader = readers.open.load(Relaxed) == 0;
            contents.has_no_writer = writers.open.load(Relaxed) == 0;
            if contents.has_no_reader && contents.has_no_writer {
                (contents.bytes, contents.room) = (VecDeque::new(), None);
            } else {
                contents.room.get_or_insert_with(Room::new);
            }
        });
    }

    pub fn capacity(&self) -> usize {
        self.0.channel.look(|contents| contents.capacity())
    }

    /// Returns the size that it has now, which is a power of two.
    pub fn resize(&self, wanted: usize) -> Result<usize> {
        let size = wanted.max(ATOMIC).checked_next_power_of_two().ok_or(Errno::EINVAL)?;
        let mut outcome = Ok(size);
        self.0.channel.change(|contents| {
            // Shrinking always works: the old allowance goes back at once.
            let limit = if size <= contents.capacity() { usize::MAX } else { budget() };
            match SPENT.take(size, limit).filter(|_| size <= LARGEST) {
                _ if size < contents.bytes.len() => outcome = Err(Errno::EBUSY),
                None => outcome = Err(Errno::EPERM),
                allowance => contents.room = Some(Room(allowance)),
            }
        });
        outcome
    }
}

/// For `splice`, which holds no lock of a pipe while it waits for another file.
impl Fifo {
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Reads, and leaves the bytes where they are.
    pub fn peek(&self, buffer: &mut [u8], wait: &Wait) -> Result<usize> {
        wait.repeat(&mut |waiter| {
            self.0.channel.watch(waiter, |contents| match contents.peek(0, buffer) {
                0 if !buffer.is_empty() && !contents.has_no_writer => Err(Errno::EAGAIN),
                count => Ok(count),
            })
        })
    }

    /// Waits until it can take some of `wanted` bytes, and gives their number.
    pub fn await_room(&self, wanted: usize, wait: &Wait) -> Result<usize> {
        let outcome = wait.repeat(&mut |waiter| {
            self.0.channel.watch(waiter, |contents| match contents.free().min(wanted) {
                _ if contents.has_no_reader => Err(Errno::EPIPE),
                0 if wanted > 0 => Err(Errno::EAGAIN),
                count => Ok(contents.bytes.try_reserve(count).map(|()| count)?),
            })
        });
        wait.call.broke_pipe.set(outcome == Err(Errno::EPIPE));
        outcome
    }

    /// Adds bytes for which there was room, even if another writer has taken that since.
    pub fn append(&self, bytes: &[u8]) -> Result {
        self.force(bytes, 0)
    }

    /// Has bytes that were read come first again.
    pub fn put_back(&self, bytes: &[u8]) -> Result {
        self.force(bytes, bytes.len())
    }

    fn force(&self, bytes: &[u8], rotation: usize) -> Result {
        let mut outcome = Ok(());
        self.0.channel.change(|contents| {
            outcome = contents.bytes.try_reserve(bytes.len()).map(|()| {
                contents.bytes.extend(bytes);
                contents.bytes.rotate_right(rotation);
            });
        });
        Ok(outcome?)
    }
}

impl Opening {
    fn is_still_alone(&self) -> bool {
        self.awaited == Some(self.fifo.other_side(self.access).arrivals.load(Relaxed))
    }
}

impl File for Opening {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.fifo.0.channel.read(buffer, wait)
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.fifo.0.channel.write(bytes, wait)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        let (reads, writes) =
            (self.access.contains(Flags::READ), self.access.contains(Flags::WRITE));
        let mut ready = Events::empty();
        self.fifo.0.channel.watch(waiter, |contents| {
            ready.set(Events::READ, reads && !contents.bytes.is_empty());
            // A writer that has yet to come has not hung up.
            ready.set(Events::HUNG_UP, contents.has_no_writer && !self.is_still_alone());
            ready.set(Events::WRITE, writes && contents.has_room());
            ready.set(Events::FAILED, contents.has_no_reader);
        });
        ready
    }

    fn stat(&self) -> Result<Stat> {
        Ok(self.fifo.0.channel.stat(Kind::Pipe))
    }

    fn close(&self, _: Closing) -> Result {
        self.fifo.recount(self.access, |side| _ = side.open.fetch_sub(1, Relaxed));
        Ok(())
    }

    fn unread(&self) -> Result<usize> {
        Ok(self.fifo.0.channel.look(|contents| contents.bytes.len()))
    }

    fn as_fifo(&self) -> Option<&Fifo> {
        Some(&self.fifo)
    }

    fn reopen(&self, flags: Flags) -> Result<Box<dyn File>> {
        self.fifo.end(flags)
    }
}
