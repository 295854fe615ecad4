//! The limits of `setrlimit`. Each is enforced where its resource is given out.

use super::{Process, groups, table};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::{memory, time};
use crate::unix::{Errno, MAX_DESCRIPTORS, Result};
use core::sync::atomic::{AtomicU64, Ordering::SeqCst};
use linux_raw_sys::general::*;
use triomphe::Arc;

/// As on a 32-bit Linux, any limit that is too large for a word is none.
const UNLIMITED: u32 = u32::MAX;
/// Linux's, in bytes.
const MESSAGE_QUEUES: u32 = 819_200;

/// The soft limit, and the hard one.
type Pair = [u32; 2];

/// Each pair is one value, so that it changes in one step.
pub struct Limits([AtomicU64; RLIM_NLIMITS as usize]);

fn pack([soft, hard]: Pair) -> u64 {
    u64::from(soft) | u64::from(hard) << u32::BITS
}

fn unpack(both: u64) -> Pair {
    [both as u32, (both >> u32::BITS) as u32]
}

fn widen(limit: u32) -> u64 {
    if limit == UNLIMITED { u64::MAX } else { limit.into() }
}

impl Limits {
    pub fn standard() -> Self {
        Self(core::array::from_fn(|resource| {
            AtomicU64::new(pack(match resource as u32 {
                RLIMIT_STACK => [_STK_LIM, UNLIMITED],
                RLIMIT_CORE => [0, UNLIMITED],
                RLIMIT_NPROC => [table::limit() as u32; 2],
                RLIMIT_NOFILE => [MAX_DESCRIPTORS as u32; 2],
                RLIMIT_SIGPENDING => [crate::linux::signal::MAX_QUEUED as u32; 2],
                RLIMIT_MSGQUEUE => [MESSAGE_QUEUES; 2],
                RLIMIT_NICE | RLIMIT_RTPRIO => [0; 2],
                _ => [UNLIMITED; 2],
            }))
        }))
    }

    fn pair(&self, resource: u32) -> Pair {
        self.0.get(resource as usize).map_or([UNLIMITED; 2], |both| unpack(both.load(SeqCst)))
    }

    /// `u64::MAX` if there is none.
    #[inline]
    pub fn soft(&self, resource: u32) -> u64 {
        widen(self.pair(resource)[0])
    }

    pub fn of_memory(&self) -> memory::Limits {
        let [stack, data, size] =
            [RLIMIT_STACK, RLIMIT_DATA, RLIMIT_AS].map(|it| self.pair(it)[0] as usize);
        memory::Limits { stack, data, size }
    }

    pub fn hard(&self, resource: u32) -> u64 {
        widen(self.pair(resource)[1])
    }
}

impl Clone for Limits {
    fn clone(&self) -> Self {
        Self(self.0.each_ref().map(|both| AtomicU64::new(both.load(SeqCst))))
    }
}

/// Returns the limits as they were. Root may raise a hard one.
fn exchange(process: &Arc<Process>, resource: u32, new: Option<Pair>) -> Result<Pair> {
    let both = process.limits.0.get(resource as usize).ok_or(Errno::EINVAL)?;
    let Some([soft, hard]) = new else { return Ok(unpack(both.load(SeqCst))) };
    if soft > hard {
        return Err(Errno::EINVAL);
    }
    if resource == RLIMIT_NOFILE && hard as usize > MAX_DESCRIPTORS {
        return Err(Errno::EPERM);
    }
    let old = unpack(both.swap(pack([soft, hard]), SeqCst));
    if resource == RLIMIT_CPU {
        time::limit_cpu(process)?;
    }
    if resource == RLIMIT_NOFILE {
        process.descriptors.set_limit(soft as usize);
    }
    if let (RLIMIT_STACK | RLIMIT_DATA | RLIMIT_AS, Some(space)) = (resource, process.space()) {
        space.set_limits(process.limits.of_memory());
    }
    Ok(old)
}

pub fn getrlimit(task: &mut Task, resource: u32, old: Pointer<Pair>) -> Result {
    old.write(task, &exchange(&task.process, resource, None)?)
}

pub fn setrlimit(task: &mut Task, resource: u32, new: Pointer<Pair>) -> Result {
    exchange(&task.process, resource, Some(new.read(task)?)).map(drop)
}

pub fn prlimit64(
    task: &mut Task,
    pid: i32,
    resource: u32,
    new: Pointer<[u64; 2]>,
    old: Pointer<[u64; 2]>,
) -> Result {
    let narrow = |limit| u32::try_from(limit).unwrap_or(UNLIMITED);
    let new = new.read_unless_null(task)?.map(|pair| pair.map(narrow));
    old.write_unless_null(task, &exchange(&groups::named(task, pid)?, resource, new)?.map(widen))
}
