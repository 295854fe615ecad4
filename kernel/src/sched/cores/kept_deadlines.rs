//! The deadlines of the kept core: an unsorted list for each priority, so that every change takes
//! only a few steps.

use crate::sched::scheduler::THREAD_COUNT;
use crate::sched::thread::{Levels, Priority, Thread, ThreadRef};
use crate::sched::timeouts::NEVER;
use core::cell::Cell;

type Link = Cell<Option<ThreadRef>>;

#[derive(Clone, Copy)]
pub struct Filing {
    /// One that never comes is in no list.
    pub deadline: u64,
    pub level: Priority,
    /// The wait began under a local hold, so one is enough to end it.
    pub is_local: bool,
}

struct Entry {
    filing: Cell<Option<Filing>>,
    before: Link,
    after: Link,
}

#[repr(C)]
pub struct Deadlines {
    /// The priorities whose lists are not empty.
    levels: Cell<Levels>,
    firsts: [Link; Priority::LEVELS],
    entries: [Entry; THREAD_COUNT],
}

impl Deadlines {
    pub const fn new() -> Self {
        Self {
            levels: Cell::new(0),
            firsts: [const { Cell::new(None) }; _],
            entries: [const {
                Entry { filing: Cell::new(None), before: Cell::new(None), after: Cell::new(None) }
            }; _],
        }
    }

    #[inline(always)]
    fn entry(&self, thread: &Thread) -> &Entry {
        &self.entries[thread.slot()]
    }

    #[inline(always)]
    pub fn levels(&self) -> Levels {
        self.levels.get()
    }

    #[inline(always)]
    pub fn of(&self, thread: &Thread) -> Option<Filing> {
        self.entry(thread).filing.get()
    }

    #[inline(always)]
    pub fn first_at(&self, level: Priority) -> Option<ThreadRef> {
        self.firsts[level.level()].get()
    }

    #[inline(always)]
    pub fn after(&self, thread: &Thread) -> Option<ThreadRef> {
        self.entry(thread).after.get()
    }

    /// For a thread that has none.
    #[inline(always)]
    pub fn insert(&self, thread: ThreadRef, filing: Filing) {
        let entry = self.entry(thread);
        entry.filing.set(Some(filing));
        if filing.deadline != NEVER {
            let after = self.firsts[filing.level.level()].replace(Some(thread));
            entry.before.set(None);
            entry.after.set(after);
            if let Some(after) = after {
                self.entry(after).before.set(Some(thread));
            }
            self.levels.set(self.levels.get() | filing.level.bit());
        }
    }

    #[inline(always)]
    pub fn remove(&self, thread: &Thread) {
        let entry = self.entry(thread);
        let (before, after) = (entry.before.get(), entry.after.get());
        if let Some(filing) = entry.filing.take().filter(|it| it.deadline != NEVER) {
            if let Some(after) = after {
                self.entry(after).before.set(before);
            }
            match before {
                Some(before) => self.entry(before).after.set(after),
                None => self.firsts[filing.level.level()].set(after),
            }
            if before.is_none() && after.is_none() {
                self.levels.set(self.levels.get() & !filing.level.bit());
            }
        }
    }
}
