//! New processes and threads, which begin as copies of the caller.

use super::table::{self, Life, Reservation};
use super::{Member, Process};
use crate::arch::user::Registers;
use crate::linux::arguments::Pointer;
use crate::linux::events::process as pidfd;
use crate::linux::exec::Image;
use crate::linux::files::Recent;
use crate::linux::memory::Space;
use crate::linux::signal::{self, Signal};
use crate::linux::task::{self, Restart, Start, Task};
use crate::sched::{Watchers, clock};
use crate::threads::sync::KernelMutex;
use crate::unix::{self, Errno, Result, fallible};
use core::sync::atomic::Ordering::SeqCst;
use linux_raw_sys::general::*;
use triomphe::Arc;

/// All that the threads of a process share. Two processes can share only their memory.
const THREAD: u32 = CLONE_THREAD | CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND;
const TID_FLAGS: u32 = CLONE_PARENT_SETTID | CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID;
/// They are about things that do not exist here, or that Linux ignores too.
const IDLE_FLAGS: u32 = CLONE_SYSVSEM | CLONE_IO | CLONE_PTRACE | CLONE_UNTRACED | CLONE_DETACHED;
const COMMON_FLAGS: u32 = CSIGNAL | CLONE_SETTLS | TID_FLAGS | IDLE_FLAGS;

pub fn fork(task: &mut Task) -> Result<i32> {
    clone(task, SIGCHLD, 0, Pointer::new(0), 0, Pointer::new(0))
}

pub fn vfork(task: &mut Task) -> Result<i32> {
    clone(task, CLONE_VM | CLONE_VFORK | SIGCHLD, 0, Pointer::new(0), 0, Pointer::new(0))
}

pub fn clone(
    task: &mut Task,
    flags: u32,
    stack: usize,
    parent_tid: Pointer<i32>,
    thread_pointer: usize,
    child_tid: Pointer<i32>,
) -> Result<i32> {
    if flags & CLONE_PIDFD != 0 && flags & CLONE_PARENT_SETTID != 0 {
        return Err(Errno::EINVAL);
    }
    let (descriptor, clears_handlers) = (parent_tid, false);
    make(
        task,
        Wish { flags, clears_handlers, stack, parent_tid, child_tid, descriptor, thread_pointer },
    )
}

/// `wish` is a `struct clone_args`. An id cannot be chosen, and there are no control groups.
pub fn clone3(task: &mut Task, wish: Pointer<[u64; 11]>, size: usize) -> Result<i32> {
    let [
        flags,
        descriptor,
        child_tid,
        parent_tid,
        signal,
        stack,
        stack_size,
        thread_pointer,
        _,
        ids,
        _,
    ] = wish.read_sized(task, size, CLONE_ARGS_SIZE_VER0 as usize)?;
    let clears_handlers = flags & CLONE_CLEAR_SIGHAND != 0;
    let flags = u32::try_from(flags & !CLONE_CLEAR_SIGHAND).or(Err(Errno::EINVAL))?;
    if flags & (CSIGNAL | CLONE_DETACHED) != 0
        || signal > CSIGNAL.into()
        || flags & CLONE_THREAD != 0 && (signal != 0 || clears_handlers)
        || (stack == 0) != (stack_size == 0)
        || ids != 0
    {
        return Err(Errno::EINVAL);
    }
    let [descriptor, child_tid, parent_tid] =
        [descriptor, child_tid, parent_tid].map(|it| Pointer::new(it as usize));
    let (stack, thread_pointer) =
        (stack.wrapping_add(stack_size) as usize, thread_pointer as usize);
    let flags = flags | signal as u32;
    make(
        task,
        Wish { flags, clears_handlers, stack, parent_tid, child_tid, descriptor, thread_pointer },
    )
}

struct Wish {
    flags: u32,
    clears_handlers: bool,
    stack: usize,
    parent_tid: Pointer<i32>,
    child_tid: Pointer<i32>,
    /// Where a `pidfd` goes.
    descriptor: Pointer<i32>,
    thread_pointer: usize,
}

fn make(task: &mut Task, wish: Wish) -> Result<i32> {
    let Wish { flags, stack, parent_tid, child_tid, thread_pointer, .. } = wish;
    let has = |flag| flags & flag != 0;
    let kind = flags & !COMMON_FLAGS;
    if kind != THREAD && kind & !(CLONE_VM | CLONE_VFORK | CLONE_PIDFD) != 0 {
        return Err(Errno::EINVAL);
    }
    let exit_signal = (flags & CSIGNAL != 0).then(|| Signal::new(flags & CSIGNAL)).transpose()?;
    let reservation = Reservation::take()?;
    if kind == THREAD {
        task.recent.forget();
    }
    let id = reservation.id;
    let space = if has(CLONE_VM) { task.space.clone() } else { task.space.fork()? };
    let process = if kind == THREAD { task.process.clone() } else { copy(task, id, &space)? };
    if wish.clears_handlers {
        process.signals.forget_handlers();
    }
    // A stack for handlers cannot serve two threads that run at once.
    let signals = task.member.signals.for_child(has(CLONE_VFORK) || !has(CLONE_VM));
    let member = Member::new(id, task.member.share.for_child(), signals)?;
    let name = *task.member.name.lock_forever();
    match name {
        Some(name) if kind != THREAD => *process.name.lock_forever() = name,
        name => *member.name.lock_forever() = name,
    }

    // As on Linux, a bad address is the caller's loss.
    if has(CLONE_CHILD_SETTID) {
        let _ = space.write(child_tid.address(), &id.to_ne_bytes());
    }
    if has(CLONE_PARENT_SETTID) {
        let _ = parent_tid.write(task, &id);
    }
    if has(CLONE_CHILD_CLEARTID) {
        member.tid_address.store(child_tid.address(), SeqCst);
    }

    let is_limited = kind != THREAD && process.limits.soft(RLIMIT_CPU) != u64::MAX;
    let limited = is_limited.then(|| process.clone());
    let mut registers = task.registers.clone();
    registers.r[0] = 0;
    if stack != 0 {
        registers.r[Registers::SP] = stack;
    }
    let start = Start {
        registers,
        floating_point: task.mode.floating_point(),
        thread_pointer: if has(CLONE_SETTLS) { thread_pointer } else { task.mode.thread_pointer() },
        space,
        process,
        member,
    };
    let life = Life { exit_signal, holds_parent: has(CLONE_VFORK), ..Life::NEW };
    task.restart = Restart::Always;
    let descriptor =
        has(CLONE_PIDFD).then(|| pidfd::add(task, start.process.clone(), 0)).transpose()?;
    let told = descriptor.map_or(Ok(()), |it| wish.descriptor.write(task, &it));
    let launched = told.and_then(|()| {
        launch(reservation, start, life, &|| {
            // Whoever has killed or stopped our group would have missed a child that came now.
            let is_overtaken = is_dying(task) || signal::is_to_stop(task);
            if is_overtaken { Err(Errno::EINTR) } else { Ok(()) }
        })
    });
    launched.inspect_err(|_| {
        _ = descriptor.map(|it| task.process.descriptors.close(task.process.pid, it))
    })?;
    if kind == THREAD {
        task.recent = Recent::new(false);
    }
    if let Some(child) = limited.filter(|child| crate::linux::time::limit_cpu(child).is_err()) {
        signal::kill(&child);
    }
    if has(CLONE_VFORK) {
        await_release(task, id);
        // The child may have put its own in their place.
        task.space.set_limits(task.process.limits.of_memory());
    }
    Ok(id)
}

fn is_dying(task: &Task) -> bool {
    signal::is_killed(task) || task.member.is_dismissed()
}

#[inline(never)]
fn copy(task: &Task, pid: i32, space: &Arc<Space>) -> Result<Arc<Process>> {
    let parent = &task.process;
    let image = parent.image().map(|image| Image { space: space.clone(), ..image });
    let child = Process {
        pid,
        app: parent.app,
        started: clock::now(),
        descriptors: parent.descriptors.fork()?,
        folders: parent.folders.fork(),
        signals: parent.signals.for_child(),
        timers: Default::default(),
        limits: parent.limits.clone(),
        has_left_terminal: parent.has_left_terminal.load(SeqCst).into(),
        parent: parent.pid.into(),
        group: 0.into(),
        session: 0.into(),
        personality: parent.personality().into(),
        image: KernelMutex::new(image),
        name: KernelMutex::new(parent.name()),
        status: spin::Once::new(),
        news: Watchers::new(),
        end: Watchers::new(),
    };
    fallible::shared(child)
}

/// Enters a thread in the table and starts it, unless `check` fails under the table's lock.
#[inline(always)]
pub(super) fn launch(
    reservation: Reservation,
    start: Start,
    life: Life,
    check: &dyn Fn() -> Result,
) -> Result {
    let (process, member) = (start.process.clone(), start.member.clone());
    process.signals.join(&member)?;
    let mut table = table::lock();
    if let Err(errno) = check() {
        drop(table);
        process.signals.leave(&member);
        return Err(errno);
    }
    table.insert(reservation, process.clone(), member.clone(), life);
    drop(table);
    task::spawn(start).inspect_err(|_| withdraw(&process, &member))
}

/// Takes back a thread for which the scheduler had no slot.
#[cold]
fn withdraw(process: &Process, member: &Member) {
    process.signals.leave(member);
    let mut table = table::lock();
    if let Some(life) = table.life(process) {
        life.threads.remove(member.tid);
    }
    table.remove(member.tid);
    // Others may have seen it, and be waiting for it.
    process.news.wake_all();
    if let Some(parent) = table.entry(process.parent()) {
        parent.process.news.wake_all();
    }
    super::exit::ENDINGS.wake_all();
}

/// Waits until the child has no more use for our stack. Only death cuts that short.
fn await_release(task: &Task, child: i32) {
    let mut is_wanted = false;
    loop {
        let outcome = unix::wait::repeat(&mut |waiter| {
            waiter.watch(&task.process.news, "vfork");
            let holds = table::lock().entry(child).is_some_and(|entry| entry.life.holds_parent);
            if holds { Err(Errno::EAGAIN) } else { Ok(0) }
        });
        if outcome.is_ok() {
            break;
        }
        task.mode.acknowledge();
        is_wanted = true;
        if is_dying(task) {
            break;
        }
    }
    if is_wanted {
        task.member.share.interrupt();
    }
}
