//! Futexes: sleeping until another thread says that a word of memory has changed.
//!
//! The word is compared under the same mutex that a waker takes, so no wake-up is missed. No linked
//! thread wants that mutex, and so a page may be faulted in under it.

use super::slots::{CAPACITY, Slots, slot_of};
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::task::{Restart, Task};
use crate::sched::{self, Cancellable, Deadline, Priority, Watchers, clock};
use crate::system::SystemTime;
use crate::threads::sync::KernelMutex;
use crate::unix::{Errno, Result};
use core::cmp::Reverse;
use core::sync::atomic::Ordering::SeqCst;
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

static SLEEPERS: KernelMutex<Sleepers> =
    KernelMutex::new(Sleepers { all: [None; _], buckets: [Slots::EMPTY; _], arrivals: 0 });
static BELLS: [Watchers; CAPACITY] = [const { Watchers::new() }; _];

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
    let mut woken = Slots::EMPTY;
    let mut sleepers = SLEEPERS.lock_forever();
    for _ in 0..most.max(1) {
        let Some(sleeper) = sleepers.take_first(key, bits) else { break };
        woken.insert(sleeper.tid);
    }
    drop(sleepers);
    ring(woken)
}

fn ring(woken: Slots) -> usize {
    woken.inspect(|&slot| BELLS[slot % CAPACITY].wake_all()).count()
}

fn wait(
    task: &Task,
    word: Pointer<u32>,
    expected: u32,
    sleeper: Sleeper,
    limit: Deadline,
) -> Result {
    let (tid, mut sleepers) = (sleeper.tid, SLEEPERS.lock_forever());
    if task.space.load(word.address())? != expected {
        return Err(Errno::EAGAIN);
    }
    sleepers.arrivals += 1;
    let turn = (sleeper.turn.0, sleepers.arrivals);
    sleepers.add(Sleeper { turn, ..sleeper });
    loop {
        Watchers::begin();
        BELLS[slot_of(tid)].join();
        drop(sleepers);
        let slept = sched::locked(|it| Watchers::wait(it.awaiting("a futex"), Cancellable(limit)));
        sleepers = SLEEPERS.lock_forever();
        if sleepers.all[slot_of(tid)].is_none() {
            return Ok(());
        }
        if let Err(error) = slept {
            sleepers.remove(tid);
            return Err(if error == crate::Error::Interrupted {
                Errno::EINTR
            } else {
                Errno::ETIMEDOUT
            });
        }
    }
}

/// Wakes some, and has others wait for another word.
fn requeue(from: Key, to: Key, counts: [i32; 2], check: &dyn Fn() -> Result) -> Result<usize> {
    if counts.iter().any(|&count| count < 0) {
        return Err(Errno::EINVAL);
    }
    let (mut woken, mut moved) = (Slots::EMPTY, 0);
    let mut sleepers = SLEEPERS.lock_forever();
    check()?;
    for sleeper in (0..counts[0]).map_while(|_| sleepers.take_first(from, u32::MAX)) {
        woken.insert(sleeper.tid);
    }
    while from != to
        && moved < counts[1] as usize
        && let Some(sleeper) = sleepers.take_first(from, u32::MAX)
    {
        sleepers.add(Sleeper { key: to, ..sleeper });
        moved += 1;
    }
    drop(sleepers);
    Ok(ring(woken) + moved)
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
