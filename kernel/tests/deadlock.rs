//! Cycles of waits are reported as they close, and so is a system that nothing can wake.
//@ status = 101
//@ timeout = 30
//@ [[run]]
//@ name = "mutexes"
//@ input = "mutexes"
//@ expect = [
//@     '^deadlock: 2 threads wait for each other\n  thread 0 \(main\) of application deadlock$',
//@     '^    holds mutex deadlock::FORK\n    waits for mutex deadlock::KNIFE, which thread 2 holds$',
//@     '^      in deadlock::\w+ at \S+deadlock.rs:{@knife}\b',
//@     '^  thread 2 \(guest\) of application deadlock$',
//@     '^    holds mutex deadlock::KNIFE\n    waits for mutex deadlock::FORK, which thread 0 holds$',
//@     '^      in deadlock::\S+ at \S+deadlock.rs:{@fork}\b',
//@ ]
//@ reject = ['bystander']
//@ [[run]]
//@ name = "mixed"
//@ input = "mixed"
//@ expect = [
//@     '^deadlock: 3 threads',
//@     '^    holds read-write lock deadlock::MENU\S*\n    waits for thread 3 to end\n.*deadlock.rs:{@join}\b',
//@     '^    waits for mutex at 0x\w{8}, which thread 2 holds$',
//@     '^    waits for read-write lock deadlock::MENU\S*, which thread 0 holds\n.*deadlock.rs:{@read}\b',
//@ ]
//@ [[run]]
//@ name = "callback"
//@ input = "callback"
//@ expect = [
//@     "^    waits for mutex deadlock::KNIFE, which a timer's callback holds$",
//@     "^  a timer's callback\n    holds mutex deadlock::KNIFE$",
//@     'which thread 0 holds\n.*deadlock.rs:{@callback}\b',
//@ ]
//@ [[run]]
//@ name = "relock"
//@ input = "relock"
//@ expect = ['^deadlock: a thread waits for itself', 'FORK, which it holds already\n.*deadlock.rs:{@again}\b']
//@ [[run]]
//@ name = "all-blocked"
//@ input = "all-blocked"
//@ expect = [
//@     '^deadlock: every thread is blocked, and nothing can wake any$',
//@     '^    waits for semaphore deadlock::BELL\n.*deadlock.rs:{@bell}\b',
//@     '^    is suspended\n.*deadlock.rs:{@suspend}\b',
//@     '^    waits for mutex deadlock::KNIFE, whose owner ended without unlocking it$',
//@ ]
//@ reject = ['callback']
//@ [[run]]
//@ name = "all-blocked-on-four-cores"
//@ input = "all-blocked"
//@ config = "kernel.cores = 4"
//@ expect = ['^deadlock: every thread', 'semaphore deadlock::BELL', 'suspended', 'deadlock::KNIFE']
//@ [[run]]
//@ name = "timed"
//@ input = "timed"
//@ status = 0
//@ [[run]]
//@ name = "off"
//@ input = "mutexes"
//@ config = "kernel.detect_deadlocks = false"
//@ status = 0
//@ expect = ['^bystander gives up$']
#![no_std]

use pepita::sync::{Mutex, RwLock, Semaphore};
use pepita::thread::{self, Builder, JoinHandle};
use pepita::time::{Duration, Timer};
use pepita::{Error, interrupt, io, println, process};

static FORK: Mutex<()> = Mutex::new(());
static KNIFE: Mutex<()> = Mutex::new(());
static MENU: RwLock<()> = RwLock::new(());
static BELL: Semaphore = Semaphore::new(0);
const MOMENT: Duration = Duration::from_millis(1);

pub fn main() {
    match io::read_line().as_deref() {
        Some("mutexes") => mutexes(),
        Some("mixed") => mixed(),
        Some("callback") => callback(),
        Some("relock") => relock(),
        Some("all-blocked") => all_blocked(),
        _ => timed(),
    }
}

/// It runs until it blocks.
fn urgent(name: &'static str, body: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    Builder::new().name(name).priority(1).spawn(body).unwrap()
}

fn keep_running() {
    urgent("bystander", || {
        thread::sleep(100 * MOMENT);
        println!("bystander gives up");
        process::exit(0);
    });
}

fn guest() -> JoinHandle<()> {
    urgent("guest", || {
        let _knife = KNIFE.lock();
        let _fork = FORK.lock(); // @fork
    })
}

fn mutexes() {
    keep_running();
    let _fork = FORK.lock();
    guest();
    let _knife = KNIFE.lock(); // @knife
}

fn mixed() {
    keep_running();
    let (_menu, local) = (MENU.write(), Mutex::new(()));
    thread::scope(|scope| {
        scope.spawn(|| {
            let _local = local.lock();
            let _menu = MENU.read(); // @read
        });
        let last = scope.spawn(|| drop(local.lock()));
        thread::sleep(MOMENT);
        last.join(); // @join
    });
}

fn callback() {
    static TIMER: Timer = Timer::new(|| {
        let _knife = KNIFE.lock();
        let _fork = FORK.lock(); // @callback
    });
    let _fork = FORK.lock();
    TIMER.start_once(MOMENT);
    thread::sleep(2 * MOMENT);
    let _knife = KNIFE.lock();
}

fn relock() {
    keep_running();
    let _first = FORK.lock();
    let _second = FORK.lock(); // @again
}

fn all_blocked() {
    // Neither a timer that has fired nor a handler that has gone can wake anyone.
    static TIMER: Timer = Timer::new(|| ());
    TIMER.start_once(MOMENT);
    interrupt::attach(3, 0, || ()).unwrap();
    interrupt::detach(3).unwrap();
    urgent("careless", || core::mem::forget(KNIFE.lock())).join();
    urgent("napper", || thread::current().suspend().unwrap()); // @suspend
    urgent("hungry", || drop(KNIFE.lock()));
    BELL.acquire(); // @bell
}

/// The timed wait closes one cycle, and is already there when another closes.
fn timed() {
    let fork = FORK.lock();
    let first = guest();
    assert_eq!(KNIFE.lock_timeout(MOMENT).err(), Some(Error::TimedOut));
    let first = first.join_timeout(MOMENT).unwrap_err();
    drop(fork);
    first.join();

    let _fork = FORK.lock();
    let second = urgent("patient", || assert!(FORK.lock_timeout(MOMENT).is_err()));
    second.join();
}
