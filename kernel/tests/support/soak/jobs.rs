//! What the soak's Rust threads do, and what must be true of it.

use crate::dice::Dice;
use alloc::{boxed::Box, vec};
use core::hint::black_box;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use pepita::sync::{Barrier, Channel, Condvar, EventFlags, FlagMatch, Mutex, Once};
use pepita::sync::{Pool, PoolBox, RwLock, Semaphore};
use pepita::thread::{self, Builder};
use pepita::time::{Instant, Timer};
use pepita::{interrupt, println};

pub const STEPS: u32 = 20;
/// The interrupt of a device that is not there.
pub const DEVICE: u32 = crate::board::pick(150, 35, 150);
const DOORBELL: u32 = 3;
const SEATS: u32 = 2;
const MEETERS: u32 = 3;

/// One step of a thread. Those that wait for each other come in fixed numbers.
type Job = fn(&Shared, &mut Dice, u32);

#[rustfmt::skip]
pub const JOBS: [Job; 27] = [
    transfer, transfer, transfer, transfer, read_or_write, read_or_write, read_or_write,
    sit, sit, sit, produce::<0>, produce::<1>, consume, consume, take_turn::<0>, take_turn::<1>,
    meet, meet, meet, flag::<0>, flag::<1>, inherit, use_memory, compute, compute, ring, sleep,
];

static PARCELS: Pool<[u32; 8], 3> = Pool::new();
static ANSWERS: Channel<Box<u32>, 2> = Channel::new();
static RUNG: Semaphore = Semaphore::new(0);

/// It lies on a stack, and lasts one round.
pub struct Shared {
    /// A balance, and how often it changed.
    accounts: [Mutex<(i32, u32)>; 3],
    transfers: AtomicU32,
    pair: RwLock<(u32, u32)>,
    writes: AtomicU32,
    seats: Semaphore,
    seated: AtomicU32,
    parcels: Channel<PoolBox<'static, [u32; 8]>, 2>,
    /// For each producer, a bit for each step that has arrived.
    received: [AtomicU32; 2],
    turn: (Mutex<u32>, Condvar),
    barrier: Barrier,
    arrivals: AtomicU32,
    leaders: AtomicU32,
    once: [Once; STEPS as usize],
    initialised: AtomicU32,
    flags: EventFlags,
    passes: AtomicU32,
}

impl Shared {
    pub fn new() -> Self {
        let zero = || AtomicU32::new(0);
        Self {
            accounts: [const { Mutex::new((0, 0)) }; _],
            transfers: zero(),
            pair: RwLock::new((0, 0)),
            writes: zero(),
            seats: Semaphore::new(SEATS),
            seated: zero(),
            parcels: Channel::new(),
            received: [zero(), zero()],
            turn: (Mutex::new(0), Condvar::new()),
            barrier: Barrier::new(MEETERS as usize),
            arrivals: zero(),
            leaders: zero(),
            once: [const { Once::new() }; _],
            initialised: zero(),
            flags: EventFlags::new(1),
            passes: zero(),
        }
    }

    /// After a round, nothing is lost, doubled or left locked.
    pub fn check(&self) {
        let accounts = self.accounts.each_ref().map(|account| *account.try_lock().unwrap());
        assert_eq!(accounts.iter().map(|it| it.0).sum::<i32>(), 0);
        assert_eq!(accounts.iter().map(|it| it.1).sum::<u32>(), 2 * self.transfers.load(SeqCst));
        assert_eq!(self.pair.try_write().unwrap().1, self.writes.load(SeqCst));
        assert_eq!(self.seats.available(), SEATS);
        assert!(self.received.iter().all(|steps| steps.load(SeqCst) == (1 << STEPS) - 1));
        assert!([(); 3].map(|()| PARCELS.try_alloc([0; _])).iter().all(Result::is_ok));
        assert_eq!(*self.turn.0.try_lock().unwrap(), 2 * STEPS);
        assert_eq!((self.leaders.load(SeqCst), self.initialised.load(SeqCst)), (STEPS, STEPS));
        assert!(ANSWERS.is_empty() && RUNG.available() == 0);
    }
}

fn transfer(shared: &Shared, dice: &mut Dice, _: u32) {
    let first = dice.below(2) as usize;
    let mut from = shared.accounts[first].lock();
    let Ok(mut to) = shared.accounts[first + 1].lock_timeout(dice.moment()) else { return };
    let (amount, before) = (dice.below(100) as i32, black_box((*from, *to)));
    dice.dawdle();
    *from = (before.0.0 - amount, before.0.1 + 1);
    *to = (before.1.0 + amount, before.1.1 + 1);
    shared.transfers.fetch_add(1, SeqCst);
}

fn read_or_write(shared: &Shared, dice: &mut Dice, _: u32) {
    if let Ok(mut pair) = shared.pair.write_timeout(dice.moment()) {
        pair.0 += 1;
        black_box(&mut *pair);
        dice.dawdle();
        pair.1 += 1;
        shared.writes.fetch_add(1, SeqCst);
    }
    let pair = shared.pair.read();
    let first = black_box(pair.0);
    dice.dawdle();
    assert_eq!(first, black_box(&*pair).1);
}

fn sit(shared: &Shared, dice: &mut Dice, _: u32) {
    if shared.seats.acquire_timeout(dice.moment()).is_err() {
        shared.seats.acquire();
    }
    assert!(shared.seated.fetch_add(1, SeqCst) < SEATS);
    dice.dawdle();
    shared.seated.fetch_sub(1, SeqCst);
    shared.seats.release();
}

fn produce<const WHO: u32>(shared: &Shared, dice: &mut Dice, step: u32) {
    let parcel = PARCELS.alloc_timeout([2 * step + WHO; _], dice.moment());
    let parcel = parcel.unwrap_or_else(|value| PARCELS.alloc(value));
    if let Err(parcel) = shared.parcels.send_timeout(parcel, dice.moment()) {
        shared.parcels.send(parcel);
    }
}

fn consume(shared: &Shared, dice: &mut Dice, _: u32) {
    let parcel = shared.parcels.recv_timeout(dice.moment());
    let parcel = parcel.unwrap_or_else(|_| shared.parcels.recv());
    let number = parcel[0];
    dice.dawdle();
    assert_eq!(*black_box(&*parcel), [number; 8]);
    let bit = 1 << (number / 2);
    assert_eq!(shared.received[number as usize % 2].fetch_or(bit, SeqCst) & bit, 0);
}

fn take_turn<const WHO: u32>(shared: &Shared, dice: &mut Dice, step: u32) {
    let ((turn, changed), waits) = (&shared.turn, |turn: &mut u32| *turn % 2 != WHO);
    let (turn, _) = changed.wait_timeout_while(turn.lock(), dice.moment(), waits);
    let mut turn = changed.wait_while(turn, waits);
    assert_eq!(*turn, 2 * step + WHO);
    *turn += 1;
    drop(turn);
    if dice.below(2) == 0 { changed.notify_one() } else { changed.notify_all() }
}

fn meet(shared: &Shared, dice: &mut Dice, step: u32) {
    shared.arrivals.fetch_add(1, SeqCst);
    shared.leaders.fetch_add(shared.barrier.wait().into(), SeqCst);
    assert!(shared.arrivals.load(SeqCst) >= MEETERS * (step + 1));
    shared.once[step as usize].call_once(|| {
        dice.dawdle();
        shared.initialised.fetch_add(1, SeqCst);
    });
    assert_eq!(shared.initialised.load(SeqCst), step + 1);
}

fn flag<const WHO: u32>(shared: &Shared, dice: &mut Dice, step: u32) {
    let own = FlagMatch::any(1 << WHO).and_clear();
    if shared.flags.wait_timeout(own, dice.moment()).is_err() {
        shared.flags.wait(own);
    }
    assert_eq!(shared.passes.fetch_add(1, SeqCst), 2 * step + WHO);
    shared.flags.set(2 >> WHO);
}

/// A priority passes along a chain of two mutexes, and goes back.
fn inherit(_: &Shared, dice: &mut Dice, _: u32) {
    let (near, far, cores) = (Mutex::new(()), Mutex::new(()), dice.cores());
    let own_priority = || thread::current().priority().unwrap();
    let at = |priority| Builder::new().priority(priority).affinity(&cores);
    let mut until_lent = |priority| {
        while own_priority() != priority {
            thread::sleep(dice.moment());
        }
    };
    let owner = || {
        thread::scope(|scope| {
            let guard = far.lock();
            at(2).spawn_scoped(scope, || drop((near.lock(), far.lock()))).unwrap();
            until_lent(2);
            at(20).spawn_scoped(scope, || drop(near.lock())).unwrap();
            until_lent(20);
            drop(guard);
            assert_eq!(own_priority(), 1);
        });
    };
    thread::scope(|scope| at(1).spawn_scoped(scope, owner).unwrap().join());
}

/// Large stacks come and go at the same addresses, while their threads move.
fn use_memory(_: &Shared, dice: &mut Dice, _: u32) {
    let (mark, cores) = (dice.below(u32::MAX), dice.cores());
    let block = vec![mark; dice.below(3000) as usize];
    let deep = Builder::new().stack_size(16_000 + dice.below(30_000) as usize).spawn(move || {
        let mut words = [mark; 2500];
        black_box(&mut words);
        thread::current().set_affinity(&cores).unwrap();
        black_box(&words).iter().all(|&word| word == mark)
    });
    assert!(deep.unwrap().join() && black_box(block).iter().all(|&word| word == mark));
}

/// Whole numbers, so that integers can check what floating point made of them.
fn compute(_: &Shared, dice: &mut Dice, _: u32) {
    let seed = dice.below(1000);
    let mut sums = [0.0_f64; 6];
    for _ in 0..4 {
        for _ in 0..100 {
            let term = black_box(f64::from(seed));
            sums = core::array::from_fn(|index| sums[index] + term * index as f64);
        }
        thread::current().set_affinity(&dice.cores()).unwrap();
    }
    assert_eq!(sums.map(|sum| sum as u32), core::array::from_fn(|index| 400 * seed * index as u32));
}

pub fn attach_handlers() {
    static INSIDE: AtomicBool = AtomicBool::new(false);
    let mut calls = 0;
    let answer = move || {
        assert!(!INSIDE.swap(true, SeqCst), "a handler ran on two cores at once");
        calls += 1;
        if calls % STEPS == 0 {
            println!("<hhhhhhhhhhhhhhhh>");
        }
        interrupt::raise(DOORBELL).unwrap();
        let twice = (black_box(f64::from(calls)) * 2.0) as u32;
        ANSWERS.try_send(Box::new(twice)).unwrap();
        INSIDE.store(false, SeqCst);
    };
    interrupt::attach(DEVICE, 3, answer).unwrap();
    interrupt::attach(DOORBELL, 5, || RUNG.release()).unwrap();
}

fn ring(_: &Shared, _: &mut Dice, step: u32) {
    static RINGS: AtomicU32 = AtomicU32::new(0);
    interrupt::raise(DEVICE).unwrap();
    if step == 0 {
        println!("<{:r<300}>", "");
    }
    assert_eq!(*ANSWERS.recv(), 2 * (RINGS.fetch_add(1, SeqCst) + 1));
    RUNG.acquire();
}

fn sleep(_: &Shared, dice: &mut Dice, _: u32) {
    static FIRED: Semaphore = Semaphore::new(0);
    static TIMER: Timer = Timer::new(|| FIRED.release());
    let (start, first, second) = (Instant::now(), dice.moment(), dice.moment());
    thread::sleep(first);
    TIMER.start_once(second);
    FIRED.acquire();
    assert!(start.elapsed() >= first + second);
}
