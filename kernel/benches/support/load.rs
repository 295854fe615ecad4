//! What the other threads do during the worst-case benchmark.
//!
//! To add work, give it a line in `JOBS`: a function that does one round, and waits or yields.

use alloc::vec::Vec;
use core::hint::black_box;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use pepita::println;
use pepita::sync::{Condvar, Mutex};
use pepita::thread::{self, Builder, JoinHandle};
use pepita::time::{Duration, Instant};

/// Each has a thread of this priority. The threads that are left over join the crowd.
const JOBS: &[(u8, Round)] = &[(10, print), (0, allocate), (15, broadcast), (0, start_and_end)];
type Round = fn(&mut Worker);

/// The crowd's deadlines fall together, on beats that leave it this long for each member.
const NANOS_A_MEMBER: u32 = 8_000;

static STOP: AtomicBool = AtomicBool::new(false);
static ROUNDS: [AtomicU32; JOBS.len()] = [const { AtomicU32::new(0) }; _];
static TIMED_OUT: AtomicU32 = AtomicU32::new(0);
static NOTIFIED: AtomicU32 = AtomicU32::new(0);
static LOCK: Mutex<()> = Mutex::new(());
static NEWS: Condvar = Condvar::new();

pub struct Load(Vec<JoinHandle<()>>);

struct Worker {
    random: Random,
    beat: Instant,
    period: Duration,
    blocks: [Vec<u8>; 16],
}

pub fn start(threads: usize) -> Load {
    // One is kept for the thread that starts and ends.
    let crowd = threads - JOBS.len() - 1;
    let period = Duration::from_nanos(u64::from(NANOS_A_MEMBER) * crowd as u64);
    let beat = Instant::now();
    STOP.store(false, Relaxed);
    counters().for_each(|counter| counter.store(0, Relaxed));
    let spawn = |priority, round: Round, rounds: Option<&'static AtomicU32>| {
        let work = move || {
            let mut worker =
                Worker { random: Random::new(), beat, period, blocks: Default::default() };
            while !STOP.load(Relaxed) {
                round(&mut worker);
                rounds.map(|rounds| rounds.fetch_add(1, Relaxed));
            }
        };
        Builder::new().priority(priority).spawn(work).unwrap()
    };
    let jobs = JOBS.iter().zip(&ROUNDS).map(|(job, rounds)| spawn(job.0, job.1, Some(rounds)));
    // Every priority but the sampler's, to make the queues as deep as they get.
    let crowd = (0..crowd).map(|member| spawn((30 - member * 7 % 30) as u8, wait, None));
    Load(jobs.chain(crowd).collect())
}

impl Load {
    pub fn stop(self) {
        STOP.store(true, Relaxed);
        self.0.into_iter().for_each(JoinHandle::join);
    }
}

fn counters() -> impl Iterator<Item = &'static AtomicU32> {
    ROUNDS.iter().chain([&TIMED_OUT, &NOTIFIED])
}

pub fn has_done_everything() -> bool {
    counters().all(|counter| counter.load(Relaxed) > 0)
}

impl Worker {
    fn next_beat(&mut self) -> Instant {
        while self.beat <= Instant::now() {
            self.beat += self.period;
        }
        self.beat
    }
}

fn print(worker: &mut Worker) {
    println!("a line of load, number {}", worker.random.below(u32::MAX));
    thread::sleep(Duration::from_micros(100));
}

fn allocate(worker: &mut Worker) {
    for _ in 0..4 {
        let size = 1 << worker.random.below(16);
        let block = Vec::with_capacity(1 + worker.random.below(size) as usize);
        worker.blocks[worker.random.below(16) as usize] = black_box(block);
    }
    thread::yield_now();
}

/// In the middle of every other beat.
fn broadcast(worker: &mut Worker) {
    thread::sleep_until(worker.next_beat() + worker.period / 2);
    let guard = LOCK.lock();
    NEWS.notify_all();
    drop(guard);
    thread::sleep_until(worker.next_beat());
}

fn start_and_end(worker: &mut Worker) {
    let number = worker.random.below(31);
    // Some stacks are too large for a slot, and come from the heap.
    let stack = if number.is_multiple_of(8) { 16 * 1024 } else { 0 };
    let child = Builder::new().priority(number as u8).stack_size(stack).spawn(move || number);
    assert_eq!(child.unwrap().join(), number);
    thread::yield_now();
}

/// Waits for news, until the next beat.
fn wait(worker: &mut Worker) {
    let guard = LOCK.lock();
    let (_guard, outcome) = NEWS.wait_timeout(guard, worker.next_beat() - Instant::now());
    if outcome.is_ok() { &NOTIFIED } else { &TIMED_OUT }.fetch_add(1, Relaxed);
}

/// Xorshift, from a fixed seed.
pub struct Random(u32);

impl Random {
    pub fn new() -> Self {
        Self(0x2545_f491)
    }

    pub fn below(&mut self, limit: u32) -> u32 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 17;
        self.0 ^= self.0 << 5;
        self.0 % limit
    }
}
