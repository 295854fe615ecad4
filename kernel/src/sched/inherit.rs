//! Priority inheritance.
//!
//! A contended mutex lends its owner the priority of its most urgent waiter. The
//! owner only counts such loans by level, and never points at a mutex. So a
//! forgotten guard, or a mutex that moves while locked, leaves nothing dangling.

use super::record;
use super::scheduler::Scheduler;
use super::thread::{Levels, Priority, Thread, ThreadRef};
use super::wait_queue::WaitQueue;
use crate::arch::atomic::AtomicU32;
use crate::arch::atomic::Ordering::Relaxed;
use crate::arch::exclusive;
use core::cell::Cell;
use core::ptr::NonNull;

const UNLOCKED: u32 = 0;
/// Set beside the owner's tag, to send its unlock down the slow path.
const CONTENDED: u32 = 1;

pub struct RawMutex {
    pub(super) state: AtomicU32,
    pub(super) waiters: WaitQueue,
    /// What it lends its owner now. Lending the minimum is lending nothing.
    lent: Cell<Priority>,
    /// It lends nothing, as C may ask.
    pub(super) withholds: Cell<bool>,
}

// SAFETY: the cells are used only under the kernel lock.
unsafe impl Sync for RawMutex {}

impl RawMutex {
    pub const fn new() -> Self {
        Self {
            state: AtomicU32::new(UNLOCKED),
            waiters: WaitQueue::new(),
            lent: Cell::new(Priority::MIN),
            withholds: Cell::new(false),
        }
    }

    /// If not, the caller sees what its last owner wrote: a reader passes a gate on that alone.
    pub fn is_locked(&self) -> bool {
        self.state.load(exclusive::ACQUIRE) != UNLOCKED
    }

    pub fn is_owned_by(&self, thread: &Thread) -> bool {
        self.state.load(Relaxed) & !CONTENDED == thread.tag()
    }
}

/// The priorities that a thread has been lent.
pub struct Loans {
    levels: Cell<Levels>,
    /// Meaningful only where `levels` has a bit, so that clearing is one store.
    counts: [Cell<u16>; Priority::LEVELS],
}

impl Loans {
    pub const fn new() -> Self {
        Self { levels: Cell::new(0), counts: [const { Cell::new(0) }; _] }
    }

    /// Adds `change` loans of `priority`.
    #[inline(never)]
    pub(super) fn count(&self, priority: Priority, change: i16) {
        let (count, levels) = (&self.counts[priority.level()], self.levels.get());
        let before = if levels & priority.bit() == 0 { 0 } else { count.get() };
        count.set((i32::from(before) + i32::from(change)).max(0) as u16);
        let bit = priority.bit();
        self.levels.set(if count.get() == 0 { levels & !bit } else { levels | bit });
    }

    pub fn clear(&self) {
        self.levels.set(0);
    }
}

impl Thread {
    /// What its priority will be once it is refreshed.
    #[inline(always)]
    pub(super) fn due_priority(&self) -> Priority {
        let own = self.base.get().bit() | self.floor.get().bit();
        Priority::highest_of(own | self.loans.levels.get())
    }
}

impl Scheduler {
    /// `None` if it is unlocked, or its owner forgot the guard and is gone.
    #[inline(never)]
    pub fn owner(&'static self, mutex: &RawMutex) -> Option<ThreadRef> {
        let thread = self.threads.get(Thread::slot_of(mutex.state.load(Relaxed)))?;
        mutex.is_owned_by(thread).then_some(thread)
    }

    /// Gives `thread` the mutex if it is free, and else marks it contended.
    pub(super) fn take_or_contend(&self, thread: ThreadRef, mutex: &RawMutex) -> bool {
        let next = |state| Some(if state == UNLOCKED { thread.tag() } else { state | CONTENDED });
        let taken = exclusive::change(&mutex.state, next) == Some(UNLOCKED);
        record::take(taken, thread.tag(), mutex)
    }

    /// Queues `thread` on a contended mutex. Returns the thread to refresh.
    ///
    /// # Safety
    /// As for `enqueue`.
    #[must_use]
    pub(super) unsafe fn enqueue_on_mutex(
        &'static self,
        thread: ThreadRef,
        mutex: &RawMutex,
    ) -> Option<ThreadRef> {
        thread.wanted.set(Some(NonNull::from(mutex)));
        // SAFETY: the caller's promise.
        unsafe { self.enqueue_shared(thread, &mutex.waiters) };
        self.relend(mutex)
    }

    /// Passes the mutex from `owner` to its most urgent waiter. The owner is then to be refreshed.
    pub(super) fn hand_over(&'static self, owner: ThreadRef, mutex: &RawMutex) {
        owner.loans.count(mutex.lent.replace(Priority::MIN), -1);
        let heir = self.wake_first_shared(&mutex.waiters);
        let contended = if mutex.waiters.first().is_some() { CONTENDED } else { 0 };
        mutex.state.store(heir.map_or(UNLOCKED, |heir| heir.tag() | contended), exclusive::RELEASE);
        if let Some(heir) = heir {
            heir.wanted.set(None);
            record::take(true, heir.tag(), mutex);
            // Those behind the heir are no more urgent, so its priority stands.
            let _ = self.relend(mutex);
        }
    }

    /// Brings the loan up to date with the waiters. Returns the owner.
    #[must_use]
    #[inline(never)]
    fn relend(&'static self, mutex: &RawMutex) -> Option<ThreadRef> {
        let lends = !(cfg!(feature = "posix") && mutex.withholds.get());
        let due = mutex.waiters.first().filter(|_| lends).map_or(Priority::MIN, Thread::priority);
        let lent = mutex.lent.replace(due);
        let owner = self.owner(mutex)?;
        if due != lent {
            owner.loans.count(lent, -1);
            owner.loans.count(due, 1);
        }
        Some(owner)
    }

    #[must_use]
    pub(super) fn relend_wanted(&'static self, waiter: ThreadRef) -> Option<ThreadRef> {
        // SAFETY: the waiter borrows the mutex while `wanted` is set.
        self.relend(unsafe { waiter.wanted.get()?.as_ref() })
    }

    /// One step along a chain: gives `thread` the priority that it is due, and
    /// returns the owner whom that affects in turn.
    #[must_use]
    pub(super) fn refresh(
        &'static self,
        thread: ThreadRef,
        running: ThreadRef,
    ) -> Option<ThreadRef> {
        let due = thread.due_priority();
        if due == thread.priority() {
            return None;
        }
        self.move_to(thread, due, thread == running);
        self.relend_wanted(thread)
    }
}
