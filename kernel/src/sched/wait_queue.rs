//! The queue of every blocking object: by priority, first come first served
//! within one.
//!
//! Waiters of one priority form a ring, whose first member points to the rings
//! next to it. So joining takes a step for each more urgent priority, however
//! many wait, leaving takes one, and the queue itself is one word.

use super::ring::{Ring, WAITING};
use super::thread::ThreadRef;
use core::cell::Cell;

/// Where a waiter's ring hangs. Only the first of each priority keeps this up to date.
pub(super) struct Chain {
    /// `behind` of the ring ahead, if there is one.
    place: Cell<*const Ring<WAITING>>,
    /// The next ring down.
    behind: Ring<WAITING>,
}

impl Chain {
    pub const fn new() -> Self {
        Self { place: Cell::new(core::ptr::null()), behind: Ring::new() }
    }
}

/// Hangs the ring of `first` in `place`.
#[inline(always)]
fn hang(place: &Ring<WAITING>, first: Option<ThreadRef>) {
    place.first.set(first);
    if let Some(first) = first {
        first.chain.place.set(place);
    }
}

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

    #[inline(always)]
    pub(super) fn insert(&self, thread: ThreadRef) {
        let (mut place, priority) = (&self.most_urgent, thread.priority());
        while let Some(first) = place.first.get()
            && first.priority() > priority
        {
            place = &first.chain.behind;
        }
        match place.first.get() {
            Some(first) if first.priority() == priority => place.push_back(thread),
            behind => {
                place.first.set(None);
                place.push_back(thread);
                hang(&thread.chain.behind, behind);
            }
        }
        thread.chain.place.set(place);
    }

    #[inline(never)]
    pub(super) fn insert_shared(&self, thread: ThreadRef) {
        self.insert(thread);
    }

    /// `member` must be in this queue.
    #[inline(never)]
    pub(super) fn remove(&self, member: ThreadRef) {
        let mut place = &self.most_urgent;
        if self.first() != Some(member) {
            // SAFETY: it points into a PCB, or at this queue, which stays while it has waiters.
            place = unsafe { &*member.chain.place.get() };
        }
        let next = Ring::<WAITING>::unlink(member);
        if place.first.get() == Some(member) {
            if next != member {
                hang(place, Some(next));
                place = &next.chain.behind;
            }
            hang(place, member.chain.behind.first.get());
        }
    }

    #[inline(always)]
    pub(super) fn pop(&self) -> Option<ThreadRef> {
        let first = self.first()?;
        let behind = first.chain.behind.first.get();
        self.most_urgent.remove(first);
        match self.first() {
            Some(heir) => hang(&heir.chain.behind, behind),
            None => self.most_urgent.first.set(behind),
        }
        Some(first)
    }

    #[cfg(test)]
    pub(super) fn iter(&self) -> impl Iterator<Item = ThreadRef> {
        core::iter::successors(Some(&self.most_urgent), |ring| {
            Some(&ring.first.get()?.chain.behind)
        })
        .flat_map(Ring::iter)
    }
}
