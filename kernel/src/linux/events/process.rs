//! `pidfd`: a descriptor that names a process, and is ready once that has ended.

use crate::linux::arguments::Pointer;
use crate::linux::process::{self, Process};
use crate::linux::signal::{self, UserInfo};
use crate::linux::task::Task;
use crate::linux::tree;
use crate::unix::file::File;
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Flags, Result, Stat};
use core::any::Any;
use linux_raw_sys::general::{O_CLOEXEC, O_NONBLOCK};
use triomphe::Arc;

struct Named(Arc<Process>);

pub fn pidfd_open(task: &mut Task, pid: i32, flags: u32) -> Result<i32> {
    if pid <= 0 || flags & !O_NONBLOCK != 0 {
        return Err(Errno::EINVAL);
    }
    add(task, process::find(pid).ok_or(Errno::ESRCH)?, flags)
}

pub fn add(task: &Task, process: Arc<Process>, flags: u32) -> Result<i32> {
    super::add(task, Named(process), flags | O_CLOEXEC)
}

/// Gives the caller a copy of a descriptor of the process.
pub fn pidfd_getfd(task: &mut Task, descriptor: i32, wanted: i32, flags: u32) -> Result<i32> {
    if flags != 0 {
        return Err(Errno::EINVAL);
    }
    let process = named_by(task, descriptor)?.0.and_then(process::find).ok_or(Errno::ESRCH)?;
    task.process.descriptors.insert(process.descriptors.get(wanted)?, 0, true)
}

/// The id of the descriptor's process, unless that has been reaped, and whether to wait for it.
pub fn named_by(task: &Task, descriptor: i32) -> Result<(Option<i32>, bool)> {
    let description = task.process.descriptors.usable(descriptor)?;
    let Named(process) = super::inside(&description).map_err(|_| Errno::EBADF)?;
    let listed = process::find(process.pid).filter(|listed| Arc::ptr_eq(listed, process));
    Ok((listed.map(|it| it.pid), !description.flags().contains(Flags::NONBLOCKING)))
}

/// An opening of `/proc/PID` will do too.
pub fn pidfd_send_signal(
    task: &mut Task,
    descriptor: i32,
    number: u32,
    info: Pointer<UserInfo>,
    flags: u32,
) -> Result {
    if flags != 0 {
        return Err(Errno::EINVAL);
    }
    let description = task.process.descriptors.usable(descriptor)?;
    let pid = match tree::origin_of(&description).and_then(tree::pid_of) {
        Some(pid) => pid,
        None => named_by(task, descriptor)?.0.ok_or(Errno::ESRCH)?,
    };
    match info.is_null() {
        true => signal::send::kill_by_id(task, pid, number),
        false => signal::send::rt_sigqueueinfo(task, pid, number, info),
    }
}

impl File for Named {
    fn read_at(&self, _: &mut [u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn write_at(&self, _: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        waiter.watch(&self.0.news, "a process");
        self.0.status().map_or(Events::empty(), |_| Events::READ)
    }

    fn stat(&self) -> Result<Stat> {
        super::stat()
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}
