//! Which cores a thread may run on, by Linux's calls.

use super::errno::{self, Errno, Result};
use super::record::{Process, ThreadId, find};
use super::{bytes, bytes_mut};
use crate::arch;
use crate::sched::{self, Affinity, locked};
use core::ffi::c_int;

/// Reads a `cpu_set_t`, whose first byte has all the cores there can be.
///
/// # Safety
/// `set` has `size` bytes.
pub unsafe fn from_c(size: usize, set: *const u8) -> Result<Affinity> {
    // SAFETY: the caller's promise.
    let first = unsafe { bytes(set, size) }.first().ok_or(Errno::EINVAL)?;
    Ok(Affinity::checked((*first).into())?)
}

/// # Safety
/// `set` has `size` bytes.
pub unsafe fn to_c(affinity: Affinity, size: usize, set: *mut u8) -> Result {
    // SAFETY: the caller's promise.
    let set = unsafe { bytes_mut(set, size) };
    set.fill(0);
    *set.first_mut().ok_or(Errno::EINVAL)? = affinity.bits();
    Ok(())
}

fn set(id: ThreadId, affinity: Affinity) -> Result {
    locked(|kernel| {
        kernel.set_affinity(find(kernel, id)?, affinity);
        kernel.reschedule_shared();
        Ok(())
    })
}

fn get(id: ThreadId) -> Result<Affinity> {
    locked(|kernel| Ok(kernel.affinity(find(kernel, id)?)))
}

fn caller(process: i32) -> Result<ThreadId> {
    Process::named(process).map(|_| sched::current().tag())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_setaffinity_np(id: ThreadId, size: usize, cores: *const u8) -> c_int {
    // SAFETY: the caller's set.
    errno::code(|| set(id, unsafe { from_c(size, cores) }?))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_getaffinity_np(id: ThreadId, size: usize, cores: *mut u8) -> c_int {
    // SAFETY: the caller's set.
    errno::code(|| unsafe { to_c(get(id)?, size, cores) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sched_setaffinity(process: i32, size: usize, cores: *const u8) -> c_int {
    // SAFETY: the caller's set.
    errno::status(|| set(caller(process)?, unsafe { from_c(size, cores) }?))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sched_getaffinity(process: i32, size: usize, cores: *mut u8) -> c_int {
    // SAFETY: the caller's set.
    errno::status(|| unsafe { to_c(get(caller(process)?)?, size, cores) })
}

#[unsafe(no_mangle)]
extern "C" fn sched_getcpu() -> c_int {
    arch::core_index() as c_int
}
