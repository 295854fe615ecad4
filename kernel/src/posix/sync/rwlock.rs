//! `pthread_rwlock_t`: the kernel's read-write lock, with POSIX's rules on who is next.
//!
//! There, everyone queues at one gate. Here a reader may also walk past it, and a
//! thread that has come through may go back to let another be first.

use super::attributes::Attributes;
use super::{Patience, Steady, Until, acquire, initialise, tried};
use crate::Error;
use crate::posix::cancel;
use crate::posix::errno::{self, Errno, Result};
use crate::posix::record::{Record, find};
use crate::posix::time::{ClockId, REALTIME, Timespec};
use crate::sched::{self, Forever, Locked, NoWait, Priority, locked};
use crate::threads::sync::RawRwLock;
use core::cell::Cell;
use core::ffi::c_int;
use core::mem::MaybeUninit;

const MAX_READERS: usize = i32::MAX as usize;

/// The kernel lock guards the cells.
struct RwLock {
    raw: RawRwLock,
    /// The threads that write, or wait to.
    writers: Cell<u16>,
    destroyed: Cell<bool>,
    /// The exclusive or of the readers' tags, which names a reader who is alone.
    reader_tags: Cell<u32>,
}

crate::posix::fits_in_words!(RwLock, 8);

impl RwLock {
    fn readers(&self, kernel: Locked) -> usize {
        self.raw.readers.get(kernel).get()
    }

    fn holds_gate(&self) -> bool {
        self.raw.gate.is_owned_by(sched::current())
    }

    fn open_gate(&self) {
        if self.holds_gate() {
            // SAFETY: we own it.
            unsafe { self.raw.gate.unlock() };
        }
    }

    fn check(&self) -> Result {
        if self.destroyed.get() { Err(Errno::EINVAL) } else { Ok(()) }
    }

    /// Never false for a reader. Among several readers, it is true for a thread
    /// that reads any lock.
    fn may_be_reading(&self, kernel: Locked) -> bool {
        match self.readers(kernel) {
            0 => false,
            1 => self.reader_tags.get() == sched::current().tag(),
            _ => Record::own().read_locks.get() > 0,
        }
    }

    fn may_pass_writers(&self, kernel: Locked) -> bool {
        // The gate's owner has the priority of all who are behind it.
        let outranks = |ahead: &sched::Thread| sched::current().priority() > ahead.priority();
        self.writers.get() == 0
            || self.may_be_reading(kernel)
            || self.readers(kernel) > 0 && kernel.owner(&self.raw.gate).is_none_or(outranks)
    }

    fn add_reader(&self, kernel: Locked) -> Result {
        if self.readers(kernel) >= MAX_READERS {
            return Err(Errno::EAGAIN);
        }
        self.raw.add_reader(kernel);
        self.reader_tags.update(|tags| tags ^ sched::current().tag());
        Record::own().read_locks.update(|count| count + 1);
        Ok(())
    }

    fn next_at_gate(&self) -> Option<Priority> {
        locked(|kernel| self.raw.gate.first_waiter(kernel).map(sched::Thread::priority))
    }

    fn read(&self, patience: impl Patience) -> Result {
        self.check()?;
        if self.holds_gate() {
            return Err(Errno::EDEADLK);
        }
        let passed = locked(|it| self.may_pass_writers(it).then(|| self.add_reader(it)));
        passed.unwrap_or_else(|| {
            cancel::finally(|| self.queue_to_read(patience), || self.open_gate())
        })
    }

    fn queue_to_read(&self, patience: impl Patience) -> Result {
        acquire(&self.raw.gate, patience)?;
        // Among real-time equals, writers are first. If each reader goes to the back
        // once, they are. Other threads keep their order, so that none starves.
        let own = sched::current().base_priority();
        if own > Priority::ZERO && self.writers.get() > 0 && self.next_at_gate() == Some(own) {
            self.open_gate();
            acquire(&self.raw.gate, patience)?;
        }
        locked(|kernel| self.add_reader(kernel))
    }

    fn write(&self, patience: impl Patience) -> Result {
        self.check()?;
        let only_reader = locked(|kernel| self.readers(kernel) == 1 && self.may_be_reading(kernel));
        if only_reader || self.holds_gate() {
            return Err(Errno::EDEADLK);
        }
        let waiting = Cell::new(false);
        let queue = || {
            locked(|_| {
                self.writers.update(|writers| writers + 1);
                waiting.set(true);
            });
            self.queue_to_write(patience).inspect(|()| waiting.set(false))
        };
        cancel::finally(queue, || {
            if waiting.get() {
                self.stop_writing(&waiting);
            }
        })
    }

    fn queue_to_write(&self, patience: impl Patience) -> Result {
        loop {
            acquire(&self.raw.gate, patience)?;
            if locked(|kernel| self.readers(kernel)) == 0 {
                return Ok(());
            }
            let limit = Steady::new(patience.limit()?);
            // SAFETY: we just locked the gate.
            match unsafe { self.raw.wait_for_readers(limit) } {
                // Someone more urgent came while the readers left.
                Ok(()) if self.next_at_gate() > Some(sched::current().base_priority()) => {
                    self.open_gate();
                }
                Err(Error::Interrupted) if !limit.shielded => {}
                outcome => return Ok(outcome?),
            }
        }
    }

    /// One step, since the next holder may free the lock.
    fn stop_writing(&self, counted: &Cell<bool>) {
        locked(|_| {
            self.writers.update(|writers| writers - u16::from(counted.take()));
            self.open_gate();
        });
    }

    fn unlock(&self) -> Result {
        self.check()?;
        let own = Record::own();
        if self.holds_gate() {
            self.stop_writing(&Cell::new(true));
            return Ok(());
        }
        locked(|kernel| {
            if !self.may_be_reading(kernel) {
                return Err(Errno::EPERM);
            }
            own.read_locks.update(|count| count.saturating_sub(1));
            self.reader_tags.update(|tags| tags ^ sched::current().tag());
            self.raw.remove_reader(kernel);
            Ok(())
        })
    }

    /// Not if its one holder has ended: programs for Linux destroy such locks.
    fn is_busy(&self, kernel: Locked) -> bool {
        let gate = &self.raw.gate;
        let is_read = match self.readers(kernel) {
            0 => false,
            1 => find(kernel, self.reader_tags.get()).is_ok_and(sched::Thread::is_running),
            _ => true,
        };
        is_read
            || gate.first_waiter(kernel).is_some()
            || kernel.owner(gate).is_some_and(sched::Thread::is_running)
    }
}

#[unsafe(no_mangle)]
extern "C" fn pthread_rwlock_init(
    place: Option<&mut MaybeUninit<RwLock>>,
    attributes: Option<&Attributes>,
) -> c_int {
    errno::code(|| {
        Attributes::or_default(attributes)?;
        let (writers, destroyed, reader_tags) = Default::default();
        initialise(place, RwLock { raw: RawRwLock::new(), writers, destroyed, reader_tags })
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_rwlock_destroy(lock: Option<&RwLock>) -> c_int {
    errno::code(|| {
        let lock = lock.ok_or(Errno::EINVAL)?;
        lock.check()?;
        let destroy = || lock.destroyed.set(true);
        locked(|kernel| (!lock.is_busy(kernel)).then(destroy).ok_or(Errno::EBUSY))
    })
}

/// Defines the four ways to ask for one kind of lock.
macro_rules! ways_to {
    ($take:ident: $plain:ident, $try:ident, $timed:ident, $clocked:ident) => {
        #[unsafe(no_mangle)]
        extern "C" fn $plain(lock: &RwLock) -> c_int {
            errno::code(|| lock.$take(Forever))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $try(lock: &RwLock) -> c_int {
            tried(lock.$take(NoWait))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $timed(lock: &RwLock, time: Option<&Timespec>) -> c_int {
            $clocked(lock, REALTIME, time)
        }

        #[unsafe(no_mangle)]
        extern "C" fn $clocked(lock: &RwLock, clock: ClockId, time: Option<&Timespec>) -> c_int {
            errno::code(|| lock.$take(Until(clock, time)))
        }
    };
}

ways_to!(read: pthread_rwlock_rdlock, pthread_rwlock_tryrdlock,
    pthread_rwlock_timedrdlock, pthread_rwlock_clockrdlock);
ways_to!(write: pthread_rwlock_wrlock, pthread_rwlock_trywrlock,
    pthread_rwlock_timedwrlock, pthread_rwlock_clockwrlock);

#[unsafe(no_mangle)]
extern "C" fn pthread_rwlock_unlock(lock: &RwLock) -> c_int {
    errno::code(|| lock.unlock())
}
