//! How a parent learns that a child has ended, stopped or continued.

use super::Process;
use super::table::{self, Entry};
use super::usage::{Report, Usage};
use crate::linux::arguments::Pointer;
use crate::linux::signal::{self, Info, Signal};
use crate::linux::task::Task;
use crate::unix::{self, Errno, Result};
use linux_raw_sys::general::*;

/// The status of a process that has been continued.
const CONTINUED: i32 = 0xffff;
/// Those that both calls take. A child belongs to its parent's process, never to one thread.
const COMMON_OPTIONS: u32 = WNOHANG | WUNTRACED | WCONTINUED | __WNOTHREAD | __WCLONE | __WALL;

#[derive(Clone, Copy)]
enum Wanted {
    Any,
    Process(i32),
    Group(i32),
}

struct News {
    pid: i32,
    status: i32,
    used: Usage,
}

pub fn wait4(
    task: &mut Task,
    pid: i32,
    status: Pointer<i32>,
    options: u32,
    usage: Pointer<Report>,
) -> Result<i32> {
    if options & !COMMON_OPTIONS != 0 {
        return Err(Errno::EINVAL);
    }
    let wanted = match pid {
        -1 => Wanted::Any,
        0 => Wanted::Group(task.process.group()),
        1.. => Wanted::Process(pid),
        _ => Wanted::Group(pid.checked_neg().ok_or(Errno::ESRCH)?),
    };
    let Some(news) = wait(&task.process, wanted, options | WEXITED)? else { return Ok(0) };
    status.write_unless_null(task, &news.status)?;
    if !usage.is_null() {
        usage.write(task, &news.used.to_user())?;
    }
    Ok(news.pid)
}

pub fn waitid(
    task: &mut Task,
    kind: u32,
    id: i32,
    info: Pointer,
    options: u32,
    usage: Pointer<Report>,
) -> Result {
    if options & !(COMMON_OPTIONS | WEXITED | WNOWAIT) != 0
        || options & (WEXITED | WSTOPPED | WCONTINUED) == 0
    {
        return Err(Errno::EINVAL);
    }
    let mut may_wait = true;
    let wanted = match (kind, id) {
        (P_ALL, _) => Wanted::Any,
        (P_PID, 1..) => Wanted::Process(id),
        (P_PGID, 0) => Wanted::Group(task.process.group()),
        (P_PGID, 1..) => Wanted::Group(id),
        (P_PIDFD, 0..) => {
            let pid;
            (pid, may_wait) = crate::linux::events::process::named_by(task, id)?;
            Wanted::Process(pid.ok_or(Errno::ECHILD)?)
        }
        _ => return Err(Errno::EINVAL),
    };
    let news = wait(&task.process, wanted, options | if may_wait { 0 } else { WNOHANG })?;
    let Some(News { pid, status, used }) = news else {
        if options & WNOHANG == 0 {
            return Err(Errno::EAGAIN);
        }
        return info.cast().write_unless_null(task, &[0_u8; size_of::<siginfo_t>()]);
    };
    usage.write_unless_null(task, &used.to_user())?;
    info.cast()
        .write_unless_null(task, &Info::of_child(Signal::CHLD, pid, status, used.nanos).to_user())
}

fn wait(parent: &Process, wanted: Wanted, options: u32) -> Result<Option<News>> {
    let mut news = None;
    let outcome = unix::wait::repeat(&mut |waiter| {
        waiter.watch(&parent.news, "a child");
        news = collect(parent, wanted, options)?;
        if news.is_none() && options & WNOHANG == 0 { Err(Errno::EAGAIN) } else { Ok(0) }
    });
    match outcome {
        // The signal may be the very `SIGCHLD` that tells of what we wait for.
        Err(Errno::EINTR) => collect(parent, wanted, options)?.ok_or(Errno::EINTR).map(Some),
        _ => outcome.map(|_| news),
    }
}

/// Takes the news of the eldest child that has some.
fn collect(parent: &Process, wanted: Wanted, options: u32) -> Result<Option<News>> {
    let has = |option| options & option != 0;
    let is_wanted = |child: &&Entry| {
        let is_clone = child.life.exit_signal != Some(Signal::CHLD);
        // Nothing more can come of a zombie.
        let can_tell = has(WEXITED) || child.process.status().is_none();
        (has(__WALL) || has(__WCLONE) == is_clone)
            && can_tell
            && match wanted {
                Wanted::Any => true,
                Wanted::Process(pid) => child.id == pid,
                Wanted::Group(group) => child.process.group() == group,
            }
    };
    let status_of = |child: &Entry| {
        let is_asked = |&it: &i32| has(if it == CONTINUED { WCONTINUED } else { WSTOPPED });
        Some((child.id, child.process.status().or(child.life.change.filter(is_asked))?))
    };

    let mut table = table::lock();
    let mut children = table.life(parent).ok_or(Errno::ECHILD)?.children;
    if let Wanted::Process(pid) = wanted {
        children = children.only(pid);
    }
    let mut candidates = table.among(children).filter(is_wanted).peekable();
    candidates.peek().ok_or(Errno::ECHILD)?;
    let Some((pid, status)) = candidates.filter_map(status_of).min() else { return Ok(None) };

    let child = table.entry(pid).ok_or(Errno::ECHILD)?;
    let (mut used, is_zombie) = (table.usage_of(child), child.process.status().is_some());
    used.add(child.life.children_used);
    if has(WNOWAIT) {
        // It stays for the next wait.
    } else if is_zombie {
        table.remove(pid);
        if let Some(life) = table.life(parent) {
            life.children_used.add(used);
        }
    } else if let Some(child) = table.entry_mut(pid) {
        child.life.change = None;
    }
    Ok(Some(News { pid, status, used }))
}

/// Tells the parent that `process` has stopped or continued. `status` is as `wait4` gives it.
pub fn note_change(process: &Process, status: i32) {
    let mut table = table::lock();
    // Otherwise it has changed again, and whoever did that will tell.
    let is_current = process.signals.is_stopped() != (status == CONTINUED);
    let Some(life) = table.life(process).filter(|_| is_current && process.status().is_none())
    else {
        return;
    };
    life.change = Some(status);
    if let Some((child, parent)) = table.entry(process.pid).zip(table.entry(process.parent())) {
        let info = Info::of_child(Signal::CHLD, process.pid, status, table.usage_of(child).nanos);
        signal::tell_parent(&parent.process, info);
        parent.process.news.wake_all();
    }
}
