//! The end of a thread and of a process, and what becomes of its family.

use super::table::{self, Table};
use super::usage::Usage;
use super::{KERNEL, Process, futex};
use crate::linux::policy;
use crate::linux::signal::{self, Info, Signal};
use crate::linux::task::Task;
use crate::linux::{ipc, terminal, time};
use crate::sched::Priority;
use crate::sched::{Deadline, Limit, Watchers, locked};
use crate::system::console::{self, Text};
use crate::unix::Result;
use core::sync::atomic::Ordering::SeqCst;
use core::time::Duration;
use triomphe::Arc;

/// Within what the watchdog allows for the system's end.
const LONGEST_END: Duration = Duration::from_secs(10);

/// Told whenever a process has ended.
pub(super) static ENDINGS: Watchers = Watchers::new();

fn status_of(code: i32) -> i32 {
    (code & 0xff) << 8
}

/// The system call that ends one thread.
pub fn exit_thread(task: &mut Task, code: i32) -> Result {
    task.member.status.store(status_of(code), SeqCst);
    task.has_ended = true;
    Ok(())
}

/// The system call that ends them all.
pub fn exit_process(task: &mut Task, code: i32) -> Result {
    exit_group(task, status_of(code));
    Ok(())
}

/// Has every thread end. `status` is as `wait4` gives it, and the first that is ordered counts.
pub fn exit_group(task: &mut Task, status: i32) {
    task.has_ended = true;
    if let Some(life) = table::lock().life(&task.process)
        && life.ending.is_none()
    {
        life.ending = Some(status);
        if life.threads.count() > 1 {
            task.process.signals.kill_threads();
        }
    }
}

/// The last thing that a thread does. The last thread ends the process.
#[inline(never)]
pub fn finish(task: Task) {
    futex::release_thread(&task);
    let Task { process, member, space, recent, mode: _mode, .. } = task;
    drop(recent);
    process.signals.leave(&member);
    let used = Usage::of_time(member.share.cpu_time());
    let memory_used = Usage::of_space(&space);
    drop(space);

    let mut table = table::lock();
    let Some(life) = table.life(&process) else { return };
    life.threads.remove(member.tid);
    life.used.add(used);
    let is_last = life.threads.count() == 0;
    if is_last {
        life.used.add(memory_used);
    }
    let status = life.ending.unwrap_or(member.status.load(SeqCst));
    if is_last {
        drop(table);
        end(&process, member.tid, status);
    } else {
        table.forget_thread(member.tid);
        drop(table);
        process.news.wake_all();
    }
}

/// All that it had is free by the time that its parent hears.
fn end(process: &Process, last_thread: i32, status: i32) {
    time::cancel_timers(process);
    let image = process.image.lock_forever().take();
    drop(image);
    process.descriptors.close_all(process.pid);
    ipc::leave(process.pid);
    process.folders.leave();
    terminal::leave(process);
    while give_up_child(process) {}

    let mut table = table::lock();
    table.forget_thread(last_thread);
    let anchored = table.anchors_group(process);
    process.status.call_once(|| status);
    let is_stranded = anchored && table.is_stranded(process.group());
    let resumed = table.tell_of_end(process);
    drop(table);
    if let Some((parent, info)) = resumed {
        signal::tell_parent(&parent, info);
    }
    if is_stranded {
        hang_up(process.group());
    }
    process.news.wake_all();
    process.end.wake_all();
    ENDINGS.wake_all();
}

/// Finds another parent for one child. Returns whether there was one.
fn give_up_child(process: &Process) -> bool {
    let mut table = table::lock();
    let Some(children) = table.life(process).map(|life| life.children) else { return false };
    let Some(entry) = table.among(children).next() else { return false };
    let (child, farewell) = (entry.process.clone(), entry.life.orphan_signal);
    let (anchored, heir) = (table.anchors_group(&child), table.heir_of(process));
    if let Some(life) = table.life(process) {
        life.children.remove(child.pid);
    }
    if let Some(heir) = table.entry_mut(heir) {
        heir.life.children.insert(child.pid);
    }
    if let Some(life) = table.life(&child) {
        life.exit_signal = Some(Signal::CHLD);
    }
    child.parent.store(heir, SeqCst);
    let is_zombie = child.status().is_some();
    let is_stranded = anchored && !is_zombie && table.is_stranded(child.group());
    if is_zombie {
        table.tell_of_end(&child);
    }
    drop(table);
    if let Some(signal) = farewell {
        let _ = signal::send(&child, Info::from_kernel(signal));
    }
    if is_stranded {
        hang_up(child.group());
    }
    true
}

fn hang_up(group: i32) {
    for signal in [Signal::HUP, Signal::CONT] {
        let _ = signal::send_to_group(group, Info::from_kernel(signal));
    }
}

impl Table {
    fn forget_thread(&mut self, tid: i32) {
        match self.entry_mut(tid) {
            Some(first) if first.process.pid == tid => first.member = None,
            _ => self.remove(tid),
        }
    }

    /// The nearest ancestor that adopts orphans.
    fn heir_of(&self, process: &Process) -> i32 {
        let parent = |process: &Process| self.entry(process.parent());
        let mut ancestors = core::iter::successors(parent(process), |it| parent(&it.process));
        ancestors.find(|it| it.life.adopts).map_or(KERNEL, |it| it.id)
    }

    /// Tells a zombie's parent, and reaps it if that will not. The signal is pending before a wait
    /// can return, unless it is `SIGCONT`: that is given back, to be sent without the lock.
    fn tell_of_end(&mut self, zombie: &Process) -> Option<(Arc<Process>, Info)> {
        let life = self.life(zombie)?;
        (life.holds_parent, life.change) = (false, None);
        let (signal, nanos) = (life.exit_signal, life.used.nanos);
        let parent = self.entry(zombie.parent()).map(|entry| entry.process.clone());
        let reaps = |it: &Arc<Process>| signal == Some(Signal::CHLD) && it.signals.reaps_children();
        if parent.as_ref().is_none_or(reaps) {
            self.remove(zombie.pid);
        }
        let parent = parent?;
        parent.news.wake_all();
        let info = Info::of_child(signal?, zombie.pid, zombie.status()?, nanos);
        if signal == Some(Signal::CONT) {
            return Some((parent, info));
        }
        signal::tell_parent(&parent, info);
        None
    }
}

/// Kills the processes of `app`, or of every application. None can fork in the meantime.
pub fn kill_all(app: Option<u16>) {
    let table = table::lock();
    table
        .processes()
        .filter(|it| app.is_none_or(|app| it.app == app))
        .for_each(|it| table.put_down(it));
}

/// Kills it for a linked thread.
pub fn kill(process: &Process) {
    table::lock().put_down(process);
}

impl Table {
    /// Kills it, and sees that no other process keeps it from ending.
    fn put_down(&self, process: &Process) {
        signal::kill(process);
        let own = self.entry(process.pid).filter(|it| core::ptr::eq(&*it.process, process));
        let threads = own.into_iter().flat_map(|entry| self.among(entry.life.threads));
        for member in threads.filter_map(|entry| entry.member.as_ref()) {
            member.share.hasten(policy::above_processes());
        }
    }
}

/// Has the killed processes close their files, whatever else could run. Tells if one did not.
pub fn before_halt() -> bool {
    table::lock().threads().for_each(|member| member.share.hasten(Priority::MAX));
    let is_stuck = !await_all(None, Deadline::after(LONGEST_END));
    if is_stuck {
        let mut text = Text::new(console::queue_or_drop);
        text.str("a process did not end when it was killed: what it wrote may be lost\n").finish();
    }
    is_stuck
}

/// Waits until `app`, or every application, has no process that lives. Returns whether it has not.
pub fn await_all(app: Option<u16>, limit: impl Limit) -> bool {
    let lives = |it: &Arc<Process>| app.is_none_or(|app| it.app == app) && it.status().is_none();
    await_news(&ENDINGS, limit, &|| !table::lock().processes().any(lives))
}

impl Process {
    /// For a linked thread. Gives the status, as `wait4` does, unless `limit` ends the wait.
    pub fn await_end(&self, limit: impl Limit) -> Option<i32> {
        await_news(&self.end, limit, &|| self.status().is_some());
        self.status()
    }
}

pub(super) fn await_news(news: &Watchers, limit: impl Limit, is_over: &dyn Fn() -> bool) -> bool {
    loop {
        Watchers::begin();
        news.join();
        if is_over() {
            return true;
        }
        if locked(|kernel| Watchers::wait(kernel.awaiting("a process"), limit)).is_err() {
            return false;
        }
    }
}
