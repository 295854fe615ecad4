//! A core that is kept for real-time threads: who runs there, what goes on there while another
//! core has the kernel lock, and what other cores may do to its threads.
//@ config = "kernel = { cores = 4, real_time_core = 3, quantum_ms = 1 }"
//@ only = true
//@ timeout = 120
//@ [[run]]
//@ name = "placement"
//@ input = "placement"
//@ [[run]]
//@ name = "alone"
//@ input = "alone"
//@ clock = "both"
//@ [[run]]
//@ name = "shared"
//@ input = "shared"
//@ clock = "both"
//@ [[run]]
//@ name = "deadlock"
//@ input = "deadlock"
//@ status = 101
//@ expect = ['^slept$', 'deadlock']
#![no_std]

extern crate alloc;

#[path = "support/kernel_lock.rs"]
mod kernel_lock;
#[path = "support/soc_timer.rs"]
mod soc_timer;

use alloc::vec::Vec;
use core::hint::spin_loop;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use pepita::sync::{Mutex, Semaphore};
use pepita::thread::{self, Builder, JoinHandle};
use pepita::time::{Duration, Instant, Periodic};
use pepita::{Error, interrupt, io, println};

const KEPT: usize = 3;
const MOMENT: Duration = Duration::from_micros(30);
const LONG: Duration = Duration::from_secs(1000);

pub fn main() {
    match io::read_line().unwrap().trim() {
        "placement" => only_those_who_ask_run_there(),
        "alone" => it_needs_no_kernel_lock(),
        "shared" => {
            no_permit_is_lost_between_the_locks();
            a_deadline_outlasts_what_others_do();
            a_mutex_lends_across_the_locks();
            // The application's end stops it.
            on(KEPT, 5, || thread::sleep(LONG));
        }
        "deadlock" => on(KEPT, 5, || {
            thread::sleep(Duration::from_millis(5));
            println!("slept");
            Semaphore::new(0).acquire();
        })
        .join(),
        other => panic!("no case {other}"),
    }
}

fn on<T: Send + 'static>(
    core: usize,
    priority: u8,
    work: impl FnOnce() -> T + Send + 'static,
) -> JoinHandle<T> {
    Builder::new().affinity(&[core]).priority(priority).spawn(work).unwrap()
}

fn only_those_who_ask_run_there() {
    let own = || Vec::from_iter(thread::current().affinity().unwrap());
    assert_eq!(own(), [0, 1, 2]);
    let roam = || (0..200).all(|_| (thread::yield_now(), thread::current_core() != KEPT).1);
    let crowd = Vec::from_iter((0..8).map(|_| thread::spawn(roam)));
    assert!(crowd.into_iter().all(JoinHandle::join));

    thread::current().set_affinity(&[2, KEPT]).unwrap();
    assert_eq!((own(), thread::current_core()), ([2].into(), 2));
    thread::current().set_affinity(&[KEPT]).unwrap();
    assert_eq!((own(), thread::current_core()), ([KEPT].into(), KEPT));
    assert_eq!(thread::spawn(thread::current_core).join(), KEPT);
    thread::current().set_affinity(&[0]).unwrap();
    assert_eq!(thread::current_core(), 0);
}

fn answer(call: &Semaphore, reply: fn()) {
    loop {
        call.acquire();
        reply();
    }
}

fn it_needs_no_kernel_lock() {
    static RUNG: Semaphore = Semaphore::new(0);
    static PING: Semaphore = Semaphore::new(0);
    static PONG: Semaphore = Semaphore::new(0);
    static SPIN: Semaphore = Semaphore::new(0);
    static HAS_SPUN: AtomicBool = AtomicBool::new(false);
    static COUNT: Mutex<u32> = Mutex::new(0);
    static STEP: AtomicU32 = AtomicU32::new(0);

    interrupt::attach(soc_timer::INTERRUPT, 5, || (soc_timer::acknowledge(), RUNG.release()).1)
        .unwrap();
    interrupt::route(soc_timer::INTERRUPT, KEPT).unwrap();
    let work = || {
        soc_timer::start(2400);
        RUNG.acquire();
        let due = Instant::now() + MOMENT;
        thread::sleep_until(due);
        assert!(Instant::now() >= due);
        let mut periodic = Periodic::new(MOMENT);
        (0..3).for_each(|_| periodic.wait());
        assert_eq!(PONG.acquire_timeout(MOMENT), Err(Error::TimedOut));
        PING.release();
        PONG.acquire_timeout(LONG).unwrap();
        *COUNT.lock() += 1;
        // An equal runs after a yield, and else once the slice is over.
        for pass in [thread::yield_now as fn(), spin_loop] {
            SPIN.release();
            while !HAS_SPUN.swap(false, SeqCst) {
                pass();
            }
        }
    };
    let reach = |step| {
        let limit = Instant::now() + Duration::from_secs(5);
        while STEP.load(SeqCst) != step && Instant::now() < limit {
            spin_loop();
        }
        STEP.load(SeqCst) == step
    };
    // Each nearer deadline must move the alarm from this one's.
    on(KEPT, 9, || thread::sleep(LONG));
    on(KEPT, 9, || answer(&PING, || PONG.release()));
    on(KEPT, 5, || answer(&SPIN, || HAS_SPUN.store(true, SeqCst)));
    let worker = on(KEPT, 5, move || {
        // By its end the others have begun, which takes the kernel lock.
        work();
        STEP.store(1, SeqCst);
        assert!(reach(2));
        work();
        STEP.store(3, SeqCst);
    });
    assert!(reach(1));
    let went_on = kernel_lock::with(|| (STEP.store(2, SeqCst), reach(3)).1);
    assert!(went_on, "the kept core waited for the kernel lock");
    worker.join();
}

/// Takers and givers on both sides share a semaphore, while one of each keeps changing sides.
fn no_permit_is_lost_between_the_locks() {
    const EACH: u32 = 300;
    const SIDES: [usize; 4] = [KEPT, KEPT, 1, KEPT];
    static PERMITS: Semaphore = Semaphore::new(0);
    static ROOM: Semaphore = Semaphore::new(1);
    let take = || {
        for round in 0..EACH {
            if round % 2 == 0 {
                PERMITS.acquire();
            } else {
                while PERMITS.acquire_timeout(MOMENT / 8).is_err() {}
            }
            ROOM.release();
        }
    };
    let give = || (0..EACH).for_each(|_| (ROOM.acquire(), PERMITS.release()).1);
    let all = Vec::from_iter(SIDES.iter().flat_map(|&it| [on(it, 5, take), on(it, 5, give)]));
    for round in (0..).take_while(|_| !all.iter().all(JoinHandle::is_finished)) {
        let thread = all[round % 2].thread();
        // Each fails once the thread has ended.
        let _ = thread.set_affinity(&[if round % 3 == 0 { 2 } else { KEPT }]);
        let _ = thread.set_priority(4 + (round % 3) as u8);
        let _ = (thread.suspend(), thread.resume());
        thread::sleep(MOMENT);
    }
    all.into_iter().for_each(JoinHandle::join);
    assert_eq!((PERMITS.available(), ROOM.available()), (0, 1));
}

fn a_deadline_outlasts_what_others_do() {
    type Change = fn(&thread::Thread) -> Result<(), Error>;
    let changes: [Change; _] = [
        |it| it.set_priority(20),
        |it| it.set_priority(1),
        |it| it.set_affinity(&[1]),
        |it| it.suspend().and_then(|()| it.resume()),
    ];
    for change in changes {
        let due = Instant::now() + Duration::from_millis(4);
        let sleeper = on(KEPT, 5, move || (thread::sleep_until(due), Instant::now()).1);
        thread::sleep(Duration::from_millis(1));
        // On a busy host it may have ended.
        let _ = change(sleeper.thread());
        assert!(sleeper.join() >= due);
    }

    // One that has left does not wait for the thread that keeps the core.
    static HAS_WOKEN: AtomicBool = AtomicBool::new(false);
    let leaver =
        on(KEPT, 5, || (thread::sleep(Duration::from_millis(3)), HAS_WOKEN.store(true, SeqCst)).1);
    thread::sleep(Duration::from_millis(1));
    let _ = leaver.thread().set_affinity(&[1]);
    let poll = || {
        while !HAS_WOKEN.load(SeqCst) {
            spin_loop();
        }
    };
    on(KEPT, 20, poll).join();

    // One that passes under a more urgent thread is met afterwards.
    let due = Instant::now() + Duration::from_millis(2);
    let sleeper = on(KEPT, 5, move || thread::sleep_until(due));
    thread::sleep(Duration::from_millis(1));
    on(KEPT, 9, move || {
        while Instant::now() < due + Duration::from_millis(1) {
            spin_loop();
        }
    });
    sleeper.join();
}

fn a_mutex_lends_across_the_locks() {
    static LOCK: Mutex<()> = Mutex::new(());
    let guard = LOCK.lock();
    let timed_out = on(KEPT, 20, || LOCK.lock_timeout(MOMENT).map(drop));
    assert_eq!(timed_out.join(), Err(Error::TimedOut));
    let waiter = on(KEPT, 20, || drop(LOCK.lock()));
    let is_lent = || thread::current().priority() == Ok(20);
    while !is_lent() {
        thread::sleep(MOMENT);
    }
    drop(guard);
    waiter.join();
    assert!(!is_lent());
}
