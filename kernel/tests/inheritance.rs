//@ pinned = true
//@ timeout = 20
//! Mutexes lend priority along chains, take it back, and survive safe misuse.
#![no_std]

extern crate alloc;

#[path = "support/log.rs"]
mod log;

use alloc::boxed::Box;
use core::hint::black_box;
use log::{assert_logged, log, spawn_at};
use pepita::sync::Mutex;
use pepita::time::Duration;
use pepita::{Error, thread};

const MOMENT: Duration = Duration::from_millis(1);

pub fn main() {
    through_a_chain();
    a_timeout_takes_its_loan_back_along_the_chain();
    each_mutex_has_its_own_loan();
    a_waiters_new_priority_reaches_the_owner();
    a_forgotten_guard_of_an_ended_thread();
    a_mutex_moves_while_locked();
}

fn my_priority() -> u8 {
    thread::current().priority().unwrap()
}

fn through_a_chain() {
    static LINKS: [Mutex<()>; 11] = [const { Mutex::new(()) }; _];
    let first = LINKS[0].lock();
    for link in 1..=10 {
        spawn_at(link as u8, move || {
            let _own = LINKS[link].lock();
            drop(LINKS[link - 1].lock());
            log(my_priority().into());
        });
        assert_eq!(my_priority(), link as u8);
    }
    spawn_at(20, || (drop(LINKS[10].lock()), log(100)).1);
    // Without inheritance this one would come first.
    spawn_at(15, || log(101));
    drop(first);
    assert_logged([20; 10].into_iter().chain([100, 101]));
    assert_eq!(my_priority(), 0);
}

fn a_timeout_takes_its_loan_back_along_the_chain() {
    static NEAR: Mutex<()> = Mutex::new(());
    static FAR: Mutex<()> = Mutex::new(());
    let near = NEAR.lock();
    spawn_at(5, || drop((FAR.lock(), NEAR.lock())));
    let impatient = spawn_at(9, || FAR.lock_timeout(MOMENT).err());
    assert_eq!(my_priority(), 9);
    assert_eq!(impatient.join(), Some(Error::TimedOut));
    assert_eq!(my_priority(), 5);
    drop(near);
    assert_eq!(my_priority(), 0);
}

fn each_mutex_has_its_own_loan() {
    static LOCKS: [Mutex<()>; 2] = [const { Mutex::new(()) }; _];
    let (lesser, greater) = (LOCKS[0].lock(), LOCKS[1].lock());
    spawn_at(3, || drop(LOCKS[0].lock()));
    spawn_at(6, || drop(LOCKS[1].lock()));
    drop(greater);
    assert_eq!(my_priority(), 3);
    drop(lesser);
    assert_eq!(my_priority(), 0);
}

fn a_waiters_new_priority_reaches_the_owner() {
    static LOCK: Mutex<()> = Mutex::new(());
    let _guard = LOCK.lock();
    let waiter = spawn_at(4, || drop(LOCK.lock()));
    for priority in [12, 2] {
        waiter.thread().set_priority(priority).unwrap();
        assert_eq!(my_priority(), priority);
    }
}

/// The mutex stays locked, and the slot's next thread does not become its owner.
fn a_forgotten_guard_of_an_ended_thread() {
    static LOCK: Mutex<()> = Mutex::new(());
    let careless = thread::spawn(|| core::mem::forget(LOCK.lock()));
    let slot = careless.thread().id();
    careless.join();
    let heir = thread::spawn(|| ());
    assert_eq!(heir.thread().id(), slot);
    let waiter = spawn_at(8, || LOCK.lock_timeout(MOMENT).err());
    assert_eq!(heir.thread().priority(), Ok(0));
    assert_eq!(waiter.join(), Some(Error::TimedOut));
    heir.join();
}

fn a_mutex_moves_while_locked() {
    let contend = |mutex: &Mutex<u32>| {
        thread::scope(|scope| {
            let urgent = thread::Builder::new().priority(7);
            let waiter = urgent.spawn_scoped(scope, || mutex.lock_timeout(MOMENT).err());
            assert_eq!(my_priority(), 7);
            assert_eq!(waiter.unwrap().join(), Some(Error::TimedOut));
        });
        assert_eq!(my_priority(), 0);
    };
    let boxed = Box::new(Mutex::new(42));
    core::mem::forget(boxed.lock());
    contend(&boxed);
    let moved = *black_box(boxed);
    let old_place = black_box(Box::new([0xff_u8; size_of::<Mutex<u32>>()]));
    contend(&moved);
    assert_eq!(moved.into_inner(), 42);
    assert!(black_box(old_place).iter().all(|&byte| byte == 0xff));
}
