//! The thread table and the moves between its queues. Nothing here touches the CPU.

use super::cores::{MANY, kept};
use super::ready::Ready;
use super::record;
use super::thread::{Holds, Priority, Thread, ThreadRef};
use super::timeouts::{NEVER, Timeouts};
use super::wait_queue::WaitQueue;
use crate::Error;
use crate::config::{CORES, MAX_THREADS};
use core::cell::Cell;
use core::mem::offset_of;
use core::ptr::NonNull;

/// The kernel's own threads, whose PCBs follow the applications' slots.
#[derive(Clone, Copy)]
pub enum KernelThread {
    Idle,
    /// Ends the waits whose time is up.
    Expiry,
    /// Runs the callbacks of software timers.
    Timers,
}

impl KernelThread {
    /// The threads that see to the card and the stick come after those of the cores.
    pub const FIRST_KEEPER: usize = Self::Timers.slot() + CORES;
    pub const KEEPERS: usize = match (cfg!(feature = "files"), cfg!(feature = "usb")) {
        (false, _) => 0,
        (true, false) => 2,
        (true, true) => 4,
    };
    /// After them, the one that draws the console.
    pub const SCREEN: usize = Self::FIRST_KEEPER + Self::KEEPERS;

    pub const fn slot(self) -> usize {
        MAX_THREADS + self as usize
    }
}

pub const THREAD_COUNT: usize = KernelThread::SCREEN + cfg!(feature = "hdmi") as usize;

/// Those of the later cores follow the timers' thread.
#[inline(always)]
pub(super) fn idle_thread(core: usize) -> ThreadRef {
    thread(if core == 0 { KernelThread::Idle.slot() } else { KernelThread::Timers.slot() + core })
}

/// Starts as all zeros, so it takes no room in the image.
#[repr(C)]
pub struct Scheduler {
    pub(super) ready: Ready,
    pub(super) first_free: Cell<Option<ThreadRef>>,
    /// Timer ticks in a whole slice.
    pub(super) quantum: Cell<u32>,
    /// For `deadlock.rs`: how often a chain of waits has changed, and how many things may yet
    /// wake a thread.
    pub(super) changes: Cell<u32>,
    pub(super) wakers: Cell<i32>,
    pub(super) threads: [Thread; THREAD_COUNT],
    pub(super) timeouts: Timeouts,
}

// SAFETY: it is used only under the kernel lock.
unsafe impl Sync for Scheduler {}

pub(super) static SCHEDULER: Scheduler = Scheduler::new();

/// The PCB in a slot.
#[inline(always)]
pub fn thread(slot: usize) -> ThreadRef {
    &SCHEDULER.threads[slot]
}

impl Scheduler {
    pub(super) const fn new() -> Self {
        Self {
            ready: Ready::new(),
            first_free: Cell::new(None),
            quantum: Cell::new(0),
            changes: Cell::new(0),
            wakers: Cell::new(0),
            threads: [const { Thread::new() }; _],
            timeouts: Timeouts::new(),
        }
    }

    /// Numbers the PCBs, and chains the applications' slots from 0 up.
    pub(super) fn init(&'static self) {
        for slot in (0..THREAD_COUNT).rev() {
            let thread = &self.threads[slot];
            thread.assign_slot(slot);
            if slot < MAX_THREADS {
                thread.next_free.set(self.first_free.replace(Some(thread)));
            }
        }
        self.ready.set_idle(self.kernel_thread(KernelThread::Idle));
    }

    #[inline(always)]
    pub fn kernel_thread(&'static self, which: KernelThread) -> ThreadRef {
        &self.threads[which.slot()]
    }

    /// Gives `thread` a reason not to run.
    #[inline(always)]
    pub(super) fn hold(&self, thread: ThreadRef, reason: Holds) {
        kept::reach(thread);
        record::held(thread);
        if thread.holds.replace(thread.holds.get() | reason).is_empty() {
            self.ready.remove(thread);
        }
    }

    /// Takes a reason away. After the last one it queues behind its equals.
    #[inline(always)]
    pub(super) fn release(&self, thread: ThreadRef, reason: Holds) {
        kept::reach(thread);
        if thread.holds.replace(thread.holds.get().difference(reason)) == reason {
            record::ready(thread);
            self.ready.push_back(thread);
        }
    }

    /// The same for the dormant expiry thread, which goes ahead of its equals if it `overtakes`.
    #[inline(always)]
    pub(super) fn release_expiry(&self, expiry: ThreadRef, overtakes: bool) {
        expiry.holds.set(Holds::empty());
        record::ready(expiry);
        if MANY {
            return self.ready.push_expiry(expiry, overtakes);
        }
        // Spelt out, since the most urgent thread may be waiting for this.
        self.ready.push_back(expiry);
        if overtakes {
            self.ready.turn_to(expiry);
        }
    }

    /// Puts `thread` in `queue`. It stays ready until it goes to sleep, and may
    /// be woken before that.
    ///
    /// # Safety
    /// `queue` stays where it is until the thread is woken or its wait is cancelled.
    #[inline(always)]
    pub(super) unsafe fn enqueue(&self, thread: ThreadRef, queue: &WaitQueue) {
        thread.queue.set(Some(NonNull::from(queue)));
        queue.insert(thread);
    }

    /// # Safety
    /// As for `enqueue`.
    pub(super) unsafe fn enqueue_shared(&self, thread: ThreadRef, queue: &WaitQueue) {
        thread.queue.set(Some(NonNull::from(queue)));
        queue.insert_shared(thread);
    }

    fn queue_of(&self, thread: ThreadRef) -> Option<&WaitQueue> {
        kept::reach(thread);
        // SAFETY: `enqueue` was promised that the queue lasts while this is set.
        thread.queue.get().map(|queue| unsafe { queue.as_ref() })
    }

    /// Times out the wait of `thread`, if that takes only a few steps: it is the first in its
    /// queue, and has lent nothing.
    #[inline(always)]
    pub(super) fn time_out_quickly(&self, thread: ThreadRef) -> bool {
        let is_quick =
            |queue: &&WaitQueue| queue.first() == Some(thread) && thread.wanted.get().is_none();
        let Some(queue) = self.queue_of(thread).filter(is_quick) else { return false };
        queue.pop();
        thread.has_expired.set(true);
        self.end_wait(thread, Err(Error::TimedOut));
        true
    }

    /// Times out the wait of `thread`, if it is in one. That is for neither a mutex nor a join.
    pub(super) fn time_out_plain_wait(&self, thread: ThreadRef) {
        if let Some(queue) = self.queue_of(thread) {
            queue.remove(thread);
            self.end_wait(thread, Err(Error::TimedOut));
        }
    }

    /// The thread that `thread` waits for: the owner of its mutex, or the one that it joins.
    #[inline(never)]
    pub fn blocker(&'static self, thread: &Thread) -> Option<ThreadRef> {
        if let Some(mutex) = thread.wanted.get() {
            // SAFETY: the waiter borrows the mutex while `wanted` is set.
            return self.owner(unsafe { mutex.as_ref() });
        }
        // The only queue inside a PCB is that of its joiners.
        let pcb = thread.queue_address().wrapping_sub(offset_of!(Thread, joiners));
        let offset = pcb.wrapping_sub(self.threads.as_ptr().addr());
        // SAFETY: so a PCB begins at this offset.
        (offset < size_of_val(&self.threads))
            .then(|| unsafe { &*self.threads.as_ptr().byte_add(offset) })
    }

    #[inline(always)]
    pub fn first_waiter(&self, queue: &WaitQueue) -> Option<ThreadRef> {
        queue.first()
    }

    /// Ends the most urgent wait with success. The caller gives that thread
    /// what it waited for, so it never has to try again.
    #[inline(always)]
    pub fn wake_first(&self, queue: &WaitQueue) -> Option<ThreadRef> {
        let thread = queue.pop()?;
        self.end_wait(thread, Ok(()));
        Some(thread)
    }

    #[inline(always)]
    fn end_wait(&self, thread: ThreadRef, outcome: Result<(), Error>) {
        thread.queue.set(None);
        thread.outcome.set(outcome);
        self.release(thread, Holds::ASLEEP);
    }

    /// Ends the wait of `thread`, if it is in one, with an error. Returns the
    /// thread whose priority must then be refreshed.
    #[must_use]
    pub(super) fn cancel_wait(&'static self, thread: ThreadRef, why: Error) -> Option<ThreadRef> {
        self.queue_of(thread)?.remove(thread);
        thread.queue.set(None);
        thread.outcome.set(Err(why));
        self.release_shared(thread, Holds::ASLEEP);
        self.disturb_walks();
        let owner = self.relend_wanted(thread);
        thread.wanted.set(None);
        owner
    }

    /// Moves `thread` to its place for `priority` in every queue that it is in.
    /// Its deadline is left for `refile_timeout`: both at once would be too long a hold.
    /// The running thread keeps its turn; any other goes behind its new equals.
    pub(super) fn move_to(&'static self, thread: ThreadRef, priority: Priority, running: bool) {
        let queue = self.queue_of(thread);
        if let Some(queue) = queue {
            queue.remove(thread);
        }
        if thread.is_ready() {
            self.ready.remove_shared(thread);
        }
        thread.priority.set(priority);
        if let Some(queue) = queue {
            queue.insert_shared(thread);
        }
        if thread.is_ready() {
            self.insert_ready(thread, running);
        }
    }

    fn insert_ready(&'static self, thread: ThreadRef, at_front: bool) {
        // Nothing overtakes the expiry thread: it may be about to take this priority away.
        let expiry = self.kernel_thread(KernelThread::Expiry);
        let overtakes = !MANY
            && at_front
            && self.ready.first_at(thread.priority()) == Some(expiry)
            && self.may_have_expiry();
        if overtakes {
            self.ready.remove_shared(expiry);
        }
        self.ready.push_back_shared(thread);
        if at_front {
            self.ready.turn_to(thread);
        }
        if overtakes {
            self.ready.push_expiry(expiry, true);
        }
    }

    #[inline(always)]
    pub(super) fn arm_timeout(&self, thread: ThreadRef, deadline: u64) {
        // One that has expired under the same priority is just replaced.
        if thread.has_expired.take() && thread.timeout_level.get() != Some(thread.priority()) {
            self.disarm_timeout(thread);
        }
        thread.timeout_level.set(Some(thread.priority()));
        self.timeouts.set(thread.slot(), thread.priority(), deadline);
    }

    /// Files the deadline of `thread` under its priority, if that has changed, and returns it.
    pub(super) fn refile_timeout(&self, thread: ThreadRef) -> Option<u64> {
        if thread.timeout_level.get()? == thread.priority() {
            return None;
        }
        let has_expired = thread.has_expired.get();
        let deadline = self.disarm_timeout(thread).filter(|_| !has_expired);
        deadline.inspect(|&deadline| self.arm_timeout(thread, deadline))
    }

    /// Returns the deadline, if it had one.
    #[inline(always)]
    pub(super) fn disarm_timeout(&self, thread: ThreadRef) -> Option<u64> {
        let (level, deadline) = (thread.timeout_level.take()?, self.timeouts.of(thread.slot()));
        thread.has_expired.set(false);
        self.timeouts.set(thread.slot(), level, NEVER);
        Some(deadline)
    }

    /// Every ready thread, in the order in which they would run.
    pub fn ready_threads(&self) -> impl Iterator<Item = ThreadRef> {
        self.ready.iter()
    }
}
