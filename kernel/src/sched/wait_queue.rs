//! The queue of every blocking object: by priority, first come first served
//! within one.
//!
//! Waiters of one priority form a ring, whose first member points to the next
//! ring down. So no operation takes more than 32 steps, however many wait, and
//! the queue itself is one word.

use super::ring::{Ring, WAITING};
use super::thread::{Priority, ThreadRef};

pub struct WaitQueue {
    most_urgent: Ring<WAITING>,
}

// SAFETY: it is used only under the kernel lock, and holds only static PCBs.
unsafe impl Sync for WaitQueue {}

impl WaitQueue {
    pub const fn new() -> Self {
        Self { most_urgent: Ring::new() }
    }

    #[inline(always)]
    pub(super) fn first(&self) -> Option<ThreadRef> {
        self.most_urgent.first.get()
    }

    /// The first ring that is not more urgent than `priority`.
    #[inline(always)]
    fn ring_for(&self, priority: Priority) -> &Ring<WAITING> {
        let mut ring = &self.most_urgent;
        while let Some(first) = ring.first.get()
            && first.priority() > priority
        {
            ring = &first.behind;
        }
        ring
    }

    #[inline(always)]
    pub(super) fn insert(&self, thread: ThreadRef) {
        let ring = self.ring_for(thread.priority());
        if ring.first.get().is_none_or(|first| first.priority() != thread.priority()) {
            thread.behind.first.set(ring.first.take());
        }
        ring.push_back(thread);
    }

    pub(super) fn remove(&self, member: ThreadRef) {
        Self::remove_from(self.ring_for(member.priority()), member);
    }

    #[inline(always)]
    pub(super) fn pop(&self) -> Option<ThreadRef> {
        let first = self.first()?;
        Self::remove_from(&self.most_urgent, first);
        Some(first)
    }

    #[inline(always)]
    fn remove_from(ring: &Ring<WAITING>, member: ThreadRef) {
        let behind = ring.first.get().and_then(|first| first.behind.first.get());
        ring.remove(member);
        match ring.first.get() {
            Some(first) => first.behind.first.set(behind),
            None => ring.first.set(behind),
        }
    }

    #[cfg(test)]
    pub(super) fn iter(&self) -> impl Iterator<Item = ThreadRef> {
        core::iter::successors(Some(&self.most_urgent), |ring| Some(&ring.first.get()?.behind))
            .flat_map(Ring::iter)
    }
}
