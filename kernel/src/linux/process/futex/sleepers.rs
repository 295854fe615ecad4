//! The threads that sleep on futexes, and for which word each does.

use super::super::slots::{CAPACITY, Slots, slot_of};
use crate::arch::PAGE_SIZE;
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::time::Until;
use crate::sched::{self, Cancellable, Priority, WaitQueue};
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
    buckets: [Slots; BUCKETS],
    /// Those that wait for a lock.
    lenders: Slots,
    arrivals: u64,
}

/// Only threads of processes take it, and they have their shields up.
pub static SLEEPERS: Mutex<Sleepers> = Mutex::new(Sleepers {
    all: [None; _],
    buckets: [Slots::EMPTY; _],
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
    fn bucket(&mut self, key: Key) -> &mut Slots {
        &mut self.buckets[key.hash()]
    }

    /// Enters the running thread, which must then [`sleep`].
    pub fn enter(&mut self, tid: i32, key: Key, wish: Wish) {
        self.arrivals += 1;
        let turn = (Reverse(sched::current().base_priority()), self.arrivals);
        BEDS[slot_of(tid)].is_woken.store(false, SeqCst);
        self.add(Sleeper { tid, key, wish, turn });
    }

    pub fn add(&mut self, sleeper: Sleeper) {
        self.bucket(sleeper.key).insert(sleeper.tid);
        if matches!(sleeper.wish, Wish::LockOf(_)) {
            self.lenders.insert(sleeper.tid);
        }
        self.all[slot_of(sleeper.tid)] = Some(sleeper);
    }

    pub fn remove(&mut self, tid: i32) -> Option<Sleeper> {
        self.lenders.remove(tid);
        self.all[slot_of(tid)].take().inspect(|sleeper| self.bucket(sleeper.key).remove(tid))
    }

    pub fn find(&mut self, tid: i32) -> Option<&mut Sleeper> {
        self.all[slot_of(tid)].as_mut().filter(|sleeper| sleeper.tid == tid)
    }

    fn among(&self, slots: Slots) -> impl Iterator<Item = &Sleeper> {
        slots.filter_map(|slot| self.all.get(slot)?.as_ref())
    }

    /// Those that wait for a lock of `owner`.
    pub fn behind(&self, owner: i32) -> impl Iterator<Item = &Sleeper> {
        self.among(self.lenders).filter(move |sleeper| sleeper.wish == Wish::LockOf(owner))
    }

    /// The next to be woken with `bits`.
    pub fn first(&self, key: Key, bits: u32) -> Option<i32> {
        let wants = |it: &&Sleeper| matches!(it.wish, Wish::Bits(wanted) if wanted & bits != 0);
        let near = self.among(self.buckets[key.hash()]).filter(|sleeper| sleeper.key == key);
        near.filter(wants).min_by_key(|sleeper| sleeper.turn).map(|sleeper| sleeper.tid)
    }

    /// Ends its wait, though it goes on only after [`rouse`].
    pub fn release(&mut self, tid: i32, woken: &mut Slots) {
        self.remove(tid);
        BEDS[slot_of(tid)].is_woken.store(true, SeqCst);
        woken.insert(tid);
    }

    pub fn release_up_to(&mut self, most: i32, key: Key, bits: u32) -> Slots {
        let mut woken = Slots::EMPTY;
        for _ in 0..most {
            let Some(tid) = self.first(key, bits) else { break };
            self.release(tid, &mut woken);
        }
        woken
    }
}

/// Apart from [`Sleepers::release`], so that none need run only to find the mutex taken.
pub fn rouse(woken: Slots) -> usize {
    woken.map(|slot| sched::locked(|kernel| kernel.wake_one(&BEDS[slot % CAPACITY].queue))).count()
}

/// After a failure the thread must remove itself. If it is not there, a waker has counted it.
pub fn sleep(tid: i32, until: Until) -> Result {
    let bed = &BEDS[slot_of(tid)];
    sched::locked(|kernel| {
        while !bed.is_woken.load(SeqCst) {
            let slept = kernel.awaiting("a futex").wait(&bed.queue, Cancellable(until));
            slept.map_err(Until::errno)?;
        }
        Ok(())
    })
}
