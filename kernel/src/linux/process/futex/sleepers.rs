//! The threads that sleep on futexes, and for which word each does.

use super::super::slots::{CAPACITY, Slots, slot_of};
use crate::arch::PAGE_SIZE;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::time::Until;
use crate::sched::{self, Cancellable, Deadline, Forever, Priority, WaitQueue};
use crate::threads::sync::Mutex;
use crate::unix::{Errno, Result};
use core::cmp::Reverse;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use triomphe::Arc;

const BUCKETS: usize = 64;
const WORD: usize = size_of::<u32>();

/// What holds a word, and where in that it is. Processes that share the word find the same.
#[derive(Clone, Copy, PartialEq)]
pub struct Key(usize, u64);

impl Key {
    #[inline(always)]
    pub fn of(task: &Task, word: Pointer<u32>, is_private: bool) -> Result<Self> {
        let address = word.address();
        if !address.is_multiple_of(WORD) {
            return Err(Errno::EINVAL);
        }
        let shared = if is_private { None } else { task.space.shared_key(address)? };
        Ok(match shared {
            Some((pages, page)) => {
                Self(pages, u64::from(page) * PAGE_SIZE as u64 + (address % PAGE_SIZE) as u64)
            }
            None => Self(Arc::as_ptr(&task.space).addr(), address as u64),
        })
    }

    /// The words of different threads lie at the same place in different pages.
    fn hash(self) -> usize {
        ((self.1 as usize / WORD) ^ (self.1 as usize / PAGE_SIZE)) % BUCKETS
    }
}

#[derive(Clone, Copy)]
pub struct Sleeper {
    pub tid: i32,
    pub key: Key,
    pub wish: Wish,
    /// The least is woken first.
    pub turn: (Reverse<Priority>, u64),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Wish {
    /// To be woken with any of these bits.
    Bits(u32),
    /// To have the lock that this thread has.
    LockOf(i32),
}

/// A thread has the same place here as in the table of processes.
pub struct Sleepers {
    all: [Option<Sleeper>; CAPACITY],
    /// Chains of those that wait for bits, in the order of their turns: the place that follows each
    /// thread's, and then the first of each bucket.
    links: [u16; CAPACITY + BUCKETS],
    /// Those that wait for a lock.
    lenders: Slots,
    arrivals: u64,
}

/// Only threads of processes take it, and they have their shields up.
pub static SLEEPERS: Mutex<Sleepers> = Mutex::new(Sleepers {
    all: [None; _],
    links: [u16::MAX; _],
    lenders: Slots::EMPTY,
    arrivals: 0,
});
static BEDS: [Bed; CAPACITY] =
    [const { Bed { is_woken: AtomicBool::new(false), queue: WaitQueue::new() } }; _];

/// Where one thread sleeps. It learns that it was woken without taking the mutex again.
struct Bed {
    is_woken: AtomicBool,
    queue: WaitQueue,
}

impl Sleepers {
    /// The link in the chain for `key` that leads to the first sleeper that passes `test`, or else
    /// to none.
    #[inline(always)]
    fn link_to(&self, key: Key, test: impl Fn(&Sleeper) -> bool) -> usize {
        let mut link = CAPACITY + key.hash();
        while self.after(link).is_some_and(|sleeper| !test(sleeper)) {
            link = self.links[link].into();
        }
        link
    }

    #[inline(always)]
    fn after(&self, link: usize) -> Option<&Sleeper> {
        self.all.get(usize::from(self.links[link]))?.as_ref()
    }

    /// Enters the running thread, which must then [`sleep`].
    #[inline(always)]
    pub fn enter(&mut self, tid: i32, key: Key, wish: Wish) {
        self.arrivals += 1;
        let turn = (Reverse(sched::current().base_priority()), self.arrivals);
        BEDS[slot_of(tid)].is_woken.store(false, SeqCst);
        self.add(Sleeper { tid, key, wish, turn });
    }

    #[inline(always)]
    pub fn add(&mut self, sleeper: Sleeper) {
        let slot = slot_of(sleeper.tid);
        if matches!(sleeper.wish, Wish::LockOf(_)) {
            self.lenders.insert(sleeper.tid);
        } else {
            let link = self.link_to(sleeper.key, |other| other.turn > sleeper.turn);
            self.links[slot] = core::mem::replace(&mut self.links[link], slot as u16);
        }
        self.all[slot] = Some(sleeper);
    }

    pub fn remove(&mut self, tid: i32) -> Option<Sleeper> {
        let sleeper = self.all[slot_of(tid)]?;
        if matches!(sleeper.wish, Wish::LockOf(_)) {
            self.lenders.remove(tid);
        } else {
            self.links[self.link_to(sleeper.key, |it| it.tid == tid)] = self.links[slot_of(tid)];
        }
        self.all[slot_of(tid)].take()
    }

    pub fn find(&mut self, tid: i32) -> Option<&mut Sleeper> {
        self.all[slot_of(tid)].as_mut().filter(|sleeper| sleeper.tid == tid)
    }

    fn among(&self, slots: Slots) -> impl Iterator<Item = &Sleeper> {
        slots.filter_map(|slot| self.all.get(slot)?.as_ref())
    }

    pub fn has_lenders(&self) -> bool {
        self.lenders != Slots::EMPTY
    }

    /// Those that wait for a lock of `owner`.
    pub fn behind(&self, owner: i32) -> impl Iterator<Item = &Sleeper> {
        self.among(self.lenders).filter(move |sleeper| sleeper.wish == Wish::LockOf(owner))
    }

    #[inline(always)]
    fn link_to_first(&self, key: Key, bits: u32) -> usize {
        self.link_to(key, |it| {
            it.key == key && matches!(it.wish, Wish::Bits(own) if own & bits != 0)
        })
    }

    /// The next to be woken with `bits`.
    pub fn first(&self, key: Key, bits: u32) -> Option<i32> {
        self.after(self.link_to_first(key, bits)).map(|sleeper| sleeper.tid)
    }

    /// Ends its wait, though it goes on only after [`rouse`].
    pub fn release(&mut self, tid: i32, woken: &mut Slots) {
        self.remove(tid);
        BEDS[slot_of(tid)].is_woken.store(true, SeqCst);
        woken.insert(tid);
    }

    /// Ends the wait of the [`first`](Self::first), which goes on only after [`rouse_one`].
    #[inline(always)]
    pub fn release_first(&mut self, key: Key, bits: u32) -> Option<i32> {
        let link = self.link_to_first(key, bits);
        let slot = usize::from(self.links[link]);
        let tid = self.all.get_mut(slot)?.take()?.tid;
        self.links[link] = self.links[slot];
        BEDS[slot].is_woken.store(true, SeqCst);
        Some(tid)
    }

    #[inline(never)]
    pub fn release_up_to(&mut self, most: i32, key: Key, bits: u32) -> Slots {
        let mut woken = Slots::EMPTY;
        (0..most).map_while(|_| self.release_first(key, bits)).for_each(|tid| woken.insert(tid));
        woken
    }
}

/// Apart from [`Sleepers::release`], so that none need run only to find the mutex taken.
pub fn rouse(woken: Slots) -> usize {
    woken.fold(0, |count, slot| {
        rouse_one(slot);
        count + 1
    })
}

#[inline(never)]
pub fn rouse_one(slot: usize) {
    sched::locked(|kernel| kernel.wake_one(&BEDS[slot % CAPACITY].queue));
}

/// After a failure the thread must remove itself. If it is not there, a waker has counted it.
pub fn sleep(tid: i32, until: Until) -> Result {
    let bed = &BEDS[slot_of(tid)];
    sched::locked(|kernel| {
        while !bed.is_woken.load(SeqCst) {
            let kernel = kernel.awaiting("a futex");
            let slept = match until {
                Until::Steady(Deadline(end)) if end == Deadline::NEVER.0 => {
                    kernel.wait(&bed.queue, Cancellable(Forever))
                }
                _ => kernel.wait(&bed.queue, Cancellable(until)),
            };
            slept.map_err(Until::errno)?;
        }
        Ok(())
    })
}
