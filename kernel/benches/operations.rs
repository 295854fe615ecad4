//@ [[run]]
//@ name = "alone"
//@ [[run]]
//@ name = "127"
//@ args = ["127"]
//@ [[run]]
//@ name = "1280"
//@ args = ["1280"]
//@ config = "kernel.max_threads = 1280"
//! The cost of one operation, loop included, through the Rust API: in instructions on
//! the emulator's deterministic clock, and in cycles on a board.
#![no_std]

#[path = "support/crowd.rs"]
mod crowd;
#[path = "support/cycles.rs"]
mod cycles;

use core::hint::black_box;
use core::mem::MaybeUninit;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::sync::{Channel, Mutex, Pool, Semaphore};
use pepita::thread::{self, Builder, JoinHandle, Thread};
use pepita::{interrupt, println};

/// Fills a board's caches, and is what `cargo xtask bench` traces.
const WARM_UP: u32 = 200;
const OPERATIONS: u32 = 20_000;
const DOORBELL: u32 = 3;

/// Does so many operations, checks that they were done, and returns their cycles.
type Row = fn(u32) -> u32;

const ROWS: [(&str, Row); 12] = [
    ("calibration", calibration),
    ("yield", yielding),
    ("preempt", preempt),
    ("interrupt", interrupt),
    ("interrupt preemption", interrupt_preemption),
    ("message", message),
    ("semaphore", semaphore),
    ("pool", pool),
    ("mutex", mutex),
    ("ping-pong", ping_pong),
    ("wake-up", wake_up),
    ("thread life", thread_life),
];

pub fn main() {
    let threads = pepita::env::args().nth(1).map(|text| text.parse().expect("a number of threads"));
    if let Some(threads) = threads {
        println!("bench bytes of RAM for {threads} threads {}", crowd::bytes_of_ram());
        crowd::gather(threads);
    }
    run_rows(WARM_UP);
    if threads.is_none() {
        println!("warmed up with {WARM_UP} operations a row");
    }
    // Printing waits until the end, since a board's console goes on interrupting.
    thread::sleep(pepita::time::Duration::from_millis(50));
    for ((name, _), cycles) in ROWS.iter().zip(run_rows(OPERATIONS)) {
        let tenths = (cycles + OPERATIONS / 20) / (OPERATIONS / 10);
        let (whole, tenth) = (tenths / 10, tenths % 10);
        match threads {
            None => println!("bench {name} {whole}.{tenth}"),
            Some(threads) => println!("bench {name} among {threads} threads {whole}.{tenth}"),
        }
    }
}

fn run_rows(operations: u32) -> [u32; ROWS.len()] {
    ROWS.map(|(_, row)| {
        cycles::restart();
        black_box(row)(black_box(operations))
    })
}

/// Counts with a load and a store, as a C program does with a `volatile`.
struct Counter(AtomicU32);

impl Counter {
    const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    #[inline(always)]
    fn step(&self) {
        self.0.store(self.get() + 1, Relaxed);
    }

    #[inline(always)]
    fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }

    fn take(&self) -> u32 {
        self.0.swap(0, Relaxed)
    }
}

static COUNTERS: [Counter; 5] = [const { Counter::new() }; _];

/// Checks the first counters, and clears them all.
#[track_caller]
fn assert_counted(expected: &[u32]) {
    assert_eq!(COUNTERS.each_ref().map(Counter::take)[..expected.len()], *expected);
}

/// The cycles of `rounds` of `work`, each with a step of the first counter.
#[inline(always)]
fn measure(rounds: u32, mut work: impl FnMut()) -> u32 {
    let start = cycles::now();
    for _ in 0..rounds {
        work();
        COUNTERS[0].step();
    }
    cycles::now() - start
}

fn spawn_at(priority: u8, body: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    Builder::new().priority(priority).spawn(body).unwrap()
}

fn calibration(operations: u32) -> u32 {
    let start = cycles::now();
    // SAFETY: it changes only its own counter and the flags.
    unsafe {
        core::arch::asm!(
            "2:", ".rept 100", "nop", ".endr", "subs {0}, {0}, #1", "bne 2b",
            inout(reg) operations => _,
        );
    }
    cycles::now() - start
}

/// Five equal threads; one yield and one counter step.
fn yielding(operations: u32) -> u32 {
    let rounds = operations / 5;
    let others = [1, 2, 3, 4].map(|index| {
        thread::spawn(move || {
            let counter = &COUNTERS[index];
            for _ in 0..rounds + 1 {
                thread::yield_now();
                counter.step();
            }
        })
    });
    thread::yield_now();
    let cycles = measure(rounds, thread::yield_now);
    // Had a yield not switched, the others would be behind.
    assert_counted(&[rounds; 5]);
    others.into_iter().for_each(JoinHandle::join);
    assert_counted(&[0, 1, 1, 1, 1]);
    cycles
}

/// Starts suspended. In each round it does `work`, counts and suspends itself.
fn spawn_suspended(
    priority: u8,
    rounds: u32,
    work: impl Fn() + Send + 'static,
) -> (Thread, JoinHandle<()>) {
    let handle = spawn_at(priority, move || {
        let (me, counter) = (thread::current(), &COUNTERS[usize::from(priority)]);
        me.suspend().unwrap();
        for _ in 0..rounds {
            work();
            counter.step();
            me.suspend().unwrap();
        }
    });
    (*handle.thread(), handle)
}

fn finish(handle: JoinHandle<()>) {
    handle.thread().resume().unwrap();
    handle.join();
}

/// Five priorities, each resumes the next, counts and suspends itself; one counter step.
fn preempt(operations: u32) -> u32 {
    let rounds = operations / 5;
    let (mut next, last) = spawn_suspended(4, rounds, || ());
    let others = [3, 2, 1].map(|priority| {
        let above = next;
        let (thread, handle) = spawn_suspended(priority, rounds, move || above.resume().unwrap());
        next = thread;
        handle
    });
    let cycles = measure(rounds, move || next.resume().unwrap());
    assert_counted(&[rounds; 5]);
    others.into_iter().chain([last]).for_each(finish);
    cycles
}

/// Raise an SGI; its handler counts and posts a semaphore; the same thread takes it.
fn interrupt(operations: u32) -> u32 {
    static RUNG: Semaphore = Semaphore::new(0);
    let handler = || {
        COUNTERS[1].step();
        RUNG.release();
    };
    interrupt::attach(DOORBELL, 0, handler).unwrap();
    let cycles = measure(operations, || {
        interrupt::raise(DOORBELL).unwrap();
        RUNG.acquire();
    });
    interrupt::detach(DOORBELL).unwrap();
    assert_counted(&[operations; 2]);
    assert_eq!(RUNG.available(), 0);
    cycles
}

/// Silicon takes an interrupt some cycles after it is raised, and merges two that wait.
#[inline(always)]
fn await_urgent_thread() {
    while COUNTERS[1].get() == COUNTERS[0].get() {}
}

/// An SGI's handler counts and resumes an urgent thread, which counts and suspends.
fn interrupt_preemption(operations: u32) -> u32 {
    let (urgent, handle) = spawn_suspended(1, operations, || ());
    let handler = move || {
        COUNTERS[2].step();
        urgent.resume().unwrap();
    };
    interrupt::attach(DOORBELL, 0, handler).unwrap();
    let cycles = measure(operations, || {
        interrupt::raise(DOORBELL).unwrap();
        await_urgent_thread();
    });
    interrupt::detach(DOORBELL).unwrap();
    assert_counted(&[operations; 3]);
    finish(handle);
    cycles
}

/// Send and receive 16 bytes, one thread.
fn message(operations: u32) -> u32 {
    static QUEUE: Channel<[u32; 4], 10> = Channel::new();
    let (mut sent, mut received) = ([0x1111, 0x2222, 0x3333, 0], [0; 4]);
    // As in C, both messages are in memory that the compiler knows nothing of.
    let (sent, received) = black_box((&mut sent, &mut received));
    let cycles = measure(operations, || {
        QUEUE.send(*sent);
        *received = QUEUE.recv();
        assert!(received[3] == sent[3]);
        sent[3] += 1;
    });
    assert_eq!(*received, [0x1111, 0x2222, 0x3333, operations - 1]);
    assert_counted(&[operations]);
    cycles
}

/// Take and post, one thread.
fn semaphore(operations: u32) -> u32 {
    static PERMIT: Semaphore = Semaphore::new(1);
    let cycles = measure(operations, || {
        PERMIT.acquire();
        PERMIT.release();
    });
    assert_eq!(PERMIT.available(), 1);
    PERMIT.acquire();
    assert_eq!(PERMIT.available(), 0);
    PERMIT.release();
    assert_counted(&[operations]);
    cycles
}

/// Allocate and free a block of 128 bytes.
fn pool(operations: u32) -> u32 {
    const BLOCKS: usize = 16;
    static POOL: Pool<MaybeUninit<[u8; 128]>, BLOCKS> = Pool::new();
    let allocate = || POOL.try_alloc(MaybeUninit::uninit()).ok();
    let cycles = measure(operations, || drop(POOL.alloc(MaybeUninit::uninit())));
    let all = [(); BLOCKS].map(|()| allocate());
    assert!(all.iter().all(Option::is_some) && allocate().is_none());
    assert_counted(&[operations]);
    cycles
}

/// Lock and unlock, with inheritance, uncontended.
fn mutex(operations: u32) -> u32 {
    static LOCK: Mutex<()> = Mutex::new(());
    let cycles = measure(operations, || drop(LOCK.lock()));
    let held = LOCK.try_lock().unwrap();
    assert!(LOCK.try_lock().is_err());
    drop(held);
    assert_counted(&[operations]);
    cycles
}

/// Two semaphores, two priorities; a round trip.
fn ping_pong(operations: u32) -> u32 {
    static PING: Semaphore = Semaphore::new(0);
    static PONG: Semaphore = Semaphore::new(0);
    let partner = spawn_at(1, move || {
        for _ in 0..operations {
            PING.acquire();
            PONG.release();
        }
    });
    let cycles = measure(operations, || {
        PING.release();
        PONG.acquire();
    });
    assert!(partner.is_finished());
    assert_eq!((PING.available(), PONG.available()), (0, 0));
    assert_counted(&[operations]);
    cycles
}

/// From the store that raises an SGI to the return from the woken thread's wait.
fn wake_up(operations: u32) -> u32 {
    static RUNG: Semaphore = Semaphore::new(0);
    interrupt::attach(DOORBELL, 0, || RUNG.release()).unwrap();
    // The sum of the ends less that of the starts, so that neither thread stores a time.
    let sleeper = Builder::new().priority(1).spawn(move || {
        (0..operations).fold(0, |ends: u32, _| {
            RUNG.acquire();
            let end = cycles::now();
            COUNTERS[1].step();
            ends.wrapping_add(end)
        })
    });
    let starts = (0..operations).fold(0, |starts: u32, _| {
        let start = cycles::now();
        interrupt::raise(DOORBELL).unwrap();
        await_urgent_thread();
        COUNTERS[0].step();
        starts.wrapping_add(start)
    });
    interrupt::detach(DOORBELL).unwrap();
    assert_counted(&[operations; 2]);
    sleeper.unwrap().join().wrapping_sub(starts)
}

/// Create a more urgent thread, let it run and end, reclaim it.
fn thread_life(operations: u32) -> u32 {
    let cycles = measure(operations, || spawn_at(1, || COUNTERS[1].step()).join());
    assert_counted(&[operations; 2]);
    cycles
}
