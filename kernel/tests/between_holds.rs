//@ pinned = true
//@ config = "app.between_holds.priority = 31"
//! The scheduler lets interrupts in between its steps. Each test moves one across such a gap.
#![no_std]

extern crate alloc;

#[path = "support/soc_timer.rs"]
mod soc_timer;

use alloc::vec::Vec;
use core::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};
use pepita::interrupt;
use pepita::sync::{Condvar, Mutex, Semaphore};
use pepita::thread::{self, Builder, JoinHandle};
use pepita::time::{Duration, Instant};

const MOMENT: Duration = Duration::from_micros(100);

static RUNG: Semaphore = Semaphore::new(0);

pub fn main() {
    let ring = || {
        soc_timer::acknowledge();
        RUNG.release();
    };
    interrupt::attach(soc_timer::INTERRUPT, interrupt::MAX_PRIORITY, ring).unwrap();
    (1..60).for_each(a_notice_does_not_go_by_a_loan_that_has_ended);
    (0..1500).step_by(5).for_each(a_deadline_that_the_expiry_thread_finds_stays_urgent);
}

fn spawn_at(priority: u8, work: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    Builder::new().priority(priority).spawn(work).unwrap()
}

/// We give the notice `ticks` after a thread with a loan begins to wait.
fn a_notice_does_not_go_by_a_loan_that_has_ended(ticks: u32) {
    static LOCK: Mutex<()> = Mutex::new(());
    static NEWS: Condvar = Condvar::new();
    static WOKEN: AtomicU8 = AtomicU8::new(0);
    let patient = spawn_at(10, || {
        drop(NEWS.wait(LOCK.lock()));
        WOKEN.store(10, Relaxed);
    });
    let borrower = spawn_at(5, move || {
        let guard = LOCK.lock();
        let lender = spawn_at(20, || drop(LOCK.lock()));
        soc_timer::start(ticks);
        drop(NEWS.wait(guard));
        WOKEN.store(5, Relaxed);
        lender.join();
    });
    RUNG.acquire();
    let guard = LOCK.lock();
    NEWS.notify_one();
    drop(guard);
    thread::sleep(MOMENT);
    assert_eq!(WOKEN.swap(0, Relaxed), 10, "after {ticks} ticks");
    NEWS.notify_one();
    [patient, borrower].into_iter().for_each(JoinHandle::join);
}

/// Our deadline comes `nanos` into the waking of a crowd, and then a thread between us spins.
fn a_deadline_that_the_expiry_thread_finds_stays_urgent(nanos: u64) {
    static HAS_WOKEN: AtomicBool = AtomicBool::new(false);
    const LEAD: Duration = Duration::from_micros(10);
    let beat = Instant::now() + MOMENT;
    let deadline = beat + Duration::from_nanos(nanos);
    HAS_WOKEN.store(false, Relaxed);
    let crowd = Vec::from_iter((0..3).map(|_| spawn_at(5, move || thread::sleep_until(beat))));
    let spinner = spawn_at(10, move || {
        thread::sleep_until(deadline - LEAD);
        soc_timer::start(((deadline - Instant::now()).as_nanos() as u32) * 24 / 1000);
        RUNG.acquire();
        while !HAS_WOKEN.load(Relaxed) {
            assert!(Instant::now() < deadline + MOMENT, "{nanos} ns into the crowd");
        }
    });
    thread::sleep_until(deadline);
    HAS_WOKEN.store(true, Relaxed);
    crowd.into_iter().chain([spinner]).for_each(JoinHandle::join);
}
