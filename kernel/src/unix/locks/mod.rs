//! Record locks: one application's advice to others that it is using a part of a file.

mod records;

pub use records::{Mode, Owner};

use super::file::Home;
use super::wait::{Call, Wait};
use super::{Description, Errno, Flags, Result};
use crate::fs::SeekFrom;
use crate::sched::{self, Watchers};
use crate::threads::sync::KernelMutex;
use records::{END, Record, Records};

static RECORDS: KernelMutex<Records> = KernelMutex::new(Records::new());
static WATCHERS: Watchers = Watchers::new();

#[derive(Clone, Copy)]
pub enum Origin {
    Start,
    Position,
    End,
}

/// A lock, as `fcntl` words it.
#[derive(Clone, Copy)]
pub struct Lock {
    pub mode: Mode,
    pub origin: Origin,
    pub start: i64,
    /// 0 reaches past any end, and one that is negative goes back from `start`.
    pub length: i64,
}

impl Lock {
    fn record(self, owner: Owner, description: &Description) -> Result<Record> {
        let stat = description.file.stat()?;
        let base = match self.origin {
            Origin::Start => 0,
            Origin::Position => description.file.seek(SeekFrom::Current(0)).unwrap_or(0),
            Origin::End => stat.length,
        };
        let start = base.cast_signed().checked_add(self.start).ok_or(Errno::EOVERFLOW)?;
        let start = u64::try_from(start).map_err(|_| Errno::EINVAL)?;
        let (start, end) = match self.length {
            0 => (start, END),
            1.. => (start, start + self.length.unsigned_abs()),
            _ => (start.checked_add_signed(self.length).ok_or(Errno::EINVAL)?, start),
        };
        let file = (stat.home, stat.number);
        (end <= END)
            .then_some(Record { file, owner, mode: self.mode, start, end })
            .ok_or(Errno::EOVERFLOW)
    }

    /// A lock that stands in the way of this one, and its owner.
    pub fn rival(self, owner: Owner, description: &Description) -> Result<Option<(Self, Owner)>> {
        if self.mode == Mode::Unlocked {
            return Err(Errno::EINVAL);
        }
        let wanted = self.record(owner, description)?;
        Ok(RECORDS.lock_forever().rival(&wanted).map(
            |Record { owner, mode, start, end, .. }| {
                let length = if end == END { 0 } else { (end - start).cast_signed() };
                (Self { mode, origin: Origin::Start, start: start.cast_signed(), length }, owner)
            },
        ))
    }

    pub fn set(self, owner: Owner, description: &Description, blocks: bool, call: &Call) -> Result {
        let wanted = self.record(owner, description)?;
        let access = match self.mode {
            Mode::Shared => Flags::READ,
            Mode::Exclusive => Flags::WRITE,
            Mode::Unlocked => Flags::empty(),
        };
        if !description.flags().contains(access) {
            return Err(Errno::EBADF);
        }
        wanted.set(description, blocks, call)
    }
}

impl Record {
    #[inline(always)]
    fn set(self, description: &Description, blocks: bool, call: &Call) -> Result {
        #[cfg(feature = "linux")]
        if self.owner.is_opening() {
            description.has_locked.store(true, core::sync::atomic::Ordering::SeqCst);
        }
        let thread = sched::current().slot();
        let outcome = Wait { blocks, ..description.wait(call) }.repeat(&mut |waiter| {
            let mut records = RECORDS.lock_forever();
            // Again under the mutex, or a close could pass by before the lock is there.
            description.watch()?;
            description.locked.call_once(|| self.file);
            let outcome = records.set(self);
            if outcome == Err(Errno::EAGAIN) && blocks {
                records.begin_wait(thread, self)?;
                waiter.watch(&WATCHERS, "a lock on a file");
            }
            outcome.map(|()| 0)
        });
        RECORDS.lock_forever().end_wait(thread);
        // Even a new lock may replace a stronger one.
        outcome.map(|_| WATCHERS.wake_all())
    }
}

#[cfg(feature = "linux")]
impl Owner {
    pub fn opening(description: &Description) -> Self {
        Self::of_serial(description.serial)
    }
}

/// `flock`. It locks a byte that no record can reach, so the two kinds never meet.
#[cfg(feature = "linux")]
pub fn set_whole(description: &Description, mode: Mode, blocks: bool, call: &Call) -> Result {
    let (file, owner) = (description.identity()?, Owner::opening(description));
    let wanted = Record { file, owner, mode, start: END + 1, end: END + 2 };
    match wanted.set(description, false, call) {
        // As on Linux the old lock goes first, or two that share one could never change it.
        Err(Errno::EAGAIN) => Record { mode: Mode::Unlocked, ..wanted }
            .set(description, false, call)
            .and_then(|()| wanted.set(description, blocks, call)),
        outcome => outcome,
    }
}

/// Gives up the locks of `owner` on one file, or on all.
pub fn release(owner: Owner, file: Option<(Home, u64)>) {
    RECORDS.lock_forever().release(owner, file);
    WATCHERS.wake_all();
}
