//! An application that exits with a pinned value on each kind of stack, handlers, timers
//! and prints that cannot end.
#![no_std]

#[path = "stuck_print.rs"]
mod stuck_print;

use core::marker::PhantomPinned;
use core::pin::pin;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use pepita::sync::Mutex;
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Timer};
use pepita::{interrupt, println, process};

const STEP: Duration = Duration::from_millis(10);

/// As an intrusive list does, it leads to each value until that is dropped.
#[unsafe(no_mangle)]
static LEAVER_LOCALS: [AtomicPtr<[usize; 64]>; 5] = [const { AtomicPtr::new(ptr::null_mut()) }; _];

struct Listed([usize; 64], PhantomPinned);

impl Drop for Listed {
    fn drop(&mut self) {
        LEAVER_LOCALS[self.0[0]].store(ptr::null_mut(), SeqCst);
    }
}

fn with_local(index: usize, work: impl FnOnce()) {
    let local = pin!(Listed([index; 64], PhantomPinned));
    LEAVER_LOCALS[index].store(ptr::from_ref(&local.0).cast_mut(), SeqCst);
    work();
}

struct Loud;

impl Drop for Loud {
    fn drop(&mut self) {
        println!("a destructor survived");
    }
}

pub fn main() {
    static HELD: Mutex<()> = Mutex::new(());
    static STUCK: Timer = Timer::new(|| with_local(0, || drop(HELD.lock())));
    static LATE: Timer = Timer::new(|| println!("a handler's timer survived"));

    let loud = Loud;
    let first = move || {
        let _ = &loud;
        LATE.start_once(5 * STEP);
        interrupt::attach(3, 1, || println!("a handler's handler survived")).unwrap();
    };
    interrupt::attach(2, 1, first).unwrap();
    interrupt::raise(2).unwrap();

    let _guard = HELD.lock();
    STUCK.start_once(Duration::ZERO);
    let rest = || thread::sleep(Duration::MAX);
    thread::spawn(move || with_local(1, rest));
    Builder::new().stack_size(64 << 10).spawn(move || with_local(2, rest)).unwrap();
    with_local(3, || {
        thread::scope(|scope| {
            scope.spawn(|| {
                thread::sleep(STEP);
                stuck_print::start();
                with_local(4, || process::exit(0));
            });
        });
    });
}
