//@ pinned = true
//@ timeout = 20
//! Each way of waiting, in its plain, `try_` and `_timeout` forms.
#![no_std]

#[path = "support/log.rs"]
mod log;

use log::{assert_logged, log, spawn_at};
use pepita::sync::{
    Barrier, Channel, Condvar, EventFlags, FlagMatch, Mutex, Once, Pool, RwLock, Semaphore,
};
use pepita::time::{Duration, Instant, Periodic, Timer};
use pepita::{Error, thread};

const LIMIT: Duration = Duration::from_millis(3);

pub fn main() {
    semaphore();
    condvar();
    rwlock();
    barrier();
    once();
    event_flags();
    channel();
    pool();
    joins();
    timers();
    far_deadlines_do_not_wrap();
}

/// Runs a wait that must fail, neither early nor late.
#[track_caller]
fn times_out<T, E>(wait: impl FnOnce(Duration) -> Result<T, E>) -> E {
    let start = Instant::now();
    let error = wait(LIMIT).err().unwrap();
    let taken = start.elapsed();
    assert!(LIMIT <= taken && taken < LIMIT + Duration::from_micros(10), "{taken:?}");
    error
}

/// Four waiters, who must be served as `[1, 2, 3, 4]`: by priority, then by arrival.
fn queue_up(wait: fn()) {
    for (priority, place) in [(1, 3), (2, 1), (1, 4), (2, 2)] {
        spawn_at(priority, move || (wait(), log(place)).1);
    }
    assert_logged([]);
}

fn semaphore() {
    static PERMITS: Semaphore = Semaphore::new(1);
    assert_eq!(PERMITS.try_acquire(), Ok(()));
    assert_eq!(PERMITS.try_acquire(), Err(Error::WouldBlock));
    assert_eq!(times_out(|limit| PERMITS.acquire_timeout(limit)), Error::TimedOut);
    queue_up(|| PERMITS.acquire());
    (0..5).for_each(|_| PERMITS.release());
    assert_logged(1..=4);
    assert_eq!(PERMITS.available(), 1);
}

fn condvar() {
    static LOCK: Mutex<()> = Mutex::new(());
    static CHANGED: Condvar = Condvar::new();
    times_out(|limit| CHANGED.wait_timeout(LOCK.lock(), limit).1);
    times_out(|limit| CHANGED.wait_timeout_while(LOCK.lock(), limit, |()| true).1);
    queue_up(|| drop(CHANGED.wait(LOCK.lock())));
    CHANGED.notify_one();
    assert_logged([1]);
    CHANGED.notify_all();
    assert_logged(2..=4);

    // One broadcast wakes a thread once, however quickly it waits again.
    spawn_at(1, || (0..2).for_each(|_| (drop(CHANGED.wait(LOCK.lock())), log(9)).1));
    for _ in 0..2 {
        CHANGED.notify_all();
        assert_logged([9]);
    }
}

fn rwlock() {
    static VALUE: RwLock<u32> = RwLock::new(1);
    let reading = VALUE.read();
    assert_eq!(spawn_at(1, || *VALUE.read()).join(), 1);
    assert_eq!(VALUE.try_write().err(), Some(Error::WouldBlock));
    times_out(|limit| VALUE.write_timeout(limit));

    spawn_at(1, || *VALUE.write() = 2);
    assert_eq!(VALUE.try_read().err(), Some(Error::WouldBlock), "a reader overtook the writer");
    times_out(|limit| VALUE.read_timeout(limit));
    let late_reader = spawn_at(2, || *VALUE.read());
    drop(reading);
    assert_eq!(late_reader.join(), 2);
}

fn barrier() {
    static MEETING: Barrier = Barrier::new(5);
    assert_eq!(MEETING.try_wait(), Err(Error::WouldBlock));
    times_out(|limit| MEETING.wait_timeout(limit));
    for _ in 0..2 {
        queue_up(|| assert!(!MEETING.wait()));
        assert_eq!(MEETING.try_wait(), Ok(true));
        assert_logged(1..=4);
    }
}

fn once() {
    static SET_UP: Once = Once::new();
    spawn_at(1, || SET_UP.call_once(|| (thread::sleep(2 * LIMIT), log(1)).1));
    assert_eq!(SET_UP.try_call_once(|| log(0)), Err(Error::WouldBlock));
    times_out(|limit| SET_UP.call_once_timeout(limit, || log(0)));
    SET_UP.call_once(|| log(0));
    assert_logged([1]);
}

fn event_flags() {
    static FLAGS: EventFlags = EventFlags::new(0b1000);
    assert_eq!(FLAGS.try_wait(FlagMatch::any(0b11)), Err(Error::WouldBlock));
    times_out(|limit| FLAGS.wait_timeout(FlagMatch::all(0b1001), limit));
    spawn_at(1, || log(FLAGS.wait(FlagMatch::all(0b11).and_clear())));
    spawn_at(1, || log(FLAGS.wait(FlagMatch::any(0b11))));
    FLAGS.set(0b10);
    assert_logged([0b10]);
    FLAGS.set(0b01);
    assert_logged([0b11]);
    assert_eq!(FLAGS.get(), 0b1000);
}

fn channel() {
    static NUMBERS: Channel<u32, 3> = Channel::new();
    assert_eq!(NUMBERS.try_recv(), Err(Error::WouldBlock));
    times_out(|limit| NUMBERS.recv_timeout(limit));
    spawn_at(1, || (0..10).for_each(|number| NUMBERS.send(number)));
    assert_eq!((NUMBERS.len(), NUMBERS.try_send(77)), (3, Err(77)));
    assert_eq!(times_out(|limit| NUMBERS.send_timeout(78, limit)), 78);
    assert!((0..10).all(|number| NUMBERS.recv() == number));

    static MEETING: Channel<u32, 0> = Channel::new();
    assert_eq!(MEETING.try_send(1), Err(1));
    queue_up(|| assert_eq!(MEETING.recv(), 5));
    (0..4).for_each(|_| MEETING.send(5));
    assert_logged(1..=4);
}

fn pool() {
    static BLOCKS: Pool<u64, 2> = Pool::new();
    let (first, second) = (BLOCKS.alloc(1), BLOCKS.alloc(2));
    assert_eq!(BLOCKS.try_alloc(3).err(), Some(3));
    assert_eq!(times_out(|limit| BLOCKS.alloc_timeout(4, limit)), 4);
    queue_up(|| core::mem::forget(BLOCKS.alloc(5)));
    drop(first);
    assert_logged([1]);
    assert_eq!(*second, 2);
    drop(second);
    assert_logged([2]);
}

fn joins() {
    let slow = spawn_at(1, || (thread::sleep(2 * LIMIT), 8).1);
    let slow = slow.try_join().unwrap_err();
    assert_eq!(times_out(|limit| slow.join_timeout(limit)).join(), 8);
}

fn timers() {
    static STEADY: Timer = Timer::new(|| log(1));
    static SINGLE: Timer = Timer::new(|| log(2));
    static CANCELLED: Timer = Timer::new(|| log(3));
    STEADY.start_periodic(2 * LIMIT);
    SINGLE.start_once(3 * LIMIT);
    CANCELLED.start_once(LIMIT);
    CANCELLED.stop();
    thread::sleep(7 * LIMIT);
    STEADY.stop();
    thread::sleep(7 * LIMIT);
    assert_logged([1, 2, 1, 1]);

    // Work between the waits adds no drift.
    let (start, mut pace) = (Instant::now(), Periodic::new(LIMIT));
    for _ in 0..1000 {
        thread::sleep(LIMIT / 3);
        pace.wait();
    }
    assert!(start.elapsed() - 1000 * LIMIT < Duration::from_micros(10));
}

fn far_deadlines_do_not_wrap() {
    for far in [Duration::MAX, Duration::from_nanos(u64::MAX), Duration::from_secs(1 << 32)] {
        spawn_at(1, move || (thread::sleep(far), log(1)).1);
    }
    // With several cores, even a sleep takes the emulator some time.
    let seconds = if thread::available_parallelism().get() == 1 { 86_400 } else { 5 };
    thread::sleep(Duration::from_secs(seconds));
    assert_logged([]);
}
