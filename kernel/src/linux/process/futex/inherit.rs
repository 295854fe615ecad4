//! Locks whose word names their owner, so that a waiter can lend that its priority.

use super::super::slots::{CAPACITY, Slots};
use super::super::table::find_thread;
use super::sleepers::{self, Key, SLEEPERS, Sleeper, Sleepers, Wish, rouse};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::linux::time::Until;
use crate::unix::{Errno, Result};
use core::cmp::Reverse;
use linux_raw_sys::general::{FUTEX_OWNER_DIED, FUTEX_TID_MASK, FUTEX_WAITERS};

pub fn owner_in(value: u32) -> i32 {
    (value & FUTEX_TID_MASK) as i32
}

impl Sleepers {
    fn blocker_of(&mut self, tid: i32) -> Option<i32> {
        if let Wish::LockOf(owner) = self.find(tid)?.wish { Some(owner) } else { None }
    }

    fn closes_cycle(&mut self, waiter: i32, owner: i32) -> bool {
        let chain = core::iter::successors(Some(owner), |&tid| self.blocker_of(tid));
        chain.take(CAPACITY).any(|tid| tid == waiter)
    }

    /// Gives `tid` the priority of its most urgent waiter, and so on along the chain.
    fn settle(&mut self, mut tid: i32) {
        for _ in 0..CAPACITY {
            let Some((_, member)) = find_thread(tid) else { return };
            member.share.lend(self.behind(tid).map(|waiter| waiter.turn.0.0).max());
            let Some(Sleeper { wish: Wish::LockOf(owner), turn, .. }) = self.find(tid) else {
                return;
            };
            (turn.0, tid) = (Reverse(member.share.placement().0), *owner);
        }
    }

    fn next_for(&self, key: Key, owner: i32) -> Option<Sleeper> {
        self.behind(owner).filter(|it| it.key == key).min_by_key(|it| it.turn).copied()
    }
}

/// Without `until` it only tries.
pub fn lock(task: &Task, word: Pointer<u32>, key: Key, until: Option<Until>) -> Result {
    let (tid, mut was_woken) = (task.member.tid, false);
    let mut sleepers = SLEEPERS.lock();
    // Other threads can keep changing the word, but not keep this one from its signals.
    loop {
        let value = task.space.load(word.address())?;
        let owner = owner_in(value);
        if owner == tid {
            return if was_woken { Ok(()) } else { Err(Errno::EDEADLK) };
        }
        if owner == 0 {
            let taken = value & (FUTEX_OWNER_DIED | FUTEX_WAITERS) | tid as u32;
            if task.space.exchange(word.address(), value, taken)? {
                return Ok(());
            }
        } else {
            let until = until.ok_or(Errno::EAGAIN)?;
            find_thread(owner).ok_or(Errno::ESRCH)?;
            if sleepers.closes_cycle(tid, owner) {
                return Err(Errno::EDEADLK);
            }
            if task.space.exchange(word.address(), value, value | FUTEX_WAITERS)? {
                sleepers.enter(tid, key, Wish::LockOf(owner));
                sleepers.settle(owner);
                drop(sleepers);
                let slept = sleepers::sleep(tid, until);
                sleepers = SLEEPERS.lock();
                if let Some(owner) = sleepers.blocker_of(tid) {
                    sleepers.remove(tid);
                    sleepers.settle(owner);
                    return slept;
                }
                was_woken = true;
                continue;
            }
        }
        if task.mode.is_wanted() {
            return Err(if until.is_some() { Errno::EINTR } else { Errno::EAGAIN });
        }
    }
}

/// The lock goes straight to the most urgent waiter.
pub fn unlock(task: &Task, word: Pointer<u32>, key: Key) -> Result {
    let (tid, mut sleepers) = (task.member.tid, SLEEPERS.lock());
    let value = task.space.load(word.address())?;
    if owner_in(value) != tid {
        return Err(Errno::EPERM);
    }
    let heir = sleepers.next_for(key, tid).map(|sleeper| sleeper.tid);
    let new = heir.map_or(0, |heir| heir as u32 | FUTEX_WAITERS);
    if !task.space.exchange(word.address(), value, new)? {
        return Err(Errno::EAGAIN);
    }
    if let Some(heir) = heir {
        let mut woken = Slots::EMPTY;
        sleepers.release(heir, &mut woken);
        while let Some(other) = sleepers.next_for(key, tid) {
            sleepers.add(Sleeper { wish: Wish::LockOf(heir), ..other });
        }
        sleepers.settle(heir);
        // While we still have its priority, so that no thread comes between.
        rouse(woken);
        sleepers.settle(tid);
    }
    Ok(())
}

/// Has those that wait for the running thread look at their words again.
pub fn give_up_all(task: &Task) {
    let (tid, mut woken, mut sleepers) = (task.member.tid, Slots::EMPTY, SLEEPERS.lock());
    if !sleepers.has_lenders() {
        return;
    }
    while let Some(waiter) = { sleepers.behind(tid).next().map(|sleeper| sleeper.tid) } {
        sleepers.release(waiter, &mut woken);
    }
    if rouse(woken) > 0 {
        sleepers.settle(tid);
    }
}
