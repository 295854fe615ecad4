//! The time and the memory that processes have used.
//!
//! No clock is read at a system call, so all of a thread's time counts as the user's.

use super::Process;
use super::table::{self, Entry, Table};
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::memory::Space;
use crate::linux::task::Task;
use crate::sched::clock;
use crate::unix::{Errno, Result};
use core::time::Duration;
use linux_raw_sys::general::{RUSAGE_CHILDREN, RUSAGE_SELF, RUSAGE_THREAD};

/// The unit of `times` and of `/proc`.
pub const TICKS_A_SECOND: u64 = 100;

/// `struct rusage`.
pub type Report = [u32; 18];
const _: () = assert!(size_of::<Report>() == size_of::<linux_raw_sys::general::rusage>());

#[derive(Clone, Copy)]
pub struct Usage {
    pub nanos: u64,
    /// The most that was resident at once, in bytes.
    peak: usize,
    faults: usize,
    /// Those that had to read a file.
    major_faults: usize,
}

impl Usage {
    pub const NONE: Self = Self { nanos: 0, peak: 0, faults: 0, major_faults: 0 };

    pub(super) fn of_time(nanos: u64) -> Self {
        Self { nanos, ..Self::NONE }
    }

    pub(super) fn of_space(space: &Space) -> Self {
        let used = space.brief_usage();
        Self { nanos: 0, peak: used.peak, faults: used.faults, major_faults: used.major_faults }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.nanos += other.nanos;
        self.faults = self.faults.wrapping_add(other.faults);
        self.major_faults = self.major_faults.wrapping_add(other.major_faults);
        self.peak = self.peak.max(other.peak);
    }

    pub(super) fn to_user(self) -> Report {
        let (mut report, time) = (Report::zeroed(), Duration::from_nanos(self.nanos));
        let [seconds, micros, _, _, peak, _, _, _, minor_faults, major_faults, ..] = &mut report;
        (*seconds, *micros) = (time.as_secs() as u32, time.subsec_micros());
        *peak = (self.peak / 1024) as u32;
        *minor_faults = self.faults.wrapping_sub(self.major_faults) as u32;
        *major_faults = self.major_faults as u32;
        report
    }
}

impl Table {
    /// Without the memory of the program that it is running.
    pub(super) fn usage_of(&self, process: &Entry) -> Usage {
        let threads = self.among(process.life.threads).filter_map(|it| it.member.as_ref());
        let running: u64 = threads.map(|member| member.share.cpu_time()).sum();
        Usage { nanos: process.life.used.nanos + running, ..process.life.used }
    }
}

impl Process {
    fn usage(&self) -> Usage {
        let table = table::lock();
        table.process(self.pid).map_or(Usage::NONE, |entry| table.usage_of(entry))
    }

    fn children_usage(&self) -> Usage {
        table::lock().life(self).map_or(Usage::NONE, |life| life.children_used)
    }

    /// In nanoseconds, with the threads that have ended.
    pub fn cpu_time(&self) -> u64 {
        self.usage().nanos
    }

    /// In nanoseconds, of the descendants that have been waited for.
    pub fn children_cpu_time(&self) -> u64 {
        self.children_usage().nanos
    }
}

pub fn getrusage(task: &mut Task, who: i32, usage: Pointer<Report>) -> Result {
    let mut own = task.process.usage();
    own.add(Usage::of_space(&task.space));
    let used = match who {
        RUSAGE_CHILDREN => task.process.children_usage(),
        _ if who as u32 == RUSAGE_SELF => own,
        _ if who as u32 == RUSAGE_THREAD => Usage { nanos: task.member.share.cpu_time(), ..own },
        _ => return Err(Errno::EINVAL),
    };
    usage.write(task, &used.to_user())
}

pub fn times(task: &mut Task, times: Pointer<[u32; 4]>) -> Result<u32> {
    let ticks =
        |nanos| (nanos / (Duration::from_secs(1).as_nanos() as u64 / TICKS_A_SECOND)) as u32;
    let (own, children) = (task.process.cpu_time(), task.process.children_cpu_time());
    times.write_unless_null(task, &[ticks(own), 0, ticks(children), 0])?;
    Ok(ticks(clock::now()))
}
