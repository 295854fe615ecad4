//! Message queues, from which a receiver chooses by type.

use super::table::*;
use super::{Date, IPC_NOWAIT, charge, now};
use crate::linux::arguments::Pointer;
use crate::linux::task::{Restart, Task};
use crate::threads::sync::Mutex;
use crate::unix::quota::Allowance;
use crate::unix::{Errno, Result, fallible, wait, zeros};
use alloc::collections::VecDeque;
use alloc::vec::Vec;

/// Linux's `MSGMAX` and `MSGMNB`.
const LONGEST: usize = 8192;
const USUAL_CAPACITY: usize = 16384;

const MSG_NOERROR: u32 = 0o10000;
const MSG_EXCEPT: u32 = 0o20000;
const MSG_COPY: u32 = 0o40000;

const MSG_STAT: u32 = 11;
const MSG_INFO: u32 = 12;
const MSG_STAT_ANY: u32 = 13;

struct Message {
    kind: i32,
    text: Vec<u8>,
    _charge: Allowance,
}

#[derive(Default)]
struct Queue {
    messages: VecDeque<Message>,
    bytes: usize,
    /// Of the bytes, and of the messages too.
    capacity: usize,
    /// When, and by which process.
    sent: (Date, i32),
    received: (Date, i32),
}

static TABLE: Mutex<Table<Queue>> = Mutex::new(Table::new());

pub fn msgget(_: &mut Task, key: i32, flags: u32) -> Result<i32> {
    TABLE.lock().open(
        key,
        flags,
        |_| true,
        || Ok(Queue { capacity: USUAL_CAPACITY, ..Queue::default() }),
    )
}

/// Repeats `attempt` while it fails with `EAGAIN`, unless `flags` say not to wait.
fn change(
    task: &mut Task,
    id: i32,
    flags: u32,
    mut attempt: impl FnMut(&mut Queue) -> Result,
) -> Result {
    task.restart = Restart::Never;
    let mut if_missing = Errno::EINVAL;
    let outcome = wait::repeat(&mut |waiter| {
        let mut table = TABLE.lock();
        let queue = table.find(id).or(Err(if_missing))?;
        if_missing = Errno::EIDRM;
        let outcome = attempt(&mut queue.contents);
        match outcome {
            Ok(()) => queue.watchers.wake_all(),
            Err(_) if flags & IPC_NOWAIT != 0 => waiter.give_up_at(crate::sched::Deadline(0)),
            Err(_) => waiter.watch(&queue.watchers, "a message queue"),
        }
        outcome.and(Ok(0))
    });
    outcome.map(drop)
}

/// At `start` is its type, and then its text.
pub fn msgsnd(task: &mut Task, id: i32, start: Pointer<i32>, length: usize, flags: u32) -> Result {
    let (kind, pid) = (start.read(task)?, task.process.pid);
    if kind < 1 || length > LONGEST {
        return Err(Errno::EINVAL);
    }
    let mut text = zeros(length)?;
    task.space.read(start.at(1).address(), &mut text)?;
    change(task, id, flags, |queue| {
        if (queue.bytes + length).max(queue.messages.len() + 1) > queue.capacity {
            return Err(Errno::EAGAIN);
        }
        let _charge = charge(length + fallible::MOST_SLACK * size_of::<Message>())?;
        queue.messages.try_reserve(1)?;
        queue.messages.push_back(Message { kind, text: core::mem::take(&mut text), _charge });
        (queue.bytes, queue.sent) = (queue.bytes + length, (now(), pid));
        Ok(())
    })
}

pub fn msgrcv(
    task: &mut Task,
    id: i32,
    start: Pointer<i32>,
    room: isize,
    wanted: i32,
    flags: u32,
) -> Result<usize> {
    let (has, pid) = (|flag| flags & flag != 0, task.process.pid);
    let room = usize::try_from(room).or(Err(Errno::EINVAL))?;
    if has(MSG_COPY) {
        return Err(Errno::ENOSYS);
    }
    let mut taken = None;
    let outcome = change(task, id, flags, |queue| {
        let mut all = queue.messages.iter().enumerate();
        let found = match wanted {
            0 => all.next(),
            1.. => all.find(|(_, it)| (it.kind == wanted) != has(MSG_EXCEPT)),
            _ => all.filter(|(_, it)| -it.kind >= wanted).min_by_key(|(_, it)| it.kind),
        };
        let (index, length) =
            found.map(|(index, it)| (index, it.text.len())).ok_or(Errno::EAGAIN)?;
        if length > room && !has(MSG_NOERROR) {
            return Err(Errno::E2BIG);
        }
        taken = queue.messages.remove(index);
        fallible::trim(queue.messages.capacity(), queue.messages.len(), &mut queue.messages);
        (queue.bytes, queue.received) = (queue.bytes - length, (now(), pid));
        Ok(())
    });
    outcome.map_err(|errno| if errno == Errno::EAGAIN { Errno::ENOMSG } else { errno })?;
    let Message { kind, text, .. } = taken.ok_or(Errno::ENOMSG)?;
    let text = &text[..text.len().min(room)];
    start.write(task, &kind)?;
    task.space.write(start.at(1).address(), text).and(Ok(text.len()))
}

pub fn msgctl(task: &mut Task, id: i32, command: u32, status: Pointer<u32>) -> Result<i32> {
    /// Where in the status the capacity is: after three dates and two counts.
    const CAPACITY: usize = HEADER + 8;
    let describe = |object: &Object<Queue>| {
        let Queue { messages, bytes, capacity, sent, received } = &object.contents;
        let sizes = [*bytes, messages.len(), *capacity].map(|it| it as u32);
        let rest = [sent.1 as u32, received.1 as u32, 0, 0];
        object.describe(task, status, &[&sent.0, &received.0, &object.changed, &sizes, &rest])
    };
    let mut table = TABLE.lock();
    match command & !IPC_64 {
        IPC_RMID => table.remove(id),
        IPC_SET => {
            let (queue, capacity) = (table.find(id)?, status.at(CAPACITY).read(task)?);
            queue.set(task, status)?;
            queue.contents.capacity = capacity as usize;
            queue.watchers.wake_all();
            Ok(0)
        }
        IPC_STAT => describe(table.find(id)?).and(Ok(0)),
        MSG_STAT | MSG_STAT_ANY => table.at(id).and_then(|it| describe(it).and(Ok(it.id))),
        // What is in use goes in fields whose limits mean nothing on Linux either.
        IPC_INFO | MSG_INFO => {
            let (queues, messages) = table.totals(|it| it.messages.len());
            let (_, bytes) = table.totals(|it| it.bytes);
            let (longest, capacity) = (LONGEST as u32, USUAL_CAPACITY as u32);
            let figures = [queues, messages, longest, capacity, MOST_OBJECTS, 0, bytes, 0];
            status.cast().write(task, &figures).and(Ok(table.last_place()))
        }
        _ => Err(Errno::EINVAL),
    }
}
