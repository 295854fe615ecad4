//! Four cores: crashes, cores that do not start, and requests that meet on their way.
//@ config = "kernel.cores = 4"
//@ only = true
//@ reject = ['survived', 'damaged']
//@ [[run]]
//@ name = "panic"
//@ input = "panic"
//@ status = 101
//@ expect = ['^panic: the others stand still$', '^  in thread \d \(doomed\)', '^  on core 2$', ': cores_edge_cases::fail at \S+:{@panic}\b', ': cores_edge_cases::\S+ at \S+:{@call}\b']
//@ [[run]]
//@ name = "fault-in-handler"
//@ input = "fault-in-handler"
//@ status = 101
//@ expect = ['^fault: null pointer read$', '^  in an interrupt handler, which interrupted thread 0', '^  on core 3$', ' at \S+:{@null}\b', '-- an interrupt stopped', ': cores_edge_cases::fault_in_handler ']
//@ [[run]]
//@ name = "all-panic"
//@ input = "all-panic"
//@ clock = "both"
//@ status = 101
//@ expect = ['^panic: all at once\n  at \S+\n  in thread .*\n  on core \d\n  backtrace:']
//@ reject = ['(?s)all at once.*all at once']
//@ [[run]]
//@ name = "secure-entry"
//@ input = "alone"
//@ entry = "secure-svc"
//@ expect = ['^core 1 did not start', '^core 2 did not start', '^core 3 did not start']
//@ [[run]]
//@ name = "route"
//@ input = "route"
//@ [[run]]
//@ name = "detach"
//@ input = "detach"
//@ [[run]]
//@ name = "private"
//@ input = "private"
//@ [[run]]
//@ name = "timeout"
//@ input = "timeout"
#![no_std]

use core::fmt;
use core::hint::{black_box, spin_loop};
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::SeqCst};
use pepita::sync::Mutex;
use pepita::thread::{self, Builder, JoinHandle};
use pepita::time::{Duration, Instant};
use pepita::{Error, interrupt, io, println};

/// The interrupt of a device that is not there.
const DEVICE: u32 = 150;

pub fn main() {
    thread::current().set_affinity(&[0]).unwrap();
    match io::read_line().unwrap().trim() {
        "panic" => panic_while_others_count(),
        "fault-in-handler" => fault_in_handler(),
        "all-panic" => all_panic(),
        "alone" => the_first_core_does_it_all(),
        "route" => a_handler_finishes_before_it_moves(),
        "detach" => a_handler_finishes_before_it_is_dropped(),
        "private" => a_private_interrupt_stays_on_the_first_core(),
        "timeout" => a_timeout_takes_back_its_loan_on_a_busy_machine(),
        other => panic!("no case is called {other}"),
    }
}

fn on(core: usize, body: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    Builder::new().affinity(&[core]).spawn(body).unwrap()
}

fn spin_until(done: impl Fn() -> bool) {
    while !done() {
        spin_loop();
    }
}

fn spin_for(millis: u64) {
    let start = Instant::now();
    spin_until(|| start.elapsed() > Duration::from_millis(millis));
}

static COUNTS: [AtomicU32; 4] = [const { AtomicU32::new(0) }; _];

/// Looks at the other cores from inside the report.
struct Others;

impl fmt::Display for Others {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = || (spin_for(2), COUNTS.each_ref().map(|count| count.load(SeqCst))).1;
        formatter.write_str(if counts() == counts() { "stand still" } else { "run on" })
    }
}

#[inline(never)]
fn fail() {
    if black_box(true) {
        panic!("the others {Others}"); // @panic
    }
}

fn panic_while_others_count() {
    let count = |core: usize| spin_until(|| COUNTS[core].fetch_add(1, SeqCst) == u32::MAX);
    interrupt::attach(DEVICE, 9, move || count(1)).unwrap();
    interrupt::route(DEVICE, 1).unwrap();
    drop(on(3, move || count(3)));
    let doomed = Builder::new().name("doomed").affinity(&[2]).spawn(|| {
        interrupt::raise(DEVICE).unwrap();
        spin_until(|| [0, 1, 3].iter().all(|&core| COUNTS[core].load(SeqCst) > 0));
        fail(); // @call
        println!("survived");
    });
    drop(doomed.unwrap());
    count(0);
}

#[inline(never)]
fn fault_in_handler() {
    // SAFETY: it faults, as it is meant to.
    let read = || _ = unsafe { black_box(core::ptr::null::<u32>()).read_volatile() }; // @null
    interrupt::attach(DEVICE, 3, read).unwrap();
    interrupt::route(DEVICE, 3).unwrap();
    thread::current().set_affinity(&[3]).unwrap();
    interrupt::raise(DEVICE).unwrap();
    spin_for(100);
}

fn a_private_interrupt_stays_on_the_first_core() {
    const PRIVATE: u32 = 20;
    static TRIED: AtomicBool = AtomicBool::new(false);
    let count = || _ = COUNTS[thread::current_core()].fetch_add(1, SeqCst);
    interrupt::attach(PRIVATE, 3, count).unwrap();
    let meddle = || {
        assert_eq!(interrupt::attach(PRIVATE + 1, 3, || ()), Err(Error::WrongCore));
        for change in [interrupt::enable, interrupt::disable, interrupt::raise] {
            assert_eq!(change(PRIVATE), Err(Error::WrongCore));
        }
        TRIED.store(true, SeqCst);
    };
    interrupt::attach(DEVICE, 3, meddle).unwrap();
    interrupt::route(DEVICE, 1).unwrap();
    interrupt::raise(DEVICE).unwrap();
    spin_until(|| TRIED.load(SeqCst));

    // A thread goes to core 0 for it.
    on(1, || interrupt::raise(PRIVATE).unwrap()).join();
    spin_for(2);
    assert_eq!(COUNTS.each_ref().map(|count| count.load(SeqCst)), [1, 0, 0, 0]);
}

fn all_panic() {
    static ARRIVED: AtomicUsize = AtomicUsize::new(0);
    let meet = || {
        ARRIVED.fetch_add(1, SeqCst);
        spin_until(|| ARRIVED.load(SeqCst) == 4);
        panic!("all at once");
    };
    [0, 1, 2, 3].map(|core| on(core, meet)).into_iter().for_each(JoinHandle::join);
}

fn the_first_core_does_it_all() {
    assert_eq!(thread::available_parallelism().get(), 1);
    assert_eq!(thread::current().set_affinity(&[1]), Err(Error::NoSuchCore));
    thread::sleep(Duration::from_millis(1));
    assert_eq!(thread::spawn(thread::current_core).join(), 0);
}

static INSIDE: AtomicBool = AtomicBool::new(false);

/// Leaves core 1 in a handler until `INSIDE` is cleared.
fn occupy_core_1() {
    let handler = || {
        assert!(!INSIDE.swap(true, SeqCst), "it runs on two cores");
        spin_until(|| !INSIDE.load(SeqCst));
    };
    interrupt::attach(DEVICE, 3, handler).unwrap();
    interrupt::route(DEVICE, 1).unwrap();
    interrupt::raise(DEVICE).unwrap();
    spin_until(|| INSIDE.load(SeqCst));
}

fn a_handler_finishes_before_it_moves() {
    occupy_core_1();
    let mover = on(2, || interrupt::route(DEVICE, 3).unwrap());
    spin_for(3);
    assert!(!mover.is_finished());
    INSIDE.store(false, SeqCst);
    mover.join();
    interrupt::detach(DEVICE).unwrap();
}

/// Even if the thread that waits for it is sent to another core meanwhile.
fn a_handler_finishes_before_it_is_dropped() {
    occupy_core_1();
    let dropper = on(2, || {
        interrupt::detach(DEVICE).unwrap();
        assert_eq!(thread::current_core(), 3);
    });
    spin_for(3);
    dropper.thread().set_affinity(&[3]).unwrap();
    spin_for(3);
    assert!(!dropper.is_finished());
    INSIDE.store(false, SeqCst);
    dropper.join();
}

/// The owner falls to the priority of a waiter whose time is up, and no other core is free.
fn a_timeout_takes_back_its_loan_on_a_busy_machine() {
    static LOCK: Mutex<()> = Mutex::new(());
    static DONE: AtomicBool = AtomicBool::new(false);
    let at = |priority, core| Builder::new().priority(priority).affinity(&[core]).fifo();
    let owner = at(1, 0).spawn(move || {
        let me = thread::current();
        let hogs = [1, 2, 3].map(|core| at(25, core).spawn(|| spin_until(|| DONE.load(SeqCst))));
        let _guard = LOCK.lock();
        at(10, 0).spawn(|| drop(LOCK.lock_timeout(Duration::from_millis(2)))).unwrap();
        me.set_priority(20).unwrap();
        spin_for(4);
        me.set_priority(1).unwrap();
        spin_until(|| me.priority() == Ok(1));
        DONE.store(true, SeqCst);
        hogs.into_iter().for_each(|hog| hog.unwrap().join());
    });
    owner.unwrap().join();
}
