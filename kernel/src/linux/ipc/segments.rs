//! Shared memory.

use super::table::*;
use super::{Date, now};
use crate::arch::PAGE_SIZE;
use crate::linux::arguments::Pointer;
use crate::linux::memory::{Place, Rights, Segment, totals};
use crate::linux::task::Task;
use crate::threads::sync::Mutex;
use crate::unix::quota::{Allowance, Quota};
use crate::unix::{Errno, Result};

const SHM_HUGETLB: u32 = 0o4000;
const SHM_RDONLY: u32 = 0o10000;
const SHM_RND: u32 = 0o20000;
const SHM_REMAP: u32 = 0o40000;
const SHM_EXEC: u32 = 0o100000;
/// What `SHM_RND` rounds to.
const SHMLBA: usize = 4 * PAGE_SIZE;

const SHM_LOCK: u32 = 11;
const SHM_UNLOCK: u32 = 12;
const SHM_STAT: u32 = 13;
const SHM_INFO: u32 = 14;
const SHM_STAT_ANY: u32 = 15;

/// In a mode: it goes once no process has it.
const SHM_DEST: u32 = 0o1000;
/// Likewise. It changes nothing else, since no such page ever leaves the RAM.
const SHM_LOCKED: u32 = 0o2000;

struct Shared {
    segment: Segment,
    size: usize,
    attached: Date,
    detached: Date,
    creator: i32,
    last_user: i32,
    pages: Allowance,
}

static TABLE: Mutex<Table<Shared>> = Mutex::new(Table::new());

/// For all together. Killing a process frees none of them.
fn most_pages() -> usize {
    totals().total / PAGE_SIZE / 4
}

pub fn shmget(task: &mut Task, key: i32, size: usize, flags: u32) -> Result<i32> {
    static PAGES: Quota = Quota::new();
    sweep();
    let make = || {
        let count = size.div_ceil(PAGE_SIZE);
        if !(1..=most_pages()).contains(&count) || flags & SHM_HUGETLB != 0 {
            return Err(Errno::EINVAL);
        }
        Ok(Shared {
            pages: PAGES.take(count, most_pages()).ok_or(Errno::ENOSPC)?,
            segment: Segment::new(count * PAGE_SIZE)?,
            size,
            attached: Date::default(),
            detached: Date::default(),
            creator: task.process.pid,
            last_user: 0,
        })
    };
    TABLE.lock().open(key, flags, |old| size <= old.size, make)
}

pub fn shmat(task: &mut Task, id: i32, address: usize, flags: u32) -> Result<usize> {
    let has = |flag| flags & flag != 0;
    let place = match address - if has(SHM_RND) { address % SHMLBA } else { 0 } {
        0 if has(SHM_REMAP) => return Err(Errno::EINVAL),
        0 if address == 0 => Place::Near(0),
        start if has(SHM_REMAP) => Place::Over(start),
        start => Place::IfFree(start),
    };
    let mut rights = Rights::READ;
    rights.set(Rights::WRITE, !has(SHM_RDONLY));
    rights.set(Rights::EXECUTE, has(SHM_EXEC));
    sweep();
    let mut table = TABLE.lock();
    let shared = &mut table.find(id)?.contents;
    let mapped = shared.segment.attach(&task.space, place, rights);
    let start = mapped.map_err(|it| if it == Errno::EEXIST { Errno::EINVAL } else { it })?;
    (shared.attached, shared.last_user) = (now(), task.process.pid);
    Ok(start)
}

pub fn shmdt(task: &mut Task, start: usize) -> Result {
    if !start.is_multiple_of(PAGE_SIZE) {
        return Err(Errno::EINVAL);
    }
    let mut table = TABLE.lock();
    let found = table.all().find(|it| it.contents.segment.is_at(&task.space, start));
    let shared = &mut found.ok_or(Errno::EINVAL)?.contents;
    shared.segment.detach(&task.space, start)?;
    (shared.detached, shared.last_user) = (now(), task.process.pid);
    drop(table);
    sweep();
    Ok(())
}

/// Frees those that have been removed, and that no process has any more.
pub(super) fn sweep() {
    TABLE.lock().remove_if(|it| it.mode & SHM_DEST != 0 && it.contents.segment.is_unused());
}

pub fn shmctl(task: &mut Task, id: i32, command: u32, status: Pointer<u32>) -> Result<i32> {
    let describe = |object: &Object<Shared>| {
        let it = &object.contents;
        let (size, count) = ([it.size as u32], it.segment.attachments() as u32);
        let rest = [it.creator as u32, it.last_user as u32, count, 0, 0];
        object.describe(task, status, &[&size, &it.attached, &it.detached, &object.changed, &rest])
    };
    sweep();
    let mut table = TABLE.lock();
    match command & !IPC_64 {
        IPC_RMID => {
            let object = table.find(id)?;
            (object.key, object.mode) = (IPC_PRIVATE, object.mode | SHM_DEST);
            drop(table);
            sweep();
        }
        IPC_SET => table.find(id)?.set(task, status)?,
        IPC_STAT => describe(table.find(id)?)?,
        SHM_LOCK => table.find(id)?.mode |= SHM_LOCKED,
        SHM_UNLOCK => table.find(id)?.mode &= !SHM_LOCKED,
        SHM_STAT | SHM_STAT_ANY => return table.at(id).and_then(|it| describe(it).and(Ok(it.id))),
        IPC_INFO => {
            let pages = most_pages() as u32;
            let limits = [pages * PAGE_SIZE as u32, 1, MOST_OBJECTS, MOST_OBJECTS, pages];
            status.cast().write(task, &limits)?;
            return Ok(table.last_place());
        }
        SHM_INFO => {
            let (count, pages) = table.totals(|it| it.pages.amount());
            let (_, resident) = table.totals(|it| it.segment.resident_pages());
            status.cast().write(task, &[count, pages, resident, 0, 0, 0])?;
            return Ok(table.last_place());
        }
        _ => return Err(Errno::EINVAL),
    }
    Ok(0)
}
