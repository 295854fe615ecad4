//! A counted reference to a queue.

use super::queue::Queue;
use crate::sched::{Locked, locked};
use crate::unix::Result;
use core::ops::Deref;
use core::ptr::NonNull;

/// A name, a descriptor or a call in progress. The queue lasts as long as it has one.
pub struct User(NonNull<Queue>);

// SAFETY: it is a shared reference to a queue, which is `Sync`.
unsafe impl Send for User {}
// SAFETY: likewise.
unsafe impl Sync for User {}

impl User {
    /// Neither size is zero.
    pub fn create(capacity: usize, message_size: usize) -> Result<Self> {
        Queue::create(capacity, message_size).map(Self)
    }

    /// The queue lasts until [`Queue::release`] is called in its stead.
    pub fn leak(self) -> &'static Queue {
        // SAFETY: it stays a user.
        unsafe { core::mem::ManuallyDrop::new(self).0.as_ref() }
    }

    pub fn of(kernel: Locked, queue: &Queue) -> Self {
        queue.retain(kernel);
        Self(queue.into())
    }
}

impl Deref for User {
    type Target = Queue;

    fn deref(&self) -> &Queue {
        // SAFETY: we are one of its users.
        unsafe { self.0.as_ref() }
    }
}

impl Clone for User {
    fn clone(&self) -> Self {
        locked(|kernel| Self::of(kernel, self))
    }
}

impl Drop for User {
    fn drop(&mut self) {
        // SAFETY: we are one of its users, and are done with it.
        unsafe { Queue::release(self.0.as_ptr()) }
    }
}
