//! Message queues, under the same names as those of linked C.

pub mod notice;

use super::flags_from;
use crate::Error;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::time::{Time, Until};
use crate::linux::tree::read_path;
use crate::sched::{Cancellable, NoWait, locked};
use crate::unix::file::{self, File, Home};
use crate::unix::mqueue::{self, PRIORITIES, Queue, USUAL_SIZES, User};
use crate::unix::quota::Quota;
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Description, Errno, Events, Flags, Kind, Result, Stat};
use core::any::Any;
use linux_raw_sys::general::*;

/// `struct mq_attr`: the flags, the capacity, the size of a message, their number, and spares.
type Attributes = [i32; 8];
/// Linux's `queues_max`. It bounds the search for a name, which linked threads wait for.
const MOST_QUEUES: usize = 256;

/// The queues that processes have made, and what they take together.
static QUEUES: Quota = Quota::new();
static BYTES: Quota = Quota::new();

struct Opening(User);

impl File for Opening {
    fn read_at(&self, _: &mut [u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn write_at(&self, _: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        waiter.watch(self.0.pollers(), "a message queue");
        let mut ready = Events::empty();
        locked(|kernel| {
            ready.set(Events::READ, self.0.unpromised(kernel, &self.0.messages) > 0);
            ready.set(Events::WRITE, self.0.unpromised(kernel, &self.0.rooms) > 0);
        });
        ready
    }

    fn stat(&self) -> Result<Stat> {
        let number = core::ptr::from_ref(&*self.0).addr() as u64;
        Ok(Stat::plain(Kind::Regular, Home::Memory, number))
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

pub fn open(
    task: &mut Task,
    name: Pointer,
    bits: u32,
    _mode: u32,
    wanted: Pointer<Attributes>,
) -> Result<i32> {
    let (name, wanted) = (read_path(task, name)?, wanted.read_unless_null(task)?);
    let flags = flags_from(bits & (O_ACCMODE | O_CREAT | O_EXCL | O_NONBLOCK) | O_CLOEXEC);
    if !flags.intersects(Flags::READ_WRITE) {
        return Err(Errno::EINVAL);
    }
    task.process.descriptors.check_room()?;
    let queue = mqueue::open(&name, flags, || {
        let [capacity, size] = match wanted {
            None => USUAL_SIZES,
            Some([_, capacity, size, ..]) if capacity > 0 && size > 0 => {
                [capacity as usize, size as usize]
            }
            Some(_) => return Err(Errno::EINVAL),
        };
        let limit = task.process.limits.soft(RLIMIT_MSGQUEUE).try_into().unwrap_or(usize::MAX);
        let place = QUEUES.take(1, MOST_QUEUES).ok_or(Errno::ENOSPC)?;
        let bytes = Queue::size(capacity, size).and_then(|it| it.checked_add(name.len()));
        let bytes = bytes.and_then(|it| BYTES.take(it, limit)).ok_or(Errno::EMFILE)?;
        User::create(capacity, size).inspect(|queue| queue.charge([place, bytes]))
    })?;
    task.process.descriptors.add(file::boxed(Opening(queue))?, flags)
}

pub fn unlink(task: &mut Task, name: Pointer) -> Result {
    mqueue::unlink(&read_path(task, name)?)
}

fn queue_of(description: &Description, access: Flags) -> Result<&User> {
    let opening = description.downcast().filter(|_| description.flags().contains(access));
    opening.map(|Opening(queue)| queue).ok_or(Errno::EBADF)
}

fn errno(error: Error) -> Errno {
    if error == Error::WouldBlock { Errno::EAGAIN } else { Until::errno(error) }
}

pub fn send<T: Time>(
    task: &mut Task,
    descriptor: i32,
    start: usize,
    length: usize,
    priority: u32,
    until: Pointer<T>,
) -> Result {
    let until = Until::read(task, until, true)?;
    if priority >= PRIORITIES {
        return Err(Errno::EINVAL);
    }
    let description = task.process.descriptors.get(descriptor)?;
    let queue = queue_of(&description, Flags::WRITE)?;
    if length > queue.message_size {
        return Err(Errno::EMSGSIZE);
    }
    // First, so that no page fault can hold up the other side.
    let (pid, message) = (task.process.pid, task.staging.get(length)?);
    task.space.read(start, message)?;
    match description.flags().contains(Flags::NONBLOCKING) {
        true => queue.send_within(message, priority, pid, NoWait),
        false => queue.send_within(message, priority, pid, Cancellable(until)),
    }
    .map_err(errno)
}

pub fn receive<T: Time>(
    task: &mut Task,
    descriptor: i32,
    start: usize,
    room: usize,
    priority: Pointer<u32>,
    until: Pointer<T>,
) -> Result<usize> {
    let until = Until::read(task, until, true)?;
    let description = task.process.descriptors.get(descriptor)?;
    let queue = queue_of(&description, Flags::READ)?;
    if room < queue.message_size {
        return Err(Errno::EMSGSIZE);
    }
    if task.space.writable(start, 1) == 0 {
        return Err(Errno::EFAULT);
    }
    let buffer = task.staging.get(queue.message_size)?;
    let received = match description.flags().contains(Flags::NONBLOCKING) {
        true => queue.receive_within(buffer, NoWait),
        false => queue.receive_within(buffer, Cancellable(until)),
    };
    let (length, urgency) = received.map_err(errno)?;
    task.space.write(start, &buffer[..length])?;
    priority.write_unless_null(task, &urgency).map(|()| length)
}

pub fn attributes(
    task: &mut Task,
    descriptor: i32,
    new: Pointer<Attributes>,
    old: Pointer<Attributes>,
) -> Result {
    let new = new.read_unless_null(task)?.map(|[flags, ..]| flags as u32);
    if new.is_some_and(|flags| flags & !O_NONBLOCK != 0) {
        return Err(Errno::EINVAL);
    }
    let description = task.process.descriptors.get(descriptor)?;
    let queue = queue_of(&description, Flags::empty())?;
    let flags =
        if description.flags().contains(Flags::NONBLOCKING) { O_NONBLOCK as usize } else { 0 };
    let count = locked(|kernel| queue.unpromised(kernel, &queue.messages));
    let before = [flags, queue.capacity, queue.message_size, count, 0, 0, 0, 0];
    new.map_or(Ok(()), |flags| description.set_flags(flags_from(flags)))?;
    old.write_unless_null(task, &before.map(|it| it as i32))
}
