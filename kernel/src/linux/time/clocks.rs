//! Reading and setting the clocks.

use super::{Time, Timeval};
use crate::linux::arguments::Pointer;
use crate::linux::process::{self, Process};
use crate::linux::task::Task;
use crate::sched::clock;
use crate::system::SystemTime;
use crate::unix::{Errno, Result};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use core::time::Duration;
use linux_raw_sys::general::*;

/// A negative id names a CPU-time clock: the inverted id of its owner, and then these bits.
const OWNER_SHIFT: u32 = 3;
const OF_THREAD: i32 = 0b100;
/// With both of these set, it names a descriptor instead.
const KIND: i32 = 0b011;

/// Linux's `struct timezone`. The kernel's is always UTC.
type Zone = [i32; 2];

#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    /// Since boot. It is never set or slewed, and the board never sleeps.
    Steady,
    Date,
    Process(i32),
    Thread(i32),
}

impl Clock {
    pub fn named(task: &Task, id: i32) -> Result<Self> {
        let owner = |own| Some(!id >> OWNER_SHIFT).filter(|&owner| owner != 0).unwrap_or(own);
        match id.cast_unsigned() {
            CLOCK_MONOTONIC | CLOCK_MONOTONIC_RAW | CLOCK_MONOTONIC_COARSE | CLOCK_BOOTTIME => {
                Ok(Self::Steady)
            }
            CLOCK_REALTIME | CLOCK_REALTIME_COARSE | CLOCK_TAI => Ok(Self::Date),
            CLOCK_PROCESS_CPUTIME_ID => Ok(Self::Process(task.process.pid)),
            CLOCK_THREAD_CPUTIME_ID => Ok(Self::Thread(task.member.tid)),
            _ if id >= 0 || id & KIND == KIND => Err(Errno::EINVAL),
            _ if id & OF_THREAD != 0 => Self::Thread(owner(task.member.tid)).checked(task),
            _ => Self::Process(owner(task.process.pid)).checked(task),
        }
    }

    /// As [`named`](Self::named), for a sleep or a timer, which Linux has only on some clocks.
    pub fn to_wait_for(task: &Task, id: i32) -> Result<Self> {
        match id.cast_unsigned() {
            CLOCK_MONOTONIC_RAW | CLOCK_MONOTONIC_COARSE | CLOCK_REALTIME_COARSE => {
                Err(Errno::EOPNOTSUPP)
            }
            _ => Self::named(task, id),
        }
    }

    fn checked(self, task: &Task) -> Result<Self> {
        self.read(&task.process).map(|_| self)
    }

    /// It fails if the clock's owner is gone, or is a thread of another process than `reader`.
    pub fn read(self, reader: &Process) -> Result<u64> {
        let time = match self {
            Self::Steady => Some(clock::now()),
            Self::Date => Some(SystemTime::now().nanos()),
            Self::Process(pid) => process::find(pid).map(|process| process.cpu_time()),
            Self::Thread(tid) => process::find_thread(tid)
                .filter(|(process, _)| process.pid == reader.pid)
                .map(|(_, member)| member.share.cpu_time()),
        };
        time.ok_or(Errno::EINVAL)
    }

    /// How long to wait before looking whether a CPU-time clock has gained `nanos`.
    pub fn patience(nanos: u64) -> u64 {
        const LEAST: u64 = 1_000_000;
        (nanos / crate::config::CORES as u64).max(LEAST)
    }
}

pub fn clock_gettime<T: Time>(task: &mut Task, id: i32, time: Pointer<T>) -> Result {
    time.write(task, &T::from_nanos(Clock::named(task, id)?.read(&task.process)?))
}

/// A tick of the generic timer, rounded up.
pub fn clock_getres<T: Time>(task: &mut Task, id: i32, resolution: Pointer<T>) -> Result {
    const SAMPLE: u64 = 1 << 16;
    Clock::named(task, id)?;
    resolution.write_unless_null(task, &T::from_nanos(clock::nanos_in(SAMPLE).div_ceil(SAMPLE)))
}

pub fn gettimeofday(task: &mut Task, time: Pointer<Timeval>, zone: Pointer<Zone>) -> Result {
    time.write_unless_null(task, &Timeval::from_nanos(SystemTime::now().nanos()))?;
    zone.write_unless_null(task, &Zone::default())
}

pub fn clock_settime<T: Time>(task: &mut Task, id: i32, time: Pointer<T>) -> Result {
    match Clock::named(task, id)? {
        Clock::Date if id == CLOCK_REALTIME as i32 => set_date(time.read(task)?.nanos()?),
        _ if id < 0 => Err(Errno::EPERM),
        _ => Err(Errno::EINVAL),
    }
}

pub fn settimeofday(task: &mut Task, time: Pointer<Timeval>, zone: Pointer<Zone>) -> Result {
    let time = time.read_unless_null(task)?;
    if zone.read_unless_null(task)?.is_some_and(|zone| zone != Zone::default()) {
        return Err(Errno::EINVAL);
    }
    time.map_or(Ok(()), |time| set_date(time.nanos()?))
}

/// Linked C can wait for a time of day, and no process may move such a deadline. Linked Rust
/// waits only on the steady clock.
pub(super) fn set_date(nanos: u64) -> Result {
    static HAS_SAID: AtomicBool = AtomicBool::new(false);
    if i64::try_from(nanos).is_err() {
        return Err(Errno::EINVAL);
    }
    if cfg!(feature = "posix") {
        if !HAS_SAID.swap(true, Relaxed) {
            crate::println!(
                "a process cannot set the date beside a linked C application, whose deadlines \
                 that would move: set it there"
            );
        }
        return Err(Errno::EPERM);
    }
    SystemTime::set(SystemTime::UNIX_EPOCH + Duration::from_nanos(nanos));
    Ok(())
}
