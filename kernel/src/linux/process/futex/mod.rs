//! Futexes: sleeping until another thread says that a word of memory has changed.
//!
//! The word is compared under the same mutex that a waker takes, so no wake-up is missed. No linked
//! thread wants that mutex, and so a page may be faulted in under it.

mod inherit;
pub mod robust;
mod sleepers;

use super::slots::slot_of;
use crate::linux::arguments::Pointer;
use crate::linux::task::{Restart, Task};
use crate::linux::time::{self, Time, Until};
use crate::unix::{Errno, Result};
use core::sync::atomic::Ordering::SeqCst;
use linux_raw_sys::general::*;
use sleepers::{Key, SLEEPERS, Sleeper, Wish, rouse, rouse_one};
use triomphe::Arc;

pub fn futex<T: Time>(
    task: &mut Task,
    word: Pointer<u32>,
    operation: u32,
    value: u32,
    timeout: Pointer<T>,
    other: Pointer<u32>,
    third: u32,
) -> Result<usize> {
    let is_private = operation & FUTEX_PRIVATE_FLAG != 0;
    let is_by_date = operation & FUTEX_CLOCK_REALTIME != 0;
    let command = operation & FUTEX_CMD_MASK as u32;
    let has_bits = matches!(command, FUTEX_WAIT_BITSET | FUTEX_WAKE_BITSET);
    let bits = if has_bits { third } else { FUTEX_BITSET_MATCH_ANY };
    let key = Key::of(task, word, is_private)?;
    match command {
        _ if is_by_date && !matches!(command, FUTEX_WAIT_BITSET | FUTEX_LOCK_PI2) => {
            Err(Errno::ENOSYS)
        }
        _ if bits == 0 => Err(Errno::EINVAL),
        FUTEX_WAIT | FUTEX_WAIT_BITSET => {
            let until = match has_bits {
                true => Until::read(task, timeout, is_by_date)?,
                false => Until::Steady(time::deadline(task, timeout)?),
            };
            if !timeout.is_null() {
                task.restart = Restart::Never;
            }
            wait(task, word, value, key, bits, until).map(|()| 0)
        }
        FUTEX_WAKE | FUTEX_WAKE_BITSET => Ok(wake(key, value as i32, bits)),
        FUTEX_REQUEUE | FUTEX_CMP_REQUEUE => {
            let counts = [value as i32, timeout.address() as i32];
            requeue(key, Key::of(task, other, is_private)?, counts, &|| {
                let has_changed =
                    command == FUTEX_CMP_REQUEUE && task.space.load(word.address())? != third;
                if has_changed { Err(Errno::EAGAIN) } else { Ok(()) }
            })
        }
        FUTEX_WAKE_OP => {
            task.restart = Restart::Always;
            let keys = [key, Key::of(task, other, is_private)?];
            change_and_wake(task, other, third, keys, [value as i32, timeout.address() as i32])
        }
        FUTEX_LOCK_PI | FUTEX_LOCK_PI2 => {
            let until = Until::read(task, timeout, is_by_date || command == FUTEX_LOCK_PI)?;
            task.restart = Restart::Always;
            inherit::lock(task, word, key, Some(until)).map(|()| 0)
        }
        FUTEX_TRYLOCK_PI => inherit::lock(task, word, key, None).map(|()| 0),
        FUTEX_UNLOCK_PI => inherit::unlock(task, word, key).map(|()| 0),
        _ => Err(Errno::ENOSYS),
    }
}

fn wait(task: &Task, word: Pointer<u32>, value: u32, key: Key, bits: u32, until: Until) -> Result {
    let (tid, mut sleepers) = (task.member.tid, SLEEPERS.lock());
    if task.space.load(word.address())? != value {
        return Err(Errno::EAGAIN);
    }
    sleepers.enter(tid, key, Wish::Bits(bits));
    drop(sleepers);
    match sleepers::sleep(tid, until) {
        Err(errno) if SLEEPERS.lock().remove(tid).is_some() => Err(errno),
        _ => Ok(()),
    }
}

/// Linux wakes one even if it is asked for none.
fn wake(key: Key, most: i32, bits: u32) -> usize {
    if most > 1 {
        let woken = SLEEPERS.lock().release_up_to(most, key, bits);
        return rouse(woken);
    }
    let woken = SLEEPERS.lock().release_first(key, bits);
    woken.inspect(|&tid| rouse_one(slot_of(tid))).is_some().into()
}

/// For the kernel's own wake-ups, which have no one to tell of a bad address.
fn wake_one(task: &Task, word: Pointer<u32>) {
    let _ = Key::of(task, word, false).map(|key| wake(key, 1, FUTEX_BITSET_MATCH_ANY));
}

/// Changes `word` as `code` says, and wakes some of the first key's sleepers. It wakes some of the
/// word's own too, if the old value passes the test that `code` names.
fn change_and_wake(
    task: &Task,
    word: Pointer<u32>,
    code: u32,
    keys: [Key; 2],
    counts: [i32; 2],
) -> Result<usize> {
    // From the top, it has four bits for each of the first two, and twelve for each of the others.
    let (change, test) = (code >> 28, code >> 24 & 0xf);
    let (operand, bound) = ((code << 8) as i32 >> 20, (code << 20) as i32 >> 20);
    let shifts = change & FUTEX_OP_OPARG_SHIFT != 0;
    let operand = if shifts { 1_u32.wrapping_shl(operand as u32) } else { operand as u32 };
    let mut sleepers = SLEEPERS.lock();
    let old = loop {
        let old = task.space.load(word.address())?;
        let new = match change & !FUTEX_OP_OPARG_SHIFT {
            FUTEX_OP_SET => operand,
            FUTEX_OP_ADD => old.wrapping_add(operand),
            FUTEX_OP_OR => old | operand,
            FUTEX_OP_ANDN => old & !operand,
            FUTEX_OP_XOR => old ^ operand,
            _ => return Err(Errno::ENOSYS),
        };
        if task.space.exchange(word.address(), old, new)? {
            break old as i32;
        } else if task.mode.is_wanted() {
            return Err(Errno::EINTR);
        }
    };
    let passes = match test {
        FUTEX_OP_CMP_EQ => old == bound,
        FUTEX_OP_CMP_NE => old != bound,
        FUTEX_OP_CMP_LT => old < bound,
        FUTEX_OP_CMP_LE => old <= bound,
        FUTEX_OP_CMP_GT => old > bound,
        FUTEX_OP_CMP_GE => old >= bound,
        _ => return Err(Errno::ENOSYS),
    };
    let mosts = [counts[0].max(1), if passes { counts[1].max(1) } else { 0 }];
    let woken =
        [0, 1].map(|it| sleepers.release_up_to(mosts[it], keys[it], FUTEX_BITSET_MATCH_ANY));
    drop(sleepers);
    Ok(woken.into_iter().map(rouse).sum())
}

/// Wakes some, and has others wait for another word.
fn requeue(from: Key, to: Key, counts: [i32; 2], check: &dyn Fn() -> Result) -> Result<usize> {
    if counts.iter().any(|&count| count < 0) {
        return Err(Errno::EINVAL);
    }
    let (mut sleepers, mut moved) = (SLEEPERS.lock(), 0);
    check()?;
    let woken = sleepers.release_up_to(counts[0], from, FUTEX_BITSET_MATCH_ANY);
    while from != to
        && moved < counts[1] as usize
        && let Some(tid) = sleepers.first(from, FUTEX_BITSET_MATCH_ANY)
        && let Some(sleeper) = sleepers.remove(tid)
    {
        sleepers.add(Sleeper { key: to, ..sleeper });
        moved += 1;
    }
    drop(sleepers);
    Ok(rouse(woken) + moved)
}

/// For a thread that leaves its address space: gives up its locks, and tells whoever joins it.
pub(super) fn release_thread(task: &Task) {
    robust::give_up_all(task);
    inherit::give_up_all(task);
    let word = Pointer::<u32>::new(task.member.tid_address.swap(0, SeqCst));
    // A process's only thread has two references: its own, and that of its image.
    let is_seen = Arc::count(&task.space) > 2;
    if !word.is_null() && is_seen && word.write(task, &0).is_ok() {
        wake_one(task, word);
    }
}
