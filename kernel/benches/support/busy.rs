//! Six threads that keep several cores busy in the kernel, and an interrupt that comes among them.

use super::load::{self, Random};
use super::{cycles, soc_timer};
use alloc::vec::Vec;
use core::hint::black_box;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use pepita::interrupt;
use pepita::sync::Semaphore;
use pepita::thread::{self, Builder, JoinHandle};

const SAMPLES: usize = 200;
const THREADS_OF_LOAD: usize = 32;

static STOP: AtomicBool = AtomicBool::new(false);
static BATONS: [Semaphore; 6] = [const { Semaphore::new(1) }; _];
static ROUNDS: [AtomicU32; 6] = [const { AtomicU32::new(0) }; _];

pub struct Workers(Vec<JoinHandle<()>>);

/// They pass semaphores, allocate and start threads.
pub fn start() -> Workers {
    Workers((0..BATONS.len()).map(|it| thread::spawn(move || work(it))).collect())
}

impl Workers {
    /// Returns the fewest rounds that one has done.
    pub fn stop(self) -> u32 {
        STOP.store(true, Relaxed);
        BATONS.iter().for_each(Semaphore::release);
        self.0.into_iter().for_each(JoinHandle::join);
        ROUNDS.iter().map(|rounds| rounds.load(Relaxed)).min().unwrap()
    }
}

fn work(own: usize) {
    while !STOP.load(Relaxed) {
        BATONS[own].acquire();
        let round = ROUNDS[own].fetch_add(1, Relaxed);
        black_box(Vec::<u8>::with_capacity(1 << (round % 12)));
        if round.is_multiple_of(4) {
            thread::spawn(|| ()).join();
        }
        BATONS[(own + 1) % BATONS.len()].release();
    }
}

/// Wakes the most urgent thread on `core` from interrupts there, under the worst-case load too.
/// For the trace, the handler and the thread each read the cycle counter.
pub fn wake_from_interrupts(core: usize) {
    static RUNG: Semaphore = Semaphore::new(0);
    interrupt::attach(soc_timer::INTERRUPT, interrupt::MAX_PRIORITY, || {
        cycles::now();
        soc_timer::acknowledge();
        RUNG.release();
    })
    .unwrap();
    interrupt::route(soc_timer::INTERRUPT, core).unwrap();
    let load = load::start(THREADS_OF_LOAD);
    let urgent = Builder::new().priority(thread::MAX_PRIORITY).fifo().affinity(&[core]);
    let sample = || {
        let mut random = Random::new();
        cycles::restart();
        for _ in (0..).take_while(|&count| count < SAMPLES || !load::has_done_everything()) {
            soc_timer::start(40 + random.below(200));
            RUNG.acquire();
            cycles::now();
        }
    };
    urgent.spawn(sample).unwrap().join();
    load.stop();
}
