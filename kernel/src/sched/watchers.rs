//! Lets a thread wait for any of several things, which a wait queue cannot.
//!
//! The thread calls [`Watchers::begin`], joins the watchers of each thing *before* it looks at
//! it, and then waits. It never leaves them: at worst it is woken once for nothing. So a wait
//! needs no memory, and leaves nothing to undo.

use super::lock::{Locked, current, in_handler, locked};
use super::scheduler::{THREAD_COUNT, thread};
use super::shield::Shield;
use super::thread::Priority;
use super::wait::Limit;
use super::wait_queue::WaitQueue;
use crate::Error;
use crate::config::LINUX;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

const BITS: usize = u32::BITS as usize;

static HAS_NEWS: [AtomicBool; THREAD_COUNT] = [const { AtomicBool::new(false) }; _];
static WAITING: [WaitQueue; THREAD_COUNT] = [const { WaitQueue::new() }; _];

/// The threads to wake when something changes, as a bit for each slot.
pub struct Watchers {
    slots: [AtomicU32; THREAD_COUNT.div_ceil(BITS)],
    #[cfg(feature = "linux")]
    count: AtomicU32,
}

impl Watchers {
    pub const fn new() -> Self {
        Self {
            slots: [const { AtomicU32::new(0) }; _],
            #[cfg(feature = "linux")]
            count: AtomicU32::new(0),
        }
    }

    /// How many changes there have been. It wraps.
    #[cfg(feature = "linux")]
    pub fn count(&self) -> u32 {
        self.count.load(SeqCst)
    }

    /// Forgets the running thread's earlier news.
    pub fn begin() {
        HAS_NEWS[current().slot()].store(false, SeqCst);
    }

    /// Adds the running thread, until the next change.
    pub fn join(&self) {
        let slot = current().slot();
        self.slots[slot / BITS].fetch_or(1 << (slot % BITS), SeqCst);
    }

    /// Blocks, unless there has been news since [`begin`](Self::begin).
    pub fn wait(kernel: Locked, limit: impl Limit) -> Result<(), Error> {
        let slot = current().slot();
        if HAS_NEWS[slot].load(SeqCst) { Ok(()) } else { kernel.wait(&WAITING[slot], limit) }
    }

    /// Tells of a change, to one thread for each hold of the lock. A handler may call it.
    #[inline(never)]
    pub fn wake_all(&self) {
        #[cfg(feature = "linux")]
        self.count.fetch_add(1, SeqCst);
        if self.slots.iter().all(|word| word.load(SeqCst) == 0) {
            return;
        }
        let _shield = Shield::raise();
        // Or a process would wake all the others at a linked thread's priority.
        if LINUX && !in_handler() {
            self.wake(|waiter| waiter >= Priority::ZERO);
        }
        self.wake(|_| true);
    }

    #[inline(always)]
    fn wake(&self, is_chosen: impl Fn(Priority) -> bool) {
        let mut floor = Priority::MIN;
        for (index, word) in self.slots.iter().enumerate() {
            let mut bits = word.load(SeqCst);
            while bits != 0 {
                let slot = index * BITS + bits.trailing_zeros() as usize;
                let bit = 1 << (slot % BITS);
                bits &= !bit;
                locked(|kernel| {
                    if !is_chosen(thread(slot).priority()) {
                        return;
                    }
                    // Only now, so that others can still tell the thread while we are preempted.
                    word.fetch_and(!bit, SeqCst);
                    HAS_NEWS[slot].store(true, SeqCst);
                    // Or this one would run first, and hold up the news for a more urgent one.
                    if !in_handler() && thread(slot).priority() > floor {
                        floor = thread(slot).priority();
                        kernel.set_floor(floor);
                    }
                    kernel.wake_first_shared(&WAITING[slot]);
                    kernel.reschedule_shared();
                });
            }
        }
        if floor != Priority::MIN {
            locked(|kernel| {
                kernel.set_floor(Priority::MIN);
                kernel.reschedule_shared();
            });
        }
    }
}
