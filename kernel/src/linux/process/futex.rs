//! Futexes: sleeping until another thread says that a word of memory has changed.
//!
//! The word is compared under the same mutex that a waker takes, so no wake-up is missed. No linked
//! thread wants that mutex, and so a page may be faulted in under it.

use super::slots::{CAPACITY, Slots, slot_of};
use crate::Error;
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::task::{Restart, Task};
use crate::sched::{self, Cancellable, Deadline, Priority, WaitQueue, clock};
use crate::system::SystemTime;
use crate::threads::sync::Mutex;
use crate::unix::{Errno, Result};
use core::cmp::Reverse;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use core::time::Duration;
use linux_raw_sys::general::*;
use triomphe::Arc;

const BUCKETS: usize = 64;
const WORD: usize = size_of::<u32>();

/// What holds a word, and where in that it is. Processes that share the word find the same.
type Key = (usize, u32);

#[derive(Clone, Copy)]
struct Sleeper {
    tid: i32,
    key: Key,
    bits: u32,
    /// The least is woken first.
    turn: (Reverse<Priority>, u64),
}

/// A thread has the same place here as in the table of processes.
struct Sleepers {
    all: [Option<Sleeper>; CAPACITY],
    buckets: [Slots; BUCKETS],
    arrivals: u64,
}

/// Only threads of processes take it, and they have their shields up.
static SLEEPERS: Mutex<Sleepers> =
    Mutex::new(Sleepers { all: [None; _], buckets: [Slots::EMPTY; _], arrivals: 0 });
static BEDS: [Bed; CAPACITY] =
    [const { Bed { is_woken: AtomicBool::new(false), queue: WaitQueue::new() } }; _];

/// Where one thread sleeps. It learns that it was woken without taking the mutex again.
struct Bed {
    is_woken: AtomicBool,
    queue: WaitQueue,
}

impl Sleepers {
    fn bucket(&mut self, (_, offset): Key) -> &mut Slots {
        // The threads' own words lie at the same place in different pages.
        let offset = offset as usize / WORD;
        &mut self.buckets[(offset ^ offset >> 10) % BUCKETS]
    }

    fn add(&mut self, sleeper: Sleeper) {
        self.bucket(sleeper.key).insert(sleeper.tid);
        self.all[slot_of(sleeper.tid)] = Some(sleeper);
    }

    fn remove(&mut self, tid: i32) -> Option<Sleeper> {
        self.all[slot_of(tid)].take().inspect(|sleeper| self.bucket(sleeper.key).remove(tid))
    }

    fn take_first(&mut self, key: Key, bits: u32) -> Option<Sleeper> {
        let near = (*self.bucket(key)).filter_map(|slot| self.all.get(slot)?.as_ref());
        let first = near.filter(|it| it.key == key && it.bits & bits != 0).min_by_key(|it| it.turn);
        self.remove(first?.tid)
    }

    fn release(&mut self, key: Key, most: i32, bits: u32) -> Slots {
        let mut woken = Slots::EMPTY;
        for sleeper in (0..most).map_while(|_| self.take_first(key, bits)) {
            BEDS[slot_of(sleeper.tid)].is_woken.store(true, SeqCst);
            woken.insert(sleeper.tid);
        }
        woken
    }
}

fn key_of(task: &Task, word: Pointer<u32>, is_private: bool) -> Result<Key> {
    if !word.address().is_multiple_of(WORD) {
        return Err(Errno::EINVAL);
    }
    let shared = if is_private { None } else { task.space.shared_key(word.address())? };
    Ok(shared.unwrap_or((Arc::as_ptr(&task.space).addr(), word.address() as u32)))
}

/// Linux wakes one even if it is asked for none.
fn wake(key: Key, most: i32, bits: u32) -> usize {
    let woken = SLEEPERS.lock().release(key, most.max(1), bits);
    rouse(woken)
}

/// Apart from [`Sleepers::release`], so that none runs only to find the mutex taken.
fn rouse(woken: Slots) -> usize {
    woken.map(|slot| sched::locked(|kernel| kernel.wake_one(&BEDS[slot % CAPACITY].queue))).count()
}

fn wait(
    task: &Task,
    word: Pointer<u32>,
    expected: u32,
    sleeper: Sleeper,
    limit: Deadline,
) -> Result {
    let (tid, mut sleepers) = (sleeper.tid, SLEEPERS.lock());
    if task.space.load(word.address())? != expected {
        return Err(Errno::EAGAIN);
    }
    sleepers.arrivals += 1;
    let turn = (sleeper.turn.0, sleepers.arrivals);
    sleepers.add(Sleeper { turn, ..sleeper });
    let bed = &BEDS[slot_of(tid)];
    bed.is_woken.store(false, SeqCst);
    drop(sleepers);
    let slept: core::result::Result<(), Error> = sched::locked(|kernel| {
        while !bed.is_woken.load(SeqCst) {
            kernel.awaiting("a futex").wait(&bed.queue, Cancellable(limit))?;
        }
        Ok(())
    });
    match slept {
        // A waker may have come since, and has then counted us.
        Err(error) if SLEEPERS.lock().remove(tid).is_some() => {
            Err(if error == Error::Interrupted { Errno::EINTR } else { Errno::ETIMEDOUT })
        }
        _ => Ok(()),
    }
}

/// Wakes some, and has others wait for another word.
fn requeue(from: Key, to: Key, counts: [i32; 2], check: &dyn Fn() -> Result) -> Result<usize> {
    if counts.iter().any(|&count| count < 0) {
        return Err(Errno::EINVAL);
    }
    let (mut sleepers, mut moved) = (SLEEPERS.lock(), 0);
    check()?;
    let woken = sleepers.release(from, counts[0], u32::MAX);
    while from != to
        && moved < counts[1] as usize
        && let Some(sleeper) = sleepers.take_first(from, u32::MAX)
    {
        sleepers.add(Sleeper { key: to, ..sleeper });
        moved += 1;
    }
    drop(sleepers);
    Ok(rouse(woken) + moved)
}

/// `Seconds` is the width of the fields of the `timespec` that `timeout` leads to.
pub fn futex<Seconds: Plain + Into<i64>>(
    task: &mut Task,
    word: Pointer<u32>,
    operation: u32,
    value: u32,
    timeout: Pointer<[Seconds; 2]>,
    other: Pointer<u32>,
    third: u32,
) -> Result<usize> {
    let is_private = operation & FUTEX_PRIVATE_FLAG != 0;
    let is_by_date = operation & FUTEX_CLOCK_REALTIME != 0;
    let command = operation & FUTEX_CMD_MASK as u32;
    let has_bits = matches!(command, FUTEX_WAIT_BITSET | FUTEX_WAKE_BITSET);
    let bits = if has_bits { third } else { FUTEX_BITSET_MATCH_ANY };
    let key = key_of(task, word, is_private)?;
    match command {
        _ if is_by_date && command != FUTEX_WAIT_BITSET => Err(Errno::ENOSYS),
        _ if bits == 0 => Err(Errno::EINVAL),
        FUTEX_WAIT | FUTEX_WAIT_BITSET => {
            let time = timeout.read_unless_null(task)?.map(|it| duration(it.map(Into::into)));
            let deadline = match time.transpose()? {
                Some(time) if has_bits => moment(time, is_by_date),
                time => task.call.deadline(time),
            };
            if !timeout.is_null() {
                task.restart = Restart::Never;
            }
            let turn = (Reverse(sched::current().base_priority()), 0);
            let sleeper = Sleeper { tid: task.member.tid, key, bits, turn };
            wait(task, word, value, sleeper, deadline).map(|()| 0)
        }
        FUTEX_WAKE | FUTEX_WAKE_BITSET => Ok(wake(key, value as i32, bits)),
        FUTEX_REQUEUE | FUTEX_CMP_REQUEUE => {
            let counts = [value as i32, timeout.address() as i32];
            requeue(key, key_of(task, other, is_private)?, counts, &|| {
                let has_changed =
                    command == FUTEX_CMP_REQUEUE && task.space.load(word.address())? != third;
                if has_changed { Err(Errno::EAGAIN) } else { Ok(()) }
            })
        }
        _ => Err(Errno::ENOSYS),
    }
}

/// The upper half of wide nanoseconds is padding.
fn duration([seconds, nanos]: [i64; 2]) -> Result<Duration> {
    let nanos = Some(nanos as u32).filter(|&it| u128::from(it) < Duration::from_secs(1).as_nanos());
    let time = u64::try_from(seconds).ok().zip(nanos);
    time.map(|(seconds, nanos)| Duration::new(seconds, nanos)).ok_or(Errno::EINVAL)
}

/// When the date, or else the time since boot, reaches `time`.
fn moment(time: Duration, is_by_date: bool) -> Deadline {
    let nanos = clock::nanos(time);
    if !is_by_date {
        return Deadline(nanos);
    }
    Deadline(nanos.saturating_sub(SystemTime::now().nanos()).saturating_add(clock::now()))
}

/// Tells whoever joins the thread that it has left its address space.
pub(super) fn release_thread(task: &Task) {
    let word = Pointer::<u32>::new(task.member.tid_address.swap(0, SeqCst));
    // A process's only thread has two references: its own, and that of its image.
    let is_seen = Arc::count(&task.space) > 2;
    if !word.is_null()
        && is_seen
        && word.write(task, &0).is_ok()
        && let Ok(key) = key_of(task, word, false)
    {
        wake(key, 1, FUTEX_BITSET_MATCH_ANY);
    }
}
