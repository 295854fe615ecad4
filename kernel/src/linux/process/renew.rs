//! Gives a process a new program, once that is loaded.

use super::table::{self, Table};
use super::usage::Usage;
use super::{Member, Name, exit, futex};
use crate::linux::exec::Image;
use crate::linux::signal::{self, Signal};
use crate::linux::task::Task;
use crate::sched::Forever;
use crate::unix::{Errno, Result};
use core::sync::atomic::Ordering::SeqCst;
use triomphe::Arc;

/// Ends the other threads. If it fails, the process is as it was, or is ending.
pub fn become_alone(task: &mut Task) -> Result {
    let process = task.process.clone();
    // The thread that is left has the process's id.
    let successor = (task.member.tid != process.pid).then(|| {
        Member::new(
            process.pid,
            task.member.share.for_child(),
            task.member.signals.for_child(false),
        )
    });
    let successor = successor.transpose()?;
    let mut table = table::lock();
    let threads = table.life(&process).ok_or(Errno::ESRCH)?.threads;
    if task.member.is_dismissed() {
        return Err(Errno::EINTR);
    }
    let others = table.among(threads).filter(|entry| entry.id != task.member.tid);
    for other in others.filter_map(|entry| entry.member.as_ref()) {
        other.is_dismissed.store(true, SeqCst);
        other.share.interrupt();
    }
    drop(table);
    if threads.count() > 1 {
        exit::await_news(&process.news, Forever, &|| process.thread_count() == 1);
    }
    if let Some(successor) = successor {
        successor.share.attach(crate::sched::current());
        process.signals.join(&successor)?;
        // A kill that came before the successor did would be lost.
        if signal::is_killed(task) {
            process.signals.leave(&successor);
            return Err(Errno::EINTR);
        }
        process.signals.leave(&task.member);
        table::lock().promote(task.member.tid, &successor);
        task.member = successor;
    }
    Ok(())
}

impl Table {
    fn promote(&mut self, tid: i32, successor: &Arc<Member>) {
        self.remove(tid);
        if let Some(first) = self.entry_mut(successor.tid) {
            first.member = Some(successor.clone());
            first.life.threads.remove(tid);
            first.life.threads.insert(successor.tid);
        }
    }
}

/// Lets go of the old program's memory, and so of a parent that lent it through `vfork`.
pub fn replace_image(task: &mut Task, image: Image, name: Name) {
    futex::release_thread(task);
    let used = Usage::of_space(&task.space);
    let old_space = core::mem::replace(&mut task.space, image.space.clone());
    task.space.enter();
    let old = task.process.image.lock_forever().replace(image);
    drop((old, old_space));
    *task.process.name.lock_forever() = name;

    let mut table = table::lock();
    let Some(life) = table.life(&task.process) else { return };
    life.used.add(used);
    (life.has_executed, life.exit_signal) = (true, Some(Signal::CHLD));
    if core::mem::take(&mut life.holds_parent)
        && let Some(parent) = table.entry(task.process.parent())
    {
        parent.process.news.wake_all();
    }
}
