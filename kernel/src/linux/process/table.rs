//! The table of processes and their threads, under one mutex.
//!
//! Linked threads take that too, so its holder touches no file and no memory of a process. It may
//! take the locks of `signal`, and so send any signal but `SIGCONT`, which comes back here.

use super::slots::{CAPACITY, Slots, slot_of};
use super::usage::Usage;
use super::{KERNEL, Member, Process};
use crate::config::linux_threads;
use crate::linux::signal::Signal;
use crate::threads::sync::{KernelGuard, KernelMutex};
use crate::unix::{Errno, Result};
use core::sync::atomic::Ordering::SeqCst;
use triomphe::Arc;

/// Ids are below this, as on Debian.
pub const ID_LIMIT: i32 = 1 << 22;

static TABLE: KernelMutex<Table> = KernelMutex::new(Table {
    entries: [const { None }; _],
    taken: Slots::EMPTY,
    count: 0,
    last: 0,
    has_wrapped: false,
    made: 0,
});

pub struct Table {
    entries: [Option<Entry>; CAPACITY],
    /// With those that are [reserved](Reservation).
    taken: Slots,
    count: usize,
    last: i32,
    has_wrapped: bool,
    made: u32,
}

/// One id. That of a process's first thread is the process's too, and lasts until it is reaped.
pub struct Entry {
    pub id: i32,
    pub process: Arc<Process>,
    /// `None` once the thread has ended.
    pub member: Option<Arc<Member>>,
    /// It is used only in the entry of a process.
    pub life: Life,
}

pub struct Life {
    pub threads: Slots,
    pub children: Slots,
    /// A stop or a continuation that the parent has not collected, as a status.
    pub change: Option<i32>,
    /// The status that it will end with, once a thread has ordered that.
    pub ending: Option<i32>,
    /// What its parent gets when it ends.
    pub exit_signal: Option<Signal>,
    /// What it gets when its parent ends.
    pub orphan_signal: Option<Signal>,
    /// The orphans among its descendants become its children.
    pub adopts: bool,
    pub has_executed: bool,
    /// Its parent waits in `vfork`.
    pub holds_parent: bool,
    /// By its threads that have ended, and the programs that it has left.
    pub used: Usage,
    /// By the children that it has waited for.
    pub children_used: Usage,
}

impl Life {
    pub const NEW: Self = Self {
        threads: Slots::EMPTY,
        children: Slots::EMPTY,
        change: None,
        ending: None,
        exit_signal: Some(Signal::CHLD),
        orphan_signal: None,
        adopts: false,
        has_executed: false,
        holds_parent: false,
        used: Usage::NONE,
        children_used: Usage::NONE,
    };
}

pub fn lock() -> KernelGuard<'static, Table> {
    TABLE.lock_forever()
}

/// How many threads and zombies there may be.
pub fn limit() -> usize {
    linux_threads().min(CAPACITY)
}

impl Table {
    pub fn entry(&self, id: i32) -> Option<&Entry> {
        self.entries[slot_of(id)].as_ref().filter(|entry| entry.id == id)
    }

    pub fn entry_mut(&mut self, id: i32) -> Option<&mut Entry> {
        self.entries[slot_of(id)].as_mut().filter(|entry| entry.id == id)
    }

    /// Not that of another of its threads.
    pub fn process(&self, pid: i32) -> Option<&Entry> {
        self.entry(pid).filter(|entry| entry.process.pid == pid)
    }

    /// `None` once it has been reaped, even if another has its id.
    pub fn life(&mut self, process: &Process) -> Option<&mut Life> {
        let entry = self.entry_mut(process.pid)?;
        core::ptr::eq(&*entry.process, process).then_some(&mut entry.life)
    }

    pub fn among(&self, slots: Slots) -> impl Iterator<Item = &Entry> {
        slots.filter_map(|slot| self.entries.get(slot)?.as_ref())
    }

    pub fn processes(&self) -> impl Iterator<Item = &Arc<Process>> {
        let firsts = self.among(self.taken).filter(|entry| entry.id == entry.process.pid);
        firsts.map(|entry| &entry.process)
    }

    pub fn threads(&self) -> impl Iterator<Item = &Arc<Member>> {
        self.among(self.taken).filter_map(|entry| entry.member.as_ref())
    }

    /// Enters a thread. With the first, its process joins the parent's family, group and session.
    pub fn insert(
        &mut self,
        reservation: Reservation,
        process: Arc<Process>,
        member: Arc<Member>,
        mut life: Life,
    ) {
        let id = reservation.id;
        core::mem::forget(reservation);
        self.life(&process).unwrap_or(&mut life).threads.insert(id);
        if let Some(parent) = self.entry_mut(process.parent()).filter(|_| id == process.pid) {
            parent.life.children.insert(id);
            process.group.store(parent.process.group(), SeqCst);
            process.session.store(parent.process.session(), SeqCst);
        }
        self.entries[slot_of(id)] = Some(Entry { id, process, member: Some(member), life });
        self.made = self.made.wrapping_add(1);
    }

    /// Frees an id. Nothing that it drops can block, since a process lets go of all as it ends.
    pub fn remove(&mut self, id: i32) {
        if let Some(entry) = self.entries[slot_of(id)].take()
            && let Some(parent) = self.entry_mut(entry.process.parent())
        {
            parent.life.children.remove(id);
        }
        self.taken.remove(id);
        self.count -= 1;
    }

    /// The next id whose place is free, and which no group or session still has.
    fn next_id(&mut self) -> i32 {
        loop {
            self.has_wrapped |= self.last + 1 == ID_LIMIT;
            self.last = (self.last + 1) % ID_LIMIT;
            let id = self.last;
            let names = |it: &Arc<Process>| it.group() == id || it.session() == id;
            let is_named = self.has_wrapped && self.processes().any(names);
            if id > KERNEL && !self.taken.contains(id) && !is_named {
                return id;
            }
        }
    }
}

/// An id for a thread that is being made. Dropping it takes the lock.
pub struct Reservation {
    pub id: i32,
}

impl Reservation {
    pub fn take() -> Result<Self> {
        let mut table = lock();
        if table.count >= limit() {
            return Err(Errno::EAGAIN);
        }
        let id = table.next_id();
        table.taken.insert(id);
        table.count += 1;
        Ok(Self { id })
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        lock().remove(self.id);
    }
}

/// It may be a zombie.
pub fn find(pid: i32) -> Option<Arc<Process>> {
    lock().process(pid).map(|entry| entry.process.clone())
}

/// The caller's, for code that has no `Task`.
pub fn running() -> Option<(Arc<Process>, Arc<Member>)> {
    let tid = lock().threads().find(|member| member.share.is_callers())?.tid;
    find_thread(tid)
}

pub fn find_thread(tid: i32) -> Option<(Arc<Process>, Arc<Member>)> {
    let table = lock();
    let entry = table.entry(tid)?;
    Some((entry.process.clone(), entry.member.clone()?))
}

/// Calls `visit` with each process, under the table's lock.
pub fn for_each_process(mut visit: impl FnMut(&Process)) {
    lock().processes().for_each(|process| visit(process));
}

/// Calls `visit` with each thread that has not ended, under the table's lock.
pub fn for_each_thread(mut visit: impl FnMut(&Process, &Arc<Member>)) {
    let table = lock();
    for Entry { process, member, .. } in table.among(table.taken) {
        member.iter().for_each(|member| visit(process, member));
    }
}

/// The process with the least id above `pid`.
pub fn next_after(pid: i32) -> Option<Arc<Process>> {
    lock().processes().filter(|it| it.pid > pid).min_by_key(|it| it.pid).cloned()
}

pub struct Census {
    /// With zombies.
    pub threads: usize,
    pub last_id: i32,
    /// Since boot.
    pub made: u32,
}

pub fn census() -> Census {
    let table = lock();
    Census { threads: table.count, last_id: table.last, made: table.made }
}

/// How many threads run, or could.
pub fn ready_threads() -> usize {
    let table = lock();
    table.threads().filter(|member| member.share.is_ready()).count()
}

impl Process {
    /// Its thread with the least id from `least` on.
    pub fn thread_from(&self, least: i32) -> Option<Arc<Member>> {
        let mut table = lock();
        let threads = table.life(self)?.threads;
        let members = table.among(threads).filter_map(|entry| entry.member.as_ref());
        members.filter(|member| member.tid >= least).min_by_key(|member| member.tid).cloned()
    }

    /// How many of its threads have not ended.
    pub fn thread_count(&self) -> usize {
        lock().life(self).map_or(0, |life| life.threads.count())
    }
}
