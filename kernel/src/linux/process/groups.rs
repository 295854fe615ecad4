//! Ids of processes, and the groups and sessions by which a shell controls its jobs.

use super::Process;
use super::table::{self, Table};
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use core::sync::atomic::Ordering::SeqCst;
use triomphe::Arc;

impl Table {
    fn in_group(&self, group: i32) -> impl Iterator<Item = &Arc<Process>> {
        self.processes().filter(move |process| process.group() == group)
    }

    /// Whether its parent is placed to continue its group, as a shell is.
    pub(super) fn anchors_group(&self, process: &Process) -> bool {
        self.entry(process.parent()).is_some_and(|parent| {
            parent.process.group() != process.group()
                && parent.process.session() == process.session()
        })
    }

    fn is_orphaned(&self, group: i32) -> bool {
        !self.in_group(group).any(|it| it.status().is_none() && self.anchors_group(it))
    }

    /// Whether a process of the group is stopped, and none is left to continue it.
    pub(super) fn is_stranded(&self, group: i32) -> bool {
        self.is_orphaned(group) && self.in_group(group).any(|it| it.signals.is_stopped())
    }
}

pub fn is_orphaned_group(group: i32) -> bool {
    table::lock().is_orphaned(group)
}

pub fn session_of_group(group: i32) -> Option<i32> {
    table::lock().in_group(group).next().map(|process| process.session())
}

/// The process of the thread `id`, where 0 is the caller.
pub(super) fn named(task: &Task, id: i32) -> Result<Arc<Process>> {
    match id {
        0 => Ok(task.process.clone()),
        _ => table::lock().entry(id).map(|entry| entry.process.clone()).ok_or(Errno::ESRCH),
    }
}

pub fn getpid(task: &mut Task) -> Result<i32> {
    Ok(task.process.pid)
}

pub fn getppid(task: &mut Task) -> Result<i32> {
    Ok(task.process.parent())
}

pub fn gettid(task: &mut Task) -> Result<i32> {
    Ok(task.member.tid)
}

pub fn getpgrp(task: &mut Task) -> Result<i32> {
    Ok(task.process.group())
}

pub fn getpgid(task: &mut Task, pid: i32) -> Result<i32> {
    Ok(named(task, pid)?.group())
}

pub fn getsid(task: &mut Task, pid: i32) -> Result<i32> {
    Ok(named(task, pid)?.session())
}

pub fn setpgid(task: &mut Task, pid: i32, group: i32) -> Result {
    let caller = &task.process;
    let pid = if pid == 0 { caller.pid } else { pid };
    let group = if group == 0 { pid } else { group };
    if group < 0 {
        return Err(Errno::EINVAL);
    }
    let table = table::lock();
    let entry = table.entry(pid).ok_or(Errno::ESRCH)?;
    let (process, session) = (&entry.process, caller.session());
    if process.pid != pid {
        return Err(Errno::EINVAL);
    }
    if pid != caller.pid && process.parent() != caller.pid {
        return Err(Errno::ESRCH);
    }
    if process.session() != session {
        return Err(Errno::EPERM);
    }
    if pid != caller.pid && entry.life.has_executed {
        return Err(Errno::EACCES);
    }
    let can_join = group == pid || table.in_group(group).any(|it| it.session() == session);
    if pid == session || !can_join {
        return Err(Errno::EPERM);
    }
    process.group.store(group, SeqCst);
    Ok(())
}

pub fn setsid(task: &mut Task) -> Result<i32> {
    let (process, table) = (&task.process, table::lock());
    if table.in_group(process.pid).next().is_some() {
        return Err(Errno::EPERM);
    }
    process.session.store(process.pid, SeqCst);
    process.group.store(process.pid, SeqCst);
    process.has_left_terminal.store(false, SeqCst);
    Ok(process.pid)
}
