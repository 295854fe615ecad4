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

#[cfg(feature = "linux")]
type Outcome<T> = core::result::Result<T, crate::Error>;

/// For a thread with a shield up.
#[cfg(feature = "linux")]
impl User {
    /// `message` is no longer than the queue allows.
    pub fn send_within(
        &self,
        message: &[u8],
        priority: u32,
        sender: i32,
        limit: impl crate::sched::Limit,
    ) -> Outcome<()> {
        let message = &message[..message.len().min(self.message_size)];
        // SAFETY: it fits, and the slow way first takes a room.
        unsafe {
            if !locked(|kernel| self.send_at_once(kernel, message, priority)) {
                self.rooms.take(limit)?;
                self.send(message, priority, sender);
            }
        }
        Ok(())
    }

    /// Gives the length and the priority. `buffer` has room for the longest message.
    pub fn receive_within(
        &self,
        buffer: &mut [u8],
        limit: impl crate::sched::Limit,
    ) -> Outcome<(usize, u32)> {
        let (buffer, mut priority) = (&mut buffer[..self.message_size], 0);
        // SAFETY: any message fits, and the slow way first takes one.
        let length = unsafe {
            match locked(|kernel| self.receive_at_once(kernel, buffer, Some(&mut priority))) {
                Some(length) => length,
                None => {
                    self.messages.take(limit).map(|()| self.receive(buffer, Some(&mut priority)))?
                }
            }
        };
        Ok((length, priority))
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
