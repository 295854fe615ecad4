//! An application that exits while its threads are in every state.
#![no_std]

extern crate alloc;

use pepita::sync::Mutex;
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Timer};
use pepita::{env, io, println, process};

static LOCK: Mutex<()> = Mutex::new(());
static LATE: Timer = Timer::new(|| println!("a timer survived"));

pub fn main() {
    let args: alloc::vec::Vec<_> = env::args().collect();
    println!("quitter at {}: {args:?}", thread::current().priority().unwrap());
    let _guard = LOCK.lock();
    LATE.start_once(Duration::from_millis(50));
    thread::spawn(|| drop(LOCK.lock()));
    thread::spawn(|| thread::current().suspend());
    core::mem::forget(thread::spawn(|| "never joined"));
    thread::spawn(|| while io::read_line().is_some() {});
    Builder::new().stack_size(1 << 20).spawn(|| thread::sleep(Duration::MAX)).unwrap();
    thread::spawn(|| {
        loop {
            println!("worker");
            thread::sleep(Duration::from_millis(1));
        }
    });
    thread::spawn(|| {
        thread::sleep(Duration::from_micros(2500));
        println!("exiting");
        process::exit(7)
    });
    thread::sleep(Duration::from_millis(50));
    println!("main survived");
}
