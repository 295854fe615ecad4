//! Sets of semaphores.
//!
//! Whoever changes a set also does the operations of those who wait, if they have become possible.
//! So a wait for zero ends even if the zero does not last.

use super::table::*;
use super::{Date, IPC_NOWAIT, charge, now};
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::task::{Restart, Task};
use crate::linux::time::{self, Time, Timespec32};
use crate::threads::sync::Mutex;
use crate::unix::quota::Allowance;
use crate::unix::{Errno, Result, wait};
use alloc::vec::Vec;

/// Linux's `SEMMSL`, `SEMOPM` and `SEMVMX`.
const LARGEST_SET: u32 = 32000;
const MOST_OPERATIONS: u32 = 500;
const HIGHEST: u32 = i16::MAX as u32;

const SEM_UNDO: u16 = 0x1000;

const GETPID: u32 = 11;
const GETVAL: u32 = 12;
const GETALL: u32 = 13;
const GETNCNT: u32 = 14;
const GETZCNT: u32 = 15;
const SETVAL: u32 = 16;
const SETALL: u32 = 17;
const SEM_STAT: u32 = 18;
const SEM_INFO: u32 = 19;
const SEM_STAT_ANY: u32 = 20;

/// `struct sembuf`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Operation {
    number: u16,
    change: i16,
    flags: u16,
}
plain!(Operation { number, change, flags });

#[derive(Clone, Copy, Default)]
struct Semaphore {
    value: i16,
    last_user: i32,
}

/// What is added to a semaphore when a process ends.
struct Undo {
    pid: i32,
    number: u16,
    change: i16,
}

/// One call, whose operations are done all at once or not at all.
struct Request {
    tid: i32,
    pid: i32,
    operations: Vec<Operation>,
    /// The one that it waits for.
    obstacle: Operation,
    outcome: Option<Result>,
}

struct Set {
    semaphores: Vec<Semaphore>,
    undos: Vec<Undo>,
    /// The oldest first. Each is removed by its own thread.
    requests: Vec<Request>,
    used: Date,
    _charge: Allowance,
}

static TABLE: Mutex<Table<Set>> = Mutex::new(Table::new());

impl Set {
    /// Adds `change` to a value. Both that and what is to be undone stay within their ranges.
    fn add(&mut self, pid: i32, Operation { number, change, flags }: Operation) -> Result {
        let value = &mut self.semaphores[usize::from(number)].value;
        let sum = value.checked_add(change).ok_or(Errno::ERANGE)?;
        if sum < 0 || change == 0 && sum != 0 {
            return Err(Errno::EAGAIN);
        }
        if flags & SEM_UNDO != 0 {
            if !self.undos.iter().any(|it| (it.pid, it.number) == (pid, number)) {
                self.undos.try_reserve(1)?;
                self.undos.push(Undo { pid, number, change: 0 });
            }
            for undo in self.undos.iter_mut().filter(|it| (it.pid, it.number) == (pid, number)) {
                undo.change = undo.change.checked_sub(change).ok_or(Errno::ERANGE)?;
            }
        }
        *value = sum;
        Ok(())
    }

    /// Returns whether it has been done.
    fn attempt(&mut self, request: &mut Request) -> bool {
        for (index, &operation) in request.operations.iter().enumerate() {
            let Err(errno) = self.add(request.pid, operation) else { continue };
            for done in request.operations[..index].iter().rev().filter(|it| it.change != 0) {
                let _ = self.add(request.pid, Operation { change: -done.change, ..*done });
            }
            let waits = errno == Errno::EAGAIN && u32::from(operation.flags) & IPC_NOWAIT == 0;
            (request.obstacle, request.outcome) = (operation, (!waits).then_some(Err(errno)));
            return false;
        }
        for operation in &request.operations {
            self.semaphores[usize::from(operation.number)].last_user = request.pid;
        }
        (self.used, request.outcome) = (now(), Some(Ok(())));
        true
    }

    fn assign(&mut self, pid: i32, number: usize, value: i16) {
        self.semaphores[number] = Semaphore { value, last_user: pid };
        self.undos.retain(|it| usize::from(it.number) != number);
    }
}

/// Call it after each change.
fn settle(object: &mut Object<Set>) {
    let set = &mut object.contents;
    let mut requests = core::mem::take(&mut set.requests);
    // Those that change nothing go first, or they would miss a zero.
    for takes_all in [false, true].into_iter().cycle() {
        let is_due =
            |it: &&mut Request| it.outcome.is_none() && (takes_all || it.obstacle.change == 0);
        if !requests.iter_mut().filter(is_due).any(|it| set.attempt(it)) && takes_all {
            break;
        }
    }
    set.undos.retain(|it| it.change != 0);
    if requests.iter().any(|it| it.outcome.is_some()) {
        object.watchers.wake_all();
    }
    set.requests = requests;
}

pub(super) fn undo(pid: i32) {
    for object in TABLE.lock().all().filter(|it| it.contents.undos.iter().any(|it| it.pid == pid)) {
        let set = &mut object.contents;
        for undo in set.undos.extract_if(.., |it| it.pid == pid) {
            let semaphore = &mut set.semaphores[usize::from(undo.number)];
            let value = semaphore.value.saturating_add(undo.change).max(0);
            *semaphore = Semaphore { value, last_user: pid };
        }
        settle(object);
    }
}

pub fn semget(_: &mut Task, key: i32, count: usize, flags: u32) -> Result<i32> {
    let make = || {
        if !(1..=LARGEST_SET as usize).contains(&count) {
            return Err(Errno::EINVAL);
        }
        let (_charge, mut semaphores) = (charge(count * size_of::<Semaphore>())?, Vec::new());
        semaphores.try_reserve_exact(count)?;
        semaphores.resize(count, Semaphore::default());
        Ok(Set { semaphores, undos: Vec::new(), requests: Vec::new(), used: [0; _], _charge })
    };
    TABLE.lock().open(key, flags, |old| count <= old.semaphores.len(), make)
}

fn read_all<T: Plain>(task: &Task, list: Pointer<T>, count: usize) -> Result<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(count)?;
    (0..count).try_for_each(|index| list.at(index).read(task).map(|it| all.push(it)))?;
    Ok(all)
}

pub fn semop(task: &mut Task, id: i32, list: Pointer<Operation>, count: u32) -> Result {
    semtimedop::<Timespec32>(task, id, list, count, Pointer::new(0))
}

pub fn semtimedop<T: Time>(
    task: &mut Task,
    id: i32,
    list: Pointer<Operation>,
    count: u32,
    timeout: Pointer<T>,
) -> Result {
    if count > MOST_OPERATIONS {
        return Err(Errno::E2BIG);
    }
    task.restart = Restart::Never;
    let (operations, deadline) =
        (read_all(task, list, count as usize)?, time::deadline(task, timeout)?);
    let (tid, pid, obstacle) =
        (task.member.tid, task.process.pid, *operations.first().ok_or(Errno::EINVAL)?);
    let mut table = TABLE.lock();
    let object = table.find(id)?;
    let set = &mut object.contents;
    if operations.iter().any(|it| usize::from(it.number) >= set.semaphores.len()) {
        return Err(Errno::EFBIG);
    }
    set.requests.try_reserve(1)?;
    set.requests.push(Request { tid, pid, operations, obstacle, outcome: None });
    settle(object);
    drop(table);
    let waited = wait::repeat(&mut |waiter| {
        let mut table = TABLE.lock();
        let object = table.find(id).or(Err(Errno::EIDRM))?;
        waiter.give_up_at(deadline);
        waiter.watch(&object.watchers, "a semaphore");
        let waits = object.contents.requests.iter().any(|it| it.tid == tid && it.outcome.is_none());
        if waits { Err(Errno::EAGAIN) } else { Ok(0) }
    });
    let mut table = TABLE.lock();
    let requests = table.find(id).ok().map(|it| &mut it.contents.requests);
    let own = requests.and_then(|all| all.extract_if(.., |it| it.tid == tid).next());
    own.and_then(|it| it.outcome).unwrap_or(waited.map(drop))
}

pub fn semctl(
    task: &mut Task,
    id: i32,
    number: usize,
    command: u32,
    argument: usize,
) -> Result<i32> {
    let (status, values) = (Pointer::new(argument), Pointer::<i16>::new(argument));
    let describe = |it: &Object<Set>| {
        let rest = [it.contents.semaphores.len() as u32, 0, 0];
        it.describe(task, status, &[&it.contents.used, &it.changed, &rest])
    };
    let (command, pid, mut table) = (command & !IPC_64, task.process.pid, TABLE.lock());
    let object = match command {
        IPC_RMID => return table.remove(id),
        SEM_STAT | SEM_STAT_ANY => return table.at(id).and_then(|it| describe(it).and(Ok(it.id))),
        // What is in use goes in fields whose limits mean nothing on Linux either.
        IPC_INFO | SEM_INFO => {
            let ((sets, count), all) =
                (table.totals(|it| it.semaphores.len()), MOST_OBJECTS * LARGEST_SET);
            let figures =
                [0, MOST_OBJECTS, all, 0, LARGEST_SET, MOST_OPERATIONS, 0, sets, HIGHEST, count];
            return status.cast().write(task, &figures).and(Ok(table.last_place()));
        }
        _ => table.find(id)?,
    };
    let set = &mut object.contents;
    let one = set.semaphores.get(number).copied().ok_or(Errno::EINVAL);
    match command {
        IPC_SET => return object.set(task, status).and(Ok(0)),
        IPC_STAT => return describe(object).and(Ok(0)),
        GETPID => return Ok(one?.last_user),
        GETVAL => return Ok(one?.value.into()),
        GETNCNT | GETZCNT => {
            let obstacles =
                set.requests.iter().filter(|it| it.outcome.is_none()).map(|it| it.obstacle);
            let counts = |it: &Operation| {
                usize::from(it.number) == number && (it.change == 0) == (command == GETZCNT)
            };
            return one.and(Ok(obstacles.filter(counts).count() as i32));
        }
        GETALL => {
            let mut all = set.semaphores.iter().enumerate();
            return all
                .try_for_each(|(index, it)| values.at(index).write(task, &it.value))
                .and(Ok(0));
        }
        SETVAL => {
            let value = i16::try_from(argument).or(Err(Errno::ERANGE))?;
            one.map(|_| set.assign(pid, number, value))?;
        }
        SETALL => {
            let all = read_all(task, values, set.semaphores.len())?;
            if all.iter().any(|&value| value < 0) {
                return Err(Errno::ERANGE);
            }
            all.into_iter().enumerate().for_each(|(number, value)| set.assign(pid, number, value));
        }
        _ => return Err(Errno::EINVAL),
    }
    object.changed = now();
    settle(object);
    Ok(0)
}
