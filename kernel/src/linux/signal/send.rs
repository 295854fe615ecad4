//! Sending a signal to a thread, a process or a group.

use super::info::CONTINUED;
use super::queue::Queue;
use super::state::{Job, Receiver, State};
use super::{Info, MAX_QUEUED, Set, Signal, UserInfo};
use crate::linux::arguments::Pointer;
use crate::linux::process::{self, Process};
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use core::iter::successors;
use linux_raw_sys::general::{RLIMIT_SIGPENDING, SA_NOCLDSTOP};
use triomphe::Arc;

/// Which thread a signal is for. `None` is any of the process's.
pub type Target = Option<i32>;

impl State {
    /// Does what `signal` does as it is sent, whether or not it is blocked or ignored. Returns
    /// whether the process has continued.
    #[inline(always)]
    fn prepare(&mut self, signal: Signal) -> bool {
        if Set::STOPPING.contains(signal) {
            self.discard(Signal::CONT.into());
        } else if signal == Signal::CONT {
            self.discard(Set::STOPPING);
            if core::mem::take(&mut self.job) == Job::Stopped {
                self.interrupt_all();
                return true;
            }
        }
        false
    }

    /// Whether `signal` would end the process as soon as a thread took it. All are then told at
    /// once, since a more urgent thread may keep that one from ever running.
    #[inline(always)]
    fn is_ended_by(&self, target: Target, signal: Signal) -> bool {
        let takes_it = |it: &Receiver| {
            target.is_none_or(|id| it.member.tid == id)
                && !it.member.signals.mask().contains(signal)
        };
        self.actions.fatal().contains(signal)
            && self.job != Job::Stopped
            && self.receivers.iter().any(takes_it)
    }

    /// Where `signal` is to wait, unless it is lost. One that is blocked is kept even if it is
    /// ignored, since that may change.
    #[inline(always)]
    fn queue_for(&mut self, target: Target, signal: Signal) -> Option<&mut Queue> {
        let receiver =
            self.receivers.iter_mut().find(|it| target.is_none_or(|id| it.member.tid == id))?;
        let is_lost = (self.actions.idle() - receiver.member.signals.mask()).contains(signal);
        (!is_lost).then_some(if target.is_some() { &mut receiver.queue } else { &mut self.shared })
    }
}

/// `add` puts the signal in its queue. For a real-time one, it is told how many wait already.
#[inline(always)]
fn post(
    process: &Process,
    target: Target,
    signal: Signal,
    add: impl FnOnce(&mut Queue, usize) -> Result,
) -> Result {
    if signal == Signal::KILL {
        kill(process);
        return Ok(());
    }
    let mut state = process.signals.lock();
    if state.is_ended_by(target, signal) {
        state.end_threads(signal);
        return Ok(());
    }
    let has_continued = state.prepare(signal);
    let queued = if signal.is_real_time() { state.queued() } else { 0 };
    if let Some(queue) = state.queue_for(target, signal) {
        add(queue, queued)?;
        match target.and_then(|tid| state.receiver(tid)) {
            Some(receiver) => _ = receiver.offer(signal.into()),
            None => state.offer(signal.into()),
        }
    }
    drop(state);
    process.signals.arrivals.wake_all();
    if has_continued {
        process::note_change(process, CONTINUED);
    }
    Ok(())
}

fn send_to(process: &Process, target: Target, info: Info) -> Result {
    let most = || process.limits.soft(RLIMIT_SIGPENDING).min(MAX_QUEUED as u64) as usize;
    let has_room = |queued| !info.signal.is_real_time() || queued < most();
    post(process, target, info.signal, |queue, queued| queue.add(info, has_room(queued)))
}

/// It fails only for a real-time signal that finds the queue full.
pub fn send(process: &Process, info: Info) -> Result {
    send_to(process, None, info)
}

pub fn kill(process: &Process) {
    process.signals.kill_threads();
}

/// Sends the running thread a signal that its call has earned, such as `SIGPIPE`.
pub fn raise(task: &Task, signal: Signal) {
    let info = Info::from_process(signal, task.process.pid);
    let _ = send_to(&task.process, Some(task.member.tid), info);
}

/// `ESRCH` if the group has no process.
pub fn send_to_group(group: i32, info: Info) -> Result {
    send_to_each(|process| process.group() == group, Some(info))
}

/// None can fork in the meantime, or processes that multiply would outrun the signal.
fn send_to_each(is_meant: impl Fn(&Process) -> bool, info: Option<Info>) -> Result {
    // That takes the table's lock itself, and is of no use to a child that is newer.
    let continues = info.filter(|info| info.signal == Signal::CONT);
    let (mut outcome, mut newest) = (Err(Errno::ESRCH), 0);
    process::for_each_process(|process| {
        if is_meant(process) {
            let info = info.filter(|_| continues.is_none());
            outcome = info.map_or(Ok(()), |info| send(process, info)).or(outcome);
            newest = newest.max(process.pid);
        }
    });
    if let Some(info) = continues {
        let all = successors(process::next_after(0), |last| process::next_after(last.pid));
        for process in all.take_while(|it| it.pid <= newest).filter(|it| is_meant(it)) {
            send(&process, info)?;
        }
    }
    outcome
}

/// Sends the news of a child, unless the parent has said that it wants none.
pub fn tell_parent(parent: &Process, info: Info) {
    let is_unwanted = info.signal == Signal::CHLD && {
        let actions = &parent.signals.lock().actions;
        actions.ignored.contains(Signal::CHLD)
            || info.is_about_job() && actions.get(Signal::CHLD).has(SA_NOCLDSTOP)
    };
    if !is_unwanted {
        let _ = send(parent, info);
    }
}

/// What has become of a timer's expiries. Each has the overruns of the signal.
pub enum Told {
    Anew(i32),
    /// They were added to the timer's last signal, which still waits.
    Again(i32),
}

/// Tells of `expiries`, at least one, of the timer `id`. `None` if the signal is lost.
pub fn send_for_timer(
    process: &Process,
    target: Target,
    (id, mut info): (i32, Info),
    expiries: u64,
) -> Option<Told> {
    let mut told = None;
    let _ = post(process, target, info.signal, |queue, _| {
        told = Some(match queue.of_timer(id) {
            Some(waiting) => Told::Again(waiting.add_overruns(expiries)),
            None => {
                let overruns = info.add_overruns(expiries - 1);
                queue.push(info).map(|()| Told::Anew(overruns))?
            }
        });
        Ok(())
    });
    told
}

/// Whether the last signal of the timer `id` still waits.
pub fn timer_waits(process: &Process, id: i32) -> bool {
    let state = &mut *process.signals.lock();
    let queues = state.receivers.iter_mut().map(|receiver| &mut receiver.queue);
    queues.chain([&mut state.shared]).any(|queue| queue.of_timer(id).is_some())
}

/// The process with this id, or with a thread that has it.
fn process_of(id: i32) -> Result<Arc<Process>> {
    let process = process::find(id).or_else(|| Some(process::find_thread(id)?.0));
    // The kernel takes no signals.
    process.ok_or(if id == process::KERNEL { Errno::EPERM } else { Errno::ESRCH })
}

/// With no `info`, it only looks for the process.
fn send_by_id(task: &Task, pid: i32, info: Option<Info>) -> Result {
    let send = |process: &Process| info.map_or(Ok(()), |info| send(process, info));
    if pid == task.process.pid { send(&task.process) } else { send(&*process_of(pid)?) }
}

/// With a `pid`, the thread must be of that process.
fn send_to_thread(pid: Option<i32>, tid: i32, info: Option<Info>) -> Result {
    if tid <= 0 || pid.is_some_and(|pid| pid <= 0) {
        return Err(Errno::EINVAL);
    }
    let process = Some(process_of(tid)?).filter(|process| pid.is_none_or(|pid| pid == process.pid));
    let process = process.ok_or(Errno::ESRCH)?;
    info.map_or(Ok(()), |info| send_to(&process, Some(tid), info))
}

/// The system call `kill`.
pub fn kill_by_id(task: &mut Task, pid: i32, number: u32) -> Result {
    let sender = &task.process;
    let info = Signal::unless_zero(number)?.map(|signal| Info::from_process(signal, sender.pid));
    match pid {
        1.. => send_by_id(task, pid, info),
        -1 => send_to_each(|process| process.pid != sender.pid, info),
        _ => {
            let group = if pid == 0 { sender.group() } else { pid.wrapping_neg() };
            send_to_each(|process| process.group() == group, info)
        }
    }
}

fn for_thread(task: &Task, number: u32) -> Result<Option<Info>> {
    Ok(Signal::unless_zero(number)?.map(|signal| Info::for_thread(signal, task.process.pid)))
}

pub fn tkill(task: &mut Task, tid: i32, number: u32) -> Result {
    send_to_thread(None, tid, for_thread(task, number)?)
}

pub fn tgkill(task: &mut Task, pid: i32, tid: i32, number: u32) -> Result {
    send_to_thread(Some(pid), tid, for_thread(task, number)?)
}

/// A thread may say what it likes only to itself.
fn composed(task: &Task, to: i32, number: u32, info: Pointer<UserInfo>) -> Result<Option<Info>> {
    let info = info.read(task)?;
    if info.claims_origin() && to != task.member.tid {
        return Err(Errno::EPERM);
    }
    Ok(Signal::unless_zero(number)?.map(|signal| Info::from_user(signal, &info)))
}

pub fn rt_sigqueueinfo(task: &mut Task, pid: i32, number: u32, info: Pointer<UserInfo>) -> Result {
    send_by_id(task, pid, composed(task, pid, number, info)?)
}

pub fn rt_tgsigqueueinfo(
    task: &mut Task,
    pid: i32,
    tid: i32,
    number: u32,
    info: Pointer<UserInfo>,
) -> Result {
    send_to_thread(Some(pid), tid, composed(task, tid, number, info)?)
}
