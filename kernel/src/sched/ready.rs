//! The ready queue: a ring for each priority, and a bit for each ring in use.
//!
//! The running thread stays at the front of its ring. So a preempted thread
//! keeps its place, and a yield only turns the ring.
//!
//! With more than one core, each call goes to `cores` instead.

use super::cores::{self, MANY};
use super::ring::{READY, Ring};
use super::thread::{Levels, Priority, ThreadRef};
use core::cell::Cell;

#[repr(C)]
pub struct Ready {
    /// The most urgent first and the idle thread's last, so that the count of leading
    /// zeros in `occupied` is the index of the ring to run.
    rings: [Ring<READY>; Priority::LEVELS + 1],
    occupied: Cell<Levels>,
}

impl Ready {
    pub const fn new() -> Self {
        Self { occupied: Cell::new(0), rings: [const { Ring::new() }; _] }
    }

    pub fn set_idle(&self, idle: ThreadRef) {
        self.rings[Priority::LEVELS].first.set(Some(idle));
    }

    #[inline(always)]
    fn ring(&self, priority: Priority) -> &Ring<READY> {
        &self.rings[Priority::MAX.level() - priority.level()]
    }

    /// The thread that should be running.
    #[inline(always)]
    pub fn first(&self) -> ThreadRef {
        if MANY {
            return cores::ready::choose();
        }
        let ring = &self.rings[self.occupied.get().leading_zeros() as usize];
        // SAFETY: a ring whose bit is set has a member, and the idle thread is
        // set before the first call.
        unsafe { ring.first.get().unwrap_unchecked() }
    }

    /// That of `first`. Only for one core.
    #[inline(always)]
    pub fn most_urgent_level(&self) -> Priority {
        Priority::highest_of(self.occupied.get())
    }

    /// Only for one core.
    #[inline(always)]
    pub fn first_at(&self, priority: Priority) -> Option<ThreadRef> {
        self.ring(priority).first.get()
    }

    #[inline(always)]
    pub fn push_back(&self, thread: ThreadRef) {
        if MANY {
            return cores::ready::push_back(thread);
        }
        let priority = thread.priority();
        self.ring(priority).push_back(thread);
        self.occupied.set(self.occupied.get() | priority.bit());
    }

    #[inline(always)]
    pub fn remove(&self, thread: ThreadRef) {
        if MANY {
            return cores::ready::remove(thread);
        }
        let priority = thread.priority();
        if self.ring(priority).remove(thread) {
            self.occupied.set(self.occupied.get() & !priority.bit());
        }
    }

    /// Removes the running thread, and returns the one to run in its place.
    #[inline(always)]
    pub fn successor(&self, running: ThreadRef) -> ThreadRef {
        if MANY {
            return cores::ready::successor(running);
        }
        self.remove(running);
        self.first()
    }

    /// Adds the expiry thread: ahead of its equals if it `overtakes`, as it always does
    /// on several cores.
    #[inline(always)]
    pub fn push_expiry(&self, expiry: ThreadRef, overtakes: bool) {
        if MANY {
            cores::ready::let_overtake(expiry);
        }
        self.push_back_shared(expiry);
        if overtakes {
            self.turn_to(expiry);
        }
    }

    /// Turns the ring of `member` until it is at the front.
    #[inline(always)]
    pub fn turn_to(&self, member: ThreadRef) {
        if MANY {
            return cores::ready::turn_to(member);
        }
        self.ring(member.priority()).first.set(Some(member));
    }

    /// Sends the first thread of a ring to its back, and returns the new first.
    #[inline(always)]
    pub fn rotate(&self, first: ThreadRef) -> ThreadRef {
        if MANY {
            self.remove(first);
            self.push_back(first);
            return self.first();
        }
        let next = Ring::<READY>::after(first);
        self.ring(first.priority()).first.set(Some(next));
        next
    }

    /// Every ready thread, in the order in which they would run.
    pub fn iter(&self) -> impl Iterator<Item = ThreadRef> {
        let own = self.rings[..Priority::LEVELS].iter().flat_map(Ring::iter);
        own.chain(MANY.then(cores::ready::iter).into_iter().flatten())
    }
}
