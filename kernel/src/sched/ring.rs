//! A circular list of threads, linked through their PCBs.

use super::thread::ThreadRef;
use core::cell::Cell;

// A thread has two pairs of links, because it joins a wait queue a moment
// before it leaves the ready queue.
pub const READY: usize = 0;
pub const WAITING: usize = 1;

pub struct Links {
    next: Cell<Option<ThreadRef>>,
    previous: Cell<Option<ThreadRef>>,
}

impl Links {
    pub const fn new() -> Self {
        Self { next: Cell::new(None), previous: Cell::new(None) }
    }
}

#[inline(always)]
fn follow(link: &Cell<Option<ThreadRef>>) -> ThreadRef {
    // SAFETY: links are followed only from members of a ring, and `push_back` set theirs.
    unsafe { link.get().unwrap_unchecked() }
}

pub struct Ring<const KIND: usize> {
    pub first: Cell<Option<ThreadRef>>,
}

impl<const KIND: usize> Ring<KIND> {
    pub const fn new() -> Self {
        Self { first: Cell::new(None) }
    }

    /// The thread after `member`, which is itself if it is alone.
    #[inline(always)]
    pub fn after(member: ThreadRef) -> ThreadRef {
        follow(&member.links[KIND].next)
    }

    #[inline(always)]
    pub fn push_back(&self, thread: ThreadRef) {
        let links = &thread.links[KIND];
        if let Some(first) = self.first.get() {
            let last = follow(&first.links[KIND].previous);
            links.next.set(Some(first));
            links.previous.set(Some(last));
            last.links[KIND].next.set(Some(thread));
            first.links[KIND].previous.set(Some(thread));
        } else {
            links.next.set(Some(thread));
            links.previous.set(Some(thread));
            self.first.set(Some(thread));
        }
    }

    /// Joins the neighbours of `member`, and returns the one after it. It leaves `first` alone.
    #[inline(always)]
    pub fn unlink(member: ThreadRef) -> ThreadRef {
        let (next, previous) = (Self::after(member), follow(&member.links[KIND].previous));
        previous.links[KIND].next.set(Some(next));
        next.links[KIND].previous.set(Some(previous));
        next
    }

    /// Returns whether that emptied the ring.
    #[inline(always)]
    pub fn remove(&self, member: ThreadRef) -> bool {
        let next = Self::after(member);
        if next == member {
            self.first.set(None);
            return true;
        }
        Self::unlink(member);
        if self.first.get() == Some(member) {
            self.first.set(Some(next));
        }
        false
    }

    pub fn iter(&self) -> impl Iterator<Item = ThreadRef> {
        let first = self.first.get();
        core::iter::successors(first, move |&thread| {
            Some(Self::after(thread)).filter(|&next| Some(next) != first)
        })
    }
}
