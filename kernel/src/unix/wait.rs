//! How a call blocks: it tries, and tries again whenever there is news of what it watched.

use super::{Description, Errno, HAS_PROCESSES, Result};
use crate::Error;
use crate::sched::{Cancellable, Deadline, Forever, Watchers, clock, locked};
use core::cell::Cell;
use core::time::Duration;

/// What lasts while a call is made in several steps, or again after a signal.
#[derive(Default)]
pub struct Call {
    /// When it began, or else its `first_end`.
    moment: Cell<Option<u64>>,
    /// Set by the caller: an earlier step was interrupted.
    pub is_restarted: Cell<bool>,
    /// Set by a read: the caller is to go on, if its buffer has room.
    pub expects_more: Cell<bool>,
    /// Set by a write: the caller is owed `SIGPIPE`.
    pub broke_pipe: Cell<bool>,
    /// Set by the caller: its process, for the reader of a socket to learn.
    #[cfg(feature = "linux")]
    pub writer: Cell<i32>,
}

impl Call {
    /// Makes it the next call of the same caller.
    #[cfg(feature = "linux")]
    #[inline(always)]
    pub fn reset(&self) {
        self.moment.set(None);
        self.is_restarted.set(false);
        self.expects_more.set(false);
        self.broke_pipe.set(false);
    }

    /// When `timeout` ends, counted from the first time that the call asked.
    #[cfg_attr(feature = "linux", inline(always))]
    pub fn deadline(&self, timeout: Option<Duration>) -> Deadline {
        let Some(timeout) = timeout else { return Deadline::NEVER };
        let began = self.moment.get().unwrap_or_else(clock::now);
        self.moment.set(Some(began));
        Deadline(began.saturating_add(clock::nanos(timeout)))
    }

    /// The `end` that the call gave first. It is for one that writes the time that is left over
    /// its own timeout, and so cannot use [`deadline`](Self::deadline).
    #[cfg(feature = "linux")]
    pub fn first_end(&self, end: u64) -> u64 {
        self.moment.update(|first| first.or(Some(end)));
        self.moment.get().unwrap_or(end)
    }
}

/// Where one attempt says what it would wait for.
pub struct Waiter {
    subject: Cell<&'static str>,
    is_outside: Cell<bool>,
    deadline: Cell<Deadline>,
    #[cfg(feature = "linux")]
    next_look: Cell<u64>,
    /// The sum of the counts of what it has watched.
    #[cfg(feature = "linux")]
    news: Cell<u32>,
}

impl Waiter {
    /// Call it before looking at what `watchers` are told of. Reports name the `subject`.
    #[cfg_attr(feature = "linux", inline(always))]
    pub fn watch(&self, watchers: &Watchers, subject: &'static str) {
        watchers.join();
        #[cfg(feature = "linux")]
        self.news.update(|news| news.wrapping_add(watchers.count()));
        self.subject.set(subject);
    }

    /// The news can come from outside the board, so this wait is no deadlock.
    pub fn expect_outside(&self) {
        self.is_outside.set(true);
    }

    /// Runs `look`, and gives a number that changes with any news of what that watches.
    #[cfg(feature = "linux")]
    pub fn counting_news<T>(&self, look: impl FnOnce() -> T) -> (T, u32) {
        let before = self.news.get();
        (look(), self.news.get().wrapping_sub(before))
    }

    /// For what becomes ready with time alone.
    #[cfg(feature = "linux")]
    pub fn look_again_at(&self, time: Deadline) {
        self.next_look.update(|earliest| earliest.min(time.0));
    }

    pub fn give_up_at(&self, deadline: Deadline) {
        self.deadline.set(deadline);
    }
}

pub type Attempt<'call> = &'call mut dyn FnMut(&Waiter) -> Result<usize>;

/// Repeats `attempt` while it fails with `EAGAIN`, which it also gives once its time is up.
pub fn repeat(attempt: Attempt) -> Result<usize> {
    repeat_inline(attempt)
}

#[inline(always)]
fn repeat_inline(mut attempt: impl FnMut(&Waiter) -> Result<usize>) -> Result<usize> {
    loop {
        let waiter = Waiter {
            subject: Cell::new("time"),
            is_outside: Cell::new(false),
            deadline: Cell::new(Deadline::NEVER),
            #[cfg(feature = "linux")]
            next_look: Cell::new(Deadline::NEVER.0),
            #[cfg(feature = "linux")]
            news: Cell::new(0),
        };
        Watchers::begin();
        let outcome = attempt(&waiter);
        let deadline = waiter.deadline.get();
        if outcome != Err(Errno::EAGAIN) || !is_endless(deadline) && deadline.0 <= clock::now() {
            return outcome;
        }
        #[cfg(feature = "linux")]
        let deadline = Deadline(deadline.0.min(waiter.next_look.get()));
        let slept = locked(|kernel| {
            let kernel = kernel.awaiting(waiter.subject.get());
            let sleep = || match is_endless(deadline) {
                true => Watchers::wait(kernel, Cancellable(Forever)),
                false => Watchers::wait(kernel, Cancellable(deadline)),
            };
            if waiter.is_outside.get() { kernel.as_waker(sleep) } else { sleep() }
        });
        if slept == Err(Error::Interrupted) {
            return Err(Errno::EINTR);
        }
    }
}

/// Such a wait needs no clock. An image without processes is spared the code for it.
#[inline(always)]
fn is_endless(deadline: Deadline) -> bool {
    HAS_PROCESSES && deadline.0 == Deadline::NEVER.0
}

/// How one call waits for one file.
#[derive(Clone, Copy)]
pub struct Wait<'call> {
    pub call: &'call Call,
    pub(super) description: &'call Description,
    pub blocks: bool,
}

impl Wait<'_> {
    /// As [`repeat`], if the call blocks. It fails if another thread closes the file meanwhile.
    pub fn repeat(&self, attempt: Attempt) -> Result<usize> {
        repeat(&mut |waiter| self.try_once(waiter, &mut *attempt))
            .inspect(|&count| self.note_use(count > 0))
    }

    /// The same for a fast path, which has its own copy of the loop.
    #[inline(always)]
    pub fn repeat_inline(
        &self,
        mut attempt: impl FnMut(&Waiter) -> Result<usize>,
    ) -> Result<usize> {
        if !HAS_PROCESSES {
            return self.repeat(&mut attempt);
        }
        repeat_inline(|waiter| self.try_once(waiter, &mut attempt))
            .inspect(|&count| self.note_use(count > 0))
    }

    #[inline(always)]
    fn try_once(
        &self,
        waiter: &Waiter,
        attempt: impl FnOnce(&Waiter) -> Result<usize>,
    ) -> Result<usize> {
        self.description.watch()?;
        let outcome = attempt(waiter);
        if !self.blocks {
            waiter.give_up_at(Deadline(0));
        }
        outcome
    }

    /// Call it after an attempt, with whether that has moved anything.
    #[inline(always)]
    pub fn note_use(&self, _has_moved: bool) {
        #[cfg(feature = "linux")]
        if let Some(tether) = self.description.tether.get().filter(|_| _has_moved) {
            tether.used.wake_all();
        }
    }
}
