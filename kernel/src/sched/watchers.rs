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
#[cfg(feature = "linux")]
use core::sync::atomic::{Ordering::Relaxed, Ordering::Release, fence};

const BITS: usize = u32::BITS as usize;

static HAS_NEWS: [AtomicBool; THREAD_COUNT] = [const { AtomicBool::new(false) }; _];
static WAITING: [WaitQueue; THREAD_COUNT] = [const { WaitQueue::new() }; _];

/// For a thread below every linked one, which calls [`Watchers::relay`] whenever it is told.
#[cfg(feature = "linux")]
static RELAY: Watchers = Watchers::new();
/// Those that it is to wake.
#[cfg(feature = "linux")]
static RELAYED: Watchers = Watchers::new();
/// The threads that were below every linked one when they last began to wait.
#[cfg(feature = "linux")]
static LOW: Watchers = Watchers::new();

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
    #[cfg_attr(feature = "linux", inline(always))]
    pub fn begin() {
        HAS_NEWS[current().slot()].store(false, SeqCst);
    }

    /// Adds the running thread, until the next change.
    #[cfg_attr(feature = "linux", inline(always))]
    pub fn join(&self) {
        let slot = current().slot();
        self.slots[slot / BITS].fetch_or(1 << (slot % BITS), SeqCst);
    }

    /// Blocks, unless there has been news since [`begin`](Self::begin).
    pub fn wait(kernel: Locked, limit: impl Limit) -> Result<(), Error> {
        let slot = current().slot();
        #[cfg(feature = "linux")]
        {
            let (word, bit) = (&LOW.slots[slot / BITS], 1 << (slot % BITS));
            if (word.load(Relaxed) & bit != 0) != (current().base_priority() < Priority::ZERO)
                && word.fetch_xor(bit, SeqCst) & bit != 0
            {
                // Its news may have been left to the relay, for which it is now too urgent.
                return Ok(());
            }
        }
        if HAS_NEWS[slot].load(SeqCst) { Ok(()) } else { kernel.wait(&WAITING[slot], limit) }
    }

    /// Tells of a change, to one thread for each hold of the lock. A handler may call it.
    #[inline(never)]
    pub fn wake_all(&self) {
        #[cfg(feature = "linux")]
        {
            self.count.fetch_add(1, Release);
            fence(SeqCst);
            let mut sole = None;
            for (index, word) in self.slots.iter().enumerate() {
                match word.load(Relaxed) {
                    0 => {}
                    bits if sole.is_none() && bits.is_power_of_two() => {
                        sole = Some(index * BITS + bits.ilog2() as usize);
                    }
                    _ => return self.wake_several(),
                }
            }
            if let Some(slot) = sole {
                self.wake_sole(slot);
            }
        }
        #[cfg(not(feature = "linux"))]
        if self.slots.iter().any(|word| word.load(SeqCst) != 0) {
            self.wake_several();
        }
    }

    /// One hold does it, so it needs no shield, and there is no order to keep.
    #[cfg(feature = "linux")]
    #[inline(never)]
    fn wake_sole(&self, slot: usize) {
        locked(|kernel| {
            self.slots[slot / BITS].fetch_and(!(1 << (slot % BITS)), SeqCst);
            HAS_NEWS[slot].store(true, SeqCst);
            kernel.wake_one(&WAITING[slot]);
        });
    }

    #[cfg_attr(feature = "linux", inline(never))]
    fn wake_several(&self) {
        let _shield = Shield::raise();
        #[cfg(feature = "linux")]
        if in_handler() || current().priority() >= Priority::ZERO {
            self.pass_on_crowd();
        }
        // Or a process would wake all the others at a linked thread's priority.
        if LINUX && !in_handler() {
            self.wake(|waiter| waiter >= Priority::ZERO);
        }
        self.wake(|_| true);
    }

    /// Leaves more than a few processes to the relay. Or they could slow a linked thread down, by
    /// waiting in great numbers for what it does.
    #[cfg(feature = "linux")]
    fn pass_on_crowd(&self) {
        const FEW: u32 = 2;
        let low = |index: usize| self.slots[index].load(SeqCst) & LOW.slots[index].load(Relaxed);
        let words =
            || (0..self.slots.len()).map(|index| (index, low(index))).filter(|it| it.1 != 0);
        if words().map(|(_, bits)| bits.count_ones()).sum::<u32>() > FEW {
            for (index, bits) in words() {
                self.slots[index].fetch_and(!bits, SeqCst);
                RELAYED.slots[index].fetch_or(bits, SeqCst);
            }
            RELAY.wake(|_| true);
        }
    }

    /// Wakes the crowds that were passed on, and has the running thread told of the next.
    #[cfg(feature = "linux")]
    pub fn relay() {
        RELAY.join();
        RELAYED.wake(|_| true);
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
